"""Robust distances of the predictors, by the minimum covariance determinant (MCD)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.diagnostics.limits import exceeds
from regdiag.methods.robust.columns import (
    Columns,
    cross_products,
    matmul_keep_order,
    well_conditioned,
    working_columns,
)
from regdiag.methods.robust.concentration import (
    Band,
    ConcentrationProblem,
    band_share,
    elemental_sets,
    sampling_error,
    search,
    with_ridge,
)
from regdiag.methods.robust.consistency import small_sample_factor, trimmed_variance
from regdiag.methods.robust.outlier_tests import share_at_median
from regdiag.methods.robust.regression import effort_for
from regdiag.model.design import Design
from regdiag.model.distributions import chi_square_upper_quantile
from regdiag.model.formula.terms import INTERCEPT, Term
from regdiag.model.ols.least_squares import Fit

# The customary share of normal rows that lie beyond the limit for a robust distance.
TAIL = 0.025
# With more than this share of outliers in its half, the MCD rests on a cluster of them.
_CAPTURED = 0.3
# Up to this ratio of eigenvalues, cross-products give the distances to twelve digits.
_WELL_CONDITIONED = 1e3
# The core only starts a reweighting, so its tolerance may be so many times that of a fit.
_LOOSER = 1e3


def _squares(block: Floats, fit: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", matmul_keep_order(block, fit), block))


def _is_well_conditioned(matrix: Floats) -> bool:
    sizes = np.linalg.eigvalsh(matrix)
    return bool(sizes[-1] < _WELL_CONDITIONED * sizes[0])


class _McdProblem(ConcentrationProblem):
    """The columns span a constant. A fit is the inverse of some rows' mean outer product, whose
    quadratic form is 1 plus the squared Mahalanobis distance.
    """

    task = "Searching for the robust distances"

    def of_rows(self, rows: Ints) -> Self:
        return type(self)(self.columns.of_rows(rows), self.share)

    def starts(self, rng: np.random.Generator, count: int) -> Floats:
        chosen = np.zeros((count, self.n), dtype=bool)
        np.put_along_axis(chosen, elemental_sets(self.columns.whole, rng, count), True, axis=1)
        return np.asarray(np.linalg.inv(self.moments(chosen)), float)

    def squares(self, fits: Floats) -> Floats:
        if self.products is not None and len(fits) > 2:
            return np.asarray(fits.reshape(len(fits), -1) @ self.products.T)
        return self.columns.each(lambda _, block: np.array([_squares(block, fit) for fit in fits]))

    def neighbourhood(self, fit: Floats) -> Callable[[Floats], Floats | None]:
        """No row's square changes by more than the extreme eigenvalues of the fits' ratio say."""
        squares, h = _squares(self.columns.pilot[1], fit), self.h
        half = max(band_share(self.n, self.width) / 2, sampling_error(len(squares)))
        low, high = np.quantile(squares, np.clip([self.share - half, self.share + half], 0, 1))
        # Ties can make the band too wide to keep.
        if np.mean((squares >= low) & (squares <= high)) >= 4 * half or not _is_well_conditioned(
            fit
        ):
            return lambda _: None
        blocks = ((block, _squares(block, fit)) for _, block in self.columns.blocks())
        band = Band((block, own < low, own > high) for block, own in blocks)

        def sums(other: Floats) -> Floats | None:
            ratios = np.linalg.eigvals(np.linalg.solve(fit, other)).real
            return band.sums(_squares(band.rows, other), h, low * ratios.max(), high * ratios.min())

        return sums

    def _inside(self, fits: Floats) -> Floats:
        if (sums := self.banded_sums(fits)) is not None:
            return with_ridge(sums[None], self.h)
        return self.moments(self.nearest(self.squares(fits)))

    def step(self, fits: Floats) -> tuple[Floats, Floats]:
        moments = self._inside(fits) / self.h
        return np.asarray(np.linalg.inv(moments), float), np.linalg.slogdet(moments).logabsdet


@dataclass(frozen=True, eq=False)
class Distances:
    """Robust Mahalanobis distances of the rows, and their chi-square limit."""

    # NaN where they cannot be had, and `failure` then says why.
    values: Floats
    limit: float
    # The reason for each predictor that they leave out.
    ignored: dict[str, str]
    failure: str = ""

    @cached_property
    def far(self) -> Mask:
        """The rows beyond the limit, which are the leverage points."""
        return exceeds(self.values, self.limit)


def _continuous(design: Design) -> tuple[Design, dict[str, str]]:
    """Powers, products and smooths are left out too, as the normal limit is not meant for them."""
    ignored, terms, plain = {}, [], {v.plain: v for v in design.variables}
    if design.smooths:
        design = replace(
            design,
            terms=tuple(map(Term.power, plain)),
            values={argument: design.values[v] for argument, v in plain.items()},
        )
    for variable in design.variables:
        values, (low, high) = design.values[variable], design.ranges[variable]
        if variable.is_factor or (low < high and replace(design, y=values).has_two_values):
            ignored[variable.name] = "a factor" if variable.is_factor else "only two values"
        elif share_at_median(values) > 1 / 2:
            ignored[variable.name] = "one value in most rows"
        else:
            terms.append(Term.power(variable))
    return replace(design, terms=(INTERCEPT, *terms), weights=None), ignored


def _from(fit: Fit, columns: Columns, rows: Mask) -> Floats | None:
    """Squared distances from these rows; None if they lie in a plane."""
    blocks, count = None, int(rows.sum())
    if columns.is_long:
        sums = columns.summed(lambda part, block: cross_products(block, rows[part]))
        if _is_well_conditioned(sums):
            back = np.linalg.inv(np.linalg.cholesky(sums))
            blocks = ((part, matmul_keep_order(block, back.T)) for part, block in columns.blocks())
    if blocks is None:
        own = Fit(fit.design.restrict(rows))
        if own.m < fit.m:
            return None
        blocks = ((part, own.project(fit.design, part)[0]) for part in fit.blocks())
    squares = storage.allocate(fit.n)
    # The first column is the constant.
    for part, q in blocks:
        squares[part] = (count - 1) * np.einsum("ij,ij->i", q[:, 1:], q[:, 1:])
    return squares


def _core(fit: Fit, columns: Columns, seed: int) -> Mask:
    """The half of the fit's rows whose covariance has the least determinant."""
    problem = _McdProblem(columns, (fit.n + fit.m) // 2 / fit.n)
    effort = effort_for(fit.n, fit.m, quick=False)
    effort = replace(effort, tolerance=_LOOSER * effort.tolerance)
    best = search(problem, np.random.default_rng(seed), effort)
    return np.asarray(problem.nearest(problem.squares(best[:1]))[0])


def robust_distances(ols: Fit, outliers: Mask, seed: int) -> Distances:
    """Distances in the continuous predictors, by the reweighted MCD (FAST-MCD).

    `outliers` are those of the robust regression.
    """
    design, ignored = _continuous(ols.design)
    is_same = ols.design.weights is None and design.terms == ols.design.terms
    fit, n = ols if is_same else Fit(design), design.n
    p, nothing = fit.m - 1, np.broadcast_to(np.nan, n)
    ignored |= {fit.names[j]: "a linear function of others" for j in fit.aliased}
    if not p:
        return Distances(nothing, math.nan, ignored, "no predictor is continuous")
    columns = well_conditioned(fit, working_columns(fit))
    rows, limit = _core(fit, columns, seed), chi_square_upper_quantile(TAIL, p)
    among = np.ones(n, dtype=bool)
    # A tight cluster has so small a determinant that it captures the estimate.
    if outliers[rows].mean() > _CAPTURED and (others := Fit(design.restrict(~outliers))).m == fit.m:
        among, rows = ~outliers, ~outliers
        rows[among] = _core(others, well_conditioned(others, working_columns(others)), seed)
    for kind in ("mcd", "reweighted mcd"):
        squares = _from(fit, columns, rows)
        if squares is None:
            failure = "in over half of the rows, one predictor is a linear function of the others"
            return Distances(nothing, math.nan, ignored, failure)
        squares *= trimmed_variance(float(rows[among].mean()), p)
        squares /= small_sample_factor(kind, int(among.sum()), p)
        rows = among & (rows | (squares <= limit))
    assert squares is not None
    return Distances(np.sqrt(squares, out=squares), math.sqrt(limit), ignored)
