"""The tests that depend on the order of the rows: of autocorrelation, and of stability."""

import math

import numpy as np
from scipy import special

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats
from regdiag.core.passes import largest, spread_of, total
from regdiag.diagnostics.assumptions.outcome import NO_SPREAD, CannotRunError, Outcome, Residuals
from regdiag.diagnostics.limits import TIE
from regdiag.model.distributions import chi_square_upper_tail, normal_upper_tail
from regdiag.model.ols.least_squares import Fit

# An AR(1) coefficient below this changes a standard error by 5% at most.
NEGLIGIBLE_CORRELATION = 0.05
# In standard deviations of a residual: so small a shift of the mean spoils no prediction.
_NEGLIGIBLE_DRIFT = 0.02
# Fewer recursive residuals give no spread to judge their sum by.
_FEWEST_RECURSIVE = 3
# Of the trapezoidal rule, whose error falls exponentially with the step on this integrand.
_STEP = 0.04


def autocorrelation(residuals: Residuals, lag: int = 1) -> float:
    """The sample autocorrelation of the residuals about 0; at lag 1, their AR(1) coefficient."""
    return float(residuals.scaled[lag:] @ residuals.scaled[:-lag]) / residuals.fit.n


def durbin_watson(residuals: Residuals) -> Outcome:
    """The Durbin-Watson test against positive AR(1) errors: d = Σ(Δe)²/Σe²."""
    fit, rho = residuals.fit, autocorrelation(residuals)
    earlier, later = residuals.scaled[:-1], residuals.scaled[1:]
    d = total(fit.n - 1, lambda rows: (later[rows] - earlier[rows]) ** 2) / fit.n
    return Outcome(
        d,
        durbin_watson_p(fit, d),
        effect=rho,
        negligible=abs(1 - d / 2) < NEGLIGIBLE_CORRELATION,
        detail="exact p" if fit.n <= sizes.EXACT_DURBIN_WATSON else "p from a beta distribution",
    )


def durbin_watson_p(fit: Fit, d: float) -> float:
    """The chance of a statistic this small, if the errors are independent and normal."""
    if fit.n > sizes.EXACT_DURBIN_WATSON:
        mean, variance = _moments(fit)
        size = mean * (4 - mean) / variance - 1
        return float(special.betainc(size * mean / 4, size * (1 - mean / 4), d / 4))
    q = fit.q_at(slice(None))
    differences = np.diff(np.linalg.qr(q, mode="complete").Q[:, fit.m :], axis=0)
    eigenvalues = np.linalg.eigvalsh(differences.T @ differences)
    if np.ptp(eigenvalues) < TIE:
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


def breusch_godfrey(residuals: Residuals) -> Outcome:
    """The Breusch-Godfrey LM test at lag 1: n·R² of the residuals on X and their own lag."""
    earlier = residuals.scaled[:-1]

    def lagged(rows: slice) -> Floats:
        if rows.start:
            return earlier[rows.start - 1 : rows.stop - 1, None]
        return np.concatenate([[0.0], earlier[: rows.stop - 1]])[:, None]

    share, df = residuals.explained_by(lagged) if earlier.any() else (0.0, 0)
    if not df:
        raise CannotRunError("The model already holds the residual of the row before.")
    statistic, rho = residuals.fit.n * share, autocorrelation(residuals)
    p = chi_square_upper_tail(statistic, 1)
    return Outcome(statistic, p, 1, effect=rho, negligible=share < NEGLIGIBLE_CORRELATION**2)


def cusum_path(residuals: Residuals) -> Floats:
    """The running sum of the defined recursive residuals, over their spread and root count."""
    recursive = residuals.recursive[np.count_nonzero(np.isnan(residuals.recursive)) :]
    count = len(recursive)
    if (
        count < _FEWEST_RECURSIVE
        or (spread := spread_of(recursive)) < NO_SPREAD * residuals.fit.sigma
    ):
        raise CannotRunError(
            "Too few rows follow those that it takes to estimate every parameter, "
            "or they do not scatter."
        )
    unit, reached = spread * count / math.sqrt(count - 1), 0.0
    path = storage.allocate(count)
    for part in storage.chunks(count):
        sums = reached + np.cumsum(recursive[part])
        path[part], reached = sums / unit, sums[-1]
    return path


def cusum(residuals: Residuals) -> Outcome:
    """The CUSUM test of Brown, Durbin and Evans (1975). The effect is the mean drift."""
    count = len(path := cusum_path(residuals))

    def heights(part: slice) -> Floats:
        """The limits are straight lines that end three times as far apart as they start."""
        widening = 1 + 2 * np.arange(part.start + 1.0, part.stop + 1) / count
        return np.asarray(np.abs(path[part]) / widening)

    top = largest(((part, heights(part)) for part in storage.chunks(count)), 1)
    peak, statistic = int(top.positions[0]), float(top.values[0])
    drift = float(path[peak]) * math.sqrt(count) / (peak + 1)
    return Outcome(
        statistic,
        cusum_p(statistic),
        effect=drift,
        negligible=abs(drift) < _NEGLIGIBLE_DRIFT,
        detail=f"of the last {count:,} rows",
    )


def cusum_p(x: float) -> float:
    """The chance that Brownian motion crosses the CUSUM limits ±x(1 + 2t), as in strucchange."""
    if x < 0.3:
        return 1 - 0.1465 * x
    near, far = normal_upper_tail(x), normal_upper_tail(5 * x)
    once = normal_upper_tail(3 * x) + math.exp(-4 * x**2) * (1 - near - far)
    return 2 * (once - math.exp(-16 * x**2) * near)
