"""Text whose lines are each one quoted field, as when Excel saves a CSV that it did not split."""

import csv
import re
from collections.abc import Sequence
from itertools import islice

from regdiag.reading.content import Content, Lines
from regdiag.reading.records import most_common
from regdiag.reading.shape import cell_class

_QUOTED_LINE = re.compile(r'"((?:[^"\n]|"")*+)"[,;]*(\n?)')
_ONE_NUMBER = re.compile(r"\W*\d[\d. ]*(,\d+|(,\d{3})+(\.\d+)?)\D*")
_JUDGED_LINES = 100  # enough to reach the data below any usual preamble


def unquoted(text: Lines, separators: Sequence[str]) -> Content | None:
    """The text without the quotation marks around its lines, if they hide a table of numbers."""
    head = [line for line in islice(text.each(1), _JUDGED_LINES) if line.strip()]
    inner = [_bare(line).strip() for line in head if _QUOTED_LINE.fullmatch(line)]
    # One column of numbers such as "1,5" or "1,597.40" needs its quotation marks.
    hidden = [line for line in inner if not _ONE_NUMBER.fullmatch(line)]
    if 2 * len(hidden) <= len(head) or not any(_is_table(hidden, each) for each in separators):
        return None
    # A long table may go on in ordinary lines, and the quoted ones be its preamble.
    tail = [line for line in text.each(max(text.count - _JUDGED_LINES, 1)) if line.strip()]
    if 2 * sum(bool(_QUOTED_LINE.fullmatch(line)) for line in tail) <= len(tail):
        return None
    return Content.of(_bare(line).encode() for line in text.each(1))


def _bare(line: str) -> str:
    whole = _QUOTED_LINE.fullmatch(line)
    return whole[1].replace('""', '"') + whole[2] if whole else line


def _is_table(lines: Sequence[str], separator: str) -> bool:
    """Whether most lines split into equally many fields, with a number among them."""
    if len(separator) > 1:
        return False
    rows = [next(csv.reader([line], delimiter=separator), []) for line in lines]
    width = most_common(map(len, rows))
    full = [row for row in rows if len(row) == width > 1]
    return 2 * sum("number" in (cell_class(t.strip()) for t in row) for row in full) > len(rows)
