"""The groups of --by, each as a condition, so that its rows keep their numbers."""

from collections.abc import Iterable, Mapping

import numpy as np

from regdiag.core.arrays import Mask
from regdiag.core.names import folded, matches
from regdiag.core.notes import Note, Notes
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.wording import quoted, row_listing
from regdiag.errors import RegdiagError
from regdiag.model.build import rows_mask
from regdiag.model.formula.condition import FAILS, HOLDS, Condition, equality
from regdiag.reading.data_table import Column, DataTable, part_of

MOST_GROUPS = 10_000


def levels_among(column: Column, considered: Mask) -> list[tuple[str, int]]:
    """Each text with its code: in their own order, by value, or else as they first appear."""
    texts, rows = column.texts(), np.flatnonzero(considered & ~column.missing)
    codes, firsts = np.unique(texts.codes[rows], return_index=True)
    values = codes if column.ordered else column.numbers[rows[firsts]]
    order = np.argsort(firsts if np.isnan(values).any() else values, kind="stable")
    return [(texts.distinct[code], code) for code in codes[order].tolist()]


def group_conditions(table: DataTable, options: ModelOptions) -> tuple[str, dict[str, str]]:
    """The column's name, and the --where of each of its levels."""
    column, where = table.column(str(options.by), "--by"), options.where
    place = f"{table.origin.name} (--by): {quoted(column.name)}"
    if "`" in column.name:
        raise RegdiagError(f"{place} has a backtick in its name. Rename it.")
    considered = ~rows_mask(options.exclude, table, "--exclude")
    considered[np.array(table.subtotals, np.intp) - 1] = False
    if where is not None:
        considered &= Condition(where, table).outcome(table) != FAILS
    levels = [level for level, _ in levels_among(column, considered)]
    if not levels:
        raise RegdiagError(f"{place} has no value in the rows that are kept. Check the options.")
    if len(levels) > min(MOST_GROUPS, max(1, considered.sum() / 2)):
        raise RegdiagError(
            f"{place} has {len(levels):,} values in {considered.sum():,} rows. Name a column of "
            f"groups, {MOST_GROUPS:,} at most, each with several rows."
        )
    rest = "" if where is None else f" and ({where})"
    return column.name, {level: equality(column.name, level) + rest for level in levels}


def rows_with(table: DataTable, levels: Mapping[str, str]) -> DataTable:
    """Of a second table, the rows of these levels, as far as it has their columns."""
    tests = [equality(name, level) for name, level in levels.items() if matches(name, table.names)]
    if not tests:
        return table
    outcome = Condition(" and ".join(tests), table).outcome(table)
    return part_of(table, np.flatnonzero(outcome == HOLDS))


def without_group(second: DataTable, first: DataTable, names: Iterable[str]) -> Notes:
    """Of the rows of a second table that belong to no group of the first."""
    for name in (name for name in names if matches(name, second.names)):
        own, other = first.column(name, "--by"), second.column(name, "--by")
        known, texts = {*map(folded, own.texts().distinct)}, other.texts()
        is_known = np.array([*(folded(text) in known for text in texts.distinct), False])
        lost = ~is_known[texts.codes] & ~np.isin(other.numbers, own.numbers)
        if rows := (np.flatnonzero(lost) + 1).tolist():
            message = f"Left out, as {first.origin.name} has no such {name}: {row_listing(rows)}."
            yield Note("no_group", message)
