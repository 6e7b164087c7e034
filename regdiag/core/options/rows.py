"""Lists of rows, as a user types them."""

import re
from collections.abc import Iterable

from regdiag.core.wording import quoted
from regdiag.errors import OptionError

RowRanges = tuple[range, ...]


def parse_rows(text: str, option: str, alternatives: str = "") -> RowRanges:
    """Read a list such as '1-4,21'."""
    ranges = []
    for piece in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,18})\s*(?:-\s*(\d{1,18})\s*)?", piece)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last:
            raise OptionError(
                f"{option} cannot use {quoted(piece)}. Give {alternatives}row numbers, "
                "counted from 1, such as 8,11,12 or 1-4,21."
            )
        ranges.append(range(first, last + 1))
    return tuple(ranges)


def as_ranges(rows: Iterable[int]) -> RowRanges:
    """Ascending row numbers, as runs."""
    ranges: list[range] = []
    for row in rows:
        start = ranges.pop().start if ranges and ranges[-1].stop == row else row
        ranges.append(range(start, row + 1))
    return tuple(ranges)


def row_ranges(value: object, option: str, alternatives: str = "") -> RowRanges:
    """From text, row numbers or ranges of them, alone or several."""
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    parts = (
        [i] if isinstance(i, range) else parse_rows(str(i), option, alternatives) for i in items
    )
    return tuple(rows for part in parts for rows in part)
