"""What counts as a number or a missing value, and which marks a file's numbers use."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from regdiag.core.options.reading import ReadOptions
from regdiag.errors import RegdiagError
from regdiag.reading.data_table import Origin

MISSING = frozenset(
    {"", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "<NA>", "#NV", "#WERT!", "#ZAHL!", "#BEZUG!"}
    | {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
)
# Missing among numbers only: in a text column '-' is a level and 'Na' is sodium.
PLACEHOLDERS = frozenset(
    {
        ".",
        "..",
        "...",
        "…",
        "-",
        "--",
        "---",
        "–",
        "—",
        "−",
        "?",
        ":",
        "na",
        "n.a.",
        "NAN",
        "null",
        "None",
    }
    | {"*" * count for count in range(1, 8)}
    # Some instruments write it, and it shows as an empty cell.
    | {"\N{DELETE}"}
)
ABSENT = MISSING | PLACEHOLDERS
PERCENT = "%"

CURRENCY = r"(?:US|R)?\$|[€£¥₹₽₩]|EUR|USD|GBP|CHF|Kč|zł|Ft|kr\.?"
_SIGNED = re.compile(rf"([-+]?)(?:({CURRENCY}) ?)?([-+]?[\d.,][\d.,'_ eE+-]*?) ?({CURRENCY}|%)?")
_SIMPLE = re.compile(r"-?\d{1,30}([.,]\d+)?", re.ASCII)
_CENSORED = re.compile(r"[<>≤≥~=(\s]*(.*?)\)?", re.DOTALL)
_INFINITE = re.compile(r"[-+]?(inf|infinity|∞|[\d.]+e\+?\d+)", re.IGNORECASE)
_FORTRAN = re.compile(r"(?<=\d)[dD](?=[-+]\d+$)")
_LOOKALIKES = str.maketrans("−–’", "--'")  # noqa: RUF001
_LONGEST_NUMBER = 400  # room for any double in full, and a bound on the patterns' work
_ENOUGH_EVIDENCE = 1000  # votes for a decimal mark, after which columns are cut short


class Number(NamedTuple):
    """A cell's value, NaN if it has none, and the marks that it was written with."""

    value: float
    # A percent or currency sign, and a mark between thousands, or "".
    sign: str = ""
    thousands: str = ""


NO_NUMBER = Number(math.nan)


@dataclass(frozen=True)
class NumberStyle:
    """How a file writes its numbers."""

    decimal: str = "."
    options: ReadOptions = ReadOptions()  # noqa: RUF009 (it is never changed)

    @cached_property
    def _plain(self) -> re.Pattern[str]:
        point = re.escape(self.decimal)
        return re.compile(rf"[-+]?(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?", re.ASCII)

    @cached_property
    def _grouped(self) -> re.Pattern[str]:
        marks = self.options.thousands or " '" + ("," if self.decimal == "." else ".")
        groups = rf"[1-9]\d{{0,2}}([{re.escape(marks)}])\d{{3}}(?:\1\d{{3}})*"
        return re.compile(rf"[-+]?{groups}(?:{re.escape(self.decimal)}\d*)?", re.ASCII)

    def read(self, text: str) -> Number:
        """The finite number in a text, which may have a currency, a percent sign or thousands."""
        sign = thousands = ""
        if len(text) > _LONGEST_NUMBER:
            return NO_NUMBER
        if not self._plain.fullmatch(text):
            match = _SIGNED.fullmatch(_FORTRAN.sub("e", _in_ascii(text)))
            if not match or (match[2] and match[4]):
                return NO_NUMBER
            text, sign = match[1] + match[3], match[2] or match[4] or ""
            if grouped := self._grouped.fullmatch(text):
                text, thousands = text.replace(grouped[1], ""), grouped[1]
            elif not self._plain.fullmatch(text):
                return NO_NUMBER
        value = float(text.replace(self.decimal, "."))
        return Number(value, sign, thousands) if math.isfinite(value) else NO_NUMBER

    @cached_property
    def na_numbers(self) -> list[float]:
        """The values that --na names: with --na -999, also -999.0 is missing."""
        values = [self.read(text).value for text in self.options.na]
        return [value for value in values if not math.isnan(value)]


def _in_ascii(text: str) -> str:
    """Full-width digits and special spaces, but not superscripts: 10² is not 102."""
    if text.isascii():
        return text
    kept = (c if c in "⁰¹²³⁴⁵⁶⁷⁸⁹₀₁₂₃₄₅₆₇₈₉" else unicodedata.normalize("NFKC", c) for c in text)
    return "".join(kept).translate(_LOOKALIKES)


_STYLES = {".": NumberStyle("."), ",": NumberStyle(",")}


def either_number(text: str) -> float:
    """The value of a text with either decimal mark, the point first, or NaN."""
    value = _STYLES["."].read(text).value
    return _STYLES[","].read(text).value if math.isnan(value) else value


def resembles_number(text: str) -> bool:
    """Whether a text is a number in either style, or nearly one, as '<0.05' and 'inf' are."""
    if not text or len(text) > _LONGEST_NUMBER:
        return False
    if _SIMPLE.fullmatch(text):
        return True
    # No currency has four letters, and a column may hold a million labels.
    if len(text) > 3 and text[:4].isalpha() and text.isascii():
        return text.lower() == "infinity"
    match = _CENSORED.fullmatch(text)
    core = match[1] if match else text
    readable = (not math.isnan(style.read(core).value) for style in _STYLES.values())
    return any(readable) or _INFINITE.fullmatch(core) is not None


class Evidence(NamedTuple):
    """What a table's cells show of its decimal mark."""

    # The decimal mark that most cells demand, and a cell that either mark would read.
    decimal: str | None
    doubtful: dict[str, str]
    # Whether one column holds both the likes of 1.250 and of 980.
    mixed: bool = False


def weigh(columns: Iterable[Iterable[str | float]], options: ReadOptions) -> Evidence:
    """Count the cells that only one decimal mark can read, unless the options give the mark."""
    if given := options.decimal or {".": ",", ",": "."}.get(options.thousands or ""):
        return Evidence(given, {})
    votes: Counter[str] = Counter()
    doubtful: dict[str, str] = {}
    mixed = False
    for column in columns:
        in_doubt = has_hundreds = False
        for cell in column:
            text = cell.strip() if isinstance(cell, str) else f"{cell:.0f}"
            has_hundreds |= len(text) == 3 and text.isdecimal()
            if "." in text or "," in text:
                fitting = [
                    m for m, style in _STYLES.items() if not math.isnan(style.read(text).value)
                ]
                votes.update(fitting if len(fitting) == 1 else ())
                if len(fitting) == 2:
                    in_doubt = bool(doubtful.setdefault("," if "," in text else ".", text))
                if votes.total() >= _ENOUGH_EVIDENCE:
                    break
        mixed |= in_doubt and has_hundreds
    decimal = max(".,", key=lambda mark: votes[mark]) if votes else None
    return Evidence(decimal, doubtful, mixed)


def choose_style(evidence: Evidence, options: ReadOptions, origin: Origin) -> NumberStyle:
    """The style that the evidence shows, or an error if 1,250 could be either number.

    A cell that disagrees with the choice is stray text later, never another value.
    """
    decimal, doubtful, mixed = evidence
    # Semicolons come from the locales in which a point marks thousands.
    continental = origin.separator == ";" or (mixed and origin.separator != ",")
    if decimal or ("," not in doubtful and not (doubtful and continental)):
        return NumberStyle(decimal or ".", options)
    if re.match(r"-?[$£]", doubtful.get(",", "")) and not continental:
        return NumberStyle(".", options)
    mark = "," if "," in doubtful else "."
    example = doubtful[mark]
    raise RegdiagError(
        f"{origin.name}: '{example}' could be {example.replace(mark, '.')} or "
        f"{example.replace(mark, '')}, and nothing in the file decides. "
        f"Give --decimal '{mark}' for the first or --thousands '{mark}' for the second."
    )
