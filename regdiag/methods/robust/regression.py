"""A robust fit of a design: the raw estimate, and least squares on the rows that it accepts."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import ROUNDING_OF_FIT, Floats, Mask
from regdiag.core.passes import filled
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.diagnostics.limits import exceeds
from regdiag.methods.robust.columns import Columns, well_conditioned, working_columns
from regdiag.methods.robust.concentration import Effort, first_sample, search
from regdiag.methods.robust.consistency import small_sample_factor, trimmed_variance
from regdiag.methods.robust.leverage_clusters import large_leverage_clusters
from regdiag.methods.robust.outlier_tests import beyond_doubt, deleted_t
from regdiag.methods.robust.s_estimation import SEstimator, mm_covariance, robustness_weights
from regdiag.methods.robust.trimmed import (
    TrimmedRegression,
    least_median_of_squares,
    least_trimmed_squares,
)
from regdiag.model.design import Design
from regdiag.model.distributions import normal_quantile
from regdiag.model.ols.inference import t_tests
from regdiag.model.ols.least_squares import Fit

# Rousseeuw and Leroy's limit for a standardized residual, which 1.2% of normal errors cross.
CUTOFF = 2.5
# A smaller cluster than this share of the rows gains the trimmed fit too little to capture it.
_CAPTURING_SHARE = 0.1
# A captured fit must be this much worse on the other rows, of which only gross ones are set aside.
_WORSE, _GROSS = 1.2, 4.0
# The arithmetic that the starts may take: in the check that every fit makes, on a long table,
# which needs time for its later steps, and on a short one.
_QUICK_WORK, _LONG_WORK, _SHORT_WORK = 3e7, 2e8, 4e8
# The gains at which the first two stop. The check needs only the rows that lie far off.
_QUICK_TOLERANCE, _LONG_TOLERANCE = 1e-4, 1e-7
# The S search need only rank its starts. The best are then iterated to the last digits.
_S_TOLERANCE, _S_POLISHED = 1e-9, 1e-14
# The relative error of a response that was written with 15 digits.
_DATA_ROUNDING = 1e-15


def is_possible(fit: Fit) -> bool:
    """Whether n > 2m. With fewer rows, any half of them can be fitted exactly."""
    return fit.n > 2 * fit.m


def effort_for(n: int, width: int, quick: bool) -> Effort:
    """As many starts as a fixed amount of arithmetic allows."""
    cost = first_sample(n, width) * (width**2 + 200) + 10 * width**3
    if quick:
        return Effort(int(np.clip(_QUICK_WORK / cost, 20, 300)), 10, _QUICK_TOLERANCE)
    if n > 1000:
        return Effort(int(np.clip(_LONG_WORK / cost, 30, 1500)), 20, _LONG_TOLERANCE)
    return Effort(int(np.clip(_SHORT_WORK / cost, 30, 5000)), 100, 0.0)


@dataclass(frozen=True, eq=False)
class RobustFit:
    """A raw LTS or LMS fit, and the reweighted least squares that follows from it."""

    design: Design
    method: str
    h: int
    # Weighted, like all residuals here.
    raw_residuals: Floats
    # The h rows of the raw estimate.
    core: Mask
    raw_scale: float
    # Least squares on the rows that the raw estimate accepts.
    kept: Mask
    refit: Fit
    # Rows apart from the rest that had captured the search, and were then barred from it.
    cluster: Mask

    @property
    def estimate(self) -> Fit:
        """The fit whose coefficients are reported."""
        return self.refit

    def diagnosis(self, alpha: float) -> Diagnosis:
        """The classical tests of least squares on the accepted rows."""
        return OlsDiagnosis(self.refit, alpha)

    @property
    def objective(self) -> float:
        """The sum of the h smallest squared residuals for LTS, and the largest of them for LMS."""
        squares = self.raw_residuals[self.core] ** 2
        return float(squares.sum() if self.method == "lts" else squares.max())

    @property
    def scale(self) -> float:
        """s of the accepted rows, made consistent for normal errors that were trimmed."""
        return self.refit.sigma / math.sqrt(trimmed_variance(self.refit.n / self.design.n))

    @cached_property
    def residuals(self) -> Floats:
        """The weighted residuals of all rows from the reported fit."""
        errors = self.estimate.errors(self.design)
        if self.refit.exact:
            errors[self.kept] = 0.0
        return errors

    @cached_property
    def standardized(self) -> Floats:
        """The residuals over the robust scale. Off an exact fit they are infinite."""
        errors, scale = self.residuals, self.scale
        with np.errstate(divide="ignore", invalid="ignore"):
            return filled(
                len(errors), lambda rows: np.where(errors[rows] == 0, 0.0, errors[rows] / scale)
            )

    @cached_property
    def sizes(self) -> Floats:
        """The absolute standardized residuals."""
        return np.abs(self.standardized, out=storage.allocate(self.design.n))

    @cached_property
    def outliers(self) -> Mask:
        """The rows whose standardized residual exceeds `CUTOFF` in size."""
        return exceeds(self.sizes, CUTOFF)

    @property
    def raw_coefficients(self) -> Floats:
        """The coefficients of the raw estimate, recovered from its fitted values."""
        y, root = self.design.y, self.design.root_weights
        fitted = filled(len(y), lambda rows: y[rows] - self.raw_residuals[rows] / root[rows])
        return Fit(replace(self.refit.design, y=storage.take(fitted, self.kept))).coefficients


@dataclass(frozen=True, eq=False)
class MMFit(RobustFit):
    """An MM fit (Yohai, 1987). Its raw fit is the S estimate; it accepts rows of any weight."""

    robustness: Floats

    @property
    def objective(self) -> float:
        """The M-scale that the S estimate minimises."""
        return self.raw_scale

    @property
    def scale(self) -> float:
        """The scale of the S estimate, which the M step holds fixed."""
        return self.raw_scale

    @cached_property
    def estimate(self) -> Fit:
        """Weighted least squares with the final bisquare weights, which is the MM estimate."""
        root = self.design.root_weights
        weights = filled(len(root), lambda rows: self.robustness[rows] * root[rows] ** 2)
        return Fit(replace(self.design, weights=weights).restrict(self.kept))

    def diagnosis(self, alpha: float) -> Diagnosis:
        """The weighted fit, with t tests by the sandwich covariance of robustbase's lmrob."""
        fit, design = self.estimate, self.design
        columns = Columns(lambda rows: fit.project(design.restrict(rows))[0], design.n, fit.m)
        unit = mm_covariance(columns, self.raw_residuals / self.scale, self.standardized)
        variances = np.einsum("ij,ij->i", fit.sensitivity @ unit, fit.sensitivity)
        errors = self.scale * np.sqrt(np.where(variances > 0, variances, np.nan))
        found = OlsDiagnosis(fit, alpha)
        found.tests = t_tests(fit.names, fit.coefficients, errors, design.n - fit.m, alpha)
        return found


class _Untrimmed(RobustFit):
    """Of two outcomes, a robust fit would take the rarer for outliers."""

    @cached_property
    def outliers(self) -> Mask:
        return ~self.kept


def robust_fit(fit: Fit, method: str = "lts", seed: int = 0, quick: bool = False) -> RobustFit:
    """Fit by "lts", "lms" or "mm". A response with two values gets least squares."""
    if fit.design.has_two_values:
        every, errors = np.ones(fit.n, dtype=bool), fit.errors(fit.design)
        return _Untrimmed(fit.design, method, fit.n, errors, every, fit.sigma, every, fit, ~every)
    search = _Search(fit, np.random.default_rng(seed), quick)
    found = search.uncaptured(search.trimmed(method, np.zeros(fit.n, dtype=bool)))
    return search.mm(found) if method == "mm" and found.raw_scale else found


class _Search:
    def __init__(self, fit: Fit, rng: np.random.Generator, quick: bool) -> None:
        self.fit, self.design, self.rng, self.quick = fit, fit.design, rng, quick
        self.h, self.effort = (fit.n + fit.m + 1) // 2, effort_for(fit.n, fit.m, quick)
        design, self.working = fit.design, working_columns(fit)
        shift = float(np.median(design.y)) if fit.has_constant else 0.0
        y = filled(fit.n, lambda rows: (design.y[rows] - shift) * design.root_weights[rows])
        self.unit = float(np.quantile(np.abs(y), 0.75, overwrite_input=True)) or float(
            np.abs(y).max()
        )
        y /= self.unit
        self.problem = TrimmedRegression(well_conditioned(fit, self.working), y, self.h / fit.n)

    def _raw(self, method: str, barred: Mask) -> Floats:
        columns, y = self.problem.columns, self.problem.y
        if barred.any():
            columns, y = columns.of_rows(np.flatnonzero(~barred)), storage.take(y, ~barred)
        problem = TrimmedRegression(columns, y, self.h / len(y))
        if method == "lms":
            return least_median_of_squares(problem, self.rng, self.effort)
        return least_trimmed_squares(problem, self.rng, self.effort, thorough=not self.quick)

    def _residuals(self, fit: Floats) -> Floats:
        """In the units of the response."""
        residuals = self.problem.residuals(fit[None])[0]
        return filled(len(residuals), lambda rows: residuals[rows] * self.unit)

    def trimmed(self, method: str, barred: Mask) -> RobustFit:
        design, residuals = self.design, self._residuals(self._raw(method, barred))
        squares = residuals**2
        squares[barred] = np.inf
        core = self.problem.nearest(squares[None])[0]
        del squares

        def is_within(factor: float, rows: slice) -> Mask:
            """Of the rounding of the data themselves, and of the search."""
            noise = ROUNDING_OF_FIT * self.unit + _DATA_ROUNDING * np.abs(
                design.y[rows] * design.root_weights[rows]
            )
            return np.asarray(np.abs(residuals[rows]) <= factor * noise)

        if all(is_within(1, rows)[core[rows]].all() for rows in storage.chunks(design.n)):
            residuals[filled(design.n, partial(is_within, 100), bool)] = 0.0
        scale = _raw_scale(method, residuals[core], self.fit)
        kept = core | ((np.abs(residuals) <= CUTOFF * scale) & ~barred)
        refit = Fit(design.restrict(kept))
        return RobustFit(design, method, self.h, residuals, core, scale, kept, refit, barred)

    def uncaptured(self, found: RobustFit) -> RobustFit:
        """A tight far cluster costs nothing to fit, so the best trimmed fit may be the one through
        it. The other rows then fail to predict it.
        """
        design, n = self.design, self.fit.n
        for far in large_leverage_clusters(self.working, found.core, _CAPTURING_SHARE):
            if (far & found.kept).sum() >= max(_CAPTURING_SHARE * n, 2) and n - far.sum() >= self.h:
                rest, cluster = Fit(design.restrict(~far)), design.restrict(far)
                if rest.m < self.fit.m:
                    continue
                other = self.trimmed(found.method, far)
                # Trimming flatters the scatter, so the rest are judged whole, but for gross rows.
                clean = Fit(design.restrict(~far & (other.sizes <= _GROSS)))
                contradicted = beyond_doubt(clean, cluster, deleted_t(clean, cluster), design)
                was, now = (np.median(np.abs(each.residuals[~far])) for each in (found, other))
                is_worse = was > _WORSE * now and clean.df > 2 * clean.m
                if is_worse and contradicted.mean() > 0.5:
                    return other
        return found

    def mm(self, start: RobustFit) -> RobustFit:
        problem = SEstimator(self.problem.columns, self.problem.y, self.problem.share)
        effort = replace(
            self.effort, starts=min(self.effort.starts, 1000), finalists=10, tolerance=_S_TOLERANCE
        )
        starts = [problem.fitted_to(start.kept)]
        starts += [] if start.cluster.any() else [search(problem, self.rng, effort)[0]]
        fits = np.array([problem.converged(fit, _S_POLISHED) for fit in starts])
        scales = problem.scales(problem.residuals(fits))[:, 0]
        scale, best = float(scales.min()), fits[scales.argmin()]
        [final] = problem.residuals(problem.mm_estimate(best, scale)[None])
        weights = filled(len(final), lambda rows: robustness_weights(final[rows] / scale))
        return MMFit(
            design=self.design,
            method="mm",
            h=self.h,
            raw_residuals=self._residuals(best),
            core=start.core,
            raw_scale=scale * self.unit,
            kept=weights > 0,
            refit=Fit(self.design.restrict(weights > 0)),
            cluster=start.cluster,
            robustness=weights,
        )


def _raw_scale(method: str, core: Floats, fit: Fit) -> float:
    share = len(core) / fit.n
    if method == "lms":
        # Rousseeuw and Leroy's correction for small samples.
        edge = float(normal_quantile(np.array((1 + share) / 2)))
        return float(np.abs(core).max()) / edge * (1 + 5 / fit.df)
    kind = "lts" if fit.has_constant else "lts through the origin"
    factor = small_sample_factor(kind, fit.n, fit.m - fit.has_constant)
    return factor * math.sqrt(float(np.mean(core**2)) / trimmed_variance(share))
