"""Build the design from a table: choose the rows, and check the values that they hold."""

import re
from dataclasses import dataclass

import numpy as np

from regdiag.errors import OptionError, RegdiagError
from regdiag.language.wording import listing, number_text, plural, quoted
from regdiag.model.design import Design
from regdiag.model.power import keeps_digits, transformed, transformed_name
from regdiag.model.roles import Roles, assign_roles
from regdiag.model.terms import Variable
from regdiag.options.modelling import ONE_RESPONSE, YEO_JOHNSON, ModelOptions
from regdiag.options.rows import RowRanges
from regdiag.reading.data_table import Column, DataTable
from regdiag.system import storage
from regdiag.system.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Model:
    """A design, with the account of how it came from the table."""

    table: DataTable
    options: ModelOptions
    roles: Roles
    design: Design
    # Row numbers; a row that is left out is in exactly one of the three.
    excluded: Ints
    missing: Ints
    zero_weight: Ints
    # For each column that made rows incomplete, how many.
    missing_by_column: dict[str, int]
    # The same rows and terms, for each further response.
    other_designs: tuple[Design, ...]

    def used_values(self, name: str) -> Floats:
        """A column of the table, in the rows of the design."""
        return self.table.column(name, "-x").numbers[self.design.rows - 1]

    def labels(self, rows: Ints) -> list[str | None]:
        label = self.roles.label
        return [None] * len(rows) if label is None else label.texts().at(rows - 1)


def rows_mask(ranges: RowRanges, table: DataTable, option: str) -> Mask:
    mask = np.zeros(len(table), dtype=bool)
    for rows in ranges:
        if rows[-1] > len(table):
            raise RegdiagError(
                f"{option} names row {rows[-1]}, but {table.origin.name} has "
                f"{plural(len(table), 'data row')}. Count from 1, without the header."
            )
        mask[rows.start - 1 : rows.stop - 1] = True
    return mask


def build_model(table: DataTable, options: ModelOptions, several: bool = False) -> Model:
    """`several` allows more than one response."""
    roles = assign_roles(table, options)
    if roles.other_responses and not several:
        raise OptionError(f"-y names several columns. {ONE_RESPONSE}")
    columns = {column.name: column for column in table.columns}
    excluded = rows_mask(options.exclude, table, "--exclude")
    variables = [roles.response, *roles.other_responses, *roles.variables]
    weight_names = [] if roles.weights is None else [roles.weights.name]
    numeric = [name for v in variables if not v.is_factor for name in v.sources] + weight_names
    for name in dict.fromkeys(numeric):
        check_numeric(table, columns[name], ~excluded)
    used = [name for variable in variables for name in variable.sources] + weight_names
    missing, missing_by_column = np.zeros_like(excluded), {}
    for name in dict.fromkeys(used):
        if (gaps := columns[name].missing).any() and (gaps := gaps & ~excluded).any():
            missing |= gaps
            missing_by_column[name] = int(gaps.sum())
    keep = ~excluded & ~missing
    zero_weight = np.zeros_like(keep)
    if roles.weights is not None:
        _check_weights(table, roles.weights, ~excluded)
        zero_weight = keep & (roles.weights.numbers == 0)
        keep &= ~zero_weight
    rows = _row_numbers(keep)
    if len(rows) < 2:
        raise RegdiagError(too_few_rows(table, len(rows), "any model", missing_by_column))
    which = slice(None) if len(rows) == len(table) else keep
    sources = {name: storage.take(columns[name].numbers, which) for name in dict.fromkeys(numeric)}
    values, level_names = {}, {}
    for variable in variables:
        if variable.is_factor:
            values[variable], level_names[variable] = _levels(columns[variable.name], which)
        else:
            values[variable] = variable.values(sources)
            if variable.compute is not None:
                _check_finite(table, variable, values[variable], rows)
    weights = None if roles.weights is None else sources[roles.weights.name]
    predictors = {variable: values[variable] for variable in roles.variables}
    responses = [roles.response, *roles.other_responses]
    design, *others = (
        Design(name, roles.terms, rows, y, weights, predictors, level_names)
        for name, y in (_transform(table, v, values[v], rows, options) for v in responses)
    )
    return Model(
        table,
        options,
        roles,
        design,
        excluded=np.flatnonzero(excluded) + 1,
        missing=np.flatnonzero(missing) + 1,
        zero_weight=np.flatnonzero(zero_weight) + 1,
        missing_by_column=missing_by_column,
        other_designs=tuple(others),
    )


def _row_numbers(keep: Mask) -> Ints:
    rows, filled = storage.allocate(int(np.count_nonzero(keep)), np.intp), 0
    for part in storage.chunks(len(keep)):
        found = np.flatnonzero(keep[part]) + (part.start + 1)
        rows[filled : filled + len(found)] = found
        filled += len(found)
    return rows


def too_few_rows(table: DataTable, count: int, what: str, missing: dict[str, int]) -> str:
    message = (
        f"{table.origin.name} has too few rows: {count:,} of {len(table):,} usable, for {what}."
    )
    if missing:
        worst = sorted(missing, key=lambda name: -missing[name])
        gaps = [f"{quoted(name)} ({plural(missing[name], 'row')})" for name in worst]
        message += f" Values are missing in {listing(gaps, 3)}."
    return f"{message} Add rows, or choose other columns with -y and -x."


def check_numeric(table: DataTable, column: Column, considered: Mask) -> None:
    if column.written is None or not len(stray := np.flatnonzero(column.stray & considered)):
        return
    first = int(stray[0])
    texts = [text or "" for text in column.texts().at(stray[:10])]
    others = f" ({plural(len(stray) - 1, 'more cell')} of the column too)" if len(stray) > 1 else ""
    filled = [other for other in table.columns if not other.missing[first]]
    if column.kind == "date":
        raise RegdiagError(
            f"{table.place(first, column.name)}: {quoted(texts[0])} is no date, or its day "
            "and month could be either way round. Correct it, or give --date-order dmy or mdy."
        )
    if re.fullmatch(r"[-+−]?\d+([.,'_\s]\d+)+", texts[0]):
        remedy = "Correct it, or name the file's marks with --decimal and --thousands"
    elif len(set(texts)) > 1 and len({re.sub(r"[\d.,]", "", text) for text in texts}) == 1:
        remedy = "Keep only the numbers in that column, without units or signs"
    else:
        remedy = (
            f"Correct it, count it as missing with --na {quoted(texts[0])}, "
            f"or leave the row out with --exclude {first + 1}"
        )
    if table.line_of and len(filled) > 1 and all(np.isnan(c.numbers[first]) for c in filled):
        remedy += (
            f". If the column names are on that line, give --header-row {table.line_of(first)}"
        )
    raise RegdiagError(
        f"{table.place(first, column.name)}: {quoted(texts[0])} is not a finite number{others}. "
        f"{remedy}."
    )


def _check_weights(table: DataTable, weights: Column, considered: Mask) -> None:
    negative = np.flatnonzero((weights.numbers < 0) & considered)
    if len(negative):
        first = int(negative[0])
        raise RegdiagError(
            f"{table.place(first, weights.name)}: the weight {number_text(weights.numbers[first])} "
            "is negative. Use a positive weight, such as 1/variance, or 0 to leave the row out."
        )


def _check_finite(table: DataTable, variable: Variable, values: Floats, rows: Ints) -> None:
    undefined = rows[~np.isfinite(values)] - 1
    if len(undefined):
        first = int(undefined[0])
        inputs = [
            f"{name} = {number_text(table.column(name, '--formula').numbers[first])}"
            for name in variable.sources
        ]
        raise RegdiagError(
            f"{table.place(first)}: {variable.name} has no finite value for {listing(inputs)}. "
            f"Change the model, or leave the row out with --exclude {first + 1}."
        )


def check_positive(table: DataTable, name: str, y: Floats, rows: Ints, who: str) -> None:
    if (y <= 0).any():
        position = int(np.argmax(y <= 0))
        first = int(rows[position]) - 1
        raise RegdiagError(
            f"{table.place(first, name)}: {who} needs positive values, but this one is "
            f"{number_text(y[position])}. Use --family {YEO_JOHNSON}, which takes any value, "
            f"or leave the row out with --exclude {first + 1}."
        )


def _transform(
    table: DataTable, response: Variable, y: Floats, rows: Ints, options: ModelOptions
) -> tuple[str, Floats]:
    power, family = options.power, options.family
    if power in (None, 1):
        return response.name, y
    if family != YEO_JOHNSON:
        check_positive(table, response.name, y, rows, f"--power {power:g}")
    name, result = transformed_name(response.name, power, family), transformed(y, power, family)
    _check_finite(table, Variable(name, response.sources), result, rows)
    if not keeps_digits(y, result):
        raise RegdiagError(
            f"{table.origin.name}: the values of {name} differ only in their last digits. "
            f"Express {quoted(response.name)} in a unit that brings it nearer to 1, "
            "or choose another --power."
        )
    return name, result


def _levels(column: Column, which: slice | Mask) -> tuple[Floats, list[str]]:
    """Each row's level code, and the level names in sorted order: numbers by value."""
    numbers = storage.take(column.numbers, which)
    if column.kind in ("number", "text") and not np.isnan(numbers).any():
        distinct, codes = np.unique(numbers), storage.allocate(len(numbers))
        for part in storage.chunks(len(numbers)):
            codes[part] = np.searchsorted(distinct, numbers[part])
        return codes, [number_text(value) for value in distinct.tolist()]
    texts = column.texts()
    order = sorted(range(len(texts.distinct)), key=texts.distinct.__getitem__)
    codes = storage.take(np.argsort(order).astype(float), storage.take(texts.codes, which))
    return codes, [texts.distinct[code] for code in order]
