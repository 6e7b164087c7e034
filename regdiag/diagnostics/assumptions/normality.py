"""Whether the errors are normal: the tests of Shapiro and Wilk, and of Jarque and Bera."""

import math
from dataclasses import dataclass

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats
from regdiag.core.passes import spread_of
from regdiag.diagnostics.assumptions.outcome import NO_SPREAD, CannotRunError, Outcome, Residuals
from regdiag.model.distributions import chi_square_upper_tail, normal_quantile, normal_upper_tail

# Polynomials, with the highest power first. These correct the two last weights, in 1/sqrt(n).
_CORRECTIONS = (
    (-2.706056, 4.434685, -2.07119, -0.147981, 0.221157, 0.0),
    (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0.0),
)
# The mean and the logarithm of the spread of a transformed W: in n up to 11 rows, then in ln n.
_FEW = (-0.0006714, 0.025054, -0.39978, 0.544), (-0.0020322, 0.062767, -0.77857, 1.3822)
_MANY = (0.0038915, -0.083751, -0.31082, -1.5861), (0.0, 0.0030302, -0.082676, -0.4803)
# Many rows make any departure significant. Within these, the intervals are hardly affected.
_SLIGHT_SKEWNESS, _SLIGHT_KURTOSIS, _HIGH_W = 0.2, 0.5, 0.99


@dataclass(frozen=True)
class Shape:
    """Skewness and kurtosis, which are 0 and 3 for a normal distribution."""

    skewness: float
    kurtosis: float

    @staticmethod
    def of(values: Floats) -> "Shape":
        """The third and fourth standardized moments, with the divisor n."""
        mean, spread = values.mean(), spread_of(values)
        cubes = fourths = 0.0
        for part in storage.chunks(len(values)):
            deviations = (values[part] - mean) / spread
            squares = deviations * deviations
            cubes, fourths = cubes + float(squares @ deviations), fourths + float(squares @ squares)
        return Shape(cubes / len(values), fourths / len(values))

    @property
    def is_nearly_normal(self) -> bool:
        """Whether both are too close to those of a normal distribution to matter."""
        return abs(self.skewness) < _SLIGHT_SKEWNESS and abs(self.kurtosis - 3) < _SLIGHT_KURTOSIS


def shape_of(residuals: Residuals) -> Shape:
    """The skewness and kurtosis of the residuals, which must not all be equal."""
    if spread_of(residuals.scaled) < NO_SPREAD:
        raise CannotRunError("The residuals are all equal.")
    return Shape.of(residuals.scaled)


def _weights(n: int) -> Floats:
    if n == 3:
        return np.array([-math.sqrt(0.5), 0.0, math.sqrt(0.5)])
    scores = normal_quantile((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    count = 2 if n > 5 else 1
    ends = -scores[:count] / np.linalg.norm(scores)
    ends += [np.polyval(correction, n**-0.5) for correction in _CORRECTIONS[:count]]
    middle = scores[count:-count]
    middle = middle * math.sqrt((1 - 2 * ends @ ends) / (middle @ middle))
    return np.concatenate([-ends, middle, ends[::-1]])


def shapiro(values: Floats) -> tuple[float, float]:
    """Shapiro and Wilk's W of three or more unequal values, and its p (Royston's AS R94).

    scipy has the same, but scipy.stats takes longer to import than `check` takes to run.
    """
    n, deviations = len(values), np.sort(values - values.mean())
    weights = _weights(n)
    rest = deviations - weights * (weights @ deviations)
    gap = max(float(rest @ rest / (deviations @ deviations)), 1e-300)
    if n == 3:
        return 1 - gap, max(1 - 6 / math.pi * math.asin(math.sqrt(gap)), 0.0)
    y, size, (mean, spread) = math.log(gap), math.log(n), _MANY
    if n <= 11:
        y, size, (mean, spread) = -math.log(max(0.459 * n - 2.273 - y, 1e-300)), n, _FEW
    z = (y - np.polyval(mean, size)) / math.exp(np.polyval(spread, size))
    return 1 - gap, normal_upper_tail(float(z))


def shapiro_wilk(residuals: Residuals) -> Outcome:
    """The Shapiro-Wilk test of the weighted residuals."""
    if residuals.fit.n > sizes.SHAPIRO_WILK:
        raise CannotRunError(f"Its p-value holds up to {sizes.SHAPIRO_WILK:,} rows only.")
    shape, (w, p) = shape_of(residuals), shapiro(residuals.scaled)
    # W also sees shapes, such as steps, that leave skewness and kurtosis as they are.
    negligible = shape.is_nearly_normal and w > _HIGH_W
    return Outcome(w, p, negligible=negligible)


def jarque_bera(residuals: Residuals) -> Outcome:
    """The Jarque-Bera test: n/6·(S² + (K - 3)²/4), on two degrees of freedom."""
    shape = shape_of(residuals)
    statistic = residuals.fit.n / 6 * (shape.skewness**2 + (shape.kurtosis - 3) ** 2 / 4)
    p = chi_square_upper_tail(statistic, 2)
    return Outcome(statistic, p, df=2, negligible=shape.is_nearly_normal)
