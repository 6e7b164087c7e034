"""Tests of the model's specification. The effect is the share of the scatter due to misfit."""

import math

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import ROUNDING_OF_FORMULA, Floats
from regdiag.core.passes import filled
from regdiag.diagnostics.assumptions.outcome import CannotRunError, Outcome, Residuals
from regdiag.model.distributions import f_upper_tail
from regdiag.model.replicates import Replicates

# A misfit of less than this share of the scatter changes s by half a per cent.
_NEGLIGIBLE = 0.01
# Replicates that hold less than this share of the RSS agree to ten digits, as only copies do.
_NO_PURE_ERROR = 1e-20


def _f_outcome(share: float, df: int, df_left: int) -> Outcome:
    if df_left < 1:
        raise CannotRunError("Too few rows are left to judge the added terms by.")
    f = share / df / ((1 - share) / df_left) if share < 1 - ROUNDING_OF_FORMULA else math.inf
    # Less what that many added terms explain by chance.
    effect = max(1 - (1 - share) * (df + df_left) / df_left, 0.0)
    return Outcome(f, f_upper_tail(f, df, df_left), df, df_left, effect, effect < _NEGLIGIBLE)


def reset(residuals: Residuals) -> Outcome:
    """Ramsey's RESET (1969): the F test of adding the fitted values squared and cubed."""
    fit, centred = residuals.fit, residuals.fitted
    y, root = fit.design.observed, fit.design.root_weights
    # Either way these span the same as the squares and cubes, but keep their digits.
    lead = centred
    if not fit.has_constant:
        lead = filled(fit.n, lambda rows: y[rows] - residuals.weighted[rows] / root[rows])
    unit = max(map(abs, storage.extremes(lead)))

    def curves(rows: slice) -> Floats:
        square = lead[rows] / unit * centred[rows] * root[rows]
        return np.array([square, square * centred[rows]]).T

    share, df = residuals.explained_by(curves)
    if not df:
        raise CannotRunError("The model already holds every curve in its fitted values.")
    return _f_outcome(share, df, fit.df - df)


def lack_of_fit(residuals: Residuals) -> Outcome:
    """The F test of lack of fit against the pure error of replicates."""
    fit, root = residuals.fit, residuals.fit.design.root_weights
    count = len(replicates := Replicates.of(fit.design))
    if count == fit.n:
        raise CannotRunError("It needs replicates: rows with the same predictor values.")
    if count <= fit.m:
        raise CannotRunError("The model already passes through the mean of each set of replicates.")
    pure = replicates.pure_error(residuals.scaled, root) / fit.n
    if pure < _NO_PURE_ERROR:
        raise CannotRunError("The replicates are identical, so they show no scatter to judge by.")
    return _f_outcome(max(1 - pure, 0.0), count - fit.m, fit.n - count)


def zero_mean(residuals: Residuals) -> Outcome:
    """The t-test of an added intercept. A plain t-test of the residuals hardly ever rejects."""
    fit, root = residuals.fit, residuals.fit.design.root_weights
    share, df = (
        (0.0, 0) if fit.has_constant else residuals.explained_by(lambda rows: root[rows, None])
    )
    if not df:
        raise CannotRunError("The model holds a constant, which makes the mean residual zero.")
    test = _f_outcome(share, 1, fit.df - 1)
    t = math.copysign(math.sqrt(test.statistic), residuals.scaled @ root)
    return Outcome(t, test.p, fit.df - 1, effect=test.effect, negligible=test.negligible)
