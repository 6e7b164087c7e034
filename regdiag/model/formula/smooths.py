"""The terms that learn from the fitted rows and then yield columns: ns(), poly() and scale().

Each gives the columns of R's function of that name. Learning ignores the weights, as R does. It
never fails, as searches try many sets of rows: where those hold too few distinct values, the
surplus columns are aliased, and `Design.overreaching` names the term.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from regdiag.core.arrays import Floats

_CUBIC = 3


class SmoothBasis(ABC):
    """What a term has learnt. Two that are equal give the same columns."""

    @abstractmethod
    def columns(self, x: Floats) -> Floats:
        """The term's columns at any values, with a row for each."""


@dataclass(frozen=True)
class Smooth(ABC):
    """A term as a formula asks for it. `df` is its number of columns, and none is a constant."""

    df: int = 1
    # Its name in a formula.
    function: ClassVar[str]

    @abstractmethod
    def learn(self, x: Floats) -> SmoothBasis:
        """The basis for these values of its argument."""

    def call(self, argument: str) -> str:
        """The text of the term, from that of its argument."""
        return f"{self.function}({argument}, {self.df})"


class NaturalSpline(Smooth):
    """ns(x, df): cubic between knots at evenly spaced quantiles, and straight beyond the data."""

    function = "ns"

    def learn(self, x: Floats) -> "SplineBasis":
        """Place the knots. Where ties would put one on an end or break the curve, each distinct
        value counts once.
        """
        low, high, shares = float(x.min()), float(x.max()), np.arange(1, self.df) / self.df
        knots = np.quantile(x, shares)
        is_tied = bool(
            np.isin(knots, (low, high)).any() or (knots[_CUBIC:] == knots[:-_CUBIC]).any()
        )
        if is_tied:
            knots = np.quantile(np.unique(x), shares)
        return SplineBasis(low, high, tuple(knots.tolist()), is_tied)


@dataclass(frozen=True)
class SplineBasis(SmoothBasis):
    """The cubic B-splines but the first, combined so that both ends have no second derivative.

    The combinations are the last columns of Q, in the QR of those two constraints.
    """

    low: float
    high: float
    knots: tuple[float, ...]
    # Whether the knots are quantiles of the distinct values, and so not R's.
    is_tied: bool

    def _unit(self, x: Floats) -> Floats:
        return (x - self.low) / (self.high - self.low)

    @cached_property
    def _pieces(self) -> tuple[Floats, Floats]:
        """Where each cubic starts, and its Taylor coefficients there, by power and piece."""
        ends = np.ones(_CUBIC + 1)
        knots = np.r_[0 * ends, self._unit(np.array(self.knots)), ends]
        # The first and the last piece lie beyond the ends.
        starts = np.r_[0.0, np.unique(knots)]
        taylor = np.array(
            [_b_splines(knots, starts, _CUBIC, k)[:, 1:] / math.factorial(k) for k in range(4)]
        )
        free = np.linalg.qr(taylor[2, [0, -1]].T, mode="complete").Q[:, 2:]
        taylor[2:, [0, -1]] = 0
        return starts, taylor @ free

    def columns(self, x: Floats) -> Floats:
        """The splines at x. Beyond an end, each goes on along its tangent there."""
        if self.low == self.high:
            return np.zeros((len(x), len(self.knots) + 1))
        unit, (starts, taylor) = self._unit(x), self._pieces
        piece = np.searchsorted(starts[1:], unit, side="right")
        step, columns = (unit - starts[piece])[:, None], taylor[-1, piece]
        for coefficients in taylor[-2::-1]:
            columns = columns * step + coefficients[piece]
        return np.asarray(columns)


def _b_splines(knots: Floats, x: Floats, degree: int, derivative: int) -> Floats:
    """The B-splines on 0 to 1, or a derivative of them, by the recursion of Cox and de Boor.

    scipy has them too, but to import that takes as long as a whole small fit.
    """
    if not degree:
        inside = np.minimum(x, np.nextafter(1.0, 0.0))[:, None]
        return np.asarray((knots[:-1] <= inside) & (inside < knots[1:]), float)
    widths = knots[degree:] - knots[:-degree]
    lower = _b_splines(knots, x, degree - 1, max(derivative - 1, 0)) / np.where(widths, widths, 1)
    if derivative:
        return degree * (lower[:, :-1] - lower[:, 1:])
    rising, falling = x[:, None] - knots[: -degree - 1], knots[degree + 1 :] - x[:, None]
    return np.asarray(rising * lower[:, :-1] + falling * lower[:, 1:])


class OrthogonalPolynomial(Smooth):
    """poly(x, k): polynomials of degree 1 to k, orthonormal over the rows and to a constant."""

    function = "poly"

    def learn(self, x: Floats) -> "PolynomialBasis":
        """Find the recurrence by the Stieltjes procedure (Forsythe 1957), with x on 0 to 1."""
        low, width = float(x.min()), float(np.ptp(x)) or 1.0
        unit, centres, norms = (x - low) / width, [], [math.sqrt(len(x))]
        before, current = np.zeros(len(x)), np.full(len(x), 1 / norms[0])
        for _ in range(min(self.df, len(np.unique(x)) - 1)):
            centres.append(float(unit @ current**2))
            following = (unit - centres[-1]) * current - norms[-1] * before
            norms.append(float(np.linalg.norm(following)))
            before, current = current, following / norms[-1]
        return PolynomialBasis(self.df, low, width, tuple(centres), tuple(norms))


@dataclass(frozen=True)
class PolynomialBasis(SmoothBasis):
    """The recurrence b[j+1] p[j+1] = (u - a[j]) p[j] - b[j] p[j-1], from p[0] = 1/b[0].

    u is (x - low)/width, the a are the `centres`, and the b are the `norms`.
    """

    degree: int
    low: float
    width: float
    centres: tuple[float, ...]
    norms: tuple[float, ...]

    def columns(self, x: Floats) -> Floats:
        """The polynomials at x. A degree that the rows could not carry has zeros."""
        unit, columns = (x - self.low) / self.width, np.zeros((len(x), self.degree), order="F")
        before, current = np.zeros(len(x)), np.full(len(x), 1 / self.norms[0])
        for j, centre in enumerate(self.centres):
            columns[:, j] = ((unit - centre) * current - self.norms[j] * before) / self.norms[j + 1]
            before, current = current, columns[:, j]
        return columns


class Standardised(Smooth):
    """scale(x): x less its mean, over its standard deviation."""

    function = "scale"

    def learn(self, x: Floats) -> "StandardScore":
        """Find the mean, and the standard deviation with n - 1 in its denominator."""
        low, width = float(x.min()), float(np.ptp(x))
        if not width:
            return StandardScore(low, 0.0, 1.0)
        unit = (x - low) / width
        return StandardScore(low, width * float(unit.mean()), width * float(unit.std(ddof=1)))

    def call(self, argument: str) -> str:
        """The text scale(x), which has no number of columns."""
        return f"{self.function}({argument})"


@dataclass(frozen=True)
class StandardScore(SmoothBasis):
    """(x - mean)/sd. The mean is kept as `low` + `rise`, so that a large offset costs no digits."""

    low: float
    rise: float
    sd: float

    def columns(self, x: Floats) -> Floats:
        """The standard scores of x, as the one column."""
        return ((x - self.low - self.rise) / self.sd)[:, None]
