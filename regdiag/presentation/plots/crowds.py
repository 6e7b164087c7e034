"""Points by the thousand, counted in cells before matplotlib sees them."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints

MANY_POINTS = 2_000
# Across the data, and across the axes, whose range is not known yet when the rows are counted.
_COUNTED_CELLS, _DRAWN_CELLS = 200, 110
# Of a cell with one row, of one with a row in colour, and of the fullest.
_FAINTEST, _FAINTEST_COLOUR, _DARKEST = 0.22, 0.55, 0.9
_SHADES = 15

Ranges: TypeAlias = tuple[tuple[float, float], tuple[float, float]]


class Density:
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
        """These kinds, so that a lone row still shows. Returns the centres of the filled cells."""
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
