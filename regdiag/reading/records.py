"""The rows of a file or sheet, before anything is known about them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import NamedTuple, Protocol

import numpy as np

from regdiag.core.arrays import Floats, Ints
from regdiag.core.wording import number_text
from regdiag.errors import RegdiagError

# A workbook or DataFrame holds numbers as numbers, whatever the decimal mark of its text.
Cell = str | float
# What the layout is judged by: the first records, up to either limit.
_SAMPLE_RECORDS, _SAMPLE_CELLS = 1000, 8_000
_FEWEST_IN_SAMPLE = 12  # however wide the table, the sample must reach its data
# Beyond this, a float cannot tell neighbouring whole numbers apart.
LARGEST_WHOLE = 2**53


class Merged(str):
    """An empty cell that is merged with the one to its left."""

    __slots__ = ()


class Percentage(float):
    """A number that its workbook shows a hundred times as large, with a percent sign."""

    __slots__ = ()


class Record(NamedTuple):
    """The cells of one row that is not empty, and the line on which it starts."""

    line: int
    cells: Sequence[Cell]
    # Its first line as the file has it, if that is text.
    text: str = ""

    @property
    def quoted(self) -> bool:
        """Whether the line starts with a quotation mark, as R writes names."""
        return self.text.startswith('"')

    @property
    def texts(self) -> list[str]:
        """The cells as text, without outer spaces."""
        return [cell.strip() if type(cell) is str else cell_text(cell) for cell in self.cells]

    @property
    def names(self) -> list[str]:
        """The cells as names, in which a line break or a run of spaces is one space."""
        return [" ".join(text.split()) for text in self.texts]

    @property
    def filled(self) -> int:
        """How many cells are not blank."""
        return sum(map(bool, self.texts))

    @property
    def label(self) -> str:
        """The first text that is not blank."""
        return next(filter(None, self.texts))

    @property
    def bare(self) -> tuple[str, ...]:
        """What stays the same when a line above the data comes again in a joined file."""
        texts = tuple(text.lstrip("\ufeff").strip('"') for text in self.texts)
        return tuple(re.sub(r"\d+", "0", t) for t in texts) if texts[0][:2] == "# " else texts


@dataclass(frozen=True, eq=False)
class Coded:
    """Cells as positions in a list of distinct ones, so that each is looked at only once."""

    codes: Ints
    distinct: Sequence[Cell]

    @staticmethod
    def of(cells: Iterable[Cell]) -> "Coded":
        """Dictionary-encode the cells, in order of first appearance."""
        position: dict[Cell, int] = {}
        codes = [position.setdefault(cell, len(position)) for cell in cells]
        return Coded(np.array(codes, dtype=np.intp), list(position))

    def replaced(self, cells: Mapping[int, Cell]) -> "Coded":
        """With other cells for the distinct ones at these positions."""
        return Coded(self.codes, [cells.get(i, cell) for i, cell in enumerate(self.distinct)])


@dataclass(frozen=True, eq=False)
class Plain:
    """A column that is known to hold plain numbers needs no look at its cells."""

    numbers: Floats
    # Where they were text, this reads them again as that.
    cells: Callable[[], Coded] | None = None


RawColumn = Coded | Plain


class Source(Protocol):
    """The records of a text file or a sheet, by their lines."""

    @property
    def line_count(self) -> int:
        """The number of the last line."""

    def records(self, first: int = 1, last: int | None = None) -> Iterator[Record]:
        """The records that start on these lines, both included. An empty row is no record."""

    def after_gaps(self) -> Iterator[int]:
        """The line after each run of empty rows."""


def before_fault(records: Iterable[Record]) -> Iterator[Record]:
    """The records above any that cannot be split. It is for the chosen table to report that."""
    with suppress(RegdiagError):
        yield from records


def take_sample(records: Iterable[Record]) -> list[Record]:
    """The first records, as many as the layout is judged by."""
    sample, cells = [], 0
    for record in records:
        sample.append(record)
        cells += len(record.cells)
        if len(sample) >= _SAMPLE_RECORDS or (
            cells > _SAMPLE_CELLS and len(sample) >= _FEWEST_IN_SAMPLE
        ):
            break
    return sample


def most_common(counts: Iterable[int]) -> int:
    """The mode of the counts; of several, the largest."""
    tally = Counter(counts)
    return max(tally, key=lambda count: (tally[count], count))


def cell_text(cell: Cell) -> str:
    """A cell as text: without outer spaces, or the shortest that gives its number back."""
    return cell.strip() if isinstance(cell, str) else number_text(cell)


def cell_from_value(value: object) -> Cell:
    """A cell from whatever a workbook or DataFrame holds."""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, Integral) and abs(int(value)) >= LARGEST_WHOLE:
        return str(value)
    if isinstance(value, np.float32 | np.float16):
        # The shortest decimal that gives it back is the number that was entered.
        return float(str(value))
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
        return ("-" if value < timedelta() else "") + text
    return str(value)
