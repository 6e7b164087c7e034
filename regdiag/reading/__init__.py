"""From bytes to typed columns. The kind of file is told by content, since names mislead."""

import gzip
import hashlib
import io
import sys
import zlib
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

from regdiag.errors import RegdiagError
from regdiag.options import ReadOptions
from regdiag.reading.dialect import long_line
from regdiag.reading.limits import FREE_GZIP_BYTES, MAX_GZIP_RATIO, MAX_LINE_BYTES, MEBIBYTE
from regdiag.reading.table import STANDARD_INPUT, DataTable, Origin

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET, _GZIP = b"PAR1\x15", b"\x1f\x8b"


def read_table(path: Path | None, options: ReadOptions, digest: bool = False) -> DataTable:
    """Read a file, or standard input where there is no path."""
    content, name = _content(path)
    table = read_bytes(content, name, options)
    return replace(table, sha256=hashlib.sha256(content).hexdigest()) if digest else table


def read_like(path: Path | None, like: DataTable, names: Sequence[str]) -> DataTable:
    """A second table. It is too short to show what 1.200 means, so the first one's marks hold
    if they make sense of the columns with these names.
    """
    (content, name), options = _content(path), like.options.for_cells()
    if like.origin.decimal == "," or any(column.thousands for column in like.columns):
        with suppress(RegdiagError):
            alike = replace(options, decimal=like.origin.decimal, sep=like.origin.separator)
            table = read_bytes(content, name, alike)
            pairs = ((like.column(n, "--new"), table.column(n, "--new")) for n in names)
            if not any(new.stray.any() for old, new in pairs if old.kind == "number"):
                return table
    return read_bytes(content, name, options)


def _content(path: Path | None) -> tuple[bytes, str]:
    name = STANDARD_INPUT if path is None else str(path)
    try:
        with nullcontext(sys.stdin.buffer) if path is None else path.open("rb") as file:
            return _read_all(file, name), name
    except OSError as error:
        raise RegdiagError(
            f"{name} cannot be read: {error.strerror}. Give the path of a CSV or Excel file."
        ) from None


def read_bytes(content: bytes, name: str, options: ReadOptions) -> DataTable:
    if content.startswith(_GZIP):
        content = _unzip(content, name)
    # Each reader is imported only when it is needed, for the sake of start-up time.
    if content.startswith(_WORKBOOK):
        from regdiag.reading.workbook import read_workbook

        return read_workbook(content, name, options)
    if content.startswith(_PARQUET):
        from regdiag.reading.frame import read_parquet

        return read_parquet(content, name, options)
    from regdiag.reading.delimited import read_delimited

    return read_delimited(content, name, options)


def _read_all(file: IO[bytes], name: str) -> bytes:
    """A first line without end is refused before the rest is read."""
    head = file.read(4 * MAX_LINE_BYTES)
    packed = head.startswith((*_WORKBOOK, _PARQUET, _GZIP))
    if len(head) == 4 * MAX_LINE_BYTES and not (packed or b"\n" in head or b"\r" in head):
        raise long_line(Origin(name), 1)
    return head + file.read()


def _unzip(content: bytes, name: str) -> bytes:
    most, size = max(FREE_GZIP_BYTES, MAX_GZIP_RATIO * len(content)), 0
    try:
        # Measured first and thrown away, so that a refusal costs no memory.
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while size <= most and (chunk := file.read(4 * MEBIBYTE)):
                size += len(chunk)
        if size <= most:
            return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise RegdiagError(f"{name} is a damaged gzip file ({error}). Pack it again.") from None
    raise RegdiagError(
        f"{name} unpacks to more than {MAX_GZIP_RATIO} times its size, the limit. "
        "If it really is a table, unpack it first."
    )
