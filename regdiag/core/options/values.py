"""Parse what options take: lists of rows, readings, values of parameters, and ranges of cells."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from regdiag.core.options.declaration import as_texts
from regdiag.core.wording import plain_number, quoted
from regdiag.errors import OptionError

RowRanges = tuple[range, ...]
Readings: TypeAlias = float | str | Iterable[float]
_RANGE = re.compile(r"([A-Z]{1,4})([1-9]\d{0,11})?:([A-Z]{1,4})([1-9]\d{0,11})?", re.ASCII)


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
    """Runs of rows, from text, row numbers or ranges of them, alone or several."""
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    parts = (
        [i] if isinstance(i, range) else parse_rows(str(i), option, alternatives) for i in items
    )
    return tuple(rows for part in parts for rows in part)


def numbers_in(value: object, option: str, advice: str) -> tuple[float, ...]:
    """The finite numbers of a comma list, or an error that ends in `advice`."""
    text = ",".join(as_texts(value))
    found = tuple(map(plain_number, text.split(","))) if as_texts(value) else ()
    if any(map(math.isnan, found)):
        raise OptionError(f"{option} cannot use {quoted(text)}. {advice}")
    return found


def samples(value: object, option: str) -> tuple[tuple[float, ...], ...]:
    """The readings of each sample, which has one or several replicates."""
    advice = "Give a reading such as 0.51, or the replicates of one sample as 0.51,0.49."
    each = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return tuple(numbers_in(",".join(as_texts(sample)), option, advice) for sample in each)


def parameter_values(value: object, option: str) -> tuple[str, ...]:
    """One 'name=number' for each parameter, from lists with commas or from a mapping."""
    if isinstance(value, Mapping):
        value = [f"{name}={number}" for name, number in value.items()]
    texts = tuple(piece.strip() for text in as_texts(value) for piece in text.split(","))
    for text in texts:
        name, _, number = text.partition("=")
        if not (name.strip() and math.isfinite(plain_number(number.strip()))):
            raise OptionError(
                f"{option} cannot use {quoted(text)}. Give parameters and numbers with a decimal "
                "point, as in a=1,k=0.1."
            )
    if len(assignments(texts)) < len(texts):
        raise OptionError(f"{option} names a parameter twice. Keep one.")
    return texts


def assignments(texts: Iterable[str]) -> dict[str, float]:
    """The numbers of some texts 'name=number', by their names."""
    pairs = (text.partition("=") for text in texts)
    return {name.strip(): plain_number(number.strip()) for name, _, number in pairs}


class CellRange(NamedTuple):
    """A rectangle of cells, written as in a spreadsheet: B4:F30."""

    # Columns count from 0 and lines from 1. Without a last line it runs to the table's end.
    columns: range
    first: int
    last: int | None

    @staticmethod
    def of(text: str, option: str = "--range") -> "CellRange":
        """Parse a range such as B4:F30, $B$4:$F$30 or B:F."""
        if match := _RANGE.fullmatch(text.replace("$", "").strip().upper()):
            first, last = int(match[2] or 1), int(match[4]) if match[4] else None
            columns = range(_position(match[1]), _position(match[3]) + 1)
            if columns and first <= (last or first):
                return CellRange(columns, first, last)
        raise OptionError(
            f"{option} takes the top left and bottom right cells, such as B4:F30, not "
            f"{quoted(text)}."
        )

    def __str__(self) -> str:
        return (
            f"{_letters(self.columns[0])}{self.first}:{_letters(self.columns[-1])}{self.last or ''}"
        )


def _position(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _letters(position: int) -> str:
    return (_letters(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)
