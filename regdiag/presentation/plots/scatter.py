"""The rows of a panel, cut down to what will be drawn."""

import math

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.presentation.plots.crowds import MANY_POINTS, Density
from regdiag.presentation.plots.subject import Subject


class Cloud:
    """A point for each row. Call `condense` once it is known which rows get a label."""

    def __init__(self, subject: Subject, x: Floats, y: Floats) -> None:
        self._subject, self._given = subject, (x, y)
        self._ranges = _range(x), _range(y)
        self._finite: Mask | slice = slice(None)
        # The corners of the box that has to be in sight, unless no point is defined.
        self.corners: Floats | None = None
        self.undefined, self._infinite = np.empty((2, 0), np.intp)
        if np.isfinite(self._ranges).all():
            self.corners = np.column_stack([_padded(*ends) for ends in self._ranges])
        else:
            self._set_aside(x, y)
        # For each kind of row, the positions of those that get a mark.
        self.marked: list[Ints] = []
        self.density: Density | None = None
        self.crowded: list[int] = []
        self._kept, self._xy = np.empty(0, np.intp), np.empty((0, 2))

    def _set_aside(self, x: Floats, y: Floats) -> None:
        defined, finite = ~np.isnan(x) & ~np.isnan(y), np.isfinite(x) & np.isfinite(y)
        self.undefined = np.flatnonzero(~defined & (self._subject.symbols > 0))
        self._finite, self._infinite = finite, np.flatnonzero(defined & ~finite)
        if finite.any():
            self._ranges = _range(x, finite), _range(y, finite)
        if defined.any():
            sides = []
            for values in (x, y):
                usual, far = defined & np.isfinite(values), values[self._infinite]
                ends = _range(values, usual) if usual.any() else (0.0, 0.0)
                sides.append(_padded(*ends, -math.inf in far, math.inf in far))
            self.corners = np.column_stack(sides)

    @property
    def has_infinite(self) -> bool:
        return bool(len(self._infinite))

    def condense(self, labelled: Ints) -> None:
        """Lets go of the long arrays."""
        subject, (x, y), finite = self._subject, self._given, self._finite
        self._given = x[:0].copy(), y[:0].copy()
        for kind, members in enumerate(subject.members):
            members = members if isinstance(finite, slice) else members[finite[members]]
            if len(members) > MANY_POINTS:
                self.crowded.append(kind)
                members = labelled[subject.symbols[labelled] == kind]
            infinite = self._infinite[subject.symbols[self._infinite] == kind]
            self.marked.append(np.r_[members, infinite[:: 1 + len(infinite) // MANY_POINTS]])
        if self.crowded:
            self.density = Density(x[finite], y[finite], subject.symbols[finite], self._ranges)
        self._kept = np.unique(np.concatenate([*self.marked, labelled, subject.linked]))
        self._xy = np.column_stack([storage.take(values, self._kept) for values in (x, y)])

    def at(self, positions: Ints) -> Floats:
        """NaN for a row that has neither a mark, a label nor a link."""
        found, known = np.full((len(positions), 2), np.nan), np.isin(positions, self._kept)
        found[known] = self._xy[np.searchsorted(self._kept, positions[known])]
        return found


def _range(values: Floats, where: Mask | bool = True) -> tuple[float, float]:
    low, high = values.min(initial=np.inf, where=where), values.max(initial=-np.inf, where=where)
    return float(low), float(high)


def _padded(
    low: float, high: float, below: bool = False, above: bool = False
) -> tuple[float, float]:
    """With room beyond either end, for infinite values."""
    if high - low <= 1e-13 * max(abs(low), abs(high)):
        low = high = (low + high) / 2
    room = 0.25 * ((high - low) or abs(high) or 1.0)
    return low - room * below, high + room * above
