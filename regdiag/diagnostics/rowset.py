"""A list of rows that can be cut to its most extreme members."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints, Mask, mask_of
from regdiag.core.passes import TopK, filled

# So many rows are listed and ranked in less time than it takes to avoid that.
_FEW = 2000


class RowSet:
    """Row numbers, ascending, which can be ranked by how extreme each row is."""

    def __init__(
        self,
        rows: Ints,
        severity: Floats | Callable[[Ints], Floats] | None = None,
        leaders: Callable[[], Ints] | None = None,
    ) -> None:
        """`severity` says how extreme each row is, or is a function of row numbers that tells when
        it is asked. Without it, the first rows are kept. `leaders` gives some rows, members or
        not, that are more extreme than any other member.
        """
        self._rows, self.severity, self.leaders = rows, severity, leaders

    @property
    def rows(self) -> Ints:
        """Row numbers, ascending."""
        return self._rows

    def __len__(self) -> int:
        return len(self.rows)

    def subset(self, mask: Mask) -> "RowSet":
        """The members for which the mask holds, ranked in the same way."""
        if isinstance(self.severity, np.ndarray):
            return RowSet(storage.take(self.rows, mask), self.severity[mask])
        if np.count_nonzero(mask) > _FEW:
            return _Unlisted(self, mask)
        return RowSet(storage.take(self.rows, mask), self.severity)

    def _has(self, rows: Ints) -> Mask:
        return np.asarray(self._rows[self._places(rows)] == rows)

    def _places(self, rows: Ints) -> Ints:
        return np.searchsorted(self._rows, rows).clip(max=len(self._rows) - 1)

    def ranked(self, count: int) -> Ints:
        """The most extreme rows, the worst first; a count of 0 means all."""
        if self.severity is None:
            return self.rows[: count or None]
        if self.leaders and count and len(self) > _FEW:
            leaders = self.leaders()
            if len(own := leaders[self._has(leaders)]) >= count:
                return RowSet(own, self.severity).ranked(count)
        if not count:
            return np.asarray(self.rows[np.argsort(-filled(len(self), self._sizes), kind="stable")])
        top = TopK(count)
        for part in storage.chunks(len(self)):
            top.add(part, self._sizes(part))
        return np.asarray(self.rows[top.positions])

    def _sizes(self, part: slice) -> Floats:
        """A row whose measure is undefined (leverage 1) is as extreme as any."""
        assert self.severity is not None
        sizes = self.severity(self.rows[part]) if callable(self.severity) else self.severity[part]
        return np.where(np.isnan(sizes), np.inf, sizes)

    def top(self, count: int = 0) -> list[int]:
        """The `count` most extreme rows, ascending; a count of 0 means all."""
        rows: list[int] = (
            np.sort(self.ranked(count)) if 0 < count < len(self) else self.rows
        ).tolist()
        return rows

    def positions(self, rows: Ints) -> Ints:
        """Where the members stand among these ascending row numbers, which hold them all."""
        return np.searchsorted(rows, self.rows)

    def holds(self, rows: Ints) -> Mask:
        """For each of these ascending row numbers, whether it is a member."""
        if not len(rows):
            return np.zeros(0, dtype=bool)
        members = self.rows[slice(*np.searchsorted(self.rows, [rows[0], rows[-1] + 1]))]
        places = np.searchsorted(rows, members)
        return mask_of(places[rows[places] == members], len(rows))


class _Unlisted(RowSet):
    """A long subset, as a bit for each row. Mostly only its length and its top are wanted."""

    def __init__(self, whole: RowSet, mask: Mask) -> None:
        super().__init__(whole.rows, whole.severity, whole.leaders)
        self._bits, self._count = np.packbits(mask), int(np.count_nonzero(mask))

    @cached_property
    def rows(self) -> Ints:
        return storage.take(self._rows, np.unpackbits(self._bits, count=len(self._rows)).view(bool))

    def __len__(self) -> int:
        return self._count

    def _has(self, rows: Ints) -> Mask:
        places = self._places(rows)
        return super()._has(rows) & (self._bits[places // 8] & (128 >> places % 8) > 0)
