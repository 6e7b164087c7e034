"""A smooth line through residuals, and how far chance would take it."""

from typing import NamedTuple

import numpy as np

from regdiag.core.arrays import Floats

# More rows, or more places to evaluate it, would not change how the line looks.
_MOST_ROWS, _PLACES = 20_000, 41
# With no more values than this, each has its own mean.
_FEW_VALUES = 6
# The share of the rows in each local line: wide, so that it shows bends rather than noise.
_SPAN, _FEWEST_NEIGHBOURS = 0.6, 8


class Trend(NamedTuple):
    """The heights of a smooth line at some places, with their standard errors."""

    x: Floats
    y: Floats
    # The standard error of each height, for independent values with a variance of 1.
    error: Floats


def loess(x: Floats, y: Floats, by_value: bool = False) -> Trend:
    """Cleveland's LOESS: local lines with tricube weights, through a sample of many rows.

    With few distinct x, or `by_value`, it is the mean at each.
    """
    if len(x) > _MOST_ROWS:
        some = np.random.default_rng(0).choice(len(x), _MOST_ROWS, replace=False)
        x, y = x[some], y[some]
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if not len(x):
        return Trend(x, y, y)
    # Equal fitted values differ in their last digits.
    steps = np.round((x - x.min()) / max(np.ptp(x), 1e-4 * np.abs(x).max(), 1e-300), 9)
    _, firsts, groups, sizes = np.unique(steps, True, True, True)
    if by_value or len(sizes) <= _FEW_VALUES:
        return Trend(x[firsts], np.bincount(groups, y) / sizes, 1 / np.sqrt(sizes, dtype=float))
    shares = np.linspace(0, 1, _PLACES)
    places = np.unique(np.quantile(x, shares, method="nearest"))
    weights = np.array([_local_line(x - place) for place in places])
    return Trend(places, weights @ y, np.linalg.norm(weights, axis=1))


def _local_line(offsets: Floats) -> Floats:
    """What each row adds to the height of the line at 0."""
    distances = np.abs(offsets)
    nearest = min(max(int(_SPAN * len(offsets)), _FEWEST_NEIGHBOURS), len(offsets)) - 1
    reach = 1.001 * np.partition(distances, nearest)[nearest]
    if not reach:
        return np.asarray((distances == 0) / np.count_nonzero(distances == 0))
    offsets = np.clip(offsets / reach, -1, 1)
    near = (1 - np.abs(offsets) ** 3) ** 3
    near /= near.sum()
    middle = near @ offsets
    spread = near @ (offsets - middle) ** 2 + 1e-12
    return np.asarray(near * (1 - middle * (offsets - middle) / spread))
