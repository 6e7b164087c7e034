"""Some of a table's rows, as a table."""

from dataclasses import dataclass, field

import numpy as np

from regdiag.reading.data_table import DataTable
from regdiag.system.arrays import Ints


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


def file_rows(table: DataTable) -> Ints:
    """The number that each row has in its file."""
    return (
        file_rows(table.whole)[table.indices]
        if isinstance(table, Part)
        else np.arange(len(table)) + 1
    )
