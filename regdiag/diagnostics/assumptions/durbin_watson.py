"""The distribution of the Durbin-Watson statistic, which depends on the predictors."""

import math

import numpy as np
from scipy import special

from regdiag.core.arrays import Floats
from regdiag.diagnostics.assumptions.outcome import CannotRunError
from regdiag.model.ols.least_squares import Fit

# The exact p takes the eigenvalues of a matrix with this many rows.
EXACT_ROWS = 1000
_STEP = 0.04


def lower_tail(fit: Fit, d: float) -> float:
    """The chance of a statistic this small, if the errors are independent and normal."""
    if fit.n > EXACT_ROWS:
        mean, variance = _moments(fit)
        size = mean * (4 - mean) / variance - 1
        return float(special.betainc(size * mean / 4, size * (1 - mean / 4), d / 4))
    q = np.vstack([q for _, q in fit.q_blocks()])
    differences = np.diff(np.linalg.qr(q, mode="complete").Q[:, fit.m :], axis=0)
    eigenvalues = np.linalg.eigvalsh(differences.T @ differences)
    if np.ptp(eigenvalues) < 1e-9:
        raise CannotRunError("With these predictors, the statistic can take only one value.")
    return _chance_negative(np.asarray(eigenvalues - d, float))


def _moments(fit: Fit) -> tuple[float, float]:
    """With A the matrix of the statistic's numerator, these need only Q'AQ and the size of AQ."""
    inner, outer = np.zeros((fit.m, fit.m)), 0.0
    last_row, last_step = np.empty((fit.m, 0)), np.zeros((fit.m, 1))
    for _, q in fit.q_blocks():
        steps = np.diff(np.hstack([last_row, q.T]))
        bends = np.diff(steps, prepend=last_step)
        inner += steps @ steps.T
        outer += float(np.vecdot(bends, bends).sum())
        last_row, last_step = q.T[:, -1:], steps[:, -1:]
    outer += float(np.sum(last_step**2))
    first = 2 * (fit.n - 1) - float(np.trace(inner))
    second = 2 * (3 * fit.n - 4) - 2 * outer + float(np.sum(inner**2))
    return first / fit.df, 2 * (second - first**2 / fit.df) / (fit.df * (fit.df + 2))


def _chance_negative(weights: Floats) -> float:
    """That a weighted sum of squared standard normals is negative.

    Its moment generating function is inverted along a line through the saddle point, where
    nothing cancels, so that a tiny p keeps its digits.
    """
    if weights.min() >= 0 or weights.max() <= 0:
        return float(weights.min() < 0)
    if weights.sum() < 0:
        return 1 - _chance_negative(-weights)
    trials = special.expit(np.linspace(-12, 12, 200)) / (2 * weights.min())
    heights = -np.log1p(-2 * np.outer(trials, weights)).sum(axis=1) / 2 - np.log(-trials)
    saddle = float(trials[heights.argmin()])
    tilted = 2 * weights / (1 - 2 * saddle * weights)
    width = 1 / math.sqrt(tilted @ tilted / 2 + saddle**-2)
    u = np.arange(_STEP / 2, 36, _STEP)
    t = width * np.sinh(u)
    shape = np.exp(-np.log(1 - 1j * np.outer(t, tilted)).sum(axis=1) / 2) / (1 + 1j * t / saddle)
    return math.exp(heights.min()) * float(shape.real @ np.cosh(u)) * width * _STEP / math.pi
