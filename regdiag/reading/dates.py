"""Dates as days from 1970-01-01, and times and durations as seconds. NaN is anything else."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import cache

# A longer count in a format such as h:mm is a date, of which only the time of day is shown.
LONGEST_DURATION = timedelta(days=3650)
_SECONDS_PER_DAY = 86_400
_CLOCK = r"(?:,?[T ]+(?P<hour>\d{1,2})(?P<rest>:\d\d.*))?"
_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_MONTH_NUMBERS = {
    name: str(number)
    for number, month in enumerate(_MONTHS, start=1)
    for name in (month, month[:3], month[:4] if month == "september" else month)
}
_DAY, _NAME = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", rf"(?P<month>{'|'.join(_MONTH_NUMBERS)})\.?"
# Four digits outside these centuries, with one more number, are rather a code.
_YEAR = r"(?P<year>(?:18|19|20|21)\d\d)"
# Without a time of day, 1/2/10 may as well be a code.
_YEAR_LAST = re.compile(
    r"(?P<day>\d\d?)(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?"
    rf"(?P<year>\d{{4}}|\d\d(?= \d\d?:)){_CLOCK}",
    re.ASCII,
)
# The forms in which day and month cannot be taken for each other.
_PLAIN_FORMS = (
    rf"(?P<year>\d{{4}})[-/.] ?(?P<month>\d\d?)[-/.] ?(?P<day>\d\d?)\.?{_CLOCK}",
    rf"{_YEAR}(?:[-/](?=\d\d)|[- ]?M)(?P<month>0?[1-9]|1[0-2])",
    rf"{_DAY}[-/. ]{{0,2}}{_NAME}[-/, ]{{0,2}}(?P<year>\d{{4}}|(?<=[-/])\d\d){_CLOCK}",
    rf"{_NAME}[- ](?:{_DAY}[-, ] ?)?{_YEAR}{_CLOCK}",
    rf"{_YEAR}[- ]{_NAME}(?:[- ]{_DAY}{_CLOCK})?",
)
# A quick first look, since a column may hold a million labels.
_HAS_YEAR = re.compile(r"\d{4}|[a-zA-Z][-/]\d\d|\d\d \d\d?:")
_SEASON = re.compile(r"\d\d(\d\d)[-/](\d\d)", re.ASCII)
_FIRST_SHORT_YEAR = 1969  # as in POSIX, 68 is 2068 and 69 is 1969
_HALF_DAY = re.compile(
    r"(\d\d?)(:[0-5]\d)(:\d\d(?:[.,]\d+)?)? ?([ap])\.?m\.?", re.ASCII | re.IGNORECASE
)
_TIME = re.compile(r"(-?)(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
# As an ods file writes them.
_ISO_DURATION = re.compile(r"(-?)PT(\d{1,9})H(\d\d?)M(\d\d?(?:\.\d+)?)S", re.ASCII)
# Excel counts a 29 February 1900, which calamine gives as the 28th: that day cannot be told.
_DAY_ZERO = (
    (date(1900, 1, 1), date(1900, 2, 27), datetime(1899, 12, 31)),
    (date(1900, 3, 1), date(1900, 12, 31), datetime(1899, 12, 30)),
    (date(1904, 1, 2), date(1904, 12, 31), datetime(1904, 1, 1)),
)


def parse_date(text: str, order: str | None = None) -> float:
    """Days from 1970-01-01, with any time of day, or NaN.

    `order` is dmy or mdy. Without it, the day comes first only between points. A month counts
    from its first day.
    """
    if not (match := _date_form(text)):
        return math.nan
    parts = match.groupdict()
    year, month, day = int(parts["year"]), parts["month"], parts.get("day") or "1"
    if "mark" in parts and not order and (parts["mark"] != "." or len(parts["year"]) == 2):
        return math.nan
    if "mark" in parts and order == "mdy":
        day, month = month, day
    if len(parts["year"]) == 2:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    month = _MONTH_NUMBERS.get(month.lower(), month)
    clock = parts.get("hour") and "T" + _in_24_hours(f"{parts['hour']:0>2}{parts['rest']}")
    try:
        moment = datetime.fromisoformat(f"{year:04}-{month:0>2}-{day:0>2}{clock or ''}")
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / _SECONDS_PER_DAY
    except (ValueError, OverflowError):
        return math.nan


@cache
def _forms() -> list[re.Pattern[str]]:
    """Compiled on first use, for the sake of start-up time."""
    return [*(re.compile(form, re.ASCII | re.IGNORECASE) for form in _PLAIN_FORMS), _YEAR_LAST]


def _date_form(text: str) -> re.Match[str] | None:
    if _HAS_YEAR.search(text):
        for form in _forms():
            if match := form.fullmatch(text):
                return match
    return None


def resembles_date(text: str) -> bool:
    """Whether a text has the form of a date, valid or not."""
    return _date_form(text) is not None


def has_short_year(text: str) -> bool:
    """Whether a date is like 14/06/19 9:30, in which the year may also be the first number."""
    match = _YEAR_LAST.fullmatch(text)
    return match is not None and len(match["year"]) == 2


def is_season(text: str) -> bool:
    """Whether a text may be two years in a row, as 2010-11 may."""
    match = _SEASON.fullmatch(text)
    return match is not None and (int(match[1]) + 1) % 100 == int(match[2])


def _in_24_hours(clock: str) -> str:
    """12:05 AM is 00:05:00. Any other text, such as 13:05 AM, stays as it is."""
    match = _HALF_DAY.fullmatch(clock)
    if not match or int(match[1]) > 12:
        return clock
    hour = int(match[1]) % 12 + 12 * (match[4] in "pP")
    return f"{hour:02}{match[2]}{match[3] or ':00'}"


def parse_time(text: str) -> float:
    """The seconds in a time of day or a duration, written as h:mm:ss or h:mm AM, or NaN."""
    match = _TIME.fullmatch(_in_24_hours(text))
    if not match:
        return math.nan
    seconds = 3600 * int(match[2]) + 60 * int(match[3]) + float(match[4].replace(",", "."))
    return -seconds if match[1] else seconds


def restore_durations(
    rows: Sequence[tuple[int, list[object]]],
    left: int,
    known: Mapping[int, Mapping[int, timedelta]],
) -> None:
    """Put durations in place of the dates or texts that calamine gives for those beyond 24 hours.

    The rows start at column `left`. Those `known` by line and column come from the sheet's formats.
    Without formats, a date in the workbook's first year is one if its column has times of day too.
    """
    for line, row in rows if known else ():
        for column, duration in known.get(line, {}).items():
            if 0 <= column - left < len(row):
                row[column - left] = duration
    clocks = set[int]()
    for _, row in rows:
        if time in map(type, row):
            # Midnight proves nothing: it is also what a formula makes of an empty date.
            clocks.update(j for j, v in enumerate(row) if isinstance(v, time) and v != time())
        if str in map(type, row):
            row[:] = (_from_iso(v) if isinstance(v, str) and "PT" in v else v for v in row)
    for _, row in rows if clocks else ():
        for j in clocks:
            if isinstance(value := row[j], date):
                row[j] = _from_date(value)


def _from_iso(text: str) -> timedelta | str:
    if not (match := _ISO_DURATION.fullmatch(text)):
        return text
    length = timedelta(hours=int(match[2]), minutes=int(match[3]), seconds=float(match[4]))
    return -length if match[1] else length


def _from_date(value: date) -> timedelta | date:
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    spans = (moment - zero for first, last, zero in _DAY_ZERO if first <= moment.date() <= last)
    return next(spans, value)
