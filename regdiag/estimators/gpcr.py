"""Generalised principal component regression (Meloun, Militký, Hill and Brereton, 2002)."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from regdiag.arrays import Floats, Mask
from regdiag.estimators.search import boundary, log_grid, minimise
from regdiag.estimators.shrinkage import Components, Shrunk, mean_error_of_prediction

# Within an interval, as the share of its component that is cut. A row of high leverage can
# make MEP turn within a small share, so the grid is finer near 0.
_GRID = np.r_[0.0, np.geomspace(1e-6, 0.03, 8), np.linspace(0.0625, 1, 16)]
_FINE_GRID = np.union1d(_GRID, np.linspace(0, 1, 257))
# Keeps a P on the border of significance just inside it, whatever the rounding.
_MARGIN = 1 + 1e-6


def breakpoints(components: Components) -> Floats:
    """For each component, its eigenvalue and all smaller ones as a share of the total.

    A component has its full weight up to its own breakpoint, and none from the next larger one's.
    """
    sums = np.cumsum(components.eigenvalues[::-1])[::-1]
    return np.asarray(sums / sums[0])


def gpcr(components: Components, precision: float) -> Shrunk:
    edges = breakpoints(components)
    partial_weights = np.clip((edges[:-1] - precision) / (edges[:-1] - edges[1:]), 0.0, 1.0)
    return Shrunk(components, np.r_[1.0, partial_weights], variance_power=1)


def precision_keeping(components: Components, count: int) -> float:
    """The P of classical principal component regression on the largest `count` components."""
    return (
        0.0 if count == len(components.eigenvalues) else float(breakpoints(components)[count - 1])
    )


def path_grid(components: Components) -> Floats:
    edges = breakpoints(components)
    return np.unique(np.r_[0.0, edges, log_grid(edges[-1] / 10, 1.0, per_decade=10)])


def optimal_precision(components: Components, all_significant: bool) -> float | None:
    """The P of lowest MEP; None if no P qualifies.

    MEP has many local minima. Between two breakpoints only one weight moves, so each interval is
    a smooth search that costs no more than a pass over two vectors per step.
    """
    edges, count = breakpoints(components), len(components.eigenvalues)
    best_mep, best = math.inf, None
    for component in reversed(range(count)):
        cut = (np.arange(count) > component).astype(float)
        # The largest component is never cut, so its interval is the single point P = 1.
        spans = [(0.0, float(component > 0))]
        if all_significant:
            holds = partial(_all_significant, components, cut, component)
            spans = list(_spans(holds, _FINE_GRID if component else np.zeros(1)))
        scores = components.scores[:, component]
        steps = scores * components.effects[component], scores**2
        mep = partial(_mep_along, components.errors(cut), steps)
        for low, high in spans:
            share, value = minimise(mep, np.unique(np.r_[low, high, _GRID.clip(low, high)]))
            if value < best_mep * (1 - 1e-12):
                start, end = edges[component], edges[max(component - 1, 0)]
                is_ols = component == count - 1 and not share
                best_mep, best = value, 0.0 if is_ols else float((1 - share) * start + share * end)
    return best


def _mep_along(start: tuple[Floats, Floats], steps: tuple[Floats, Floats], share: float) -> float:
    return mean_error_of_prediction(start[0] + share * steps[0], start[1] + share * steps[1])


def _all_significant(components: Components, cut: Floats, component: int, shares: Floats) -> Mask:
    fit, kept = components.fit, 1 - cut
    loadings = components.loadings[components.spectrum.positions]
    loadings = loadings * components.spectrum.lengths[:, None]
    own, effect, shares = loadings[:, component], components.effects[component], shares[:, None]
    kept[component] = 0.0
    slopes = loadings @ (kept * components.effects) + (1 - shares) * own * effect
    variances = loadings**2 @ kept + (1 - shares) * own**2
    s2 = (components.rss(cut) + (shares * effect) ** 2) / fit.df
    limit = (components.ols.tests.t_critical * _MARGIN) ** 2
    return np.asarray((slopes**2 > limit * s2 * variances).all(axis=1))


def _spans(holds: Callable[[Floats], Mask], grid: Floats) -> Iterator[tuple[float, float]]:
    """The stretches on which a condition holds."""

    def edge(inside: int, outside: int) -> float:
        if not 0 <= outside < len(grid):
            return float(grid[inside])
        return boundary(lambda x: bool(holds(np.array([x]))[0]), grid[inside], grid[outside])

    changes = np.flatnonzero(np.diff(np.r_[False, holds(grid), False])).tolist()
    for first, after in zip(changes[::2], changes[1::2], strict=True):
        yield edge(first, first - 1), edge(after - 1, after)
