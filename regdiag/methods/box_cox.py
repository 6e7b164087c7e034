"""The power of the response that is most likely, given the model (Box and Cox; Yeo and Johnson)."""

import math
from functools import cached_property

import numpy as np

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats, Ints, stretches
from regdiag.core.options.modelling import YEO_JOHNSON
from regdiag.core.passes import filled, is_long
from regdiag.core.scalar_search import boundary, minimise
from regdiag.diagnostics.assumptions.normality import Shape
from regdiag.methods.interpolation import ChebyshevInterpolant
from regdiag.model.distributions import chi_square_upper_quantile
from regdiag.model.ols.least_squares import EXACT_SHARE, Fit
from regdiag.model.power import box_cox_of_log, signed_log, yeo_johnson_of_log

# No one would use a power beyond this, and any of these is easy to explain.
WIDEST_POWER = 5.0
CONVENIENT = (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 3.0)
_SEARCH = np.linspace(-WIDEST_POWER, WIDEST_POWER, 41)
# One polynomial then covers two steps of that grid.
_REACH = 0.32
# A fit to so many rows leaves little for a pass to mend, so a second is seldom needed.
_PILOT_ROWS, _MOST_PASSES = 4000, 3
# A direction that the pilot rows hold more weakly than this is left to the passes over all rows.
_PILOT_RCOND = 1e-6


class _Powers:
    """The powers of the response, each in a unit of its own, and what the model leaves of them."""

    def __init__(self, fit: Fit, family: str) -> None:
        self.fit, y = fit, fit.design.y
        self._logs = filled(
            fit.n, lambda rows: (signed_log if family == YEO_JOHNSON else np.log)(y[rows])
        )
        self.centre = float(self._logs.mean())
        low, high = storage.extremes(y)
        self._sign = 1 if low >= 0 else -1 if high <= 0 else 0

    def _weighted(self, power: float, rows: slice | Ints) -> Floats:
        # Measuring from the geometric mean changes only unit and origin, and keeps the digits.
        logs, design = self._logs[rows], self.fit.design
        if self._sign > 0:
            z = box_cox_of_log(logs - self.centre, power)
        elif self._sign < 0:
            z = -box_cox_of_log(self.centre - logs, 2 - power)
        else:
            z = yeo_johnson_of_log(logs, power)
        return z if design.weights is None else z * design.root_weights[rows]

    def log_unit(self, power: float) -> float:
        return (power - 2 * (self._sign < 0)) * self.centre if self._sign else 0.0

    @cached_property
    def _q(self) -> Floats:
        return self.fit.q_at(slice(None))

    def residuals(self, power: float) -> tuple[Floats, float]:
        """The residuals at this power, and their rounding noise."""
        z = self._weighted(power, slice(None))
        return z - self._q @ (z @ self._q), EXACT_SHARE * float(np.linalg.norm(z))

    def size(self, power: float) -> float:
        """The length of the residuals, or their noise if that is more."""
        residuals, noise = self.residuals(power)
        return max(float(np.linalg.norm(residuals)), noise)

    def prepare(self, powers: Floats) -> None:
        """Says that the sizes at these powers will be asked for."""


class _PowersInPasses(_Powers):
    """For a long table: Q is not kept, and each pass over the rows serves many powers."""

    def __init__(self, fit: Fit, family: str) -> None:
        super().__init__(fit, family)
        self._squares = ChebyshevInterpolant(lambda powers: self._fitted(powers)[1], _REACH)
        self._pilot = stretches(fit.n, min(max(_PILOT_ROWS, 10 * fit.m), fit.n), 1)
        self._pilot_inverse = np.linalg.pinv(fit.q_at(self._pilot), _PILOT_RCOND)

    def _block(self, powers: Floats, rows: slice | Ints) -> Floats:
        return np.array([self._weighted(power, rows) for power in powers.tolist()])

    def _fitted(self, powers: Floats) -> tuple[Floats, Floats]:
        """For each power, Q'z and the squared size. A fit to a sample comes off first, or else
        the sum of squares would be the small difference of two large ones.
        """
        effects = self._block(powers, self._pilot) @ self._pilot_inverse.T
        squares, rough = np.empty(len(powers)), np.arange(len(powers))
        for _ in range(_MOST_PASSES):
            missed, gross = np.zeros((len(rough), self.fit.m)), np.zeros(len(rough))
            for rows, q in self.fit.q_blocks():
                progress.update("Searching")
                left = self._block(powers[rough], rows)
                left -= effects[rough] @ q.T
                missed += left @ q
                gross += np.vecdot(left, left)
            effects[rough] += missed
            squares[rough] = gross - np.vecdot(missed, missed)
            if not len(rough := rough[squares[rough] < gross / 2]):
                break
        return effects, np.maximum(squares, EXACT_SHARE**2 * np.vecdot(effects, effects))

    def residuals(self, power: float) -> tuple[Floats, float]:
        [effects], [squares] = self._fitted(np.array([power]))
        residuals = storage.allocate(self.fit.n)
        for rows, q in self.fit.q_blocks():
            residuals[rows] = self._weighted(power, rows) - q @ effects
        return residuals, EXACT_SHARE * math.sqrt(effects @ effects + squares)

    def size(self, power: float) -> float:
        return math.sqrt(self._squares(power))

    def prepare(self, powers: Floats) -> None:
        with np.errstate(all="ignore"):
            self._squares.prepare(powers)


class ProfileLikelihood:
    """The Box-Cox or Yeo-Johnson log-likelihood of the power, for a model with a constant."""

    def __init__(self, fit: Fit, family: str, alpha: float) -> None:
        self.fit, self.family = fit, family
        self._powers = (_PowersInPasses if is_long(fit.n) else _Powers)(fit, family)
        self._shapes: dict[float, Shape] = {}
        self._powers.prepare(_SEARCH)
        self.power, lowest = minimise(lambda power: -self.log_likelihood(power), _SEARCH)
        self.cutoff = -lowest - chi_square_upper_quantile(alpha, 1) / 2

    def log_likelihood(self, power: float) -> float:
        """-n/2·ln(RSS/n) plus the log of the Jacobian; NaN where the power overflows."""
        n, centre, log_unit = self.fit.n, self._powers.centre, self._powers.log_unit(power)
        with np.errstate(all="ignore"):
            size = self._powers.size(power)
        if not 0 < size < math.inf:
            return math.nan
        return n * ((power - 1) * centre - log_unit - math.log(size) + math.log(n) / 2)

    def log_likelihoods(self, powers: Floats) -> Floats:
        """The log-likelihood at many powers, which on a long table share their passes."""
        self._powers.prepare(powers)
        return np.array([self.log_likelihood(power) for power in powers.tolist()])

    def shape(self, power: float) -> Shape:
        """The skewness and kurtosis of the residuals at this power; NaN for an exact fit."""
        if power not in self._shapes:
            residuals, noise = self._powers.residuals(power)
            is_exact = np.linalg.norm(residuals) <= noise
            self._shapes[power] = Shape(math.nan, math.nan) if is_exact else Shape.of(residuals)
        return self._shapes[power]

    def allows(self, power: float) -> bool:
        """Whether the likelihood ratio test accepts this power."""
        return self.log_likelihood(power) >= self.cutoff

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The profile likelihood interval; NaN for a limit beyond the powers that were searched."""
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
