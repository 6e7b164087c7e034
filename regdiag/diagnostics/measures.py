"""The measures per row. Each is worked out when asked for; NaN stands for undefined."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints
from regdiag.diagnostics.deletion import delete_each_row
from regdiag.diagnostics.recursive import recursive_residuals
from regdiag.model.distributions import t_two_sided, t_upper_quantile
from regdiag.model.ols.least_squares import Fit


class RowMeasures:
    """The formulas, for few enough rows that their intermediate results cost no memory.

    There are n rows and m parameters. A row has leverage h and weighted residual e; U = Σe², s² =
    U/(n - m), q = e²/U and d = q/(1 - h). (i) marks the fit without the row.
    """

    def __init__(self, whole: "Measures", which: slice | Ints) -> None:
        self._whole, self._which, self._deletion = whole, which, whole.deletion
        self.fit, self.n, self.m, self.df = whole.fit, whole.n, whole.m, whole.df

    def _own(self, values: Floats) -> Floats:
        return storage.take(values, self._which)

    def __getitem__(self, key: str) -> Floats:
        # At leverage 1 and in an exact fit, 0/0 and x/0 are rightly undefined and infinite.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            values: Floats = getattr(self, key)
        return values

    @property
    def _root_weights(self) -> Floats:
        return self._own(self.fit.design.root_weights)

    @cached_property
    def _complement(self) -> Floats:
        return self._deletion.complement_at(self._which)

    @cached_property
    def _rss_deleted(self) -> Floats:
        return self._deletion.rss_deleted_at(self._which, self._complement)

    @cached_property
    def _divisor(self) -> Floats:
        """1 - h, or NaN at leverage 1."""
        complement = self._complement
        return complement if complement.all() else np.where(complement > 0, complement, np.nan)

    @property
    def y(self) -> Floats:
        """The response, as it is modelled."""
        return self._own(self.fit.design.observed)

    @property
    def fitted(self) -> Floats:
        """The fitted value ŷ = x'b."""
        return self.y - self.residual

    @property
    def se_fitted(self) -> Floats:
        """The standard error of the fitted value, s √(h/w)."""
        return self.fit.sigma * np.sqrt(self.hat) / self._root_weights

    @property
    def residual(self) -> Floats:
        """The ordinary residual y - ŷ, without its weight."""
        return self.weighted_residual / self._root_weights

    @property
    def weighted_residual(self) -> Floats:
        """The weighted residual e = √w (y - ŷ)."""
        return self._own(self._deletion.residual)

    @cached_property
    def residual_share(self) -> Floats:
        """The row's share of the residual sum of squares, q = e²/U."""
        return self.weighted_residual**2 / self.fit.rss

    @cached_property
    def normalized(self) -> Floats:
        """The normalized residual e/s (Meloun and Militký, 2001)."""
        return self.weighted_residual / self.fit.sigma

    @property
    def standardized(self) -> Floats:
        """The internally studentized residual r = e/(s √(1 - h)) (Cook and Weisberg, 1982)."""
        return self.normalized / np.sqrt(self._complement)

    @cached_property
    def _variance_deleted(self) -> Floats:
        return self._rss_deleted * (1 / (self.df - 1) if self.df > 1 else np.nan)

    @property
    def sigma_deleted(self) -> Floats:
        """The residual standard deviation without the row, s(i) = √(U (1 - d)/(n - m - 1))."""
        return np.sqrt(self._variance_deleted)

    @cached_property
    def jackknife(self) -> Floats:
        """The externally studentized residual t = e/(s(i) √(1 - h)) (Cook and Weisberg, 1982)."""
        return self.weighted_residual / np.sqrt(self._variance_deleted * self._complement)

    @property
    def unit_jackknife(self) -> Floats:
        """The jackknife residual of one observation, which a row is unless it has a frequency."""
        return self.jackknife

    @cached_property
    def predicted(self) -> Floats:
        """The leave-one-out or PRESS residual e/(1 - h) (Allen, 1974)."""
        return self.weighted_residual / self._divisor

    @property
    def recursive(self) -> Floats:
        """The recursive residual (Brown, Durbin and Evans, 1975).

        It is the error of prediction from the rows above, over √(1 + x'(X'X)⁻¹x) of those rows.
        """
        return self._whole.recursive[self._which]

    @property
    def hat(self) -> Floats:
        """The leverage h = w x'(X'WX)⁻¹x, the hat matrix's diagonal (Hoaglin and Welsch, 1978)."""
        return self._own(self._deletion.hat)

    @cached_property
    def potential(self) -> Floats:
        """The potential h/(1 - h) (Cook and Weisberg, 1982)."""
        return self.hat / self._divisor

    @property
    def hat_extended(self) -> Floats:
        """The leverage in [X y], h + q (Meloun and Militký, 2001)."""
        return self.hat + self.residual_share

    @property
    def andrews_pregibon(self) -> Floats:
        """The statistic of Andrews and Pregibon (1978), 1 - h - q."""
        # 1 - h - q, in a form that rounding cannot make negative.
        found = self._complement * self._share_left
        if self._complement.all():
            return found
        return np.where(self._complement <= 0, self.residual_share, found)

    @property
    def cook(self) -> Floats:
        """Cook's distance D = r² h/(m (1 - h)) (Cook, 1977)."""
        return self._share_removed * self.potential * (self.df / self.m)

    @property
    def atkinson(self) -> Floats:
        """Atkinson's modified Cook's distance, |t| √((n - m) h/(m (1 - h))) (Atkinson, 1981)."""
        return np.abs(self.dffits) * math.sqrt(self.df / self.m)

    @cached_property
    def dffits(self) -> Floats:
        """DFFITS = t √(h/(1 - h)) (Belsley, Kuh and Welsch, 1980)."""
        return self.jackknife * np.sqrt(self.potential)

    @cached_property
    def _share_removed(self) -> Floats:
        """d: the share of the residual sum of squares that goes with the row."""
        return self.residual_share / self._complement

    @cached_property
    def _share_left(self) -> Floats:
        """1 - d, without the subtraction."""
        return self._rss_deleted / self.fit.rss

    @property
    def ld_b(self) -> Floats:
        """The likelihood distance for b, n ln(1 + d h/(1 - h)) (Cook and Weisberg, 1982)."""
        return self.n * np.log1p(self._share_removed * self.potential)

    @property
    def ld_s2(self) -> Floats:
        """The likelihood distance for s² (Cook and Weisberg, 1982).

        n ln(n (1 - d)/(n - 1)) + d (n - 1)/(1 - d) - 1.
        """
        return self._likelihood_distance(self._share_removed)

    @property
    def ld_b_s2(self) -> Floats:
        """The likelihood distance for b and s² together (Cook and Weisberg, 1982).

        n ln(n (1 - d)/(n - 1)) + d (n - 1)/((1 - d)(1 - h)) - 1.
        """
        return self._likelihood_distance(self._share_removed / self._complement)

    @cached_property
    def _fall_in_variance(self) -> Floats:
        """The part of the likelihood distances that they have in common."""
        removed = self._share_removed
        log_left = np.log1p(-removed)
        if (large := removed >= 0.5).any():
            log_left[large] = np.log(self._share_left[large])
        return np.asarray(self.n * (log_left - np.log1p(-1 / self.n)))

    def _likelihood_distance(self, numerator: Floats) -> Floats:
        left = self._share_left
        distance = self._fall_in_variance + numerator * (self.n - 1) / left - 1
        if not left.all():
            distance[left == 0] = np.inf if self.df > 1 else np.nan
        return distance

    @property
    def hadi_residual(self) -> Floats:
        """The residual part of Hadi's measure, m q/((1 - h)(1 - q))."""
        removed = self._share_removed
        return self.m * removed / (self._share_left + removed * self.hat)

    @property
    def hadi(self) -> Floats:
        """Hadi's influence measure, m q/((1 - h)(1 - q)) + h/(1 - h) (Hadi, 1992)."""
        return self.hadi_residual + self.potential

    @cached_property
    def covratio(self) -> Floats:
        """COVRATIO = (s(i)²/s²)^m/(1 - h) (Belsley, Kuh and Welsch, 1980)."""
        return (self._variance_deleted / self.fit.sigma**2) ** self.m / self._complement

    @property
    def mahalanobis(self) -> Floats:
        """The squared Mahalanobis distance of the predictors from their mean.

        Unweighted and with an intercept, it is (n - 1)(h - 1/n).

        With weights, the mean and covariance of the predictors are weighted ones.
        """
        weights, hat = self.fit.design.weights, self.hat
        if not self.fit.design.has_intercept:
            hat = np.sum(self._whole.about_mean.q_at(self._which) ** 2, axis=1)
        if weights is not None:
            hat = hat * self._whole.mean_weight / weights[self._which]
        return (self.n - 1) * np.maximum(hat - 1 / self.n, 0.0)

    @property
    def p_bonferroni(self) -> Floats:
        """The Bonferroni outlier test: n times the two-sided p of t on n - m - 1 df, at most 1."""
        t, p = self.jackknife, np.ones(len(self.hat))
        # The tail area is slow to work out, and matters for a row or two.
        matters = ~(np.abs(t) < t_upper_quantile(1 / self.n, self.df - 1) - 0.5)
        p[matters] = np.minimum(1.0, self.n * t_two_sided(t[matters], self.df - 1))
        return p

    @property
    def prediction_gap(self) -> Floats:
        """The predicted residual less the ordinary one, e h/(1 - h)."""
        return self.predicted - self.weighted_residual

    @property
    def covratio_gap(self) -> Floats:
        """COVRATIO - 1, whose size ranks the rows."""
        return self.covratio - 1

    @property
    def shifts(self) -> Floats:
        """DFBETA, b - b(i) = (X'WX)⁻¹x √w e/(1 - h), with a column for each regressor."""
        shifts = self.fit.pulls(self._which)
        shifts *= self.fit.unit_errors
        shifts *= self.predicted[:, None]
        return self._deletion.substitute(shifts, self._deletion.refitted.shifts, self._which)

    @property
    def dfbetas(self) -> Floats:
        """DFBETAS, each (b - b(i))/(s(i) √((X'WX)⁻¹)ⱼⱼ) (Belsley, Kuh and Welsch, 1980)."""
        return np.asarray(self.shifts / self.fit.unit_errors / self.sigma_deleted[:, None])

    @property
    def largest_dfbetas(self) -> Floats:
        """The largest |DFBETAS| of each row, over the regressors."""
        pulls, deletion = self.fit.pulls(self._which), self._deletion
        largest = np.fmax.reduce(np.abs(pulls, out=pulls), axis=1) * np.abs(self.predicted)
        exact = np.fmax.reduce(np.abs(deletion.refitted.shifts) / self.fit.unit_errors, axis=1)
        return deletion.substitute(largest, exact, self._which) / self.sigma_deleted

    def influence_functions(self) -> dict[str, Floats]:
        """The jackknife, empirical and sample influence functions, with a column per regressor.

        With Δ = b - b(i), they are (n - 1)Δ/(1 - h), (n - 1)Δ(1 - h) and nΔ, as in Meloun and
        Militký (2001), equations 12 to 14.
        """
        shifts, complement = self["shifts"], self._divisor[:, None]
        return {
            "jackknife": (self.n - 1) * shifts / complement,
            "empirical": (self.n - 1) * shifts * complement,
            "sample": self.n * shifts,
        }


class Measures:
    """`measures["cook"]` is Cook's distance for every row; `measures.at(rows)` is for some."""

    # The lines of the survey that have a meaning, if not all.
    lines: tuple[str, ...] = ()
    # Of any lines that go by another title here.
    titles: Mapping[str, str] = {}

    def __init__(self, fit: Fit) -> None:
        self.fit, self.deletion = fit, delete_each_row(fit)
        self.n, self.m, self.df = fit.n, fit.m, fit.df

    def at(self, which: slice | Ints) -> RowMeasures:
        """The measures of the rows at these positions."""
        return RowMeasures(self, which)

    def __getitem__(self, key: str) -> Floats:
        if key in ("y", "hat", "weighted_residual", "recursive"):
            return self.at(slice(None))[key]
        return self.fresh(key)

    def parts(self, key: str) -> Iterator[tuple[slice, Floats]]:
        """One measure of all rows, a chunk at a time."""
        return ((part, rows[key]) for part, rows in self.in_parts([key]))

    def in_parts(self, keys: Sequence[str]) -> Iterator[tuple[slice, RowMeasures]]:
        """All rows, in parts that are short enough for these measures."""
        parts = self.fit.short_blocks() if "largest_dfbetas" in keys else storage.chunks(self.n)
        return ((part, self.at(part)) for part in parts)

    def fresh(self, key: str) -> Floats:
        """One measure of all rows, in an array that the caller may change."""
        values = storage.allocate(self.n)
        for part, found in self.parts(key):
            values[part] = found
        return values

    @cached_property
    def recursive(self) -> Floats:
        """The recursive residuals of all rows, which can only be found together."""
        return recursive_residuals(self.fit)

    @cached_property
    def about_mean(self) -> Fit:
        """The fit with an intercept added, whose leverages give distances from the mean."""
        return Fit(self.fit.design.with_intercept())

    @cached_property
    def mean_weight(self) -> float:
        """The mean of the weights; 1 without any."""
        return float(np.mean(self.fit.design.root_weights**2))

    @cached_property
    def press(self) -> float:
        """The predicted residual sum of squares, PRESS = Σ(e/(1 - h))² (Allen, 1974)."""
        return float(sum(np.einsum("i,i", part, part) for _, part in self.parts("predicted")))
