"""Bring the bytes of a text file to UTF-8."""

import codecs

from regdiag.errors import RegdiagError
from regdiag.notes import Note

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_FALLBACKS = ("cp1252", "cp1250", "latin-1")


def to_utf8(content: bytes, wanted: str | None, source: str) -> tuple[bytes, str, list[Note]]:
    """The content as UTF-8, the encoding it had, and a note if that was a guess."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    known = wanted or marked
    for encoding in [known] if known else ["utf-8", *_FALLBACKS]:
        try:
            plain = encoding == "utf-8" and content.isascii()
            utf8 = content if plain else content.decode(encoding).lstrip("\ufeff").encode()
        except UnicodeError as error:
            if known:
                line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise RegdiagError(
                    f"{source}, line {line} is not valid {encoding}. "
                    "Name the right encoding with --encoding, or save the file as UTF-8."
                ) from None
        else:
            break
    if b"\0" in utf8:
        raise RegdiagError(
            f"{source} is neither text nor a workbook. Save it as CSV or xlsx; "
            "if it is UTF-16 text, give --encoding utf-16-le."
        )
    if known or encoding == "utf-8":
        return utf8, encoding, []
    message = f"The file is not UTF-8 and was read as {encoding} (--encoding overrides this)."
    return utf8, encoding, [Note("encoding", message)]
