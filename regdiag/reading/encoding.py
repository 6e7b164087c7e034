"""Bring the bytes of a text file to UTF-8, with one kind of line end."""

import codecs
import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial

from regdiag.core import progress
from regdiag.core.notes import Note
from regdiag.core.wording import plural
from regdiag.errors import RegdiagError
from regdiag.reading.content import Content
from regdiag.reading.data_table import guess
from regdiag.reading.wanted import Wanted

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Binary data show at once, but a code page only in its rare words, so that takes more.
_SAMPLE_BYTES, _HEAD_BYTES = 1 << 16, 1 << 20
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19]")


def to_utf8(
    content: Content, given: str | None, source: str, wanted: Wanted
) -> tuple[Content, str, list[Note]]:
    """The content, the encoding it had, and a note for each guess."""
    head = content.read(0, _HEAD_BYTES)
    known = given or next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)
    if known in (None, "utf-8") and all(map(_is_plain, content.pieces())):
        _check_text(head, source)
        return content, "utf-8", []
    encoding = known or _bare_utf16(head) or guess_encoding(content, wanted)
    notes, nuls = [] if known else guess_notes(encoding), list[int]()
    content = Content.of(_cleaned(_recoded(content, encoding, source), source, nuls))
    if sum(nuls):
        notes.append(Note("nul", f"Ignored {plural(sum(nuls), 'NUL character')} in the file."))
    return content, encoding, notes


def guess_encoding(content: Content, wanted: Wanted) -> str:
    """UTF-8 if the bytes are valid in it, and else the likeliest code page."""
    if _decodes(content, "utf-8"):
        return "utf-8"
    from regdiag.reading.code_pages import code_page

    return code_page(content.read(0, _HEAD_BYTES), partial(_decodes, content), wanted)


def guess_notes(encoding: str) -> list[Note]:
    """What to tell the user of an encoding that was guessed."""
    note = guess("encoding", f"The file is not UTF-8 and was read as {encoding}", "--encoding")
    return [] if encoding == "utf-8" else [note]


def _is_plain(piece: bytes) -> bool:
    return piece.isascii() and not (b"\r" in piece or b"\0" in piece or b"\x1a" in piece)


def _recoded(content: Content, encoding: str, source: str) -> Iterator[bytes]:
    decoder, lines, started = codecs.getincrementaldecoder(encoding)(), 1, False
    for piece in itertools.chain(content.pieces(), [b""]):
        progress.update("Reading")
        try:
            text = decoder.decode(piece, final=not piece)
            text = text if started else text.lstrip("\ufeff")
            started |= bool(text)
            yield text.encode()
        except UnicodeError as error:
            line = lines + piece.count(b"\n", 0, getattr(error, "start", 0))
            raise RegdiagError(
                f"{source}, line {line} is not valid {encoding}. "
                "Name the right encoding with --encoding, or save the file as UTF-8."
            ) from None
        lines += text.count("\n")


def _cleaned(pieces: Iterable[bytes], source: str, nuls: list[int]) -> Iterator[bytes]:
    """With line feeds only, and without NULs, whose counts go to `nuls`."""
    held, checked = b"", False
    for piece in itertools.chain(filter(None, pieces), [b""]):
        text = held + piece
        # Padding and the end-of-file mark of DOS go at the end. A return may await its line feed.
        body = text.rstrip(b"\0\x1a\r" if piece else b"\0\x1a")
        held = text[len(body) :]
        if not checked:
            _check_text(body, source)
            checked = bool(body)
        if b"\0" in body:
            nuls.append(body.count(0))
            body = body.replace(b"\0", b"")
        if b"\r" in body:
            simple = body.replace(b"\r\n", b"\n")
            body = re.sub(rb"\r+\n|\r", b"\n", body) if b"\r" in simple else simple
        yield body


def _check_text(start: bytes, source: str) -> None:
    sample = start[:_SAMPLE_BYTES]
    if len(_CONTROLS.findall(sample)) > 2 + len(sample) // 50:
        raise RegdiagError(
            f"{source} is neither text nor a workbook. Save it as CSV or xlsx, "
            "or name its encoding with --encoding."
        )


def _bare_utf16(content: bytes) -> str | None:
    """Without a byte-order mark, it shows in a NUL beside every ASCII character."""
    even, odd = content[:_SAMPLE_BYTES:2], content[1:_SAMPLE_BYTES:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return name
    return None


def _decodes(content: Content, encoding: str) -> bool:
    try:
        deque(codecs.iterdecode(content.pieces(), encoding), maxlen=0)
    except UnicodeError:
        return False
    return True
