"""A calibration line or parabola: its weights, its inverse, and the tests of its form."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.core.passes import filled, largest, total
from regdiag.diagnostics.deletion import delete_each_row
from regdiag.methods.calibration.inverse_prediction import CalibrationFunction
from regdiag.model.design import Design, Values
from regdiag.model.ols.anova import f_test
from regdiag.model.ols.least_squares import Fit
from regdiag.model.replicates import Replicates

# Within this log-likelihood of the worst row, the data cannot say which of two is at fault.
_NEARLY_AS_LIKELY = 2.0
NONE, REPLICATES = "none", "replicates"
BY_AMOUNT, BY_SIGNAL = {"1/x": 1, "1/x^2": 2}, {"1/y": 1, "1/y^2": 2}
# `auto` chooses among these. Weights made of the readings would void the likelihood.
CANDIDATES = (NONE, *BY_AMOUNT)


def amounts(design: Design) -> Floats:
    """The values of a design's one predictor."""
    return design.values[design.variables[0]]


class VarianceFunction:
    """How the variance of a reading depends on its size, for standards and unknowns alike."""

    def __init__(self, name: str, design: Design) -> None:
        self.name = name
        self._least_x, self._least_y = float(amounts(design).min()), float(design.y.min())
        if name == REPLICATES:
            replicates = Replicates.of(design)
            self._levels, self._sd = replicates.levels, replicates.sd(design.y)

    def variance(self, x: Floats, y: Floats) -> Floats:
        """The variance over s². Below the standards it stays level, or a blank would have none."""
        if self.name in BY_AMOUNT:
            return np.maximum(x, self._least_x) ** BY_AMOUNT[self.name]
        if self.name in BY_SIGNAL:
            return np.maximum(y, self._least_y) ** BY_SIGNAL[self.name]
        if self.name == REPLICATES:
            return np.asarray(np.interp(x, self._levels, self._sd) ** 2)
        return np.ones_like(x)

    def weighted(self, design: Design) -> Design:
        """The design with the weights 1/variance."""
        weights = None if self.name == NONE else 1 / self.variance(amounts(design), design.y)
        return replace(design, weights=weights)


class Curve(CalibrationFunction):
    """A line or parabola by weighted least squares, which has its inverse in closed form."""

    def __init__(
        self, design: Design, scatter: VarianceFunction, degree: int, like: Fit | None = None
    ) -> None:
        """`like` is a fit of the same standards and degree, whose centring will do."""
        self.scatter, self.degree, self._unweighted = scatter, degree, design
        self.design = scatter.weighted(design.with_degree(degree))
        self.fit = fit = like.reweighted(self.design) if like else Fit(self.design)
        super().__init__(amounts(design), fit.sigma if fit.df else 0.0)
        self.rows, self.y, self.n = design.rows, design.y, design.n
        self.df, self.rss, self.exact = fit.df, fit.rss, fit.exact
        self.is_determined = fit.df > 0 and not fit.aliased
        self._middle, self._half = (self.high + self.low) / 2, (self.high - self.low) / 2

    def without(self, members: Mask) -> Design:
        """The unweighted design of the other standards."""
        return self._unweighted.restrict(~members)

    def _values(self, x: Floats) -> Values:
        return {self.design.variables[0]: x}

    def _inner(self, x: Floats) -> Floats:
        """From -1 to 1 over the standards, so that the unit and offset of x cost no digits."""
        return (x - self._middle) / self._half

    @cached_property
    def _q(self) -> Floats:
        """A point's row of Q as a polynomial: a row for each power 0, 1 and 2 of the inner x.

        The limits evaluate the curve dozens of times, which is then much quicker than by the fit.
        """
        nodes, q = np.linspace(self.low, self.high, self.degree + 1), np.zeros((3, self.fit.m))
        powers = np.vander(self._inner(nodes), increasing=True)
        q[: len(nodes)] = np.linalg.solve(powers, self.fit.locate(self._values(nodes), len(nodes)))
        return q

    @cached_property
    def _c(self) -> Floats:
        """The fitted response as a polynomial in the inner x."""
        [height] = self.fit.predict(self._values(np.array([self._middle])), 1)
        return np.array([height, *self._q[1:] @ self.fit.effects])

    def height(self, x: Floats) -> Floats:
        """The fitted signal f(x), by Horner's rule."""
        t, c = self._inner(x), self._c
        return np.asarray(c[0] + t * (c[1] + t * c[2]))

    def leverage(self, x: Floats) -> Floats:
        """The variance of the fitted signal at x, over s²."""
        t = self._inner(x)
        return np.asarray(sum((a + t * (b + t * c)) ** 2 for a, b, c in self._q.T.tolist()))

    @property
    def sign(self) -> float:
        """1 if the curve rises midway between the standards, and -1 if it falls."""
        return math.copysign(1.0, self._c[1])

    def slope(self, x: Floats) -> Floats:
        """The sensitivity f'(x)."""
        return np.asarray((self._c[1] + 2 * self._c[2] * self._inner(x)) / self._half)

    @property
    def vertex(self) -> float:
        """The amount at which the parabola turns; NaN for a line."""
        _, linear, square = self._c.tolist()
        return self._middle - self._half * linear / (2 * square) if square else math.nan

    @property
    def turns(self) -> bool:
        """Whether the vertex lies among the standards, so that a reading can fit two amounts."""
        return self.low < self.vertex < self.high

    def inverse(self, y: Floats) -> Floats:
        """The amount that gives each signal, on the branch of the standards; NaN if none does."""
        rise, (linear, square) = y - self._c[0], self._c[1:]
        with np.errstate(all="ignore"):
            discriminant = 1 + 4 * (square / linear) * (rise / linear)
            t = 2 * (rise / linear) / (1 + np.sqrt(discriminant))
        return np.where((discriminant > 0) & np.isfinite(t), self._middle + self._half * t, np.nan)

    def reading_variance(self, x: Floats) -> Floats:
        """The variance of one new reading at x, over s²."""
        return self.scatter.variance(x, self.height(x) if self.scatter.name in BY_SIGNAL else x)

    def uncertainty(self, x: Floats, readings: Floats | float = 1.0) -> Floats:
        """The standard deviation of a mean of new readings about the curve."""
        return self.prediction_error(x, self.reading_variance(x) / readings)

    def read_off(self, y: Floats, readings: Floats | float) -> tuple[Floats, Floats]:
        """The amounts that give these means of so many readings, and Wald's standard errors."""
        x = self.inverse(y)
        return x, self.wald_error(x, self.reading_variance(x) / readings, self.slope(x))

    @cached_property
    def rise_t(self) -> float:
        """The t statistic of the rise from the lowest standard to the highest."""
        rise, error = abs(float(self._c[1])), self.sigma * float(np.linalg.norm(self._q[1]))
        return rise / error if error > 0 else math.inf

    @cached_property
    def outlier_test(self) -> tuple[float, int, int]:
        """The unadjusted p-value of the largest deleted t, and its row.

        Third comes any other row whose removal would do nearly as well, or 0.
        """
        deletion = delete_each_row(self.fit)
        rss = deletion.rss_deleted_at(slice(None), deletion.hat_complement)
        best = largest([(slice(0, self.n), self.rss - rss)], 2).positions
        (row, other), left = self.rows[best].tolist(), np.nan_to_num(rss[best], nan=self.rss)
        if self.exact or self.df < 2:
            return 1.0, row, 0
        if left[0] <= 0:
            return 0.0, row, 0
        is_close = (self.df - 1) * math.log(left[1] / left[0]) < 2 * _NEARLY_AS_LIKELY
        return f_test(self.rss - left[0], 1, left[0], self.df - 1).p, row, other * is_close

    @cached_property
    def back_calculated(self) -> Floats:
        """The amount that each standard's own signal gives."""
        return filled(self.n, lambda part: self.inverse(self.y[part]))

    @cached_property
    def re_percent(self) -> Floats:
        """The relative error with which each standard reads back; NaN for a blank."""
        return 100 * (self.back_calculated - self.x) / np.where(self.x == 0, np.nan, self.x)

    @cached_property
    def relative_errors(self) -> tuple[float, float]:
        """Σ|%RE| and the relative standard error √(Σ%RE²/df), of the standards above 0."""
        errors = self.re_percent[self.x > 0]
        sizes, df = float(np.abs(errors).sum()), len(errors) - self.degree - 1
        rse = math.sqrt(errors @ errors / df) if df > 0 else math.nan
        return sizes if len(errors) else math.nan, rse

    @cached_property
    def log_likelihood(self) -> float:
        """(Σ ln w - n ln RSS)/2, which lacks only a constant in n; NaN for an exact fit."""
        if not self.rss:
            return math.nan
        scale = 2 * total(self.n, lambda part: np.log(self.design.root_weights[part]))
        return (scale - self.n * math.log(self.rss)) / 2

    @cached_property
    def other(self) -> "Curve":
        """The parabola for a line and the line for a parabola, with the same weights."""
        return Curve(self._unweighted, self.scatter, 3 - self.degree)

    @cached_property
    def mandel(self) -> tuple[float, float]:
        """F and p of Mandel's test, which asks whether a parabola fits better than a line."""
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
        """The standards, grouped by their amount."""
        return Replicates.of(self._unweighted)

    @cached_property
    def pure_error(self) -> float:
        """The weighted sum of squares of the readings about the means of their levels."""
        root = self.design.root_weights
        return self.replicates.pure_error(root * self.replicates.shifted(self.y), root)

    @property
    def lack_of_fit(self) -> float:
        """The residual sum of squares less the pure error."""
        return max(self.rss - self.pure_error, 0.0)

    @cached_property
    def lack_of_fit_p(self) -> float:
        """The p of the F test of lack of fit; NaN without replicates, or a level to spare."""
        n, k, p = self.n, len(self.replicates), self.degree + 1
        if not (n > k > p and self.pure_error):
            return math.nan
        return f_test(self.lack_of_fit, k - p, self.pure_error, n - k).p
