"""Some of a table's rows, as a table."""

from dataclasses import dataclass, field

import numpy as np

from regdiag.core.arrays import Ints
from regdiag.reading.data_table import DataTable


@dataclass(frozen=True, eq=False)
class Part(DataTable):
    whole: DataTable = field(kw_only=True)
    indices: Ints = field(kw_only=True)

    def way_out(self, index: int) -> str:
        return self.whole.way_out(int(self.indices[index]))

    def place(self, index: int, column: str | None = None) -> str:
        return self.whole.place(int(self.indices[index]), column)


def part_of(table: DataTable, indices: Ints) -> Part:
    columns = [column.take(indices) for column in table.columns]
    return Part(
        table.origin, columns, table.notes, None, table.options, whole=table, indices=indices
    )


def file_rows(table: DataTable, indices: Ints | None = None) -> Ints:
    """The number that each row, or each of these, has in its file."""
    indices = np.arange(len(table)) if indices is None else indices
    return (
        file_rows(table.whole, table.indices[indices]) if isinstance(table, Part) else indices + 1
    )
