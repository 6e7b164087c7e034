"""What counts as a number, a date or a missing value."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

from regdiag.errors import RegdiagError
from regdiag.options import ReadOptions
from regdiag.reading.table import Origin

MISSING = frozenset(
    {"", "NA", "N/A", "n/a", "NaN", "nan", "NULL"}
    | {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"}
)
# Missing among numbers only: in a text column '-' is a level and 'Na' is sodium.
PLACEHOLDERS = frozenset({".", "..", "...", "…", "-", "–", "—", "***", "na", "NAN", "null"})

_SECONDS_PER_DAY = 86_400
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].*)?")
_TIME = re.compile(r"(-?)(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_DRESSED_NUMBER = re.compile(
    r"[<>≤≥~=(\s]*[-+−]?[$€£¥]?\s*[-+−]?"
    r"((\d{1,3}([.,'’_\s]\d{3})+|\d+)([.,]\d*)?|[.,]\d+)([eEdD][-+−]?\d+)?\s*[%$€£¥)]?"  # noqa: RUF001
    r"|[-+]?(inf|infinity|∞)",
    re.IGNORECASE,
)
_MARKED = re.compile(r"[-+−]?\d*([.,])\d+([eE][-+]?\d+)?")
_COULD_BE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class NumberStyle:
    decimal: str = "."
    thousands: str | None = None
    na: tuple[str, ...] = ()

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        point = re.escape(self.decimal)
        whole = r"\d+"
        if self.thousands:
            whole = rf"\d{{1,3}}(?:{re.escape(self.thousands)}\d{{3}})+|\d+"
        return re.compile(rf"[-+]?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?")

    def parse(self, text: str) -> float:
        """The finite number written, else NaN."""
        if not text.isascii():
            text = re.sub(r"\s", " ", text.replace("−", "-"))
        if not self._pattern.fullmatch(text):
            return math.nan
        if self.thousands:
            text = text.replace(self.thousands, "")
        value = float(text.replace(self.decimal, "."))
        return value if math.isfinite(value) else math.nan

    @cached_property
    def na_numbers(self) -> list[float]:
        """With --na -999, also -999.0 is missing."""
        return [value for value in map(self.parse, self.na) if not math.isnan(value)]


def resembles_number(text: str) -> bool:
    """True also for '<0.05', '12 %' and '1,597.40', which the style at hand may not read."""
    return len(text) < 400 and _DRESSED_NUMBER.fullmatch(text) is not None


def is_code(text: str) -> bool:
    """Digits that a float would not give back: 007, or a 17-digit serial number."""
    return text.isdecimal() and (len(text) > 15 or (len(text) > 1 and text[0] == "0"))


def parse_date(text: str) -> float:
    """Days from 1970-01-01 for an ISO date or time stamp, else NaN."""
    if not _ISO_DATE.fullmatch(text):
        return math.nan
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return math.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / _SECONDS_PER_DAY


def parse_time(text: str) -> float:
    """Seconds for a time of day or a duration written as h:mm:ss, else NaN."""
    match = _TIME.fullmatch(text)
    if not match:
        return math.nan
    return (3600 * int(match[2]) + 60 * int(match[3]) + float(match[4])) * (-1 if match[1] else 1)


def detect_style(cells: Iterable[str], options: ReadOptions, origin: Origin) -> NumberStyle:
    """Choose the decimal mark. A cell that disagrees later is stray text, never another value."""
    decimal = options.decimal or {".": ",", ",": "."}.get(options.thousands or "")
    return NumberStyle(decimal or _decimal_mark(cells, origin), options.thousands, options.na)


def _decimal_mark(cells: Iterable[str], origin: Origin) -> str:
    certain = {".": 0, ",": 0}
    doubtful: dict[str, str] = {}
    for cell in cells:
        if match := _MARKED.fullmatch(cell):
            if _COULD_BE_THOUSANDS.fullmatch(cell):
                doubtful.setdefault(match[1], cell)
            else:
                certain[match[1]] += 1
    if any(certain.values()):
        return "," if certain[","] > certain["."] else "."
    # Semicolons come from the locales in which a point marks thousands.
    if "," not in doubtful and not (doubtful and origin.separator == ";"):
        return "."
    mark = "," if "," in doubtful else "."
    example = doubtful[mark]
    raise RegdiagError(
        f"{origin.name}: '{example}' could be {example.replace(mark, '.')} or "
        f"{example.replace(mark, '')}, and nothing in the file decides. "
        f"Give --decimal '{mark}' for the first or --thousands '{mark}' for the second."
    )
