"""Type and name the columns of a table."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from regdiag.core import storage
from regdiag.core.notes import Note, Notes
from regdiag.core.options.reading import LAYOUT, ReadOptions
from regdiag.core.wording import listing, quoted, unique_names
from regdiag.errors import OptionError, RegdiagError
from regdiag.reading.cells import typed_column, with_compact_dates, with_padded
from regdiag.reading.data_table import Column, DataTable, Origin
from regdiag.reading.limits import MAX_COLUMNS
from regdiag.reading.notation import Notation, notation_of
from regdiag.reading.numbers import MISSING, PERCENT, Evidence, NumberStyle, choose_style, weigh
from regdiag.reading.records import Cell, Coded, Percentage, Plain, RawColumn

NA_UNMATCHED = "na_unmatched"


def refuse_options(options: ReadOptions, names: Sequence[str], purpose: str, source: str) -> None:
    """Refuse any of these options, as they are for another kind of source."""
    if given := [name.replace("_", "-") for name in names if getattr(options, name)]:
        raise OptionError(f"--{given[0]} is for {purpose}, which {source} is not. Leave it out.")


def refuse_layout_options(options: ReadOptions, origin: Origin) -> None:
    """Refuse options such as --sheet and --sep, for a source that knows its own columns."""
    refuse_options(options, (*LAYOUT, "no_header"), "text or a workbook", origin.name)


def check_width(columns: int, origin: Origin) -> None:
    """Refuse a table with more columns than the limit."""
    if columns > MAX_COLUMNS:
        raise RegdiagError(
            f"{origin.name} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Keep only those of the model; each observation should be a row."
        )


def assemble(
    raw: Sequence[RawColumn],
    header: Sequence[str] | None,
    origin: Origin,
    options: ReadOptions,
    known: Evidence | None = None,
    labels: Collection[str] = (),
) -> DataTable:
    """Type and name the columns, and drop the empty, nameless ones that spreadsheets leave.

    `labels` are those of the cells' values, which --na may name too.
    """
    # Where a comma is the decimal mark, statistical offices put brackets round doubtful values.
    brackets = origin.separator != ";" and options.decimal != ","
    notations = [notation_of(column, options.na, brackets) for column in raw]
    bare = [notation.bare for notation in notations]
    evidence = known or weigh((c.distinct for c in bare if isinstance(c, Coded)), options)
    style = choose_style(evidence, options, origin)
    columns = [each.restore(typed_column(each.bare, style)) for each in notations]
    if all(column.kind == "empty" for column in columns):
        raise RegdiagError(f"{origin.name} has no values. Give a table with rows of data.")
    given = header or [""] * len(columns)
    kept = [j for j, name in enumerate(given) if name or columns[j].kind != "empty"]
    wanted = [given[j] or f"V{position}" for position, j in enumerate(kept, start=1)]
    names = unique_names(wanted)
    named = []
    for name, j in zip(names, kept, strict=True):
        is_blank = header is not None and not given[j]
        column = replace(columns[j], name=name, blank_header=is_blank, position=j)
        column = with_padded(column, raw[j], origin.separator is not None)
        named.append(with_compact_dates(column, options.date_order))
    notes = list(_mark_notes(named, options))
    if idle := _idle_na([*bare, Coded.of(labels)], style):
        message = f"--na names {listing([quoted(text) for text in idle])}, which no cell holds."
        notes.append(Note(NA_UNMATCHED, message))
    shown = [name for name, j in zip(names, kept, strict=True) if _has_percentages(raw[j])]
    if shown and not options.percent_as_fraction:
        message = f"In {listing(shown)}, a cell shown as 12% was read as 0.12"
        notes.append(Note("percent", f"{message} (from the same sheet as CSV, it is read as 12)."))
    notes += _notation_notes({name: notations[j] for name, j in zip(names, kept, strict=True)})
    if renamed := [quoted(new) for old, new in zip(wanted, names, strict=True) if old != new]:
        notes.append(Note("renamed", f"Repeated column names became {listing(renamed)}."))
    return DataTable(replace(origin, decimal=style.decimal), named, notes, options=options)


def _notation_notes(columns: Mapping[str, Notation]) -> Notes:
    if flagged := [f"{name} ({', '.join(c.flags)})" for name, c in columns.items() if c.flags]:
        message = f"Status letters after the numbers were dropped in {listing(flagged)}."
        yield Note("flags", f"{message} Check what they mean at the source.")
    if units := [f"{name} ({c.unit})" for name, c in columns.items() if c.unit]:
        yield Note("cell_units", f"The unit after each number was dropped in {listing(units)}.")
    if names := listing([name for name, c in columns.items() if c.powers]):
        message = "magnitudes were multiplied out, such as K for a thousand and M for a million"
        yield Note("magnitudes", f"In {names}, {message}.")
    if names := listing([name for name, c in columns.items() if c.has_brackets]):
        yield Note("brackets", f"In {names}, (12) was read as -12, as accountants write it.")


def _idle_na(raw: Sequence[RawColumn], style: NumberStyle) -> list[str]:
    """The texts of --na that match no cell, as a text or as a number."""
    idle = {text: style.read(text).value for text in style.options.na if text not in MISSING}
    # Plain numbers come last: where they were text, each gap needs a second reading.
    for column in sorted(raw, key=lambda column: isinstance(column, Plain)):
        if not idle:
            break
        cells: Sequence[Cell] = column.distinct if isinstance(column, Coded) else ()
        if isinstance(column, Plain):
            parts = [column.numbers[part] for part in storage.chunks(len(column.numbers))]
            idle = {t: v for t, v in idle.items() if not any(v in part for part in parts)}
            if idle and column.cells and any(np.isnan(part).any() for part in parts):
                cells = column.cells().distinct
        texts = {cell.strip() for cell in cells if isinstance(cell, str)}
        if idle := {text: value for text, value in idle.items() if text not in texts}:
            values = {style.read(c.strip()).value if isinstance(c, str) else c for c in cells}
            idle = {t: v for t, v in idle.items() if math.isnan(v) or v not in values}
    return list(idle)


def _has_percentages(column: RawColumn) -> bool:
    return isinstance(column, Coded) and Percentage in map(type, column.distinct)


def _mark_notes(columns: Sequence[Column], options: ReadOptions) -> Notes:
    def those(has: Callable[[Column], object]) -> str:
        return listing([column.name for column in columns if has(column)])

    if options.thousands is None:
        for mark in dict.fromkeys(filter(None, (column.thousands for column in columns))):
            names = listing([column.name for column in columns if column.thousands == mark])
            message = f"In {names}, '{mark}' was read as a mark between thousands"
            yield Note("thousands", f"{message} (--decimal and --thousands override this).")
    if not options.percent_as_fraction and (names := those(lambda column: column.sign == PERCENT)):
        yield Note("percent", f"In {names}, 12% was read as 12 (--percent-as-fraction reads 0.12).")
    if names := those(lambda column: column.sign not in ("", PERCENT)):
        yield Note("currency", f"In {names}, the currency sign was ignored.")
