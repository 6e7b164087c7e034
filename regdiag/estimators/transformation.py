"""The power of the response that is most likely, given the model (Box and Cox; Yeo and Johnson)."""

import math
from functools import cached_property

import numpy as np

from regdiag.assumptions.normality import Shape
from regdiag.estimators.search import boundary, minimise
from regdiag.model.distributions import chi_square_upper_quantile
from regdiag.model.least_squares import EXACT_SHARE, Fit
from regdiag.model.power import box_cox_of_log, yeo_johnson
from regdiag.options.modelling import YEO_JOHNSON
from regdiag.system.arrays import Floats

WIDEST_POWER = 5.0
CONVENIENT = (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 3.0)
_SEARCH = np.linspace(-WIDEST_POWER, WIDEST_POWER, 41)


class Profile:
    """The log-likelihood as a function of the power. The model can form a constant."""

    def __init__(self, fit: Fit, family: str, alpha: float) -> None:
        self.fit, self.family = fit, family
        design = fit.design
        self._q = np.vstack([q for _, q in fit.q_blocks()])
        y = design.y
        self._logs = np.sign(y) * np.log1p(np.abs(y)) if family == YEO_JOHNSON else np.log(y)
        self._centre = float(self._logs.mean())
        self.power, lowest = minimise(lambda power: -self.log_likelihood(power), _SEARCH)
        self.cutoff = -lowest - chi_square_upper_quantile(alpha, 1) / 2

    def _residuals(self, power: float) -> tuple[Floats, float, float]:
        """The residuals and their rounding noise in some unit, and the logarithm of that unit."""
        y, root = self.fit.design.y, self.fit.design.root_weights
        # Measuring from the geometric mean changes only unit and origin, and keeps the digits.
        if y.min() >= 0:
            z, log_unit = box_cox_of_log(self._logs - self._centre, power), power * self._centre
        elif y.max() <= 0:
            z = -box_cox_of_log(self._centre - self._logs, 2 - power)
            log_unit = (power - 2) * self._centre
        else:
            z, log_unit = yeo_johnson(y, power), 0.0
        z = z * root
        return z - self._q @ (z @ self._q), EXACT_SHARE * float(np.linalg.norm(z)), log_unit

    def log_likelihood(self, power: float) -> float:
        """With the Jacobian, and without the terms that are the same for every power."""
        n = self.fit.n
        with np.errstate(all="ignore"):
            residuals, noise, log_unit = self._residuals(power)
            size = max(float(np.linalg.norm(residuals)), noise)
        if not 0 < size < math.inf:
            return math.nan
        return n * ((power - 1) * self._centre - log_unit - math.log(size) + math.log(n) / 2)

    def shape(self, power: float) -> Shape:
        residuals, noise, _ = self._residuals(power)
        if np.linalg.norm(residuals) <= noise:
            return Shape(math.nan, math.nan)
        return Shape.of(residuals)

    def allows(self, power: float) -> bool:
        return self.log_likelihood(power) >= self.cutoff

    @cached_property
    def interval(self) -> tuple[float, float]:
        """NaN for a limit beyond the powers that were searched."""
        inside = [self.power, *filter(self.allows, _SEARCH.tolist())]
        low, high = (
            math.nan
            if abs(end) >= WIDEST_POWER and end * step > 0
            else boundary(self.allows, end, end + step)
            for end, step in ((min(inside), -0.25), (max(inside), 0.25))
        )
        return low, high

    @cached_property
    def suggested(self) -> float:
        """1 if the data allow that; else the nearest simple power that they allow."""
        nearest = sorted(CONVENIENT, key=lambda power: abs(power - self.power))
        rounded = [round(self.power, decimals) + 0.0 for decimals in range(9)]
        return next(filter(self.allows, [1.0, *nearest, *rounded]), self.power)

    def path(self) -> Floats:
        """Powers from -2 to 2 at least, and closer together within the interval."""
        low, high = (
            np.nan_to_num(self.interval[0], nan=-WIDEST_POWER),
            np.nan_to_num(self.interval[1], nan=WIDEST_POWER),
        )
        tenths = np.arange(10 * math.floor(min(-2, low)), 10 * math.ceil(max(2, high)) + 1) / 10
        return np.unique(np.r_[tenths, np.linspace(low, high, 9), self.power])
