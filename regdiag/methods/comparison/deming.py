"""Lines that allow for error in both methods (Linnet), with jackknife standard errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import ROUNDING, ROUNDING_OF_SUMS, Floats, Ints
from regdiag.model.ols.set_deletion import KEEPS_TEN_DIGITS

# The weights are iterated far beyond the digits shown. A line that takes longer has no limit.
_STABLE, _MOST_ROUNDS = 1e-10, 100
# Refits without a row are done in full for as many rows as make this many values.
_FULL_REFITS = 1_000_000
# The step of a finite difference: too small for curvature, and too large for rounding, to matter.
_NUDGE = 1e-6

# From the intercepts and slopes of some lines to their weighted sums of 1, x, y, x², y² and xy.
_Sums: TypeAlias = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class Jackknifed:
    """A Deming line, and the lines without each pair in turn."""

    intercept: float
    slope: float
    # The same without each row. NaN where the others have no line, and then so is every error.
    intercepts: Floats
    slopes: Floats

    def error_at(self, level: float) -> float:
        """The standard error of the line's height."""
        return _error(self.intercepts + self.slopes * level)

    @property
    def slope_error(self) -> float:
        """The jackknife standard error of the slope."""
        return _error(self.slopes)


def _error(values: Floats) -> float:
    return float(np.sqrt((len(values) - 1) * values.var()))


class _Pairs:
    """`ratio` is the variance of the error of x over that of y."""

    def __init__(self, x: Floats, y: Floats, ratio: float, weighted: bool) -> None:
        self.x, self.y, self.ratio, self.weighted = x, y, ratio, weighted
        # The sums are taken about a point among the rows that weigh most, to keep their digits.
        weights = (x.min() / (x + y)) ** 2 if weighted else None
        self.centre = float(np.average(x, weights=weights)), float(np.average(y, weights=weights))
        self.unit = float(np.abs(x).max() + np.abs(y).max())
        self.mean_y = float(np.abs(y).mean())

    def products(self, rows: slice | Ints) -> Floats:
        x, y = (
            (v[rows] - c) / self.unit for v, c in zip((self.x, self.y), self.centre, strict=True)
        )
        return np.array([np.ones_like(x), x, y, x * x, y * y, x * y])

    def weights(self, rows: slice | Ints, a: Floats, b: Floats) -> Floats:
        x, y, ratio = self.x[rows], self.y[rows], self.ratio
        if not self.weighted:
            return np.ones(np.broadcast_shapes(x.shape, a.shape))
        # The estimated true values, X + λY.
        level = x + ratio * y + (y - a - b * x) * (ratio * (b - 1) / (1 + ratio * b * b))
        return np.asarray((self.unit / level) ** 2)

    def sums(self, a: Floats, b: Floats) -> Floats:
        total = np.zeros((6, len(a)))
        for rows in storage.chunks(len(self.x)):
            total += self.products(rows) @ self.weights(rows, a[:, None], b[:, None]).T
        return total

    def line(self, whole: Floats, deleted: Floats | float) -> tuple[Floats, Floats]:
        """NaN where the line is vertical, or any would do, but for rounding."""
        sums = whole - deleted
        x, y, xx, yy, xy = sums[1:] / sums[0]
        u, q, p = xx - x * x, self.ratio * (yy - y * y), xy - x * y
        root = np.sqrt((u - q) ** 2 + 4 * self.ratio * p * p)
        # Two forms of one root, each where it does not cancel.
        b = np.where(q > u, (q - u + root) / (2 * self.ratio * p), 2 * p / (u - q + root))
        # Rounding comes from the sums before the deletion, and from the readings themselves.
        sx, sy = np.sqrt(whole[3:5] / sums[0])
        ex, ey = (
            ROUNDING_OF_SUMS * s + ROUNDING * abs(c) / self.unit
            for s, c in zip((sx, sy), self.centre, strict=True)
        )
        is_uncorrelated = np.abs(p) <= ex * sy + ey * sx
        b[is_uncorrelated & (u - q <= ex * sx + self.ratio * ey * sy)] = np.nan
        return self.centre[1] + self.unit * y - b * (self.centre[0] + self.unit * x), b

    def settle(
        self, sums: _Sums, a: Floats, b: Floats, deleted: _Sums | None = None
    ) -> tuple[Floats, Floats]:
        for _ in range(_MOST_ROUNDS):
            before, (a, b) = (a, b), self.line(sums(a, b), deleted(a, b) if deleted else 0.0)
            moves = np.abs(b - before[1]) > _STABLE * np.abs(b)
            moves |= np.abs(a - before[0]) > _STABLE * self.mean_y
            if not (self.weighted and moves.any()):
                return a, b
        return np.where(moves, np.nan, a), np.where(moves, np.nan, b)

    def without(self, rows: slice | Ints, sums: _Sums, a: float, b: float) -> tuple[Floats, Floats]:
        own = self.products(rows)
        start = np.ones(own.shape[1])
        return self.settle(sums, a * start, b * start, lambda a, b: own * self.weights(rows, a, b))

    def tangent(self, a: float, b: float) -> _Sums:
        """The sums near a line. One row of thousands moves it too little for more to matter."""
        step_a, step_b = _NUDGE * float(np.abs(self.y).min() or 1), _NUDGE
        at, by_a, by_b = self.sums(a + np.array([0, step_a, 0]), b + np.array([0, 0, step_b])).T
        return lambda near_a, near_b: (
            at[:, None]
            + np.outer((by_a - at) / step_a, near_a - a)
            + np.outer((by_b - at) / step_b, near_b - b)
        )


def _carriers(values: Floats) -> set[int]:
    """The row, if there is one, that holds so much of the spread that downdating would lose it."""
    mean, n = values.mean(), len(values)
    row = max(int(values.argmin()), int(values.argmax()), key=lambda i: abs(values[i] - mean))
    is_carrier = (values[row] - mean) ** 2 > (1 - KEEPS_TEN_DIGITS) * (n - 1) * values.var()
    return {row} if is_carrier else set()


def deming(x: Floats, y: Floats, ratio: float, start: Jackknifed | None = None) -> Jackknifed:
    """Deming's line or, given that to `start` from, Linnet's weighted one. NaN if there is none."""
    pairs, n = _Pairs(x, y, ratio, start is not None), len(x)
    intercepts, slopes = storage.allocate(n), storage.allocate(n)
    with np.errstate(all="ignore"):
        first = np.array([[start.intercept], [start.slope]]) if start else np.zeros((2, 1))
        a, b = (float(values[0]) for values in pairs.settle(pairs.sums, first[0], first[1]))
        near = pairs.tangent(a, b)
        for part in storage.chunks(n):
            intercepts[part], slopes[part] = pairs.without(part, near, a, b)
        if start and (count := min(n, _FULL_REFITS // n)) and np.isfinite(b):
            moved = np.nan_to_num(np.abs(intercepts - a) / y.min() + np.abs(slopes - b), nan=np.inf)
            rows = np.argpartition(moved, n - count)[n - count :]
            intercepts[rows], slopes[rows] = pairs.without(rows, pairs.sums, a, b)
        for row in _carriers(x) | _carriers(y):
            rest = _Pairs(np.delete(x, row), np.delete(y, row), ratio, pairs.weighted)
            if start:
                first = np.array([[start.intercepts[row]], [start.slopes[row]]])
            [intercepts[row]], [slopes[row]] = rest.settle(rest.sums, first[0], first[1])
        for values in (intercepts, slopes):
            values[np.isinf(values)] = np.nan
    return Jackknifed(*((a, b) if np.isfinite(b) else (np.nan, np.nan)), intercepts, slopes)
