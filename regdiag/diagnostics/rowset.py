"""A list of rows that can be cut to its most extreme members."""

from dataclasses import dataclass

import numpy as np

from regdiag.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class RowSet:
    # Row numbers, ascending.
    rows: Ints
    # How extreme each row is; without it, the first rows are kept.
    severity: Floats | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def subset(self, mask: Mask) -> "RowSet":
        indices = np.flatnonzero(mask)
        return RowSet(self.rows[indices], None if self.severity is None else self.severity[indices])

    def ranked(self, count: int) -> Ints:
        """The most extreme rows, the worst first; a count of 0 means all."""
        if self.severity is None:
            return self.rows[: count or None]
        # A row whose measure is undefined (leverage 1) is as extreme as any.
        order = np.argsort(-np.where(np.isnan(self.severity), np.inf, self.severity), kind="stable")
        return self.rows[order[: count or None]]

    def top(self, count: int = 0) -> list[int]:
        """The same rows, ascending."""
        rows: list[int] = np.sort(self.ranked(count)).tolist()
        return rows

    def positions(self, rows: Ints) -> Ints:
        """Where the members stand among these ascending row numbers."""
        return np.searchsorted(rows, self.rows)
