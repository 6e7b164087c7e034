"""From bytes to typed columns: find the tables in a file, choose one, and read it."""

import itertools
import os
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

from regdiag.core import progress
from regdiag.core.options.reading import ReadOptions
from regdiag.errors import RegdiagError
from regdiag.reading import content as contents
from regdiag.reading.choice import choose
from regdiag.reading.containers import is_packed, tables_of
from regdiag.reading.content import Content, long_line
from regdiag.reading.data_table import STANDARD_INPUT, VALUE, DataTable, Origin
from regdiag.reading.limits import MAX_LINE_BYTES
from regdiag.reading.stacking import stacked
from regdiag.reading.wanted import NOTHING_WANTED, Wanted


def read_table(
    path: Path | None, options: ReadOptions, digest: bool = False, wanted: Wanted = NOTHING_WANTED
) -> DataTable:
    """Read a file, or standard input where there is no path."""
    content, name = _content(path)
    table = read_content(content, name, options, wanted)
    return replace(table, sha256=_sha256(content)) if digest else table


def read_like(path: Path | None, like: DataTable, names: Sequence[str]) -> DataTable:
    """A second table. It is too short to show what 1.200 means, so the first one's marks hold
    if they make sense of the columns with these names.
    """
    (content, name), options = _content(path), like.options.for_cells()
    wanted = Wanted([*names, *like.stacked])
    if like.origin.decimal == "," or any(column.thousands for column in like.columns):
        with suppress(RegdiagError):
            alike = replace(options, decimal=like.origin.decimal, sep=like.origin.separator)
            table = read_content(content, name, alike, wanted)
            own = stacked(table, like.stacked) if VALUE in {*names} - {*table.names} else table
            pairs = ((like.column(n, "--new"), own.column(n, "--new")) for n in names)
            if not any(new.stray.any() for old, new in pairs if old.kind == "number"):
                return table
    return read_content(content, name, options, wanted)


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
        with ExitStack() as stack:
            file = stack.enter_context(path.open("rb"))
            status = os.fstat(file.fileno())
            if not stat.S_ISREG(status.st_mode) or status.st_size <= contents.IN_MEMORY_BYTES:
                return Content.of(_stream(file, name)), name
            stack.pop_all()
            return Content(file), name
    except OSError as error:
        raise RegdiagError(
            f"{name} cannot be read: {error.strerror}. Give the path of a CSV or Excel file."
        ) from None


def read_content(
    content: Content, name: str, options: ReadOptions, wanted: Wanted = NOTHING_WANTED
) -> DataTable:
    """The table in these bytes that best suits the wanted names."""
    wanted = wanted.before_stacking(options.stack)
    with closing(tables_of(content, Origin(name), options, wanted)) as tables:
        return choose(tables, wanted)


def _stream(file: IO[bytes], name: str) -> Iterator[bytes]:
    """A first line without end is refused before the rest is read."""
    head = file.read(4 * MAX_LINE_BYTES)
    if len(head) == 4 * MAX_LINE_BYTES and not (is_packed(head) or b"\n" in head or b"\r" in head):
        raise long_line(Origin(name), 1)
    for piece in itertools.chain([head], iter(lambda: file.read(contents.PIECE_BYTES), b"")):
        progress.update("Reading")
        yield piece
