"""Unpack a file in a process of its own. Run as a script; it imports nothing from regdiag.

calamine lays a sheet out as a full grid, so two cells far apart can ask for gigabytes, and it
aborts the whole process where that fails. ReadStat trusts the sizes that a file declares. Here
both end in a message, within a limit on memory.
"""

import io
import os
import pickle
import sys
from contextlib import suppress


def _answer(value: object) -> None:
    pickle.dump(value, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _limit_memory(most_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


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
            _answer((sheet.start or (0, 0), sheet.to_python(), sheet.merged_cell_ranges or []))
    except CalamineError as error:
        _answer(str(error))


def serve_statistics() -> None:
    """Given a Stata or SPSS file, answer with its columns and the labels of their values."""
    # Each thread of numpy's would take address space from the limit.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    import pyreadstat

    content, most_bytes, is_stata = pickle.load(sys.stdin.buffer)
    _limit_memory(most_bytes)
    read = pyreadstat.read_dta if is_stata else pyreadstat.read_sav
    try:
        columns, about = read(io.BytesIO(content), output_format="dict")
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError) as error:
        _answer(str(error))
    else:
        _answer(
            ({name: list(values) for name, values in columns.items()}, about.variable_value_labels)
        )


if __name__ == "__main__":
    {"workbook": serve_workbook, "statistics": serve_statistics}[sys.argv[1]]()
