"""A named table, which every output format renders."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from regdiag.core import progress, storage
from regdiag.core.notes import Note
from regdiag.core.wording import unique_names
from regdiag.diagnostics.rowset import RowSet

Cells: TypeAlias = Sequence[Any] | NDArray[Any]
# A few megabytes at a time, however wide the table is.
_CHUNK_CELLS = 200_000


class Streamed(Mapping[str, Cells]):
    """Columns that `some` gives for any part of `count` rows, each of which makes `lines` lines."""

    def __init__(
        self, some: Callable[[slice], dict[str, Cells]], count: int, lines: int = 1
    ) -> None:
        self._some, self._count, self.length = some, count, count * lines
        self._names = list(some(slice(0, 1)))
        self._rows = max(1, _CHUNK_CELLS // (lines * len(self._names)))

    def parts(self) -> Iterator[list[Cells]]:
        """The columns for one part of the rows after another, with progress reported."""
        for part in storage.chunks(self._count, self._rows):
            progress.update("Writing", part.start / self._count)
            yield list(self._some(part).values())

    @cached_property
    def _whole(self) -> dict[str, Cells]:
        return self._some(slice(0, self._count))

    def __getitem__(self, name: str) -> Cells:
        return self._whole[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of equal length, in no format yet."""

    columns: Mapping[str, Cells]
    # One record that describes the whole model, rather than a list of them.
    single: bool = False
    # A table that does not apply: it has its columns, but is null in JSON.
    absent: bool = False
    # The columns whose cells are a RowSet or None.
    row_lists: Sequence[str] = ()
    # Its records run from the most extreme down, and --top cuts them too.
    ranked: bool = False

    @staticmethod
    def of(**columns: Cells) -> "Table":
        """A plain table of these columns, in this order."""
        return Table(columns)

    @staticmethod
    def of_record(**record: Any) -> "Table":
        """A table of one record, which describes the model as a whole."""
        row_lists = [name for name, value in record.items() if isinstance(value, RowSet)]
        return Table({name: [value] for name, value in record.items()}, True, row_lists=row_lists)

    @staticmethod
    def of_records(records: Iterable[Mapping[str, Any]], names: Sequence[str] = ()) -> "Table":
        """A table with a line for each record. `names` gives the columns if there is none."""
        listed = list(records)
        return Table({name: [record[name] for record in listed] for name in names or listed[0]})

    @staticmethod
    def of_notes(notes: Sequence[Note]) -> "Table":
        """The notes as a table of `code` and `message`."""
        return Table({"code": [n.code for n in notes], "message": [n.message for n in notes]})

    @staticmethod
    def nothing() -> "Table":
        """A table that does not apply, and has no columns."""
        return Table({}, absent=True)

    def __len__(self) -> int:
        if isinstance(self.columns, Streamed):
            return self.columns.length
        return len(next(iter(self.columns.values()), ()))

    @property
    def record(self) -> dict[str, Any]:
        """The first line, by the names of the columns."""
        return {name: cells[0] for name, cells in self.columns.items()}

    def at(self, lines: Iterable[int]) -> dict[str, Cells]:
        """The columns, with only these lines and in this order."""
        chosen = list(lines)
        return {name: [cells[i] for i in chosen] for name, cells in self.columns.items()}

    def largest(self, sizes: NDArray[Any], top: int) -> dict[str, Cells]:
        """The columns at the `top` lines of the largest sizes, in their own order; 0 keeps all."""
        return self.at(np.sort(np.argsort(-sizes, kind="stable")[: top or None]).tolist())

    def as_absent(self) -> "Table":
        """A table with the same columns that does not apply."""
        return replace(self, columns={name: [] for name in self.columns}, absent=True)

    def cut(self, top: int) -> "Table":
        """Each list of rows as its `top` most extreme numbers, with a count of them all."""
        if not (self.row_lists or self.ranked):
            return self
        columns: dict[str, Cells] = {}
        for name, cells in self.columns.items():
            columns[name] = cells[: top or None] if self.ranked else cells
            if name in self.row_lists:
                columns[name] = [None if rows is None else rows.top(top) for rows in cells]
                columns[f"{name}_count"] = [None if rows is None else len(rows) for rows in cells]
        return replace(self, columns=columns, row_lists=())

    def chunks(self) -> Iterator[list[Cells]]:
        """The columns, a few thousand rows at a time."""
        if isinstance(self.columns, Streamed):
            return self.columns.parts()
        parts = storage.chunks(len(self), max(1, _CHUNK_CELLS // (len(self.columns) or 1)))
        return ([cells[part] for cells in self.columns.values()] for part in parts)

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """Each line as a tuple of Python values, with None for what is undefined."""
        for chunk in self.chunks():
            yield from zip(*map(plain, chunk), strict=True)


def without_clashes(names: Sequence[str], taken: Iterable[str], prefix: str) -> list[str]:
    """The names, with `prefix` before any that is `taken` by the table's own columns."""
    own = set(taken)
    return unique_names([prefix + name if name in own else name for name in names], own)


def plain(cells: Cells) -> list[Any]:
    """Python values, with None for what is undefined or infinite."""
    if not isinstance(cells, np.ndarray):
        return [None if isinstance(c, float) and not math.isfinite(c) else c for c in cells]
    values: list[Any] = cells.tolist()
    if cells.dtype.kind == "f":
        for index in np.flatnonzero(~np.isfinite(cells)).tolist():
            values[index] = None
    return values
