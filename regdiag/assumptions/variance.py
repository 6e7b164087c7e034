"""Whether the errors scatter evenly. The effect is how far their variance varies, as a share."""

import math
from dataclasses import replace

import numpy as np

from regdiag.assumptions.outcome import CannotRunError, Outcome, Residuals
from regdiag.model.distributions import chi_square_upper_tail
from regdiag.model.least_squares import Fit

_NEGLIGIBLE = 0.1


def _outcome(statistic: float, df: int, effect: float) -> Outcome:
    p = chi_square_upper_tail(statistic, df)
    return Outcome(statistic, p, df, effect=effect, negligible=abs(effect) < _NEGLIGIBLE)


def breusch_pagan(residuals: Residuals) -> Outcome:
    n, squares = residuals.fit.n, residuals.scaled**2
    if squares.std() < 1e-7:
        raise CannotRunError("The residuals are all of one size.")
    auxiliary = Fit(replace(residuals.fit.design.with_intercept(), y=squares, weights=None))
    if auxiliary.m == 1:
        raise CannotRunError("No predictor varies.")
    explained = float(np.sum(auxiliary.effects[1:] ** 2))
    return _outcome(explained / float(squares.var()), auxiliary.m - 1, math.sqrt(explained / n))


def cook_weisberg(residuals: Residuals) -> Outcome:
    """The effect is positive where the scatter grows with the fitted value."""
    n = residuals.fit.n
    slope = float(residuals.scaled**2 @ residuals.fitted) / n
    return _outcome(n * slope**2 / 2, 1, slope)
