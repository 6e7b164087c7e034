"""A sheet or a text file as a grid of cells, and the rectangles that can be cut from it."""

from bisect import bisect_left
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from regdiag.core.notes import Note
from regdiag.reading.data_table import DataTable, Origin
from regdiag.reading.layout import Layout
from regdiag.reading.records import Record, Source


@dataclass(frozen=True, eq=False)
class Rows:
    """A source that is held in memory."""

    filled: Sequence[Record]

    @property
    def line_count(self) -> int:
        return self.filled[-1].line if self.filled else 0

    def records(self, first: int = 1) -> Iterator[Record]:
        start = bisect_left(self.filled, first, key=lambda record: record.line)
        return (self.filled[i] for i in range(start, len(self.filled)))

    def after_gaps(self) -> Iterator[int]:
        return (below.line for above, below in pairwise(self.filled) if below.line > above.line + 1)


@dataclass(frozen=True, eq=False)
class Grid:
    source: Source
    origin: Origin
    read: Callable[[Layout], DataTable]
    # How many columns lie to the left of its first.
    left: int = 0
    notes: Sequence[Note] = ()
    # The columns that the sheet does not show, from 0 at its left edge.
    hidden: Container[int] = ()

    def cut(self, columns: range, first: int = 1, last: int | None = None) -> "Grid":
        """Columns count from 0 at the left edge of the sheet, and lines from 1."""
        start, stop = max(columns.start - self.left, 0), max(columns.stop - self.left, 0)
        records = takewhile(lambda r: r.line <= (last or r.line), self.source.records(first))
        parts = [Record(r.line, r.cells[start:stop]) for r in records if r.line >= first]
        width = max((len(part.cells) for part in parts), default=0)
        filled = [
            Record(line, [*cells, *[""] * (width - len(cells))])
            for line, cells, _ in (part for part in parts if any(part.texts))
        ]
        return replace(self, source=Rows(filled), left=self.left + start)
