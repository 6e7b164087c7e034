"""Unpack gzip and zip, within a limit on how much they may grow."""

import re
import zlib
from collections.abc import Iterator
from typing import IO

from regdiag.core import progress
from regdiag.errors import RegdiagError
from regdiag.reading import content as contents
from regdiag.reading.content import Content
from regdiag.reading.limits import FREE_GZIP_BYTES, MAX_GZIP_RATIO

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


def check_unpacked(size: int, content: Content, name: str) -> None:
    if size > max(FREE_GZIP_BYTES, MAX_GZIP_RATIO * content.size):
        raise RegdiagError(
            f"{name} unpacks to more than {MAX_GZIP_RATIO} times its size, the limit. "
            "If it really is a table, unpack it first."
        )


def _pieces(file: IO[bytes], content: Content, name: str) -> Iterator[bytes]:
    size = 0
    while piece := file.read(contents.PIECE_BYTES):
        check_unpacked(size := size + len(piece), content, name)
        progress.update("Unpacking")
        yield piece


def from_gzip(content: Content, outermost: Content, name: str) -> Iterator[bytes]:
    """The limit is set by the outermost file, so that gzip within zip cannot square it."""
    import gzip

    try:
        with gzip.open(content.rewound()) as file:
            yield from _pieces(file, outermost, name)  # type: ignore[arg-type]
    except (OSError, EOFError, zlib.error) as error:
        raise RegdiagError(f"{name} is a damaged gzip file ({error}). Pack it again.") from None


def members(content: Content) -> dict[str, int] | None:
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


def describes_data(member: str) -> bool:
    return _DESCRIPTION.search(member.rpartition("/")[2]) is not None


def from_zip(content: Content, member: str, name: str) -> Iterator[bytes]:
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
