"""A list of rows that can be cut to its most extreme members."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regdiag.system import storage
from regdiag.system.arrays import Floats, Ints, Mask

# So many rows are ranked in less time than it takes to find the leaders.
_FEW = 2000


@dataclass(frozen=True, eq=False)
class RowSet:
    # Row numbers, ascending.
    rows: Ints
    # How extreme each row is, or a function of row numbers that tells when it is asked.
    # Without it, the first rows are kept.
    severity: Floats | Callable[[Ints], Floats] | None = None
    # Gives some rows, members or not, that are more extreme than any other member.
    leaders: Callable[[], Ints] | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def subset(self, mask: Mask) -> "RowSet":
        rows, severity = storage.take(self.rows, mask), self.severity
        own = severity[mask] if isinstance(severity, np.ndarray) else severity
        return RowSet(rows, own, self.leaders)

    def ranked(self, count: int) -> Ints:
        """The most extreme rows, the worst first; a count of 0 means all."""
        if self.severity is None:
            return self.rows[: count or None]
        if self.leaders and count and len(self) > _FEW:
            leaders = self.leaders()
            places = np.searchsorted(self.rows, leaders).clip(max=len(self) - 1)
            if len(own := leaders[self.rows[places] == leaders]) >= count:
                return RowSet(own, self.severity).ranked(count)
        rows, sizes = [self.rows[:0]], [np.empty(0)]
        for part in storage.chunks(len(self)):
            size = (
                self.severity(self.rows[part]) if callable(self.severity) else self.severity[part]
            )
            # A row whose measure is undefined (leverage 1) is as extreme as any.
            size = np.where(np.isnan(size), np.inf, size)
            least = np.partition(size, -count)[-count] if 0 < count < len(size) else -np.inf
            rows.append(self.rows[part][size >= least])
            sizes.append(size[size >= least])
        order = np.argsort(-np.concatenate(sizes), kind="stable")
        return np.asarray(np.concatenate(rows)[order[: count or None]])

    def top(self, count: int = 0) -> list[int]:
        """The same rows, ascending."""
        rows: list[int] = (
            np.sort(self.ranked(count)) if 0 < count < len(self) else self.rows
        ).tolist()
        return rows

    def positions(self, rows: Ints) -> Ints:
        """Where the members stand among these ascending row numbers, which hold them all."""
        return np.searchsorted(rows, self.rows)

    def holds(self, rows: Ints) -> Mask:
        """For each of these ascending row numbers, whether it is a member."""
        found = np.zeros(len(rows), dtype=bool)
        if len(rows):
            members = self.rows[slice(*np.searchsorted(self.rows, [rows[0], rows[-1] + 1]))]
            places = np.searchsorted(rows, members)
            found[places[rows[places] == members]] = True
        return found
