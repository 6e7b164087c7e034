"""Find the header and the data among the records of a file or sheet."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from regdiag.errors import RegdiagError
from regdiag.notes import Note
from regdiag.options import ReadOptions
from regdiag.reading.cells import Cell, cell_text, column_from_cells
from regdiag.reading.numbers import (
    MISSING,
    PLACEHOLDERS,
    NumberStyle,
    parse_date,
    resembles_number,
)
from regdiag.reading.table import Column, DataTable, Origin
from regdiag.wording import listing, plural, quoted, unique_names

SAMPLE_RECORDS = 200
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


class Record(NamedTuple):
    line: int
    cells: Sequence[Cell]


@dataclass(frozen=True)
class Layout:
    # None without a header; a blank name is "".
    header: Sequence[str] | None
    header_line: int | None
    first_data_line: int
    width: int
    notes: Sequence[Note]

    def body(self, records: Iterable[Record]) -> Iterator[Record]:
        """The data rows. A row with nothing in it is none, and does not count."""
        below = (record for record in records if record.line >= self.first_data_line)
        return (record for record in below if any(map(cell_text, record.cells)))

    def line_of(self, records: Iterable[Record], index: int) -> int:
        return next(islice(self.body(records), index, None)).line

    def text_cells(self, records: Iterable[Record]) -> Iterator[str]:
        for record in self.body(records):
            yield from (cell.strip() for cell in record.cells if isinstance(cell, str))


def _filled(record: Record) -> list[str]:
    return [text for text in map(cell_text, record.cells) if text]


def most_common(counts: Iterable[int]) -> int:
    tally = Counter(counts)
    return max(tally, key=lambda count: (tally[count], count))


def find_layout(sample: Sequence[Record], options: ReadOptions, origin: Origin) -> Layout:
    records = [record for record in sample if _filled(record)]
    if not records:
        raise RegdiagError(f"{origin.name} is empty. Give a table with a header and rows of data.")
    notes = []
    if options.header_row is not None:
        records = [record for record in records if record.line >= options.header_row]
        if not records or records[0].line != options.header_row:
            raise RegdiagError(
                f"{origin.line(options.header_row)} holds no column names. Check --header-row."
            )
    elif titles := _count_titles(records):
        records = records[titles:]
        message = f"Skipped {plural(titles, 'line')} of text above the table"
        notes.append(Note("title", f"{message} (--header-row overrides this)."))
    first, body = records[0], records[1:]
    if options.no_header or (options.header_row is None and _is_data(first, body, origin)):
        if not options.no_header:
            message = (
                f"Line {first.line} holds data rather than names, so the columns are called "
                f"V1, V2, ... (--header-row {first.line} overrides this)."
            )
            notes.append(Note("no_header", message))
        return Layout(None, None, first.line, len(first.cells), notes)
    if not body:
        raise RegdiagError(
            f"{origin.name} has a header but no rows of data. Add the data below line {first.line}."
        )
    header = [cell_text(cell) for cell in first.cells]
    if all(len(record.cells) == len(header) + 1 for record in body):
        if not any(cell_text(record.cells[-1]) for record in body):
            header.append("")
        elif _has_row_names(body, origin):
            header.insert(0, "")
            message = "The header is one name short, so the first column is taken as row names."
            notes.append(Note("row_names", message))
    return Layout(header, first.line, body[0].line, len(header), notes)


def _has_row_names(body: Sequence[Record], origin: Origin) -> bool:
    """R writes no name above its row names, which are unique texts or rising row numbers."""
    names = [cell_text(record.cells[0]) for record in body]
    if all(name.isdecimal() for name in names):
        # '1,2,5' under two names is more likely 1 and 2.5, with a decimal comma.
        if origin.separator == "," and not any("." in cell_text(c) for _, row in body for c in row):
            return False
        return [int(name) for name in names] == sorted({int(name) for name in names})
    return len(set(names)) == len(names) and not any(map(resembles_number, names))


def _count_titles(records: Sequence[Record]) -> int:
    width = most_common(len(record.cells) for record in records)
    usual = most_common(len(_filled(record)) for record in records)
    for count, record in enumerate(records):
        filled = _filled(record)
        lone_text = len(filled) == 1 and usual > 1 and not resembles_number(filled[0])
        comment = filled[0].startswith("#") and len(record.cells) != width
        # The only name of a two-column table stands above numbers; a title above more text.
        below = _filled(records[count + 1]) if count + 1 < len(records) else []
        if not (comment or lone_text) or (usual == 2 and below and resembles_number(below[-1])):
            return count
    return 0


def _is_data(first: Record, body: Sequence[Record], origin: Origin) -> bool:
    absent = MISSING | PLACEHOLDERS
    cells = [(j, text) for j, text in enumerate(map(cell_text, first.cells)) if text not in absent]
    numbers = [text for _, text in cells if resembles_number(text)]
    if not numbers:
        return False
    words = [(j, text) for j, text in cells if not resembles_number(text)]
    unsure = bool(not words and body and _blank_above_labels(first, body))
    for j, word in words:
        below = [cell_text(record.cells[j]) for record in body if j < len(record.cells)]
        present = [text for text in below if text not in absent]
        if 2 * sum(map(resembles_number, present)) >= len(present):
            return False
        unsure |= word not in below and math.isnan(parse_date(word))
    if unsure:
        raise RegdiagError(
            f"{origin.line(first.line)} could be names or data: it holds numbers such as "
            f"{quoted(numbers[0])}. Give --header-row {first.line} or --no-header."
        )
    return True


def _blank_above_labels(first: Record, body: Sequence[Record]) -> bool:
    return not cell_text(first.cells[0]) and all(cell_text(record.cells[0]) for record in body)


def columns_from_records(
    records: Iterable[Record], layout: Layout, style: NumberStyle, origin: Origin
) -> list[Column]:
    rows = []
    for line, cells in layout.body(records):
        if len(cells) < layout.width or any(map(cell_text, cells[layout.width :])):
            first = "the first row" if layout.header is None else "the header"
            raise RegdiagError(
                f"{origin.line(line)} has {plural(len(cells), 'field')}, but {first} has "
                f"{layout.width}: {quoted((origin.separator or ' ').join(map(cell_text, cells)))}. "
                "Mend that line, or check --sep and --header-row."
            )
        rows.append(cells[: layout.width])
    return [column_from_cells(cells, style) for cells in zip(*rows, strict=True)]


def assemble(
    columns: Sequence[Column],
    header: Sequence[str] | None,
    origin: Origin,
    notes: Sequence[Note],
    line_of: Callable[[int], int] | None = None,
) -> DataTable:
    """Name the columns, and drop the empty, nameless ones that spreadsheets leave."""
    if all(column.kind == "empty" for column in columns):
        raise RegdiagError(f"{origin.name} has no values. Give a table with rows of data.")
    given = header or [""] * len(columns)
    kept = [(n, c) for n, c in zip(given, columns, strict=True) if n or c.kind != "empty"]
    wanted = [name or f"V{j}" for j, (name, _) in enumerate(kept, start=1)]
    names = unique_names(wanted)
    notes = list(notes)
    if renamed := [quoted(new) for old, new in zip(wanted, names, strict=True) if old != new]:
        notes.append(Note("renamed", f"Repeated column names became {listing(renamed)}."))
    named = [
        replace(column, name=name, blank_header=header is not None and not old)
        for name, (old, column) in zip(names, kept, strict=True)
    ]
    return DataTable(origin, named, notes + _total_row_warning(named), line_of)


def _total_row_warning(columns: Sequence[Column]) -> list[Note]:
    written = columns[0].written
    if written is None:
        return []
    last = np.arange(len(written.codes))[-3:]
    return [
        Note(
            "total_row",
            f"Row {index + 1} is labelled {quoted(text)}. If it sums up the other rows, "
            f"it is not data: use --exclude {index + 1}.",
        )
        for index, text in zip(last.tolist(), written.at(last), strict=True)
        if text and _TOTAL.fullmatch(text) and (written.codes == written.codes[index]).sum() == 1
    ]
