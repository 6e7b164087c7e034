"""A smooth function that takes a pass over a long table, for one point or for many alike."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from regdiag.core.arrays import Floats

# The relative error that a polynomial may add. That of the sums themselves is hardly less.
_TOLERANCE = 1e-13
# A polynomial that fails gives way to one this many times narrower, so that few are tried.
_NARROWING = 8


@dataclass(frozen=True, eq=False)
class _Piece:
    low: float
    high: float
    coefficients: Floats

    def at(self, x: float) -> float | None:
        """None where the last coefficients are not negligible beside the value."""
        place = (2 * x - self.low - self.high) / (self.high - self.low)
        value = float(chebyshev.chebval(place, self.coefficients))
        return value if np.abs(self.coefficients[-2:]).sum() <= _TOLERANCE * value else None


class ChebyshevInterpolant:
    """A positive function, from Chebyshev polynomials around the points that a search asks for.

    Where no polynomial is exact to rounding, the function itself answers, and a narrower one is
    fitted in the same pass.
    """

    def __init__(
        self,
        function: Callable[[Floats], Floats],
        reach: float,
        degree: int = 16,
        domain: tuple[float, float] = (-np.inf, np.inf),
    ) -> None:
        self._function, self._reach, self._domain = function, reach, domain
        self._nodes = chebyshev.chebpts2(degree + 1)
        self._known: dict[float, float] = {}
        self._pieces: list[_Piece] = []

    def prepare(self, points: Floats) -> None:
        """Evaluate, in one pass, points that lie too far apart to share a polynomial."""
        if new := [x for x in points.tolist() if self._look_up(x) is None]:
            self._known.update(zip(new, self._function(np.array(new)).tolist(), strict=True))

    def __call__(self, x: float) -> float:
        if (value := self._look_up(x)) is not None:
            return value
        reach = min([self._reach, *((p.high - p.low) / 2 / _NARROWING for p in self._over(x))])
        low, high = max(x - reach, self._domain[0]), min(x + reach, self._domain[1])
        values = self._function(np.r_[x, low + (high - low) * (1 + self._nodes) / 2])
        self._known[x] = float(values[0])
        if low < high:
            coefficients = np.full(len(self._nodes), np.nan)
            if np.isfinite(values).all():
                powers = chebyshev.chebvander(self._nodes, len(self._nodes) - 1)
                coefficients = np.linalg.solve(powers, values[1:] - values[0])
                coefficients[0] += values[0]
            self._pieces.append(_Piece(low, high, coefficients))
        return self._known[x]

    def _over(self, x: float) -> list[_Piece]:
        return [piece for piece in self._pieces if piece.low <= x <= piece.high]

    def _look_up(self, x: float) -> float | None:
        if x in self._known:
            return self._known[x]
        return next((value for p in self._over(x) if (value := p.at(x)) is not None), None)
