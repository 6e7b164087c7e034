"""Bring the bytes of a text file to UTF-8, with one kind of line end."""

import codecs
import re

from regdiag.errors import RegdiagError
from regdiag.notes import Note
from regdiag.wording import plural

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# A table has too few words for a statistical detector, which takes 'año' for 'ańo'. But its
# accented letters should all belong to one language.
_ALPHABETS = {
    "cp1252": (
        "äöüß",
        "àâçéèêëîïôùûüœ",
        "áéíñóúü",
        "áàâãçéêíóôõú",
        "àèéìòù",
        "åäöæøé",
        "áðéíóúýþæö",
    ),
    "cp1250": ("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
}
# What Central European letters look like when they are read as Western ones.
_UNLIKELY = re.compile(
    r"\bè\w|è[aeiouy]|ì\w|\wù\w|õ(?!e)|[^\W\d_][¹³¿¾¼£¥¯][^\W\d_]|\b[£¯][^\W\d_]"
    r"|[a-z]{4}[¹³æ]\b|ñ\b|œ(?![ui])"
)
_SAMPLE_BYTES = 1 << 16
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19]")


def to_utf8(content: bytes, wanted: str | None, source: str) -> tuple[bytes, str, list[Note]]:
    """The content, the encoding it had, and a note for each guess."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    known = wanted or marked
    encoding = known or _bare_utf16(content) or _utf8_or_legacy(content)
    if not (encoding == "utf-8" and content.isascii()):
        try:
            content = content.decode(encoding).lstrip("\ufeff").encode()
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise RegdiagError(
                f"{source}, line {line} is not valid {encoding}. "
                "Name the right encoding with --encoding, or save the file as UTF-8."
            ) from None
    notes = []
    if not known and encoding != "utf-8":
        message = f"The file is not UTF-8 and was read as {encoding} (--encoding overrides this)."
        notes.append(Note("encoding", message))
    # Padding, and the end-of-file mark of DOS.
    content = content.rstrip(b"\0\x1a")
    sample = content[:_SAMPLE_BYTES]
    if len(_CONTROLS.findall(sample)) > 2 + len(sample) // 50:
        raise RegdiagError(
            f"{source} is neither text nor a workbook. Save it as CSV or xlsx, "
            "or name its encoding with --encoding."
        )
    if b"\0" in content:
        notes.append(
            Note("nul", f"Ignored {plural(content.count(0), 'NUL character')} in the file.")
        )
        content = content.replace(b"\0", b"")
    if b"\r" in content:
        content = re.sub(rb"\r+\n|\r", b"\n", content)
    return content, encoding, notes


def _bare_utf16(content: bytes) -> str | None:
    """Without a byte-order mark, it shows in a NUL beside every ASCII character."""
    even, odd = content[:_SAMPLE_BYTES:2], content[1:_SAMPLE_BYTES:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return name
    return None


def _utf8_or_legacy(content: bytes) -> str:
    if content.isascii():
        return "utf-8"
    doubts = {}
    for encoding in ("utf-8", *_ALPHABETS):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if encoding == "utf-8":
            return encoding
        text = text[: 16 * _SAMPLE_BYTES].lower()
        letters = {c for c in set(text) if c.isalpha() and not c.isascii()} - set("µºª")
        foreign = min(len(letters - set(alphabet)) for alphabet in _ALPHABETS[encoding])
        doubts[encoding] = foreign + bool(_UNLIKELY.search(text))
    return min(doubts, key=lambda name: doubts[name], default="latin-1")
