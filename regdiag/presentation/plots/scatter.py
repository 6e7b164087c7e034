"""The rows of a panel, cut down to what is drawn: marks, or a density where there are thousands."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.presentation.plots.subject import Subject

MANY_POINTS = 2_000  # more marks than this run together, and are slow to draw
# Across the data, and across the axes, whose range is not known yet when the rows are counted.
_COUNTED_CELLS, _DRAWN_CELLS = 200, 110
# Of a cell with one row, of one with a row in colour, and of the fullest.
_FAINTEST, _FAINTEST_COLOUR, _DARKEST = 0.22, 0.55, 0.9
_SHADES = 15  # few colours keep the image small

Ranges: TypeAlias = tuple[tuple[float, float], tuple[float, float]]


class Density:
    """Points by the thousand as a two-dimensional histogram, one for each kind of row."""

    def __init__(self, x: Floats, y: Floats, kinds: Ints, ranges: Ranges) -> None:
        """The points are finite, and lie within the ranges."""
        self._ranges, size = ranges, _COUNTED_CELLS
        counts = np.zeros((int(kinds.max()) + 1) * size**2, np.intp)
        for part in storage.chunks(len(x)):
            cells = kinds[part].astype(np.intp)
            for values, (low, high) in zip((y, x), ranges[::-1], strict=True):
                scaled = values[part] - low
                scaled *= (size - 1e-6) / (high - low) if _is_wide(low, high) else 0
                cells *= size
                cells += scaled.astype(np.intp)
            np.add.at(counts, cells, 1)
        self._counts = counts.reshape(-1, size, size).astype(np.int32)

    def draw(self, axes: Axes, colours: Mapping[int, str]) -> Floats:
        """Shade these kinds so that a lone row still shows. Returns the filled cells' centres."""
        counts, extent = self._counts[list(colours)], []
        views = axes.get_xlim(), axes.get_ylim()
        for axis, (low, high), view in zip((2, 1), self._ranges, views, strict=True):
            wanted = abs(view[1] - view[0]) / _DRAWN_CELLS
            width = (high - low) / _COUNTED_CELLS * _is_wide(low, high)
            # Whole cells are pooled: parts of cells would give stripes.
            pooled = min(max(round(wanted / width), 1), _COUNTED_CELLS) if width else _COUNTED_CELLS
            counts = np.add.reduceat(counts, np.arange(0, _COUNTED_CELLS, pooled), axis)
            spare = max(wanted - (length := counts.shape[axis] * pooled * width), 0) / 2
            extent += [low - spare, low + length + spare]
        total, inks = counts.sum(axis=0), np.array([to_rgb(c) for c in colours.values()])
        shares = np.round(4 * counts / np.maximum(total, 1)).T.swapaxes(0, 1)
        shares /= np.maximum(shares.sum(axis=2, keepdims=True), 1)
        faintest = shares @ np.where(np.ptp(inks, axis=1), _FAINTEST_COLOUR, _FAINTEST)
        shade = np.round(_SHADES * np.sqrt(np.maximum(total - 1, 0) / max(total.max() - 1, 1)))
        opacity = (total > 0) * (faintest + (_DARKEST - faintest) * shade / _SHADES)
        image = np.round(255 * np.dstack([shares @ inks, opacity])).astype(np.uint8)
        look = {"origin": "lower", "aspect": "auto", "interpolation": "none", "zorder": 3}
        axes.imshow(image, extent=tuple(extent), **look)  # type: ignore[arg-type]
        corner, far = np.reshape(extent, (2, 2)).T
        return np.asarray(corner + (np.argwhere(total.T) + 0.5) / total.T.shape * (far - corner))


def _is_wide(low: float, high: float) -> bool:
    return high - low > 1e-13 * max(abs(low), abs(high), 1e-280)


class Scatter:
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
        """Whether some row has an infinite coordinate, and so is drawn at the edge."""
        return bool(len(self._infinite))

    def condense(self, labelled: Ints) -> None:
        """Keep only the rows with a mark, a label or a link, and count crowded kinds in cells."""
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
        """The x and y of these rows; NaN for one that has neither a mark, a label nor a link."""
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
