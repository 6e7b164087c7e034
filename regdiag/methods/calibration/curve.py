"""A calibration line or parabola: its inverse, its uncertainty, and the tests of its form."""

import math
from functools import cached_property

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Mask
from regdiag.core.passes import filled, largest, total
from regdiag.methods.calibration.weighting import Scatter, amounts
from regdiag.model.design import Design
from regdiag.model.ols.anova import f_test
from regdiag.model.ols.least_squares import EXACT_SHARE
from regdiag.model.ols.rank import triangular_factor
from regdiag.model.replicates import Replicates

_DEPENDENT = 1e-13
# As a logarithm.
_NEARLY_AS_LIKELY = 2.0


class Curve:
    """Inside, x runs from -1 to 1 over the standards, so its unit and offset cost no digits.

    A batch tries thousands of these, so they do without the generality of `Fit`.
    """

    def __init__(self, design: Design, scatter: Scatter, degree: int) -> None:
        self._unweighted, self.scatter, self.degree = design, scatter, degree
        self.rows, self.x, self.y = design.rows, amounts(design), design.y
        self.n, self.df = design.n, design.n - degree - 1
        self.low, self.high = float(self.x.min()), float(self.x.max())
        self._middle, self._half = (self.high + self.low) / 2, (self.high - self.low) / 2
        shift = float(self.y[self.x.argmin()])
        triangle, size = np.zeros((degree + 2, degree + 2)), 0.0
        for part in storage.chunks(self.n):
            t, y = self._inner(self.x[part]), self.y[part]
            columns = np.array([np.ones(len(t)), t, *[t * t] * (degree - 1), y - shift])
            root = scatter.variance(self.x[part], y) ** -0.5
            triangle = triangular_factor(np.hstack([triangle.T, columns * root]).T)
            size = math.hypot(size, float(np.linalg.norm(y * root)))
        diagonal = np.abs(np.diag(triangle))
        self.is_determined = bool(self.df > 0 and diagonal[-2] > _DEPENDENT * diagonal[0])
        # The rows of R's inverse and the coefficients, for the powers 0, 1 and 2.
        self._q = np.zeros((3, degree + 1))
        if self.is_determined:
            self._q[: degree + 1] = np.linalg.inv(triangle[:-1, :-1])
        self._c = self._q @ triangle[:-1, -1] + (shift, 0, 0)
        rounding = abs(float(self._c[1]) * self._middle / self._half) * diagonal[0]
        self.exact = bool(diagonal[-1] <= EXACT_SHARE * (size + rounding * (self.low > self._half)))
        self.rss = 0.0 if self.exact else float(diagonal[-1]) ** 2
        # An exact fit has no scatter to judge by.
        self.sigma = math.sqrt(self.rss / max(self.df, 1)) or math.nan
        # Whether it rises or falls, midway.
        self.sign = math.copysign(1.0, self._c[1])

    @cached_property
    def design(self) -> Design:
        return self.scatter.weighted(self._unweighted.with_degree(self.degree))

    def without(self, members: Mask) -> Design:
        return self._unweighted.restrict(~members)

    def _inner(self, x: Floats) -> Floats:
        return (x - self._middle) / self._half

    def height(self, x: Floats) -> Floats:
        t, c = self._inner(x), self._c
        return np.asarray(c[0] + t * (c[1] + t * c[2]))

    def slope(self, x: Floats) -> Floats:
        return np.asarray((self._c[1] + 2 * self._c[2] * self._inner(x)) / self._half)

    @property
    def vertex(self) -> float:
        """NaN for a line."""
        _, linear, square = self._c.tolist()
        return self._middle - self._half * linear / (2 * square) if square else math.nan

    @property
    def turns(self) -> bool:
        """Among the standards, so that a reading can fit two amounts."""
        return self.low < self.vertex < self.high

    def inverse(self, y: Floats) -> Floats:
        """On the branch of the standards. NaN where that does not reach y."""
        rise, (linear, square) = y - self._c[0], self._c[1:]
        with np.errstate(all="ignore"):
            discriminant = 1 + 4 * (square / linear) * (rise / linear)
            t = 2 * (rise / linear) / (1 + np.sqrt(discriminant))
        return np.where((discriminant > 0) & np.isfinite(t), self._middle + self._half * t, np.nan)

    def leverage(self, x: Floats) -> Floats:
        """The variance of the curve at x, over s²."""
        t = self._inner(x)
        return np.asarray(sum((a + t * (b + t * c)) ** 2 for a, b, c in self._q.T.tolist()))

    def reading_variance(self, x: Floats) -> Floats:
        return self.scatter.variance(x, self.height(x))

    def uncertainty(self, x: Floats, readings: Floats | float = 1.0) -> Floats:
        """The standard deviation of a mean of new readings about the curve."""
        return self.sigma * np.sqrt(self.reading_variance(x) / readings + self.leverage(x))

    @cached_property
    def rise_t(self) -> float:
        """The t statistic of the rise from the lowest standard to the highest."""
        rise, error = abs(float(self._c[1])), self.sigma * float(np.linalg.norm(self._q[1]))
        return rise / error if error > 0 else math.inf

    @cached_property
    def furthest(self) -> tuple[float, int, int]:
        """The p-value of the largest jackknife residual and its row, and any other row whose
        removal would do nearly as well, or 0.
        """

        def gains(part: slice) -> Floats:
            x, y = self.x[part], self.y[part]
            variance = self.scatter.variance(x, y)
            spare = variance - self.leverage(x)
            return (y - self.height(x)) ** 2 / np.where(spare > 1e-9 * variance, spare, np.inf)

        best = largest(((part, gains(part)) for part in storage.chunks(self.n)), 2)
        (row, other), left = self.rows[best.positions].tolist(), self.rss - best.values
        if self.exact or self.df < 2:
            return 1.0, row, 0
        if left[0] <= 0:
            return 0.0, row, 0
        is_close = (self.df - 1) * math.log(left[1] / left[0]) < 2 * _NEARLY_AS_LIKELY
        return f_test(self.rss - left[0], 1, left[0], self.df - 1).p, row, other * is_close

    @cached_property
    def back_calculated(self) -> Floats:
        return filled(self.n, lambda part: self.inverse(self.y[part]))

    def _re_percent(self, part: slice) -> Floats:
        x = self.x[part]
        return 100 * (self.inverse(self.y[part]) - x) / np.where(x == 0, np.nan, x)

    @cached_property
    def re_percent(self) -> Floats:
        return filled(self.n, self._re_percent)

    @cached_property
    def relative_errors(self) -> tuple[float, float]:
        """The sum of their sizes, and their relative standard error."""
        count, sizes, squares = 0, 0.0, 0.0
        for part in storage.chunks(self.n):
            errors = self._re_percent(part)[self.x[part] > 0]
            count, squares = count + len(errors), squares + float(errors @ errors)
            sizes += float(np.abs(errors).sum())
        df = count - self.degree - 1
        return sizes if count else math.nan, math.sqrt(squares / df) if df > 0 else math.nan

    @cached_property
    def log_likelihood(self) -> float:
        """Less a constant that depends only on the number of rows."""
        if not self.rss:
            return math.nan
        scale = -total(
            self.n, lambda part: np.log(self.scatter.variance(self.x[part], self.y[part]))
        )
        return (scale - self.n * math.log(self.rss)) / 2

    @cached_property
    def other(self) -> "Curve":
        """Of the other degree, with the same weights."""
        return Curve(self._unweighted, self.scatter, 3 - self.degree)

    @cached_property
    def mandel(self) -> tuple[float, float]:
        """F and p."""
        line, parabola = (self, self.other) if self.degree == 1 else (self.other, self)
        if not parabola.is_determined or line.exact:
            return math.nan, math.nan
        if parabola.exact:
            return math.inf, 0.0
        gain = max(line.rss - parabola.rss, 0.0)
        test = f_test(gain, 1, parabola.rss, parabola.df)
        return test.f, test.p

    @cached_property
    def replicates(self) -> Replicates:
        return Replicates.of(self._unweighted)

    @cached_property
    def pure_error(self) -> float:
        root = self.design.root_weights
        return self.replicates.pure_error(root * self.replicates.shifted(self.y), root)

    @property
    def misfit(self) -> float:
        """The sum of squares that replicates do not explain."""
        return max(self.rss - self.pure_error, 0.0)

    @cached_property
    def lack_of_fit_p(self) -> float:
        n, k, p = self.n, len(self.replicates), self.degree + 1
        if not (n > k > p and self.pure_error):
            return math.nan
        return f_test(self.misfit, k - p, self.pure_error, n - k).p
