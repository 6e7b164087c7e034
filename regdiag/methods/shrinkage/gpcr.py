"""Generalised principal component regression (Meloun, Militký, Hill and Brereton, 2002)."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from regdiag.core.arrays import ROUNDING_OF_SUMS, Floats, Mask
from regdiag.core.passes import is_long
from regdiag.core.scalar_search import boundary, log_grid, minimise
from regdiag.methods.shrinkage import canonical_form
from regdiag.methods.shrinkage.canonical_form import Components, Shrunk, mean_error_of_prediction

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
    """Cut the smallest components, the last of them in part, up to the share P of the variance."""
    edges = breakpoints(components)
    partial_weights = np.clip((edges[:-1] - precision) / (edges[:-1] - edges[1:]), 0.0, 1.0)
    weights = np.r_[1.0, partial_weights]
    for group in components.groups:
        weights[group] = weights[group].mean()
    return Shrunk(components, weights, variance_power=1)


def precision_keeping(components: Components, count: int) -> float:
    """The P of classical principal component regression on the largest `count` components."""
    return (
        0.0 if count == len(components.eigenvalues) else float(breakpoints(components)[count - 1])
    )


def path_grid(components: Components) -> Floats:
    """The values of P at which the path is shown: 0, the breakpoints and a geometric grid."""
    edges = breakpoints(components)
    return np.unique(np.r_[0.0, edges, log_grid(edges[-1] / 10, 1.0, per_decade=10)])


def optimal_precision(components: Components, all_significant: bool) -> float | None:
    """The P of lowest MEP; None if no P qualifies.

    MEP has many local minima. Between two breakpoints only one weight (or one tie) moves, so each
    interval is a smooth search that costs no more than a pass over two vectors per step.
    """
    edges, count = breakpoints(components), len(components.eigenvalues)
    best_mep, best = math.inf, None
    for group in reversed(components.groups):
        cut, moving = np.zeros(count), np.zeros(count)
        cut[group.stop :] = 1.0
        # The worth of one component always stays.
        moving[group] = 1.0 if group.start else 1 - 1 / group.stop
        spans = [(0.0, float(moving.any()))]
        if all_significant:
            holds = partial(_all_significant, components, cut, moving)
            spans = list(_spans(holds, _FINE_GRID if moving.any() else np.zeros(1)))
        mep = _mep_along(components, cut, moving, group)
        for low, high in spans:
            share, value = minimise(mep, np.unique(np.r_[low, high, _GRID.clip(low, high)]))
            if value < best_mep * (1 - ROUNDING_OF_SUMS):
                start, end = edges[group.stop - 1], edges[max(group.start - 1, 0)]
                is_ols = group.stop == count and share < canonical_form.NEGLIGIBLE_CUT
                best_mep, best = value, 0.0 if is_ols else float((1 - share) * start + share * end)
    return best


def _mep_along(
    components: Components, cut: Floats, moving: Floats, group: slice
) -> Callable[[float], float]:
    if is_long(components.fit.n):
        # With small leverages it is all but a parabola.
        return components.interpolated_mep(lambda share: cut + share * moving, 1.0, 8, (0.0, 1.0))
    scores, along = components.scores[:, group], moving[group]
    shift, growth = scores @ (along * components.effects[group]), scores**2 @ along
    residuals, complement = components.errors(cut)
    return lambda share: mean_error_of_prediction(
        residuals + share * shift, complement + share * growth
    )


def _all_significant(components: Components, cut: Floats, moving: Floats, shares: Floats) -> Mask:
    right, singular = components.spectrum.right, components.spectrum.singular

    def summed(parts: Floats) -> Floats:
        """Over the components by their weights, with a row for each share."""
        return np.asarray(parts @ (1 - cut) - shares[:, None] * (parts @ moving))

    slopes, variances = (
        summed(right * components.effects / singular),
        summed((right / singular) ** 2),
    )
    rss = components.rss(cut) + shares[:, None] ** 2 * np.sum((moving * components.effects) ** 2)
    limit = (components.ols.tests.t_critical * _MARGIN) ** 2 * rss / components.fit.df
    testable = (summed(right**2) > canonical_form.ABSENT) & (rss > 0)
    return np.asarray((testable & (slopes**2 > limit * variances)).all(axis=1))


def _spans(holds: Callable[[Floats], Mask], grid: Floats) -> Iterator[tuple[float, float]]:
    """The stretches on which a condition holds."""

    def edge(inside: int, outside: int) -> float:
        if not 0 <= outside < len(grid):
            return float(grid[inside])
        return boundary(lambda x: bool(holds(np.array([x]))[0]), grid[inside], grid[outside])

    changes = np.flatnonzero(np.diff(np.r_[False, holds(grid), False])).tolist()
    for first, after in zip(changes[::2], changes[1::2], strict=True):
        yield edge(first, first - 1), edge(after - 1, after)
