"""Dates as days from 1970-01-01, and times as seconds. NaN stands for anything else."""

import math
import re
from datetime import UTC, datetime, timedelta

# A longer count in a format such as h:mm is a date, of which only the time of day is shown.
LONGEST_DURATION = timedelta(days=3650)
_SECONDS_PER_DAY = 86_400
_CLOCK = r"(?:[T ]+(\d{1,2})(:\d\d.*))?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.] ?(\d\d?)[-/.] ?(\d\d?)\.?{_CLOCK}", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}){_CLOCK}", re.ASCII)
_TIME = re.compile(r"(-?)(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)


def parse_date(text: str, order: str | None = None) -> float:
    """`order` is dmy or mdy. Without it, the day comes first only between points."""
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
    return bool(_YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text))


def parse_time(text: str) -> float:
    """A time of day or a duration, written as h:mm:ss."""
    match = _TIME.fullmatch(text)
    if not match:
        return math.nan
    seconds = 3600 * int(match[2]) + 60 * int(match[3]) + float(match[4].replace(",", "."))
    return -seconds if match[1] else seconds
