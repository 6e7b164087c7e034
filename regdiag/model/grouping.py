"""The groups of --by, each as a condition, so that its rows keep their numbers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Mask
from regdiag.core.names import folded, matches, split_lists
from regdiag.core.notes import Note, Notes
from regdiag.core.options.modelling import ModelOptions
from regdiag.core.wording import agree, listing, plural, quoted, row_listing, unique_names
from regdiag.errors import RegdiagError
from regdiag.model.build import excluded_rows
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


@dataclass(frozen=True)
class Group:
    """The rows that have one level of each column of --by."""

    # By the name of the column.
    levels: Mapping[str, str]
    # The --where that keeps them.
    condition: str


def title_of(levels: Mapping[str, str]) -> str:
    """A group's heading, as in 'analyte = Cd, batch = 2'."""
    return ", ".join(f"{column} = {level}" for column, level in levels.items())


def groups_of(table: DataTable, options: ModelOptions) -> dict[str, Group]:
    """Each combination of levels that occurs, by its name: the levels, with commas between."""
    typed, where = split_lists(options.by, table.names), options.where
    columns = list(dict.fromkeys(table.column(name, "--by") for name in typed))
    considered = ~excluded_rows(table, options)
    if where is not None:
        considered &= Condition(where, table).outcome(table) != FAILS
    place, names = f"{table.origin.name} (--by):", [column.name for column in columns]
    for name in (name for name in names if "`" in name):
        raise RegdiagError(f"{place} {quoted(name)} has a backtick in its name. Rename it.")
    found, rows = _combinations(columns, considered), int(considered.sum())
    place += f" {listing([quoted(name) for name in names])} {agree(len(names), 'has', 'have')}"
    value = agree(len(names), "value", "combination")
    if not found:
        raise RegdiagError(f"{place} no {value} in the rows that are kept. Check the options.")
    if len(found) > min(MOST_GROUPS, max(1, rows / 2)):
        raise RegdiagError(
            f"{place} {plural(len(found), value)} in {rows:,} rows. Name a column of "
            f"groups, {MOST_GROUPS:,} at most, each with several rows."
        )
    rest = [] if where is None else [f"({where})"]
    return {
        name: Group(
            dict(zip(names, levels, strict=True)),
            " and ".join([*map(equality, names, levels), *rest]),
        )
        for name, levels in zip(unique_names(list(map(", ".join, found))), found, strict=True)
    }


def _combinations(columns: Sequence[Column], considered: Mask) -> list[tuple[str, ...]]:
    """In the order of the first column's levels, and within those of the next one's."""
    levels = [levels_among(column, considered) for column in columns]
    if len(columns) == 1:
        return [(text,) for text, _ in levels[0]]
    rows = np.flatnonzero(considered & ~np.any([column.missing for column in columns], axis=0))
    ranks = np.empty((len(rows), len(columns)), np.intp)
    for j, (column, own) in enumerate(zip(columns, levels, strict=True)):
        rank_of = np.zeros(len(column.texts().distinct), np.intp)
        rank_of[[code for _, code in own]] = np.arange(len(own))
        ranks[:, j] = rank_of[column.texts().codes[rows]]
    return [
        tuple(own[rank][0] for own, rank in zip(levels, combination, strict=True))
        for combination in np.unique(ranks, axis=0).tolist()
    ]


def rows_with(table: DataTable, levels: Mapping[str, str]) -> DataTable:
    """Of a second table, the rows of these levels, as far as it has their columns."""
    tests = [equality(name, level) for name, level in levels.items() if matches(name, table.names)]
    if not tests:
        return table
    outcome = Condition(" and ".join(tests), table).outcome(table)
    return part_of(table, np.flatnonzero(outcome == HOLDS))


def without_group(second: DataTable, first: DataTable, names: Iterable[str]) -> Notes:
    """A note on the rows of a second table that belong to no group of the first."""
    if not (shared := [name for name in names if matches(name, second.names)]):
        return
    pairs = [(first.column(name, "--by"), second.column(name, "--by")) for name in shared]
    known = zip(*(_keys(own, own) for own, _ in pairs), strict=True)
    keys = zip(*(_keys(other, own) for own, other in pairs), strict=True)
    groups = {key for key in known if None not in key}
    if rows := [row for row, key in enumerate(keys, start=1) if key not in groups]:
        message = f"Left out, as {first.origin.name} has no such {listing(shared)}"
        yield Note("no_group", f"{message}: {row_listing(rows)}.")


def _keys(column: Column, like: Column) -> list[float | str | None]:
    """For each row, its number, or else the level of `like` that its text is matched to.

    As in --where, another case matches only where the very text does not occur.
    """
    texts, levels = column.texts(), {*like.texts().distinct}
    absent = {folded(level): level for level in levels.difference(texts.distinct)}
    words = [*(t if t in levels else absent.get(folded(t)) for t in texts.distinct), None]
    cells = zip(column.numbers.tolist(), texts.codes.tolist(), strict=True)
    return [words[code] if math.isnan(number) else number for number, code in cells]
