"""Tables as CSV or as an xlsx workbook. Text never becomes a formula."""

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import groupby
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from regdiag.core.files import scratch_folder
from regdiag.core.parallel import in_parallel
from regdiag.core.wording import printable
from regdiag.diagnostics.verdict import FLAGS
from regdiag.errors import RegdiagError
from regdiag.presentation.tables.table import Cells, Table, plain

# The limits of the xlsx format.
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384
_CELL_CHARACTERS = 32_767
_FORMULA = re.compile(r"\s*(?![-+][\d.]+([eE][-+]?\d+)?$)[-+=@].")


def _joined(cell: list[Any]) -> str:
    """Row numbers and flags are separated by spaces; names may hold spaces, so by semicolons."""
    simple = all(isinstance(item, int) or item in FLAGS for item in cell)
    return (" " if simple else "; ").join(map(str, cell))


def _csv_cell(cell: Any) -> str:
    if cell is None or isinstance(cell, int | float):
        return "" if cell is None else str(cell).lower()
    return _csv_text(_joined(cell) if isinstance(cell, list) else cell)


@lru_cache(maxsize=1024)
def _csv_text(text: str) -> str:
    text = printable(text)
    # CSV has no types, and a leading apostrophe is how a spreadsheet is told 'text'.
    text = f"'{text}" if _FORMULA.match(text) else text
    # A spreadsheet in another locale splits at semicolons, and could find a formula behind one.
    return '"{}"'.format(text.replace('"', '""')) if re.search('[,;"]', text) else text


def _is_floats(cells: Cells) -> bool:
    return isinstance(cells, np.ndarray) and cells.dtype == np.float64


def _float_lines(columns: Iterable[Cells]) -> list[str]:
    """Adjacent columns of floats. pyarrow writes the same digits as Python, many times faster."""
    arrays = []
    for cells in columns:
        values = np.asarray(cells) + 0.0
        defined = np.packbits(np.isfinite(values), bitorder="little")
        buffers = [pa.py_buffer(defined), pa.py_buffer(values)]
        arrays.append(pa.Array.from_buffers(pa.float64(), len(values), buffers))
    text = pa.BufferOutputStream()
    batch = pa.RecordBatch.from_arrays(arrays, [str(j) for j in range(len(arrays))])
    pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
    return str(text.getvalue().to_pybytes(), "ascii").split("\n")[:-1]


def _text_cells(cells: Cells) -> list[str]:
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "i":
        return list(map(str, cells.tolist()))
    # Labels and flags are the same few objects over and over.
    values = plain(cells)
    texts = {
        key: _csv_cell(cell)
        for key, cell in dict(zip(map(id, values), values, strict=True)).items()
    }
    return list(map(texts.__getitem__, map(id, values)))


def _lines(chunk: list[Cells]) -> str:
    parts: list[list[str]] = []
    for floats, group in groupby(chunk, _is_floats):
        columns = list(group)
        parts += [_float_lines(columns)] if floats else map(_text_cells, columns)
    return "\n".join(map(",".join, zip(*parts, strict=True))) + "\n"


def render_csv(table: Table) -> Iterator[str]:
    """The table as CSV in pieces, with every digit of its numbers."""
    yield ",".join(map(_csv_text, table.columns)) + "\n"
    yield from in_parallel(_lines, table.chunks())


def write_xlsx(file: IO[bytes], tables: Iterable[tuple[str, Table]]) -> None:
    """Write a workbook with a sheet for each named table."""
    import xlsxwriter  # only this format needs it

    packed = io.BytesIO()
    with scratch_folder("A workbook") as scratch:
        book = xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": str(scratch)})
        try:
            bold = book.add_format({"bold": True})
            for name, table in tables:
                _write_sheet(book.add_worksheet(name), name, table, bold)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the OSError behind it
        finally:
            # Closing the book would pack what there is, however long that takes.
            for sheet in book.worksheets():
                with suppress(OSError):
                    sheet.row_data_fh.close()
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
