"""A robust fit of a design: the raw estimate, and least squares on the rows that it accepts."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regdiag.diagnostics.limits import exceeds
from regdiag.model.design import Design
from regdiag.model.distributions import normal_quantile
from regdiag.model.least_squares import Fit
from regdiag.resistant.concentration import Effort, first_sample, well_conditioned
from regdiag.resistant.consistency import small_sample_factor, trimmed_variance
from regdiag.resistant.trimmed import Trimmed, least_median_of_squares, least_trimmed_squares
from regdiag.system.arrays import Floats, Ints, Mask

CUTOFF = 2.5
_CONDITIONING_ROWS = 5000


def is_possible(fit: Fit) -> bool:
    """With fewer rows, any half of them can be fitted exactly."""
    return fit.n > 2 * fit.m


def effort_for(n: int, width: int, quick: bool) -> Effort:
    """As many starts as a fixed amount of arithmetic allows."""
    cost = first_sample(n, width) * (width**2 + 200) + 10 * width**3
    if quick:
        return Effort(int(np.clip(3e7 / cost, 20, 300)), 10, 1e-4)
    if n > 1000:
        return Effort(int(np.clip(2e8 / cost, 30, 1500)), 20, 1e-7)
    return Effort(int(np.clip(4e8 / cost, 30, 5000)), 100, 0.0)


def conditioning_rows(fit: Fit) -> Ints | slice:
    """A sample by leverage, which spans every direction, even that of a rare level."""
    if fit.n <= _CONDITIONING_ROWS:
        return slice(None)
    hat = np.concatenate([np.einsum("ij,ij->i", q, q) for _, q in fit.q_blocks()])
    chances = max(_CONDITIONING_ROWS / fit.m, 10) * hat
    return np.flatnonzero(np.random.default_rng(0).random(fit.n) < chances)


@dataclass(frozen=True, eq=False)
class RobustFit:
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

    @property
    def objective(self) -> float:
        squares = self.raw_residuals[self.core] ** 2
        return float(squares.sum() if self.method == "lts" else squares.max())

    @property
    def scale(self) -> float:
        return self.refit.sigma / math.sqrt(trimmed_variance(self.refit.n / self.design.n))

    @cached_property
    def residuals(self) -> Floats:
        errors = self.refit.errors(self.design)
        return np.where(self.kept & self.refit.exact, 0.0, errors)

    @cached_property
    def standardized(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.residuals == 0, 0.0, self.residuals / self.scale)

    @property
    def outliers(self) -> Mask:
        return exceeds(np.abs(self.standardized), CUTOFF)

    @property
    def raw_coefficients(self) -> Floats:
        design = self.design
        fitted = design.y - self.raw_residuals / design.root_weights
        return Fit(replace(design, y=fitted).restrict(self.kept)).coefficients


def robust_fit(fit: Fit, method: str = "lts", seed: int = 0, quick: bool = False) -> RobustFit:
    design, n, m = fit.design, fit.n, fit.m
    h = (n + m + 1) // 2
    columns, y = fit.centred_rows()
    unit = float(np.quantile(np.abs(y), 0.75)) or float(np.abs(y).max())
    problem = Trimmed(well_conditioned(columns, conditioning_rows(fit)), y / unit, h / n)
    rng, effort = np.random.default_rng(seed), effort_for(n, m, quick)
    if method == "lts":
        raw = least_trimmed_squares(problem, rng, effort, thorough=not quick)
    else:
        raw = least_median_of_squares(problem, rng, effort)
    residuals = problem.residuals(raw[None])[0] * unit
    core = problem.nearest(residuals[None] ** 2)[0]
    # Rounding of the data themselves, and of the search.
    noise = 1e-11 * unit + 1e-15 * np.abs(design.y * design.root_weights)
    if (np.abs(residuals) <= noise)[core].all():
        residuals[np.abs(residuals) <= 100 * noise] = 0.0
    scale = _raw_scale(method, residuals[core], fit)
    kept = core | (np.abs(residuals) <= CUTOFF * scale)
    return RobustFit(design, method, h, residuals, core, scale, kept, Fit(design.restrict(kept)))


def _raw_scale(method: str, core: Floats, fit: Fit) -> float:
    share = len(core) / fit.n
    if method == "lms":
        # Rousseeuw and Leroy's correction for small samples.
        edge = float(normal_quantile(np.array((1 + share) / 2)))
        return float(np.abs(core).max()) / edge * (1 + 5 / fit.df)
    kind = "lts" if fit.has_constant else "lts through the origin"
    factor = small_sample_factor(kind, fit.n, fit.m - fit.has_constant)
    return factor * math.sqrt(float(np.mean(core**2)) / trimmed_variance(share))
