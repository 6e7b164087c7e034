"""Durations in a workbook, which calamine hands over as dates or as text beyond 24 hours."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta

# As an ods file writes them.
_ISO_DURATION = re.compile(r"(-?)PT(\d{1,9})H(\d\d?)M(\d\d?(?:\.\d+)?)S", re.ASCII)
# Excel counts a 29 February 1900, which calamine gives as the 28th: that day cannot be told.
_DAY_ZERO = (
    (date(1900, 1, 1), date(1900, 2, 27), datetime(1899, 12, 31)),
    (date(1900, 3, 1), date(1900, 12, 31), datetime(1899, 12, 30)),
    (date(1904, 1, 2), date(1904, 12, 31), datetime(1904, 1, 1)),
)


def restore_durations(
    rows: Sequence[tuple[int, list[object]]],
    left: int,
    known: Mapping[int, Mapping[int, timedelta]],
) -> None:
    """Put durations in place of what stands for them, in rows that start at column `left`.

    Those that are `known` by line and column come from the sheet's formats. Where no format can
    be read, a date in the workbook's first year is one if its column has times of day too.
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
