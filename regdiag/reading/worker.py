"""Unpack a file in a process of its own. Run as a script; it imports nothing from regdiag.

calamine lays a sheet out as a full grid, so two cells far apart can ask for gigabytes, and it
aborts the whole process where that fails. ReadStat trusts the sizes that a file declares. Here
both end in a message, within a limit on memory.
"""

import io
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import time
from itertools import compress, count, repeat
from operator import ne
from typing import Any

# Cells that are this many empty columns apart belong to no one table.
_WIDE_GAP = 50


def _answer(value: object) -> None:
    pickle.dump(value, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _limit_memory(most_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _filled_rows(sheet: Any) -> Iterator[tuple[int, list[object]]]:
    """With their lines. calamine starts at the top of the sheet, but at the first column in use."""
    rows = enumerate(sheet.iter_rows(), start=1) if sheet.height else ()
    return ((line, row) for line, row in rows if row.count("") < len(row))


def _parts(sheet: Any) -> list[tuple[int, list[tuple[int, list[object]]]]]:
    """Each with its first column and its rows, so that a stray cell does not widen a table."""
    spans = [slice(0, sheet.width)]
    if sheet.width > _WIDE_GAP:
        used = set[int]()
        for _, row in _filled_rows(sheet):
            used.update(compress(count(), map(ne, row, repeat(""))))
            if len(used) > sheet.width - _WIDE_GAP:
                break
        else:
            spans = []
            for j in sorted(used):
                joins = spans and j - spans[-1].stop < _WIDE_GAP
                spans.append(slice(spans.pop().start if joins else j, j + 1))
    parts: list[list[tuple[int, list[object]]]] = [[] for _ in spans]
    for line, row in _filled_rows(sheet):
        for span, rows in zip(spans, parts, strict=True):
            if (cells := row[span]).count("") < len(cells):
                rows.append((line, cells))
    left = sheet.start[1] if sheet.start else 0
    return [(left + span.start, rows) for span, rows in zip(spans, parts, strict=True)] or [(0, [])]


def serve_workbook() -> None:
    """Given the workbook, answer with its sheets' names; given a name, with that sheet's cells."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    content, most_bytes, most_cells = pickle.load(sys.stdin.buffer)
    _limit_memory(most_bytes)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        _answer([(sheet.name, sheet.visible == SheetVisibleEnum.Visible) for sheet in sheets])
        while True:
            sheet = book.get_sheet_by_name(pickle.load(sys.stdin.buffer))
            if sheet.height * sheet.width > most_cells:
                return
            _answer((_parts(sheet), sheet.merged_cell_ranges or []))
            del sheet
    except CalamineError as error:
        _answer(str(error))


def serve_statistics() -> None:
    """Given a Stata or SPSS file, answer with its columns and what it says about them.

    Where its encoding is overridden, unstated or untrue, each character stands for one byte.
    """
    # Each thread of numpy's would take address space from the limit.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    import pyreadstat

    content, most_bytes, is_stata, as_bytes = pickle.load(sys.stdin.buffer)
    _limit_memory(most_bytes)
    faults = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError)

    def read(**options: Any) -> Any:
        reader: Any = pyreadstat.read_dta if is_stata else pyreadstat.read_sav
        encoding = "ISO-8859-1" if as_bytes else None
        return reader(io.BytesIO(content), output_format="dict", encoding=encoding, **options)

    try:
        try:
            columns, about = read()
        except faults:
            if as_bytes:
                raise
            as_bytes = True
            columns, about = read()
        # pyreadstat would wrap these at 24 hours.
        if clocks := [name for name, values in columns.items() if time in map(type, values)]:
            counts = read(disable_datetime_conversion=True)[0]
            columns.update({name: counts[name] for name in clocks})
    except faults as error:
        _answer(str(error))
    else:
        types, widths = about.readstat_variable_types, about.variable_storage_width
        _answer(
            {
                "columns": {name: list(values) for name, values in columns.items()},
                "labels": about.variable_value_labels,
                "clocks": clocks,
                "singles": [name for name in columns if types[name] == "float"],
                "long_texts": [name for name in columns if is_stata and not widths[name]],
                "as_bytes": as_bytes,
            }
        )


if __name__ == "__main__":
    sys.path[:] = sys.argv[2:]
    try:
        {"workbook": serve_workbook, "statistics": serve_statistics}[sys.argv[1]]()
    except ImportError as error:
        _answer(f"its reader is not installed: {error}")
