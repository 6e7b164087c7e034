"""From bytes to typed columns."""

import sys
from pathlib import Path

from regdiag.errors import RegdiagError
from regdiag.options import ReadOptions
from regdiag.reading.table import DataTable

# Recognised by content, because text files named .xls are common.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: Path | None, options: ReadOptions) -> DataTable:
    """Read a file, or standard input where there is no path."""
    source = "standard input" if path is None else str(path)
    try:
        content = sys.stdin.buffer.read() if path is None else path.read_bytes()
    except OSError as error:
        raise RegdiagError(
            f"{source} cannot be read: {error.strerror}. Give the path of a CSV or Excel file."
        ) from None
    if content.startswith(_WORKBOOK_SIGNATURES):
        from regdiag.reading.workbook import read_workbook

        return read_workbook(content, source, options)
    from regdiag.reading.delimited import read_delimited

    return read_delimited(content, source, options)
