"""Recursive residuals: each row's standardised error of prediction from the rows above it."""

from bisect import bisect_left

import numpy as np

from regdiag.arrays import Floats
from regdiag.model.least_squares import Fit
from regdiag.model.rank import triangular_factor

_BLOCK_ROWS = 64
_STAGE_ROWS = 1 << 18
# A block's covariance loses this factor in precision; beyond it, rows are taken one by one.
_LARGEST_VARIANCE = 1e4


def recursive_residuals(fit: Fit) -> Floats:
    """NaN until the leading rows reach full rank."""
    design = fit.design

    def leading(count: int) -> Fit:
        return Fit(design.restrict(slice(count)))

    def has_full_rank(count: int) -> bool:
        head = design.restrict(slice(count))
        return head.levels == design.levels and Fit(head).m >= fit.m

    enough = fit.m
    while enough < fit.n and not has_full_rank(enough):
        enough = min(2 * enough, fit.n)
    start = bisect_left(range(enough), True, lo=max(enough // 2, fit.m), key=has_full_rank)
    residuals = np.full(fit.n, np.nan)
    # Refitting as the rows double keeps the basis suited to the rows so far, which matters for
    # sorted data, and costs two fits in all.
    while start < fit.n:
        earlier, stop = leading(start), min(2 * start, fit.n)
        state = np.eye(earlier.m, earlier.m + 1)
        for first in range(start, stop, _STAGE_ROWS):
            rows = slice(first, min(first + _STAGE_ROWS, stop))
            residuals[rows], state = _update(np.column_stack(earlier.project(design, rows)), state)
        start = stop
    return np.where(np.isnan(residuals), np.nan, 0.0) if fit.exact else residuals


def _update(rows: Floats, state: Floats) -> tuple[Floats, Floats]:
    """Take in rows of [X y], given the triangular factor of those before.

    A block's errors of prediction have covariance I + VV'. Its Cholesky factor makes them
    independent in row order, which is what adding the rows one at a time does.
    """
    m = len(state)
    residuals = np.empty(len(rows))
    start = 0
    while start < len(rows):
        block = rows[start : start + max(_BLOCK_ROWS, m)]
        v = np.linalg.solve(state[:, :m].T, block[:, :m].T).T
        size = max(1, int(np.searchsorted(np.cumsum(np.sum(v**2, axis=1)), _LARGEST_VARIANCE)))
        block, v = block[:size], v[:size]
        cholesky = np.linalg.cholesky(np.eye(size) + v @ v.T)
        residuals[start : start + size] = np.linalg.solve(cholesky, block[:, m] - v @ state[:, m])
        state = triangular_factor(np.vstack([state, block]))[:m]
        start += size
    return residuals, state
