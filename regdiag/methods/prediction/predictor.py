"""Fitted values and their intervals, at any points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Mask
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.diagnostics.limits import exceeds
from regdiag.methods.prediction.tolerance import tolerance_factors
from regdiag.methods.shrinkage.canonical_form import Shrunk
from regdiag.model.design import Values, select
from regdiag.model.kinds import LEAST_SQUARES
from regdiag.model.ols.least_squares import Fit

Cells = TypeVar("Cells", Floats, Mask)


def _blockwise(function: Callable[[Values, int], Cells], values: Values, count: int) -> Cells:
    blocks = storage.chunks(count, sizes.QR_BLOCK)
    # A point may be so far out that its powers overflow. The caller then reports no value.
    with np.errstate(over="ignore", invalid="ignore"):
        return np.concatenate([function(select(values, b), b.stop - b.start) for b in blocks])


def _leverage(fit: Fit, values: Values, count: int) -> Floats:
    return np.asarray(np.sum(fit.locate(values, count) ** 2, axis=1))


@dataclass(frozen=True, eq=False)
class Predictor:
    """Predicts by least squares, for a curve by the delta method, or by GPCR if `shrunk`."""

    diagnosis: Diagnosis
    shrunk: Shrunk | None = None

    @property
    def fit(self) -> Fit:
        """The least-squares fit, which locates the points for either estimator."""
        return self.diagnosis.fit

    @property
    def sigma(self) -> float:
        """The residual standard deviation of the estimator in use, or a GLM's √φ."""
        return self.shrunk.summary.sigma if self.shrunk else self.diagnosis.scale

    @property
    def t_critical(self) -> float:
        """The two-sided quantile for the intervals, as in the tests of the coefficients."""
        return self.diagnosis.tests.t_critical

    def estimable(self, values: Values, count: int) -> Mask:
        """Whether each point keeps the linear dependencies among the fitted rows."""
        if not self.fit.aliased:
            return np.ones(count, dtype=bool)
        return self._is_spanned(values, count)

    def _is_spanned(self, values: Values, count: int) -> Mask:
        return _blockwise(self.fit.estimable, values, count)

    def fitted(self, values: Values, count: int) -> Floats:
        """The predicted mean at each point; NaN where it is not estimable, or overflows."""
        fitted = _blockwise((self.shrunk or self.fit).predict, values, count)
        return np.where(self.estimable(values, count) & np.isfinite(fitted), fitted, np.nan)

    def variance(self, values: Values, count: int) -> Floats:
        """The variance of each fitted value, over s²."""
        if self.shrunk:
            return _blockwise(self.shrunk.unit_variance, values, count)
        return _blockwise(lambda *some: self.variance_of(self.fit.locate(*some)), values, count)

    def variance_of(self, directions: Floats) -> Floats:
        """The variance of least squares along directions in Q, over s²; by any sandwich."""
        if self.diagnosis.sandwich and self.sigma:
            return (self.diagnosis.sandwich.spread(directions) / self.sigma) ** 2
        return np.asarray(np.sum(directions**2, axis=1))

    def leverage(self, values: Values, count: int) -> Floats:
        """x'(X'WX)⁻¹x at each point."""
        return _blockwise(partial(_leverage, self.fit), values, count)

    @cached_property
    def _unweighted(self) -> Diagnosis:
        """A linear fit on the predictors: on a plateau, a curve's own leverage never grows."""
        design = self.diagnosis.design
        if design.kind.is_linear and design.weights is None:
            return self.diagnosis
        plain = replace(design, weights=None, kind=LEAST_SQUARES)
        return OlsDiagnosis.unchecked(plain, self.diagnosis.alpha)

    @property
    def largest_leverage(self) -> float:
        """The largest unweighted leverage of a fitted row, beyond which extrapolation begins."""
        return float(self._unweighted.measures["hat"].max())

    def remoteness(self, values: Values, count: int) -> Floats:
        """Leverage without the weights, which say nothing of where the data lie."""
        return _blockwise(partial(_leverage, self._unweighted.fit), values, count)

    def extrapolates(self, values: Values, count: int) -> Mask:
        """Whether each point is more remote than every fitted row, or has no prediction."""
        largest = self.largest_leverage

        def is_beyond(some: Values, size: int) -> Mask:
            return exceeds(self.remoteness(some, size), largest) | np.isnan(self.fitted(some, size))

        return _blockwise(is_beyond, values, count)

    def intervals(
        self, values: Values, count: int, weights: Floats | float, share: float | None = None
    ) -> dict[str, Floats]:
        """Fitted values with confidence, prediction and, for a `share`, tolerance intervals.

        An exact fit leaves no scatter to judge by, and so no intervals.
        """
        fitted, variance = self.fitted(values, count), self.variance(values, count)
        size = self.leverage(values, count) if self.diagnosis.sandwich else variance
        fitted[~np.isfinite(size)] = np.nan
        variance[np.isnan(fitted)] = np.nan
        sigma = self.sigma or np.nan
        widths = {"ci": np.sqrt(variance), "pi": np.sqrt(variance + 1 / weights)}
        widths = {key: self.t_critical * width for key, width in widths.items()}
        if share is not None:
            errors, known = np.sqrt(variance * weights), ~np.isnan(fitted * weights)
            errors[known] = tolerance_factors(
                errors[known], self.fit.df, share, self.diagnosis.alpha
            )
            widths["ti"] = errors / np.sqrt(weights)
        columns = {"fitted": fitted, "se_fitted": self.sigma * np.sqrt(variance)}
        for key, width in widths.items():
            columns |= {f"{key}_low": fitted - sigma * width, f"{key}_high": fitted + sigma * width}
        return columns
