"""Sort the rows of a run sheet into standards, controls, blanks and samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import Ints, Mask, mask_of
from regdiag.core.names import matches, split_lists
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.options.standard_errors import USUAL_ERRORS
from regdiag.core.options.values import as_ranges
from regdiag.core.wording import quoted
from regdiag.errors import OptionError, RegdiagError
from regdiag.methods.calibration.row_types import (
    BLANK,
    CONTROL,
    SAMPLE,
    STANDARD,
    UNCLEAR,
    UNSTATED,
    types_in,
)
from regdiag.methods.calibration.signals import Signals, with_column, without_words
from regdiag.model.build import Model, check_numeric, excluded_rows, model_of
from regdiag.model.formula.condition import HOLDS, UNKNOWN
from regdiag.model.roles import Roles, assign_roles
from regdiag.reading.data_table import Column, DataTable


@dataclass(frozen=True, eq=False)
class RunSheet:
    """The model of the standards, and the indices of the table's rows of each kind."""

    model: Model
    signals: Signals
    # The column of signals as the file has it, before any internal standard.
    signal_name: str
    # Whether a column said what the rows are.
    is_typed: bool
    standards: Ints
    controls: Ints
    # With the standards of amount 0, which are fitted where the weights allow.
    blanks: Ints
    samples: Ints

    @property
    def without_signal(self) -> Ints:
        """The numbers of the standards above 0 that have no signal, and so are not fitted."""
        rows = np.intersect1d(self.model.missing - 1, self.standards)
        return np.asarray(
            np.setdiff1d(rows[np.isnan(self.signals.column.numbers[rows])], self.blanks) + 1
        )

    def untold_types(self) -> tuple[str, Ints] | None:
        """A column that calls some fitted rows standards, and the rows that it calls otherwise."""
        model = self.model
        if model.design.n > sizes.MIXED_CURVES:
            return None
        indices = np.setdiff1d(model.design.rows - 1, self.blanks)
        found = []
        for column in model.table.columns:
            if column.kind == "text":
                kinds = types_in(column, indices)
                wrong = np.isin(kinds, (CONTROL, BLANK, SAMPLE))
                # Some sheets mark only the rows that are no standards.
                is_implied = (kinds == CONTROL).any() and (kinds[~wrong] == UNSTATED).all()
                if wrong.any() and not wrong.all() and (is_implied or (kinds == STANDARD).any()):
                    found.append((len(column.texts().distinct), column.name, indices[wrong] + 1))
        # Names such as 'QC 1' would do, but a column of types has fewer texts.
        return min(found, key=lambda each: each[0])[1:] if found else None


def _as_numbers(table: DataTable, options: ModelOptions, is_typed: bool) -> DataTable:
    """So many cells may hold words that a named column was read as text."""
    for name in split_lists(options.response, table.names):
        if table.column(name, "-y").kind == "text":
            table = without_words(table, name, "-y")
    for name in split_lists(options.predictors, table.names) if is_typed else ():
        column = table.column(name, "-x")
        if column.kind == "text" and np.isfinite(column.numbers).any():
            table = with_column(table, replace(column, kind="number"))
    return table


def _in_play(table: DataTable, options: ModelOptions, roles: Roles) -> Ints:
    """The rows that --exclude and --where keep. A test on the amount spares those without one."""
    kept = ~excluded_rows(table, options)
    if roles.condition:
        outcome = roles.condition.outcome(table)
        is_open = (outcome == UNKNOWN) & table.column(roles.predictors[0], "-x").missing
        for name in {*roles.condition.columns} - {roles.predictors[0], roles.response.name}:
            is_open &= ~table.column(name, "--where").missing
        kept &= (outcome == HOLDS) | is_open
    return np.flatnonzero(kept)


def _types(table: DataTable, amount: Column, name: str | None, indices: Ints) -> Ints:
    """Where nothing else is said, a row with an amount is a standard, and any other a sample."""
    is_sample = amount.missing[indices]
    usual = np.where(is_sample, np.int8(SAMPLE), np.int8(STANDARD))
    if name is None:
        return usual
    column = table.column(name, "--type")
    kinds = types_in(column, indices)
    if (unclear := (kinds == UNCLEAR) & ~is_sample).any():
        [word] = column.texts().at(first := indices[unclear][:1])
        raise RegdiagError(
            f"{table.place(int(first[0]), column.name)}: {quoted(word or '')} does not say what "
            "this row is. Write Standard, QC, Blank or Sample, or leave such rows out with --where."
        )
    if not (kinds == STANDARD).any() and (kinds[~is_sample] != UNSTATED).all():
        raise RegdiagError(
            f"{table.origin.name} (--type): {quoted(column.name)} calls no row a standard. Write "
            "Standard, Std or Cal for those, or name another column."
        )
    return np.where(np.isin(kinds, (UNCLEAR, UNSTATED)), usual, kinds)


def has_content(table: DataTable, indices: Ints) -> Mask:
    """Whether each of these rows has anything in any cell."""
    return np.asarray(np.any([~column.take(indices).missing for column in table.columns], axis=0))


def read_sheet(
    table: DataTable,
    options: ModelOptions,
    types: str | None,
    internal: str | None,
    set_aside: Sequence[str],
    has_samples: bool = True,
) -> RunSheet:
    """Sort the rows by the column `types`, and divide the signals by the column `internal`."""
    given, table = table, _as_numbers(table, options, types is not None)
    roles = assign_roles(table, options, None, set_aside)
    name, amount = roles.response.name, table.column(roles.predictors[0], "-x")
    if internal is not None and matches(internal, [name, amount.name]):
        raise OptionError("--internal-standard needs a column of its own, beside -y and -x.")
    indices = _in_play(table, options, roles)
    kinds = (
        _types(table, amount, types, indices) if has_samples else np.full(len(indices), STANDARD)
    )
    if roles.curve and roles.curve.law.least == (0, False):
        # A logarithm has no value there.
        kinds[(kinds == STANDARD) & (amount.numbers[indices] == 0)] = BLANK
    standards, controls, blanks, samples = (
        indices[kinds == kind] for kind in (STANDARD, CONTROL, BLANK, SAMPLE)
    )
    check_numeric(table, amount, mask_of(controls, len(table)))
    if table is not given:
        table = with_column(table, given.column(name, "-y"))
    signals, own = Signals.of(table, name, internal, mask_of(indices, len(table))), options
    if internal is not None:
        own = replace(options, response=signals.column.name, predictors=roles.predictors)
    if signals.table is not table or table is not given:
        roles = assign_roles(signals.table, own, None, [*set_aside, name])
    samples = samples[has_content(table, samples)]
    apart = np.sort(np.r_[controls, blanks, samples]) + 1
    fitted = replace(own, exclude=(*own.exclude, *as_ranges(apart.tolist()))) if len(apart) else own
    model = model_of(signals.table, fitted, USUAL_ERRORS, roles)
    model = replace(model, options=own, excluded=np.setdiff1d(model.excluded, apart))
    if table.stacked:
        # Among replicates side by side, an empty cell is one that was not run.
        is_empty = given.column(name, "-y").missing.reshape(-1, len(table.stacked))
        was_run = (~is_empty | is_empty.all(axis=1, keepdims=True)).ravel()
        controls, samples = controls[was_run[controls]], samples[was_run[samples]]
    if has_samples and not (amount.numbers[standards] < 0).any():
        blanks = np.union1d(blanks, standards[amount.numbers[standards] == 0])
    return RunSheet(model, signals, name, types is not None, standards, controls, blanks, samples)
