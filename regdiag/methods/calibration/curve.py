"""A fitted calibration curve: its weights, its inverse, and the tests of its form."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.core.passes import filled, largest, total
from regdiag.diagnostics.deletion import delete_each_row
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.methods.calibration.inverse_prediction import CalibrationFunction
from regdiag.model.design import Design, Values
from regdiag.model.ols.anova import f_test
from regdiag.model.ols.least_squares import Fit
from regdiag.model.replicates import Replicates

# Within this log-likelihood of the worst row, the data cannot say which of two is at fault.
_NEARLY_AS_LIKELY = 2.0
NONE, REPLICATES = "none", "replicates"
BY_AMOUNT, BY_SIGNAL = {"1/x": 1, "1/x^2": 2}, {"1/y": 1, "1/y^2": 2}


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


class StandardCurve(CalibrationFunction):
    """Standards fitted by weighted least squares, whatever the form of the curve."""

    # Of a polynomial.
    degree: int | None = None

    def __init__(self, design: Design, scatter: VarianceFunction, fit: Fit) -> None:
        """`design` is the weighted one. `fit` is linear: of a law, it is the tangent plane."""
        super().__init__(amounts(design), fit.sigma if fit.df else 0.0)
        self.design, self.scatter, self.fit = design, scatter, fit
        self.rows, self.y, self.n = design.rows, design.y, design.n
        self.df, self.rss, self.exact = fit.df, fit.rss, fit.exact
        self.is_determined = fit.df > 0 and not fit.aliased

    @abstractmethod
    def slope(self, x: Floats) -> Floats:
        """The sensitivity f'(x)."""

    @abstractmethod
    def inverse(self, y: Floats) -> Floats:
        """The amount that gives each signal, on the branch of the standards; NaN if none does."""

    @abstractmethod
    def diagnosis(self, alpha: float) -> Diagnosis:
        """The fit with its tests, as `fit` would give it."""

    @property
    @abstractmethod
    def sign(self) -> float:
        """1 if the curve rises among the standards, and -1 if it falls."""

    @property
    @abstractmethod
    def turns(self) -> bool:
        """Whether it turns among the standards, so that a reading can fit two amounts."""

    @property
    def mandel(self) -> tuple[float, float]:
        """F and p of Mandel's test, which only a polynomial has."""
        return math.nan, math.nan

    @property
    def vertex(self) -> float:
        """The amount at which a parabola turns; NaN for any other curve."""
        return math.nan

    def parabola_if_bent(self, alpha: float) -> "StandardCurve | None":
        """The parabola with the same weights, if this is a line that Mandel's test rejects."""
        return None

    @property
    def has_blank(self) -> bool:
        """Whether an amount of 0 is the low end, at which the curve has a value."""
        return self.low >= 0 and bool(np.isfinite(self.height(np.zeros(1))[0]))

    @cached_property
    def lowest(self) -> float:
        """The least amount above 0 among the standards; infinite if there is none."""
        return float(self.x.min(initial=np.inf, where=self.x > 0))

    def _values(self, x: Floats) -> Values:
        return {self.design.variables[0]: x}

    def interval(self, x: Floats, ends: Floats) -> Floats:
        """The ends of Wald's intervals for these amounts, on the scale where they are best."""
        return ends

    def amount_at(self, y: float) -> float:
        """The amount that gives one signal; NaN if none does."""
        return float(self.inverse(np.array([y]))[0])

    def reading_variance(self, x: Floats) -> Floats:
        """The variance of one new reading at x, over s²."""
        return self.scatter.variance(x, self.height(x) if self.scatter.name in BY_SIGNAL else x)

    def uncertainty(self, x: Floats) -> Floats:
        """The standard deviation of one new reading about the curve."""
        return self.prediction_error(x, self.reading_variance(x))

    def read_off(self, y: Floats, readings: Floats | float) -> tuple[Floats, Floats]:
        """The amounts that give these means of so many readings, and Wald's standard errors."""
        x = self.inverse(y)
        return x, self.wald_error(x, self.reading_variance(x) / readings, self.slope(x))

    @cached_property
    def rise_t(self) -> float:
        """The t statistic of the rise from the lowest standard to the highest."""
        ends = np.array([self.low, self.high])
        q, rise = self.fit.locate(self._values(ends), 2), float(np.ptp(self.height(ends)))
        error = self.sigma * float(np.linalg.norm(q[1] - q[0]))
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
        sizes, df = float(np.abs(errors).sum()), len(errors) - self.fit.m
        rse = math.sqrt(errors @ errors / df) if df > 0 else math.nan
        return sizes if len(errors) else math.nan, rse

    @cached_property
    def log_likelihood(self) -> float:
        """(Σ ln w - n ln RSS)/2, which lacks only a constant in n; NaN for an exact fit."""
        if not self.rss:
            return math.nan
        scale = 2 * total(self.n, lambda part: np.log(self.design.root_weights[part]))
        return (scale - self.n * math.log(self.rss)) / 2

    @property
    def restricted_log_likelihood(self) -> float:
        """(Σ ln w - ln|X'WX| - df·ln RSS)/2, which allows for the parameters (REML)."""
        if not self.rss:
            return math.nan
        volume = float(np.linalg.slogdet(self.fit.sensitivity)[1])
        return self.log_likelihood + volume + self.fit.m * math.log(self.rss) / 2

    @property
    def r_squared(self) -> float:
        """1 - RSS/TSS, with the weights. Through the origin, TSS is about 0, as in `fit`."""
        design = self.design
        if design.has_intercept:
            return 1 - self.rss / design.variation
        return 1 - self.rss / total(self.n, lambda i: (design.root_weights[i] * self.y[i]) ** 2)

    @cached_property
    def replicates(self) -> Replicates:
        """The standards, grouped by their amount."""
        return Replicates.of(self.design)

    @cached_property
    def lack_of_fit_p(self) -> float:
        """The p of the F test of lack of fit; NaN without replicates, or a level to spare."""
        tests = self.replicates.lack_of_fit(self.design, self.fit)
        return tests[0].p if tests else math.nan
