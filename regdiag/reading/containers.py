"""The tables in a file of any kind, packed or not. The kind is told by content: names mislead."""

import re
import zlib
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import IO

from regdiag.core import progress
from regdiag.core.names import find_part
from regdiag.core.options.reading import ReadOptions
from regdiag.errors import OptionError, RegdiagError
from regdiag.reading import content as contents
from regdiag.reading.choice import Candidate, Standing
from regdiag.reading.content import Content
from regdiag.reading.data_table import Origin
from regdiag.reading.limits import CHEAP_BYTES, FREE_GZIP_BYTES, MAX_GZIP_RATIO
from regdiag.reading.wanted import Wanted

_ZIP, _GZIP, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"PAR1\x15"
_WORKBOOK = (_ZIP, b"\xd0\xcf\x11\xe0")
_SPSS = (b"$FL2@(#)", b"$FL3@(#)")
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")
_WORKBOOK_PARTS = (
    "[Content_Types].xml",
    "xl/workbook.xml",
    "xl/workbook.bin",
    "mimetype",
    "content.xml",
)
_NO_TABLE = re.compile(
    r"(^|/)(\.(?!\.?/)|__MACOSX/)|/$|\.(pdf|png|jpe?g|html?|xml|json|docx?)$", re.IGNORECASE
)
_DESCRIPTION = re.compile(r"meta|readme|licen[cs]e|codebook|dictionary", re.IGNORECASE)


def is_packed(start: bytes) -> bool:
    """Whether the first bytes are those of a binary format that can be read."""
    return start.startswith((*_WORKBOOK, *_SPSS, _PARQUET, _GZIP)) or bool(_STATA.match(start))


def tables_of(
    content: Content, origin: Origin, options: ReadOptions, wanted: Wanted
) -> Generator[Candidate, None, None]:
    """The tables of a file, from the reader that its first bytes call for."""
    if origin.member is None:
        content = _without_gzip(content, content, origin.name)
    start = content.read(0, 16)
    # Each reader is imported only when it is needed, for the sake of start-up time.
    if start.startswith(_ZIP) and (members := _members(content)) is not None:
        yield from _in_zip(content, members, origin, options, wanted)
    elif start.startswith(_WORKBOOK):
        from regdiag.reading.workbook import workbook_tables

        yield from workbook_tables(content.read(), origin, options, wanted)
    elif start.startswith(_PARQUET):
        from regdiag.reading.frame import read_parquet

        yield Candidate.of(read_parquet(content.read(), origin, options))
    elif start.startswith(_SPSS) or _STATA.match(start):
        from regdiag.reading.statistics_files import read_statistics

        yield Candidate.of(
            read_statistics(content.read(), origin, options, wanted, not start.startswith(_SPSS))
        )
    else:
        from regdiag.reading.delimited import text_tables

        yield from text_tables(content, origin, options, wanted)


def _in_zip(
    content: Content, sizes: dict[str, int], origin: Origin, options: ReadOptions, wanted: Wanted
) -> Iterator[Candidate]:
    if origin.member is not None:
        raise RegdiagError(f"{origin.name} is a zip file within a zip file. Unpack it first.")
    if not sizes:
        raise RegdiagError(
            f"{origin.name} is a zip file with no table in it. Give a CSV or Excel file."
        )
    paths = {path.removeprefix("./"): path for path in sizes}
    names = list(paths)
    # With one file in the zip, --sheet is for that file.
    if options.sheet is not None and len(names) > 1:
        names = [find_part(options.sheet.removeprefix("./"), names, "file", origin.name)]
        options = options.part(ReadOptions, sheet=None)
    _check_unpacked(sum(sizes[paths[name]] for name in names), content, origin.name)
    for name in sorted(names, key=_describes_data):
        here = replace(origin, member=name)
        siblings = [other for other in names if other != name]
        try:
            member = _without_gzip(
                Content.of(_from_zip(content, paths[name], origin.name)), content, here.name
            )
            for table in tables_of(member, here, options, wanted):
                costly = sum(sizes.values()) > CHEAP_BYTES
                yield replace(table, siblings=siblings or table.siblings, costly=costly)
        except RegdiagError as error:
            if isinstance(error, OptionError) and not siblings:
                raise
            yield Candidate.failed(error, here, Standing.NO_NUMBERS)


def _check_unpacked(size: int, content: Content, name: str) -> None:
    if size > max(FREE_GZIP_BYTES, MAX_GZIP_RATIO * content.size):
        raise RegdiagError(
            f"{name} unpacks to more than {MAX_GZIP_RATIO} times its size, the limit. "
            "If it really is a table, unpack it first."
        )


def _pieces(file: IO[bytes], content: Content, name: str) -> Iterator[bytes]:
    size = 0
    while piece := file.read(contents.PIECE_BYTES):
        _check_unpacked(size := size + len(piece), content, name)
        progress.update("Unpacking")
        yield piece


def _without_gzip(content: Content, outermost: Content, name: str) -> Content:
    """The limit is set by the outermost file, so that gzip within zip cannot square it."""
    if not content.read(0, 8).startswith(_GZIP):
        return content
    import gzip

    try:
        with gzip.open(content.rewound()) as file:
            return Content.of(_pieces(file, outermost, name))  # type: ignore[arg-type]
    except (OSError, EOFError, zlib.error) as error:
        raise RegdiagError(f"{name} is a damaged gzip file ({error}). Pack it again.") from None


def _members(content: Content) -> dict[str, int] | None:
    """The sizes of the files that may be tables. None for a workbook, or a damaged zip."""
    import zipfile

    try:
        with zipfile.ZipFile(content.rewound()) as archive:
            sizes = {part.filename: part.file_size for part in archive.infolist()}
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        return None
    if any(part in sizes for part in _WORKBOOK_PARTS):
        return None
    return {name: size for name, size in sizes.items() if not _NO_TABLE.search(name)}


def _describes_data(member: str) -> bool:
    return _DESCRIPTION.search(member.rpartition("/")[2]) is not None


def _from_zip(content: Content, member: str, name: str) -> Iterator[bytes]:
    import lzma
    import zipfile

    faults = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)
    try:
        with zipfile.ZipFile(content.rewound()) as archive, archive.open(member) as file:
            yield from _pieces(file, content, name)
    except RegdiagError:
        raise
    except (zipfile.BadZipFile, *faults) as error:
        raise RegdiagError(
            f"{name} is a zip file that is damaged or has a password ({error}). Unpack it first."
        ) from None
