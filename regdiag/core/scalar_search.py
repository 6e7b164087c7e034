"""Searches in one variable. scipy.optimize would take longer to import than a whole run."""

import math
from collections.abc import Callable

import numpy as np

from regdiag.core import progress
from regdiag.core.arrays import ROUNDING_OF_FORMULA, Floats, Mask

_GOLDEN = (math.sqrt(5) - 1) / 2
# These narrow a bracket to 2e-7 of its width. So near a minimum, little but rounding is left.
_STEPS = 32
# More halvings than a float has bits.
ALL_BITS = 60
# A shorter grid could miss a dip, and a longer one is more than a table or a graph can show.
_GRID_SIZES = 40, 200


def minimise(function: Callable[[float], float], grid: Floats) -> tuple[float, float]:
    """The global minimum and its value, by golden section in every dip on the grid.

    NaN counts as infinite.
    """

    def height(x: float) -> float:
        progress.update("Searching")
        value = function(x)
        return math.inf if math.isnan(value) else value

    points: list[float] = grid.tolist()
    values = [height(x) for x in points]
    best = min(zip(values, points, strict=True))
    padded = [math.inf, *values, math.inf]
    for i, value in enumerate(values):
        if padded[i] > value <= padded[i + 2]:
            around = points[max(i - 1, 0)], points[min(i + 1, len(points) - 1)]
            refined = _golden_section(height, *around)
            # A gain of mere rounding must not move the answer off a grid point, such as 0.
            if refined[0] < best[0] - ROUNDING_OF_FORMULA * abs(best[0]):
                best = refined
    return best[1], best[0]


def _golden_section(
    height: Callable[[float], float], low: float, high: float
) -> tuple[float, float]:
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = height(left), height(right)
    for _ in range(_STEPS):
        if at_left <= at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = height(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = height(right)
    return min((at_left, left), (at_right, right))


def bisect(
    holds: Callable[[Floats], Mask | bool], inside: Floats, outside: Floats, halvings: int
) -> tuple[Floats, Floats]:
    """Narrow many brackets at once. The condition holds at `inside`, and not at `outside`."""
    for _ in range(halvings):
        is_in = holds(middle := (inside + outside) / 2)
        inside, outside = np.where(is_in, middle, inside), np.where(is_in, outside, middle)
    return inside, outside


def boundary(
    holds: Callable[[float], bool], inside: float, outside: float, halvings: int = 40
) -> float:
    """The last point, on the way from inside to outside, at which the condition holds."""
    return float(
        bisect(lambda x: holds(float(x)), np.array(inside), np.array(outside), halvings)[0]
    )


def log_grid(low: float, high: float, per_decade: int) -> Floats:
    """A geometric grid with about so many points in each decade, and 40 to 200 in all."""
    count = int(np.clip(per_decade * math.log10(high / low), *_GRID_SIZES))
    return np.geomspace(low, high, count)
