"""Double-double arithmetic on arrays: some 30 digits, from operations on doubles alone.

The sums are Knuth's, the products Dekker's and the totals those of Rump, Ogita and Oishi.
Values must stay below 2**995, or the splitting overflows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from regdiag.core.arrays import Floats, Ints

_SPLITTER = 2.0**27 + 1  # dekker's, which splits a double into halves of 26 bits


@dataclass(frozen=True, eq=False)
class DoubleDouble:
    """The value is high + low, where low is of the size of the rounding in high."""

    high: Floats
    low: Floats

    @staticmethod
    def of(values: Floats) -> "DoubleDouble":
        """Doubles as they are, with low parts of 0."""
        return DoubleDouble(values, np.zeros_like(values))

    @staticmethod
    def sum_of(a: Floats, b: Floats | float) -> "DoubleDouble":
        """a + b without rounding, by Knuth's TwoSum."""
        high = a + b
        of_b = high - a
        return DoubleDouble(high, (a - (high - of_b)) + (b - of_b))

    def __getitem__(self, which: Any) -> "DoubleDouble":
        return DoubleDouble(self.high[which], self.low[which])

    def scaled(self, factor: Floats | float) -> "DoubleDouble":
        """The product with what multiplies without rounding: 0 or a signed power of two."""
        return DoubleDouble(self.high * factor, self.low * factor)

    def __add__(self, other: "DoubleDouble") -> "DoubleDouble":
        leading = DoubleDouble.sum_of(self.high, other.high)
        return DoubleDouble.sum_of(leading.high, leading.low + (self.low + other.low))

    @cached_property
    def _halves(self) -> tuple[Floats, Floats]:
        """Of 26 bits each, so that their products are exact."""
        upper = self.high * _SPLITTER
        upper -= upper - self.high
        return upper, self.high - upper

    def __mul__(self, other: "DoubleDouble") -> "DoubleDouble":
        (a, b), (c, d) = self._halves, other._halves
        high, low = self.high * other.high, a * c
        low -= high
        for left, right in ((a, d), (b, c), (b, d), (self.high, other.low), (self.low, other.high)):
            low += left * right
        return DoubleDouble(high, low)

    def total(self, axis: int) -> "DoubleDouble":
        """The sum along an axis, by the error-free extraction of Rump, Ogita and Oishi."""
        largest = np.abs(self.high).max(axis, keepdims=True)
        coarse, fine = self._extracted(largest * self.high.shape[axis])
        return DoubleDouble.sum_of(coarse.sum(axis), fine.sum(axis))

    def totals_by(self, groups: Ints, count: int) -> "DoubleDouble":
        """The sum of a vector within each of `count` groups, by error-free extraction."""

        def sums(values: Floats) -> Floats:
            return np.asarray(np.bincount(groups, values, count), float)

        coarse, fine = self._extracted(sums(np.abs(self.high))[groups])
        return DoubleDouble.sum_of(sums(coarse), sums(fine))

    def _extracted(self, bound: Floats) -> tuple[Floats, Floats]:
        """Parts that add up without error while their sum is within `bound`, and what is left."""
        grid = np.ldexp(2.0, np.frexp(bound)[1]) * (bound > 0)
        coarse = self.high + grid
        coarse -= grid
        fine = self.high - coarse
        fine += self.low
        return coarse, fine
