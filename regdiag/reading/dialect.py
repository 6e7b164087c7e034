"""Split delimited text into records, and tell which separator does that best."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from regdiag.errors import RegdiagError
from regdiag.options import SPACES
from regdiag.reading.cells import cell_text
from regdiag.reading.layout import SAMPLE_RECORDS, Record, most_common
from regdiag.reading.numbers import resembles_number
from regdiag.reading.table import Origin

# On a tie the earlier wins: '1,5;2,5' splits evenly at commas too.
_SEPARATORS = ("\t", ";", "|", ",")
_SPACED_FIELD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|([^ \t\r\n]+)')


def lines(content: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")


def records(content: bytes, separator: str, origin: Origin) -> Iterator[Record]:
    """Every record with the line on which it starts. Blank lines are not records."""
    if separator == SPACES:
        for number, line in enumerate(lines(content), start=1):
            fields = _SPACED_FIELD.findall(line)
            if fields:
                yield Record(number, [bare or inner.replace('""', '"') for inner, bare in fields])
        return
    reader = csv.reader(lines(content), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if any(swallows_rows(cell, separator, len(cells)) for cell in cells):
                raise csv.Error
            if len(cells) > 1 or (cells and cells[0].strip()):
                yield Record(start, cells)
            start = reader.line_num + 1
    except csv.Error:
        raise RegdiagError(
            f"{origin.line(start)} has a field that runs on, usually from a quotation mark "
            "that is not closed. Close the quotation mark or remove it."
        ) from None


def swallows_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a quoted cell holds what look like further rows of the table."""
    if "\n" not in cell and "\r" not in cell:
        return False
    return any(line.count(separator) >= max(width - 1, 1) for line in cell.splitlines()[1:])


def detect_separator(content: bytes, origin: Origin) -> str:
    if declared := re.match(rb"sep=([ -~\t])\r?\n", content):
        return declared[1].decode()
    scores = {separator: _score(content, separator, origin) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator])
    # Spaces also occur inside labels, so they count only where nothing else gives numbers.
    if scores[best][0] < 0.1 and _score(content, SPACES, origin)[0] > scores[best][0]:
        return SPACES
    return best if scores[best][1] else ","


def _score(content: bytes, separator: str, origin: Origin) -> tuple[float, float]:
    """The share of numbers among the cells, then the share of records of the usual width."""
    sample: list[Record] = []
    # Judge by what comes before a fault; reading the file will report it.
    with suppress(RegdiagError):
        sample.extend(islice(records(content, separator, origin), SAMPLE_RECORDS // 4))
    split = [record for record in sample if len(record.cells) > 1]
    if not split:
        return 0.0, 0.0
    width = most_common(len(record.cells) for record in split)
    even = [record for record in split if len(record.cells) == width]
    numbers = sum(resembles_number(cell_text(cell)) for record in even for cell in record.cells)
    return numbers / (width * len(sample)), len(even) / len(sample)
