"""Points by the thousand."""

from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from regdiag.plots import style
from regdiag.system.arrays import Floats, Ints

MANY_POINTS = 2_000
_THINNING_CELLS, _DENSITY_CELLS = 200, 110
# Of a cell with one row, and of the fullest.
_FAINTEST, _DARKEST = 0.22, 0.9

Ranges: TypeAlias = tuple[tuple[float, float], tuple[float, float]]


def _cells(xy: Floats, ranges: Ranges, count: int) -> Ints:
    """Each point's cell in a grid over the axes, counted row by row from the lower left."""
    x, y = (
        ((values - low) * (count / (high - low))).astype(np.intp).clip(0, count - 1)
        for values, (low, high) in zip(xy.T, ranges, strict=True)
    )
    return np.asarray(y * count + x)


def thinned(xy: Floats, ranges: Ranges) -> Floats:
    """One of the points that fall on the same spot."""
    holder = np.full(_THINNING_CELLS**2, -1)
    holder[_cells(xy, ranges, _THINNING_CELLS)] = np.arange(len(xy))
    return np.asarray(xy[holder[holder >= 0]])


def draw_density(axes: Axes, xy: Floats, ranges: Ranges) -> Floats:
    """A lone row still shows, as do marks behind it. Returns the centres of the filled cells."""
    size = _DENSITY_CELLS
    counts = np.bincount(_cells(xy, ranges, size), minlength=size**2).reshape(size, size)
    shade = np.sqrt(np.maximum(counts - 1, 0) / max(counts.max() - 1, 1))
    image = np.empty((size, size, 4))
    image[..., :3] = to_rgb(style.INK)
    image[..., 3] = (counts > 0) * (_FAINTEST + (_DARKEST - _FAINTEST) * np.round(15 * shade) / 15)
    look = {"origin": "lower", "aspect": "auto", "interpolation": "none", "zorder": 3}
    axes.imshow(image, extent=(*ranges[0], *ranges[1]), **look)  # type: ignore[arg-type]
    low, high = np.transpose(ranges)
    return np.asarray(low + (np.argwhere(counts.T) + 0.5) / size * (high - low))
