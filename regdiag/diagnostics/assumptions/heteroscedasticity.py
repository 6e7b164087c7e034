"""Tests of heteroscedasticity. The effect is how far the errors' variance varies, as a share."""

import math
from dataclasses import replace

import numpy as np

from regdiag.core.passes import filled, spread_of, total
from regdiag.diagnostics.assumptions.outcome import NO_SPREAD, CannotRunError, Outcome, Residuals
from regdiag.model.distributions import chi_square_upper_tail
from regdiag.model.ols.least_squares import Fit

# A variance that varies by less than this share hardly changes a standard error.
_NEGLIGIBLE = 0.1


def _outcome(statistic: float, df: int, effect: float) -> Outcome:
    p = chi_square_upper_tail(statistic, df)
    return Outcome(statistic, p, df, effect=effect, negligible=abs(effect) < _NEGLIGIBLE)


def breusch_pagan(residuals: Residuals) -> Outcome:
    """Koenker's studentized Breusch-Pagan test: n·R² of the squared residuals on the predictors."""
    fit, design = residuals.fit, residuals.fit.design
    squares = filled(fit.n, lambda rows: residuals.scaled[rows] ** 2)
    if (spread := spread_of(squares)) < NO_SPREAD:
        raise CannotRunError("The residuals are all of one size.")
    if design.weights is None and design.has_intercept:
        effects = np.sum([(squares[rows] - 1) @ q for rows, q in fit.q_blocks()], axis=0)
    else:
        effects = Fit(replace(design.with_intercept(), y=squares, weights=None)).effects
    if len(effects) == 1:
        raise CannotRunError("No predictor varies.")
    explained = float(np.sum(effects[1:] ** 2))
    return _outcome(explained / spread**2, len(effects) - 1, math.sqrt(explained / fit.n))


def cook_weisberg(residuals: Residuals) -> Outcome:
    """Cook and Weisberg's score test (1983) for a variance that changes with the fitted value.

    The effect is positive where the scatter grows with it.
    """
    n, scaled, fitted = residuals.fit.n, residuals.scaled, residuals.fitted
    slope = total(n, lambda rows: scaled[rows] ** 2 * fitted[rows]) / n
    return _outcome(n * slope**2 / 2, 1, slope)
