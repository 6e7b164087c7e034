"""Ridge regression: k is added to the diagonal of the predictors' correlation matrix."""

import math

import numpy as np

from regdiag.core.arrays import ROUNDING_OF_SUMS, Floats
from regdiag.core.passes import is_long
from regdiag.core.scalar_search import log_grid, minimise
from regdiag.methods.shrinkage import canonical_form
from regdiag.methods.shrinkage.canonical_form import Components, Shrunk

# The search ends where even the largest component keeps only this share of its weight.
SMALLEST_WEIGHT = 1e-4
# The trace starts at the least eigenvalue over this, where the ridge has not yet begun to act.
_TRACE_BELOW = 1e3
# As shares of that eigenvalue: how low the trace follows a chosen k, and where the search starts.
# Both lie below NEGLIGIBLE_CUT, where a ridge is least squares.
_TRACE_FLOOR, _SEARCH_FLOOR = 1e-9, 1e-8
# In steps of the grid. One polynomial must span both neighbours of a point, with some to spare.
_INTERPOLANT_REACH = 1.3


def ridge(components: Components, k: float) -> Shrunk:
    """The ridge estimator (Hoerl and Kennard, 1970), which weights each component by λ/(λ + k)."""
    return Shrunk(
        components, components.eigenvalues / (components.eigenvalues + k), variance_power=2
    )


def path_grid(components: Components, chosen: float) -> Floats:
    """The values of k for the ridge trace: 0, and a geometric grid that spans the eigenvalues."""
    eigenvalues = components.eigenvalues
    lowest = min(
        eigenvalues[-1] / _TRACE_BELOW,
        max(chosen / 100, eigenvalues[-1] * _TRACE_FLOOR) if chosen else math.inf,
    )
    return np.insert(log_grid(lowest, eigenvalues[0] * 100, per_decade=8), 0, 0.0)


def optimal_k(components: Components) -> float | None:
    """The k of lowest leave-one-out error; None if that is undefined for all."""
    eigenvalues = components.eigenvalues

    def cut_at(log_k: float) -> Floats:
        return math.exp(log_k) / (eigenvalues + math.exp(log_k))

    grid = np.log(
        log_grid(eigenvalues[-1] * _SEARCH_FLOOR, eigenvalues[0] / SMALLEST_WEIGHT, per_decade=5)
    )
    if is_long(components.fit.n):
        mep = components.interpolated_mep(
            cut_at, _INTERPOLANT_REACH * (grid[1] - grid[0]), 16, (grid[0], grid[-1])
        )
        mep.prepare(grid)
        log_k, lowest = minimise(mep, grid)
    else:
        log_k, lowest = minimise(lambda log_k: components.mep(cut_at(log_k)), grid)
    at_start = (
        math.isfinite(lowest) and math.exp(log_k) < canonical_form.NEGLIGIBLE_CUT * eigenvalues[-1]
    )
    if at_start or components.mep(np.zeros(len(eigenvalues))) <= lowest * (1 + ROUNDING_OF_SUMS):
        return 0.0
    return math.exp(log_k) if math.isfinite(lowest) else None
