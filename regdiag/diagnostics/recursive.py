"""Recursive residuals: each row's standardised error of prediction from the rows above it."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats
from regdiag.core.parallel import in_parallel
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.rank import triangular_factor

_GROUP_ROWS = 16  # rows taken at once; their Cholesky factor costs the cube of this
# A group's covariance loses this factor in precision; beyond it, rows are taken one by one.
_LARGEST_VARIANCE = 1e4
_BATCH_NUMBERS = 200_000  # values of [X y] held at a time, to bound memory


def recursive_residuals(fit: Fit) -> Floats:
    """The recursive residuals of Brown, Durbin and Evans (1975).

    They are NaN until the leading rows reach full rank.
    """
    design = fit.design

    def has_full_rank(count: int) -> bool:
        head = design.restrict(slice(count))
        return head.levels == design.levels and Fit(head).m >= fit.m

    enough = fit.m
    while enough < fit.n and not has_full_rank(enough):
        enough = min(2 * enough, fit.n)
    start = bisect_left(range(enough), True, lo=max(enough // 2, fit.m), key=has_full_rank)
    residuals = storage.allocate(fit.n)
    residuals[:start], residuals[start:] = np.nan, 0.0
    # Refitting as the rows double keeps the basis suited to the rows so far, which matters for
    # sorted data, and costs two fits in all.
    while start < fit.n and not fit.exact:
        stage = _stage(Fit(design.restrict(slice(start))), fit, min(2 * start, fit.n))
        for part in in_parallel(_take_in, stage):
            residuals[start : start + len(part)] = part
            start += len(part)
            progress.update("Recursive residuals", start / fit.n)
    return residuals


def _stage(earlier: Fit, fit: Fit, stop: int) -> Iterator[tuple[Floats, Floats]]:
    """Batches of [X y] in the earlier fit's Q, each with the triangle of the rows before."""
    m = earlier.m
    state, size = np.eye(m, m + 1), max(_BATCH_NUMBERS // (m + 1), 4 * m)
    for first in range(earlier.n, stop, size):
        rows = np.column_stack(earlier.project(fit.design, slice(first, min(first + size, stop))))
        yield rows, state
        state = triangular_factor(np.vstack([state, rows]))[:m]


def _take_in(batch: tuple[Floats, Floats]) -> Floats:
    """A group's errors of prediction have covariance I + VV'. Its Cholesky factor makes them
    independent in row order, which is what adding the rows one at a time does.
    """
    rows, state = batch
    m, size = len(state), max(_GROUP_ROWS, len(state))
    x = rows[:, :m] @ np.linalg.inv(state[:, :m])
    errors = rows[:, m] - x @ state[:, m]
    if np.einsum("ij,ij", x, x) < _LARGEST_VARIANCE:
        return _all_groups(x, errors, size)
    if len(rows) == 1:
        return np.asarray(errors / np.sqrt(1 + np.sum(x**2)))
    half = len(rows) // 2
    later = triangular_factor(np.vstack([state, rows[:half]]))[:m]
    return np.concatenate([_take_in((rows[:half], state)), _take_in((rows[half:], later))])


def _all_groups(x: Floats, errors: Floats, size: int) -> Floats:
    """The rows before have unit cross-products, so running sums of these rows' are harmless."""
    (count, m), unit = x.shape, float(np.abs(errors).max()) or 1.0
    size = min(size, count)
    groups = np.zeros((-(-count // size), size, m + 1))
    groups.reshape(-1, m + 1)[:count] = np.column_stack([x, errors / unit])
    x, y = groups[:, :, :m], groups[:, :, m]
    sums = np.zeros((len(groups), m, m + 1))
    np.cumsum(x[:-1].mT @ groups[:-1], axis=0, out=sums[1:])
    pulls = x @ np.linalg.inv(sums[:, :, :m] + np.eye(m))
    y = y - (pulls @ sums[:, :, m:])[:, :, 0]
    # Bordered with the errors, the Cholesky factor has the solution in its last row.
    bordered = np.empty((len(groups), size + 1, size + 1))
    bordered[:, :size, :size] = pulls @ x.mT + np.eye(size)
    bordered[:, size, :size] = bordered[:, :size, size] = y
    bordered[:, size, size] = 1 + 2 * np.einsum("ij,ij->i", y, y)
    return np.asarray(unit * np.linalg.cholesky(bordered)[:, size, :size].ravel()[:count])
