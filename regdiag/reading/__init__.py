"""From bytes to typed columns. The kind of file is told by content, since names mislead."""

import itertools
import os
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

from regdiag.errors import RegdiagError
from regdiag.options.reading import ReadOptions
from regdiag.reading import content as contents
from regdiag.reading.content import Content
from regdiag.reading.data_table import STANDARD_INPUT, DataTable, Origin
from regdiag.reading.limits import FREE_GZIP_BYTES, MAX_GZIP_RATIO, MAX_LINE_BYTES
from regdiag.reading.lines import long_line
from regdiag.system import progress

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET, _GZIP = b"PAR1\x15", b"\x1f\x8b"


def read_table(path: Path | None, options: ReadOptions, digest: bool = False) -> DataTable:
    """Read a file, or standard input where there is no path."""
    content, name = _content(path)
    table = read_content(content, name, options)
    return replace(table, sha256=_sha256(content)) if digest else table


def read_like(path: Path | None, like: DataTable, names: Sequence[str]) -> DataTable:
    """A second table. It is too short to show what 1.200 means, so the first one's marks hold
    if they make sense of the columns with these names.
    """
    (content, name), options = _content(path), like.options.for_cells()
    if like.origin.decimal == "," or any(column.thousands for column in like.columns):
        with suppress(RegdiagError):
            alike = replace(options, decimal=like.origin.decimal, sep=like.origin.separator)
            table = read_content(content, name, alike)
            pairs = ((like.column(n, "--new"), table.column(n, "--new")) for n in names)
            if not any(new.stray.any() for old, new in pairs if old.kind == "number"):
                return table
    return read_content(content, name, options)


def _sha256(content: Content) -> str:
    import hashlib

    digest = hashlib.sha256()
    for piece in content.pieces():
        digest.update(piece)
    return digest.hexdigest()


def _content(path: Path | None) -> tuple[Content, str]:
    name = STANDARD_INPUT if path is None else str(path)
    try:
        if path is None:
            return Content.of(_stream(sys.stdin.buffer, name)), name
        with ExitStack() as closing:
            file = closing.enter_context(path.open("rb"))
            status = os.fstat(file.fileno())
            if not stat.S_ISREG(status.st_mode) or status.st_size <= contents.IN_MEMORY_BYTES:
                return Content.of(_stream(file, name)), name
            closing.pop_all()
            return Content(file), name
    except OSError as error:
        raise RegdiagError(
            f"{name} cannot be read: {error.strerror}. Give the path of a CSV or Excel file."
        ) from None


def read_content(content: Content, name: str, options: ReadOptions) -> DataTable:
    if content.read(0, 8).startswith(_GZIP):
        content = Content.of(_unzipped(content, name))
    # Each reader is imported only when it is needed, for the sake of start-up time.
    if content.read(0, 8).startswith(_WORKBOOK):
        from regdiag.reading.workbook import read_workbook

        return read_workbook(content.read(), name, options)
    if content.read(0, 8).startswith(_PARQUET):
        from regdiag.reading.frame import read_parquet

        return read_parquet(content.read(), name, options)
    from regdiag.reading.delimited import read_delimited

    return read_delimited(content, name, options)


def _stream(file: IO[bytes], name: str) -> Iterator[bytes]:
    """A first line without end is refused before the rest is read."""
    head = file.read(4 * MAX_LINE_BYTES)
    packed = head.startswith((*_WORKBOOK, _PARQUET, _GZIP))
    if len(head) == 4 * MAX_LINE_BYTES and not (packed or b"\n" in head or b"\r" in head):
        raise long_line(Origin(name), 1)
    for piece in itertools.chain([head], iter(lambda: file.read(contents.PIECE_BYTES), b"")):
        progress.update("Reading")
        yield piece


def _unzipped(content: Content, name: str) -> Iterator[bytes]:
    import gzip
    import zlib

    most, size = max(FREE_GZIP_BYTES, MAX_GZIP_RATIO * content.size), 0
    try:
        with gzip.GzipFile(fileobj=content.rewound(), mode="rb") as file:
            while piece := file.read(contents.PIECE_BYTES):
                if (size := size + len(piece)) > most:
                    raise RegdiagError(
                        f"{name} unpacks to more than {MAX_GZIP_RATIO} times its size, the limit. "
                        "If it really is a table, unpack it first."
                    )
                progress.update("Unpacking")
                yield piece
    except (OSError, EOFError, zlib.error) as error:
        raise RegdiagError(f"{name} is a damaged gzip file ({error}). Pack it again.") from None
