"""The measures per row. Each is worked out when asked for; NaN stands for undefined."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from regdiag.arrays import Floats
from regdiag.diagnostics.deletion import delete_each_row
from regdiag.diagnostics.recursive import recursive_residuals
from regdiag.model.distributions import t_two_sided
from regdiag.model.least_squares import Fit

# At leverage 1 and in an exact fit, 0/0 and x/0 give the right answers: undefined and infinite.
_quiet = np.errstate(divide="ignore", invalid="ignore", over="ignore")


class Measures:
    """`measures["cook"]` is Cook's distance for every row of the fit."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self.deletion = delete_each_row(fit)
        self.n, self.m, self.df = fit.n, fit.m, fit.df

    @_quiet
    def __getitem__(self, key: str) -> Floats:
        values: Floats = getattr(self, key)
        return values

    @property
    def y(self) -> Floats:
        return self.fit.design.y

    @property
    def fitted(self) -> Floats:
        return self.y - self.residual

    @property
    def se_fitted(self) -> Floats:
        return self.fit.sigma * np.sqrt(self.hat) / self.fit.design.root_weights

    @property
    def residual(self) -> Floats:
        return self.weighted_residual / self.fit.design.root_weights

    @property
    def weighted_residual(self) -> Floats:
        return self.deletion.residual

    @property
    def residual_share(self) -> Floats:
        """q: the row's share of the residual sum of squares."""
        return self.weighted_residual**2 / self.fit.rss

    @property
    def normalized(self) -> Floats:
        return self.weighted_residual / self.fit.sigma

    @property
    def standardized(self) -> Floats:
        return self.normalized / np.sqrt(self.deletion.hat_complement)

    @property
    def sigma_deleted(self) -> Floats:
        return np.sqrt(self.deletion.rss_deleted / (self.df - 1))

    @cached_property
    def jackknife(self) -> Floats:
        return self.weighted_residual / (self.sigma_deleted * np.sqrt(self.deletion.hat_complement))

    @property
    def predicted(self) -> Floats:
        return self.deletion.predicted

    @cached_property
    def recursive(self) -> Floats:
        return recursive_residuals(self.fit)

    @property
    def hat(self) -> Floats:
        return self.deletion.hat

    @cached_property
    def potential(self) -> Floats:
        """h/(1 - h)."""
        return np.where(self.deletion.leverage_one, np.nan, self.hat / self.deletion.hat_complement)

    @property
    def hat_extended(self) -> Floats:
        return self.hat + self.residual_share

    @property
    def andrews_pregibon(self) -> Floats:
        # 1 - h - q, in a form that rounding cannot make negative.
        return np.where(
            self.deletion.leverage_one,
            self.residual_share,
            self.deletion.hat_complement * self._share_left,
        )

    @property
    def cook(self) -> Floats:
        return self.standardized**2 * self.potential / self.m

    @property
    def atkinson(self) -> Floats:
        return np.abs(self.jackknife) * np.sqrt(self.df * self.potential / self.m)

    @property
    def dffits(self) -> Floats:
        return self.jackknife * np.sqrt(self.potential)

    @property
    def _share_removed(self) -> Floats:
        """d: the share of the residual sum of squares that goes with the row."""
        return self.standardized**2 / self.df

    @property
    def _share_left(self) -> Floats:
        """1 - d, without the subtraction."""
        return self.deletion.rss_deleted / self.fit.rss

    @property
    def ld_b(self) -> Floats:
        return self.n * np.log1p(self._share_removed * self.potential)

    @property
    def ld_s2(self) -> Floats:
        return self._likelihood_distance(self._share_removed)

    @property
    def ld_b_s2(self) -> Floats:
        return self._likelihood_distance(self._share_removed / self.deletion.hat_complement)

    def _likelihood_distance(self, numerator: Floats) -> Floats:
        n, removed, left = self.n, self._share_removed, self._share_left
        log_left = np.where(removed < 0.5, np.log1p(-removed), np.log(left))
        distance = n * (log_left - np.log1p(-1 / n)) + numerator * (n - 1) / left - 1
        return np.where(left == 0, np.inf if self.df > 1 else np.nan, distance)

    @property
    def hadi_residual(self) -> Floats:
        """The residual part of Hadi's measure, m q/((1 - h)(1 - q))."""
        removed = self._share_removed
        return self.m * removed / (self._share_left + removed * self.hat)

    @property
    def hadi(self) -> Floats:
        return self.hadi_residual + self.potential

    @property
    def covratio(self) -> Floats:
        return (self.sigma_deleted / self.fit.sigma) ** (2 * self.m) / self.deletion.hat_complement

    @property
    def mahalanobis(self) -> Floats:
        """With weights, the mean and covariance of the predictors are weighted ones."""
        design, hat = self.fit.design, self.hat
        if not design.has_intercept:
            blocks = Fit(design.with_intercept()).q_blocks()
            hat = np.concatenate([np.sum(q**2, axis=1) for _, q in blocks])
        if design.weights is not None:
            hat = hat * design.weights.mean() / design.weights
        return (self.n - 1) * np.maximum(hat - 1 / self.n, 0.0)

    @property
    def p_bonferroni(self) -> Floats:
        return self.bonferroni(self.jackknife)

    def bonferroni(self, jackknife: Floats) -> Floats:
        return np.minimum(1.0, self.n * t_two_sided(jackknife, self.df - 1))

    def _dfbetas_blocks(self) -> Iterator[Floats]:
        sigma_deleted = self.sigma_deleted
        for rows, shifts in self.deletion.shifts():
            yield shifts / self.fit.unit_errors / sigma_deleted[rows, None]

    @property
    def dfbetas(self) -> Floats:
        """One column per regressor."""
        return np.vstack(list(self._dfbetas_blocks()))

    @cached_property
    def largest_dfbetas(self) -> Floats:
        return np.concatenate([np.fmax.reduce(np.abs(b), axis=1) for b in self._dfbetas_blocks()])

    def influence_functions(self) -> dict[str, Floats]:
        """Scaled as in Meloun and Militký (2001), equations 12 to 14; a column per regressor."""
        shifts = np.vstack([block for _, block in self.deletion.shifts()])
        complement = self.deletion.hat_complement[:, None]
        return {
            "jackknife": (self.n - 1) * shifts / complement,
            "empirical": (self.n - 1) * shifts * complement,
            "sample": self.n * shifts,
        }
