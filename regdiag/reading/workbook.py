"""The sheets of an xlsx, xls, xlsb or ods workbook."""

import io
import zipfile
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from regdiag.core.names import find_part
from regdiag.core.notes import Note
from regdiag.core.options.reading import ReadOptions
from regdiag.core.wording import agree, capitalised, row_listing
from regdiag.errors import RegdiagError
from regdiag.reading.assembly import refuse_options
from regdiag.reading.blocks import Grid, Rows, tables_in
from regdiag.reading.choice import Candidate, Standing
from regdiag.reading.data_table import DataTable, Origin
from regdiag.reading.dates import restore_durations
from regdiag.reading.layout import Layout
from regdiag.reading.limits import CHEAP_BYTES, MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, MEBIBYTE
from regdiag.reading.records import Merged, Percentage, Record, cell_from_value
from regdiag.reading.sheet_xml import Marks, marks_of
from regdiag.reading.wanted import Wanted
from regdiag.reading.worker_process import memory_for, worker

# A row and a column, from 0.
Corner = tuple[int, int]
# calamine holds this much for each cell between a sheet's corners, empty or not.
_BYTES_PER_CELL = 32


def workbook_tables(
    content: bytes, origin: Origin, options: ReadOptions, wanted: Wanted
) -> Iterator[Candidate]:
    """The tables of each sheet, the visible ones first, as a worker process unpacks them."""
    name = origin.name
    refuse_options(options, ["sep", "encoding"], "text", name)
    with worker("workbook", partial(_fault, name)) as ask:
        size = _unpacked_size(content, name)
        memory = memory_for(size) + _BYTES_PER_CELL * MAX_SHEET_CELLS
        visible = dict(ask((content, memory, MAX_SHEET_CELLS)))
        names = list(visible)
        if options.sheet is not None:
            names = [find_part(options.sheet, names, "sheet", name)]
        if not names:
            raise RegdiagError(f"{name} has no sheet of cells. Give a table with rows of data.")
        for position, sheet in enumerate(sorted(names, key=lambda sheet: not visible[sheet])):
            here = replace(origin, sheet=sheet)
            try:
                parts, merges = ask(sheet)
            except RegdiagError as error:
                if not position:
                    raise
                failed = Candidate.failed(error, here, Standing.SOME_NUMBERS)
                yield replace(failed, rows=MAX_SHEET_CELLS)
                return
            marks, siblings = marks_of(content, sheet), [other for other in names if other != sheet]
            # The longest first, for the others are likely to be stray cells.
            for left, rows in sorted(parts, key=lambda part: -len(part[1])):
                restore_durations(rows, left, marks.durations)
                records = _with_missing(_records(left, rows, marks.percentages), marks.with_errors)
                read = partial(_read, options, marks, _merge(records, left, merges))
                grid = Grid(Rows(records), here, read, left, hidden=marks.hidden_columns)
                for table in tables_in(grid, options, wanted):
                    yield replace(table, siblings=siblings, costly=size > CHEAP_BYTES)


def _read(options: ReadOptions, marks: Marks, copied: set[int], layout: Layout) -> DataTable:
    hidden = marks.hidden_lines
    if layout.origin.transposed:
        hidden, copied = {j + 1 for j in marks.hidden_columns}, set()
    table = layout.table(layout.raw_columns(), options)
    notes = list(table.notes)
    lines = (
        list(enumerate((record.line for record in layout.body()), 1)) if hidden or copied else []
    )
    if rows := table.once_stacked([row for row, line in lines if line in hidden]):
        message = (
            f"{capitalised(row_listing(rows))} {agree(len(rows), 'is', 'are')} hidden or filtered "
            "out in the sheet, but read like the others. --exclude leaves rows out."
        )
        notes.append(Note("hidden_rows", message))
    if rows := table.once_stacked([row for row, line in lines if line in copied]):
        message = (
            f"A number in a merged cell was repeated in {row_listing(rows)}. That suits a setting, "
            "such as a dose. If it is a single measurement, leave them out with --exclude."
        )
        notes.append(Note("merged_numbers", message))
    return replace(table, notes=notes)


def _records(
    left: int, rows: Sequence[tuple[int, Sequence[object]]], percentages: Mapping[int, list[int]]
) -> list[Record]:
    records = []
    for line, row in rows:
        cells = list(map(cell_from_value, row))
        for j in (column - left for column in percentages.get(line, ())):
            if 0 <= j < len(cells) and isinstance(cells[j], float):
                cells[j] = Percentage(cells[j])
        if any(not isinstance(cell, str) or cell.strip() for cell in cells):
            records.append(Record(line, cells))
    return records


def _with_missing(filled: list[Record], lines: set[int]) -> list[Record]:
    """Rows of nothing but errors are rows of missing values, and keep their numbers."""
    lines = lines - {record.line for record in filled}
    if not (lines and filled):
        return filled
    added = [Record(n, ["#N/A"] * len(filled[0].cells)) for n in lines if n > filled[0].line]
    return sorted([*filled, *added], key=lambda record: record.line)


def _merge(records: list[Record], left: int, merges: Sequence[tuple[Corner, Corner]]) -> set[int]:
    """A merged cell holds for all its rows. The result is the lines that gained a number."""
    lines, copied = [record.line for record in records], set[int]()
    for (top, first), (bottom, last) in merges:
        start, stop, j = bisect_left(lines, top + 1), bisect_left(lines, bottom + 2), first - left
        if start == stop or lines[start] != top + 1 or not 0 <= j < len(records[start].cells):
            continue
        value = records[start].cells[j]
        copied.update(lines[start + 1 : stop] if isinstance(value, float) else ())
        for i in range(start, stop):
            cells = list(records[i].cells)
            for k in range(j, min(last - left + 1, len(cells))):
                cells[k] = cells[k] if cells[k] != "" else value if k == j else Merged()
            records[i] = Record(lines[i], cells)
    return copied


def _unpacked_size(content: bytes, name: str) -> int:
    size = len(content)
    # An xls file is no archive; a damaged one is for the worker to report.
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if size > MAX_WORKBOOK_BYTES:
        raise RegdiagError(
            f"{name} unpacks to {size // MEBIBYTE:,} MiB, and the limit is "
            f"{MAX_WORKBOOK_BYTES // MEBIBYTE:,}. Save the sheet as CSV."
        )
    return size


def _fault(name: str, complaint: str | None) -> RegdiagError:
    if complaint is None or "limit" in complaint:
        return RegdiagError(
            f"{name} is damaged, or a sheet spans too many cells (the limit is "
            f"{MAX_SHEET_CELLS:,}). Delete any stray cell far from the table, "
            "or save it as CSV."
        )
    return RegdiagError(
        f"{name} cannot be opened as a workbook ({complaint}). If it is damaged or has a "
        "password, open it in a spreadsheet and save it again as xlsx or CSV."
    )
