"""Read a sheet of an xlsx, xls, xlsb or ods workbook."""

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from regdiag.errors import OptionError, RegdiagError
from regdiag.names import find_name, matches
from regdiag.notes import Note
from regdiag.options import ReadOptions
from regdiag.reading.cells import cell_from_value
from regdiag.reading.layout import (
    SAMPLE_RECORDS,
    Record,
    assemble,
    columns_from_records,
    find_layout,
)
from regdiag.reading.numbers import detect_style
from regdiag.reading.table import DataTable, Origin
from regdiag.wording import listing, quoted


def read_workbook(content: bytes, source: str, options: ReadOptions) -> DataTable:
    for option, value in (("--sep", options.sep), ("--encoding", options.encoding)):
        if value is not None:
            raise OptionError(f"{option} is for text, and {source} is a workbook. Leave it out.")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
        names = [sheet.name for sheet in sheets]
        if options.sheet is not None:
            return _read_sheet(book, _choose(options.sheet, names, source), source, options)
        return _first_table(book, names, source, options)
    except CalamineError as error:
        raise RegdiagError(
            f"{source} cannot be opened as a workbook ({error}). If it is damaged or has a "
            "password, open it in a spreadsheet and save it again as xlsx or CSV."
        ) from None


def _choose(wanted: str, names: Sequence[str], source: str) -> str:
    if not matches(wanted, names) and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    return find_name(wanted, names, "sheet", f"{source} (--sheet)")


def _first_table(
    book: CalamineWorkbook, names: Sequence[str], source: str, options: ReadOptions
) -> DataTable:
    for name in names:
        records = _records(book, name)
        if sum(any(isinstance(cell, float) for cell in cells) for _, cells in records) > 2:
            break
    else:
        filled = [name for name in names if _records(book, name)]
        if not filled:
            raise RegdiagError(f"{source} is empty. Give a table with a header and rows of data.")
        name = max(filled, key=lambda name: len(_records(book, name)))
        records = _records(book, name)
    table = _table(records, Origin(source, sheet=name), options)
    if others := [quoted(other) for other in names if other != name]:
        message = f"Read sheet {quoted(name)}, not {listing(others)} (--sheet overrides this)."
        return replace(table, notes=[Note("sheet", message), *table.notes])
    return table


def _read_sheet(book: CalamineWorkbook, name: str, source: str, options: ReadOptions) -> DataTable:
    return _table(_records(book, name), Origin(source, sheet=name), options)


def _records(book: CalamineWorkbook, name: str) -> list[Record]:
    sheet = book.get_sheet_by_name(name)
    first_line = sheet.start[0] + 1 if sheet.start else 1
    return [
        Record(line, [cell_from_value(value) for value in row])
        for line, row in enumerate(sheet.to_python(), start=first_line)
    ]


def _table(records: Sequence[Record], origin: Origin, options: ReadOptions) -> DataTable:
    sample = records[: (options.header_row or 0) + SAMPLE_RECORDS]
    layout = find_layout(sample, options, origin)
    style = detect_style(layout.text_cells(sample), options, origin)
    origin = replace(origin, decimal=style.decimal, header_row=layout.header_line)
    columns = columns_from_records(records, layout, style, origin)
    return assemble(columns, layout.header, origin, layout.notes, partial(layout.line_of, records))
