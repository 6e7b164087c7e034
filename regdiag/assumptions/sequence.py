"""The tests that depend on the order of the rows: independence and stability."""

import math
from dataclasses import dataclass

import numpy as np

from regdiag.assumptions.durbin_watson import EXACT_ROWS, lower_tail
from regdiag.assumptions.outcome import CannotRunError, Outcome, Residuals
from regdiag.diagnostics.recursive import recursive_residuals
from regdiag.model.distributions import chi_square_upper_tail, normal_upper_tail
from regdiag.model.least_squares import Fit
from regdiag.system.arrays import Floats

NEGLIGIBLE_CORRELATION = 0.05
_NEGLIGIBLE_DRIFT = 0.02
_FEWEST_RECURSIVE = 3


def autocorrelation(residuals: Residuals, lag: int = 1) -> float:
    return float(residuals.scaled[lag:] @ residuals.scaled[:-lag]) / residuals.fit.n


def durbin_watson(residuals: Residuals) -> Outcome:
    fit, rho = residuals.fit, autocorrelation(residuals)
    d = float(np.sum(np.diff(residuals.scaled) ** 2)) / fit.n
    return Outcome(
        d,
        lower_tail(fit, d),
        effect=rho,
        negligible=abs(1 - d / 2) < NEGLIGIBLE_CORRELATION,
        detail="exact p" if fit.n <= EXACT_ROWS else "p from a beta distribution",
    )


def breusch_godfrey(residuals: Residuals) -> Outcome:
    lagged = np.r_[0.0, residuals.scaled[:-1]]
    share, df = residuals.explained_by(lagged[:, None]) if lagged.any() else (0.0, 0)
    if not df:
        raise CannotRunError("The model already holds the residual of the row before.")
    statistic, rho = residuals.fit.n * share, autocorrelation(residuals)
    p = chi_square_upper_tail(statistic, 1)
    return Outcome(statistic, p, 1, effect=rho, negligible=share < NEGLIGIBLE_CORRELATION**2)


@dataclass(frozen=True, eq=False)
class Cusum:
    """The running sum of the last recursive residuals, over their spread and root count."""

    path: Floats

    @staticmethod
    def of(fit: Fit) -> "Cusum":
        recursive = recursive_residuals(fit)
        recursive = recursive[~np.isnan(recursive)] / fit.sigma
        if len(recursive) < _FEWEST_RECURSIVE or recursive.std() < 1e-7:
            raise CannotRunError(
                "Too few rows follow those that it takes to estimate every parameter, "
                "or they do not scatter."
            )
        return Cusum(np.cumsum(recursive) / (recursive.std(ddof=1) * math.sqrt(len(recursive))))

    @property
    def widening(self) -> Floats:
        """The limits are straight lines that end three times as far apart as they start."""
        return 1 + 2 * np.arange(1.0, len(self.path) + 1) / len(self.path)

    def test(self) -> Outcome:
        heights = np.abs(self.path) / self.widening
        peak, statistic = int(heights.argmax()), float(heights.max())
        drift = float(self.path[peak]) * math.sqrt(len(self.path)) / (peak + 1)
        return Outcome(
            statistic,
            cusum_p(statistic),
            effect=drift,
            negligible=abs(drift) < _NEGLIGIBLE_DRIFT,
            detail=f"of the last {len(self.path):,} rows",
        )


def cusum_p(x: float) -> float:
    """The chance that Brownian motion crosses those lines, in strucchange's approximation."""
    if x < 0.3:
        return 1 - 0.1465 * x
    near, far = normal_upper_tail(x), normal_upper_tail(5 * x)
    once = normal_upper_tail(3 * x) + math.exp(-4 * x**2) * (1 - near - far)
    return 2 * (once - math.exp(-16 * x**2) * near)
