"""Tables as CSV or as an xlsx workbook. Text never becomes a formula."""

import csv
import io
import re
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO, Any

from regdiag.diagnostics.verdict import FLAGS
from regdiag.errors import RegdiagError
from regdiag.results.table import Table
from regdiag.safe_text import printable

_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384
_CELL_CHARACTERS = 32_767
_FORMULA = re.compile(r"\s*(?![-+][\d.]+([eE][-+]?\d+)?$)[-+=@].")


def _joined(cell: list[Any]) -> str:
    """Row numbers and flags are separated by spaces; names may hold spaces, so by semicolons."""
    simple = all(isinstance(item, int) or item in FLAGS for item in cell)
    return (" " if simple else "; ").join(map(str, cell))


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    text = printable(_joined(cell) if isinstance(cell, list) else cell)
    # CSV has no types, and a leading apostrophe is how a spreadsheet is told 'text'.
    return f"'{text}" if _FORMULA.match(text) else text


def render_csv(table: Table) -> Iterator[str]:
    rows = chain([tuple(table.columns)], table.rows())
    while chunk := list(islice(rows, 1024)):
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator="\n").writerows(
            [_csv_cell(cell) if type(cell) in (str, list, bool) else cell for cell in row]
            for row in chunk
        )
        yield buffer.getvalue()


def write_xlsx(file: IO[bytes], tables: Iterable[tuple[str, Table]]) -> None:
    import xlsxwriter  # only this format needs it

    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch:
        with xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": scratch}) as book:
            bold = book.add_format({"bold": True})
            for name, table in tables:
                _write_sheet(book.add_worksheet(name), name, table, bold)
        file.write(packed.getbuffer())


def _write_sheet(sheet: Any, name: str, table: Table, bold: Any) -> None:
    if len(table) >= _SHEET_ROWS or len(table.columns) > _SHEET_COLUMNS:
        raise RegdiagError(f"The table {name} is too large for a sheet. Write it as .csv instead.")
    sheet.freeze_panes(1, 0)
    for j, (header, cells) in enumerate(table.columns.items()):
        longest = max((len(cell) for cell in cells[:100] if isinstance(cell, str)), default=0)
        sheet.set_column(j, j, min(max(len(header), longest, 10) + 2, 120))
        sheet.write_string(0, j, header, bold)
    for i, row in enumerate(table.rows(), start=1):
        for j, cell in enumerate(row):
            if isinstance(cell, str | list):
                text = cell if isinstance(cell, str) else _joined(cell)
                if len(text) > _CELL_CHARACTERS:
                    raise RegdiagError(
                        f"A cell of the table {name} is too long for a sheet. "
                        "Use a smaller --top, or write .csv or .json instead."
                    )
                sheet.write_string(i, j, text)
            elif cell is not None:
                sheet.write(i, j, cell)
