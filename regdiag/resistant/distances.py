"""Robust distances of the predictors, by the minimum covariance determinant (MCD)."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from regdiag.diagnostics.limits import exceeds
from regdiag.model.design import Design
from regdiag.model.distributions import chi_square_upper_quantile
from regdiag.model.least_squares import Fit
from regdiag.model.terms import INTERCEPT, Term
from regdiag.resistant.concentration import Problem, independent_rows, search, well_conditioned
from regdiag.resistant.consistency import small_sample_factor, trimmed_variance
from regdiag.resistant.regression import conditioning_rows, effort_for
from regdiag.system.arrays import Floats, Ints, Mask

TAIL = 0.025
_CAPTURED = 0.3


class _Ellipsoids(Problem):
    """The columns span a constant. A fit is the inverse of some rows' mean outer product, whose
    quadratic form is 1 plus the squared Mahalanobis distance.
    """

    task = "Searching for the robust distances"

    def of_rows(self, rows: Ints) -> Self:
        return type(self)(self.columns[rows], self.share)

    def starts(self, rng: np.random.Generator, count: int) -> Floats:
        chosen = np.zeros((count, self.n), dtype=bool)
        np.put_along_axis(chosen, independent_rows(self.columns, rng, count), True, axis=1)
        return np.asarray(np.linalg.inv(self.moments(chosen)), float)

    def squares(self, fits: Floats) -> Floats:
        if self.products is not None and len(fits) > 2:
            return np.asarray(fits.reshape(len(fits), -1) @ self.products.T)
        return np.array([np.einsum("ij,ij->i", self.columns @ fit, self.columns) for fit in fits])

    def step(self, fits: Floats) -> tuple[Floats, Floats]:
        moments = self.moments(self.nearest(self.squares(fits))) / self.h
        return np.asarray(np.linalg.inv(moments), float), np.linalg.slogdet(moments).logabsdet


@dataclass(frozen=True, eq=False)
class Distances:
    # NaN where they cannot be had, and `failure` then says why.
    values: Floats
    limit: float
    # The reason for each predictor that they leave out.
    ignored: dict[str, str]
    failure: str = ""

    @property
    def far(self) -> Mask:
        return exceeds(self.values, self.limit)


def _continuous(design: Design) -> tuple[Design, dict[str, str]]:
    """Powers and products are left out too, since the normal limit is not meant for them."""
    ignored, terms = {}, []
    for variable in design.variables:
        counts = np.unique(design.values[variable], return_counts=True)[1]
        if variable.is_factor or len(counts) == 2:
            ignored[variable.name] = "a factor" if variable.is_factor else "only two values"
        elif 2 * counts.max() > design.n:
            ignored[variable.name] = "one value in most rows"
        else:
            terms.append(Term.power(variable))
    return replace(design, terms=(INTERCEPT, *terms), weights=None), ignored


def _from(design: Design, rows: Mask, rank: int) -> Floats | None:
    """Squared distances from these rows; None if they lie in a plane."""
    fit = Fit(design.restrict(rows))
    if fit.m < rank:
        return None
    blocks = (fit.project(design, block)[0][:, 1:] for block in fit.blocks(design.n))
    return np.concatenate([(fit.n - 1) * np.einsum("ij,ij->i", q, q) for q in blocks])


def _core(fit: Fit, seed: int) -> Mask:
    """The half of the fit's rows whose covariance has the least determinant."""
    columns = well_conditioned(fit.centred_rows()[0], conditioning_rows(fit))
    problem = _Ellipsoids(columns, (fit.n + fit.m) // 2 / fit.n)
    effort = effort_for(fit.n, fit.m, quick=False)
    effort = replace(effort, tolerance=1e3 * effort.tolerance)
    best = search(problem, np.random.default_rng(seed), effort)
    return np.asarray(problem.nearest(problem.squares(best[:1]))[0])


def robust_distances(design: Design, outliers: Mask, seed: int) -> Distances:
    """`outliers` are those of the robust regression."""
    design, ignored = _continuous(design)
    fit, n = Fit(design), design.n
    p, nothing = fit.m - 1, np.full(n, np.nan)
    ignored |= {fit.names[j]: "a linear function of others" for j in fit.aliased}
    if not p:
        return Distances(nothing, math.nan, ignored, "no predictor is continuous")
    rows, limit = _core(fit, seed), chi_square_upper_quantile(TAIL, p)
    among = np.ones(n, dtype=bool)
    # A tight cluster has so small a determinant that it captures the estimate.
    if outliers[rows].mean() > _CAPTURED and (others := Fit(design.restrict(~outliers))).m == fit.m:
        among, rows = ~outliers, ~outliers
        rows[among] = _core(others, seed)
    for kind in ("mcd", "reweighted mcd"):
        squares = _from(design, rows, fit.m)
        if squares is None:
            failure = "in over half of the rows, one predictor is a linear function of the others"
            return Distances(nothing, math.nan, ignored, failure)
        squares *= trimmed_variance(float(rows[among].mean()), p)
        squares /= small_sample_factor(kind, int(among.sum()), p)
        rows = among & (rows | (squares <= limit))
    assert squares is not None
    return Distances(np.sqrt(squares), math.sqrt(limit), ignored)
