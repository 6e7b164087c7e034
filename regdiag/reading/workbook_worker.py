"""Unpack a workbook in a process of its own. Run as a script; it imports nothing from regdiag.

calamine lays a sheet out as a full grid, so two cells far apart can ask for gigabytes, and it
aborts the whole process where that fails. Here it ends in a message, within a limit on memory.
"""

import io
import pickle
import sys
from contextlib import suppress

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def _answer(value: object) -> None:
    pickle.dump(value, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def serve() -> None:
    """Given the workbook, answer with its sheets' names; given a name, with that sheet's cells."""
    content, most_bytes, most_cells = pickle.load(sys.stdin.buffer)
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    _answer([(sheet.name, sheet.visible == SheetVisibleEnum.Visible) for sheet in sheets])
    while True:
        sheet = book.get_sheet_by_name(pickle.load(sys.stdin.buffer))
        if sheet.height * sheet.width > most_cells:
            return
        _answer((sheet.start[0] + 1 if sheet.start else 1, sheet.to_python()))


if __name__ == "__main__":
    try:
        serve()
    except CalamineError as error:
        _answer(str(error))
