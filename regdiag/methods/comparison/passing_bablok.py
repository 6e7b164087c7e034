"""Passing and Bablok's line (1983): a shifted median of the slopes between all pairs."""

import math
from dataclasses import dataclass

import numpy as np

from regdiag.core import progress
from regdiag.core.arrays import Floats
from regdiag.methods.comparison.pair_slopes import TIE, Slopes, slopes_of
from regdiag.model.distributions import t_upper_quantile

# Beyond this, the line is that of a random sample.
MOST_PAIRS = 100_000
_RESAMPLES, _MOST_RESAMPLED = 999, 200


@dataclass(frozen=True)
class Line:
    slope: float = math.nan
    slope_low: float = math.nan
    slope_high: float = math.nan
    intercept: float = math.nan
    intercept_low: float = math.nan
    intercept_high: float = math.nan


def _ranked(slopes: Slopes, offset: int = 0) -> float:
    """The slope `offset` half ranks from the shifted median."""
    twice = slopes.count + 1 + offset + 2 * slopes.below_minus_one
    ranks = {twice // 2, (twice + 1) // 2}
    if not slopes.rises or min(ranks) < 1 or max(ranks) > slopes.count:
        return math.nan
    slope = sum(map(slopes.at, ranks)) / len(ranks)
    return slope if math.isfinite(slope) else math.nan


def _intercept(x: Floats, y: Floats, slope: float) -> float:
    return float(np.median(y - slope * x))


def _sample(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    if len(x) <= MOST_PAIRS:
        return x, y
    some = np.random.default_rng(0).choice(len(x), MOST_PAIRS, replace=False)
    return x[some], y[some]


def passing_bablok(x: Floats, y: Floats, alpha: float) -> Line:
    x, y = _sample(x, y)
    n, slopes = len(x), slopes_of(x, y)
    if math.isnan(slope := _ranked(slopes)):
        return Line()
    reach = round(t_upper_quantile(alpha / 2, math.inf) * math.sqrt(n * (n - 1) * (2 * n + 5) / 18))
    low, high = _ranked(slopes, -reach), _ranked(slopes, reach)
    ends = _intercept(x, y, high), _intercept(x, y, low)
    is_reversed = ends[0] > ends[1]
    return Line(slope, low, high, _intercept(x, y, slope), *ends[:: -1 if is_reversed else 1])


def resampled(x: Floats, y: Floats, line: Line) -> Floats:
    """The intercepts and slopes of bootstrap samples. Of many pairs the samples are smaller, and
    their scatter is scaled down to match.
    """
    n, random = len(x), np.random.default_rng(0)
    size, found = min(n, _MOST_RESAMPLED), np.empty((_RESAMPLES, 2))
    for done in range(_RESAMPLES):
        progress.update("Resampling", done / _RESAMPLES)
        some = random.integers(n, size=size)
        slope = _ranked(slopes_of(x[some], y[some]))
        found[done] = _intercept(x[some], y[some], slope), slope
    own = np.array([line.intercept, line.slope])
    return np.asarray(own + (found - own) * math.sqrt(size / min(n, MOST_PAIRS))).T


def bends(x: Floats, y: Floats, line: Line) -> bool:
    """The cusum test of linearity, at the 5% bound of Kolmogorov."""
    x, y = _sample(x, y)
    residuals, room = y - line.intercept - line.slope * x, TIE * np.abs(y).max()
    above, below = residuals > room, residuals < -room
    if not (above.any() and below.any() and line.slope > 0):
        return False
    score = math.sqrt(below.sum() / above.sum())
    order = np.argsort(y + x / line.slope, kind="stable")
    largest = np.abs(np.cumsum((above * score - below / score)[order])).max()
    return bool(largest > 1.36 * math.sqrt(above.sum() + below.sum()))
