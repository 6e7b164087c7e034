"""Dates as days from 1970-01-01, and times and durations as seconds. NaN is anything else."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta

# A longer count in a format such as h:mm is a date, of which only the time of day is shown.
LONGEST_DURATION = timedelta(days=3650)
_SECONDS_PER_DAY = 86_400
_CLOCK = r"(?:[T ]+(\d{1,2})(:\d\d.*))?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.] ?(\d\d?)[-/.] ?(\d\d?)\.?{_CLOCK}", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}){_CLOCK}", re.ASCII)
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

    `order` is dmy or mdy. Without it, the day comes first only between points.
    """
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day, hour, rest = match.groups()
    elif (match := _YEAR_LAST.fullmatch(text)) and (order or match[2] == "."):
        day, _, month, year, hour, rest = match.groups()
        if order == "mdy":
            day, month = month, day
    else:
        return math.nan
    try:
        clock = f"T{hour:0>2}{rest}" if hour else ""
        moment = datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}{clock}")
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / _SECONDS_PER_DAY
    except (ValueError, OverflowError):
        return math.nan


def resembles_date(text: str) -> bool:
    """Whether a text has the form of a date, valid or not."""
    return bool(_YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text))


def parse_time(text: str) -> float:
    """The seconds in a time of day or a duration that is written as h:mm:ss, or NaN."""
    match = _TIME.fullmatch(text)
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
