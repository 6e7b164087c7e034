"""Calibration by a law of --curve, such as the four-parameter logistic."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from regdiag.core.arrays import ROUNDING_OF_SUMS, Floats
from regdiag.core.scalar_search import bisect
from regdiag.diagnostics.nonlinear import CurveDiagnosis
from regdiag.methods.calibration.curve import (
    BY_SIGNAL,
    NONE,
    StandardCurve,
    VarianceFunction,
    amounts,
)
from regdiag.methods.calibration.standards import Standards
from regdiag.model.design import Design
from regdiag.model.formula.derivatives import differentiated
from regdiag.model.nonlinear.curve import curve_of
from regdiag.model.nonlinear.estimation import Solution, solve
from regdiag.model.nonlinear.reading import named_curve
from regdiag.model.nonlinear.tangent import TangentFit
from regdiag.model.nonlinear.troubles import NoMinimumError
from regdiag.model.ols.least_squares import Fit

LOGARITHMIC, SIGMOID = "logarithmic", "4pl"
# How far the curve is followed: toward 0, and beyond the standards in their ranges.
_TOWARD_ZERO, _BEYOND = np.geomspace(1e-12, 1, 600), np.geomspace(1e-3, 1e9, 600)
# They narrow a step of the grid so far that a straight line through it keeps ten digits.
_HALVINGS = 13


class LawCurve(StandardCurve):
    """A law fitted by weighted nonlinear least squares. Its errors are the tangent plane's."""

    def __init__(self, solution: Solution, scatter: VarianceFunction) -> None:
        super().__init__(solution.problem.design, scatter, TangentFit(solution))
        self.solution, self._law = solution, curve_of(self.design)

    def diagnosis(self, alpha: float) -> CurveDiagnosis:
        """The fit with its tests, by nonlinear least squares."""
        return CurveDiagnosis(self.solution, alpha)

    def height(self, x: Floats) -> Floats:
        """The fitted signal f(x); NaN where the law has no value."""
        return self.fit.predict(self._values(x), len(x))

    def leverage(self, x: Floats) -> Floats:
        """g'(J'WJ)⁻¹g, where g is the gradient by the parameters at x."""
        return np.asarray((self.fit.locate(self._values(x), len(x)) ** 2).sum(axis=1))

    def slope(self, x: Floats) -> Floats:
        """f'(x), from the law's equation."""
        named = {**self._law.fixed, **self.solution.named}
        given = {name: np.array(value) for name, value in named.items()} | {"x": x}
        with np.errstate(all="ignore"):
            return np.asarray(differentiated(self._law.tree, ["x"])(given)[1]["x"])

    def interval(self, x: Floats, ends: Floats) -> Floats:
        """The logarithmic law is a line in ln x, where the interval is even."""
        with np.errstate(all="ignore"):
            return x * np.exp(ends / x - 1) if self._law.name == LOGARITHMIC else ends

    @cached_property
    def sign(self) -> float:
        """1 if the curve is higher at the last standard than at the first, else -1."""
        return math.copysign(1.0, np.diff(self.height(np.array([self.low, self.high])))[0])

    @cached_property
    def _path(self) -> tuple[Floats, Floats]:
        """Amounts at which the law has a value, and its heights there times the sign."""
        low, high = self.low, self.high
        parts = [np.linspace(low, high, 200), np.abs(high) * _TOWARD_ZERO, np.zeros(1)]
        x = np.unique(
            np.concatenate([*parts, low - (high - low) * _BEYOND, high + (high - low) * _BEYOND])
        )
        heights = self.sign * self.height(x)
        return x[np.isfinite(heights)], heights[np.isfinite(heights)]

    @cached_property
    def _turnings(self) -> Floats:
        x, heights = self._path
        rounding = ROUNDING_OF_SUMS * np.abs(self.y).max()
        return np.asarray(x[1:][np.diff(heights) < -rounding])

    @property
    def turns(self) -> bool:
        """Whether it goes back anywhere among the standards."""
        return bool(((self._turnings > self.low) & (self._turnings <= self.high)).any())

    @cached_property
    def _branch(self) -> tuple[Floats, Floats]:
        """The part of the path that holds the standards, and never goes back."""
        (x, heights), turnings = self._path, self._turnings
        first = turnings.max(initial=-np.inf, where=turnings <= self.low)
        own = (x >= first) & (x < turnings.min(initial=np.inf, where=turnings > self.high))
        return x[own], np.maximum.accumulate(heights[own])

    def inverse(self, y: Floats) -> Floats:
        """The amount that gives each signal, by bisection along the branch; NaN beyond it."""
        (x, heights), wanted = self._branch, self.sign * y
        step = np.searchsorted(heights, wanted).clip(1, len(x) - 1)
        left, right = bisect(
            lambda at: self.sign * self.height(at) < wanted, x[step - 1], x[step], _HALVINGS
        )
        under, over = self.height(left) - y, self.height(right) - y
        share = np.divide(under, under - over, out=np.zeros(len(y)), where=under != over)
        is_reached = (wanted > heights[0]) & (wanted < heights[-1])
        return np.where(is_reached, left + (right - left) * share, np.nan)


class LawStandards(Standards):
    """Standards for the law that is their design's kind."""

    @staticmethod
    def like(standards: Standards, name: str) -> "LawStandards":
        """The standards of a polynomial, for the law of this name."""
        model = standards.model
        design = model.design.with_intercept().with_degree(1)
        options = replace(model.options, degree=1, no_intercept=False, curve=name)
        design = replace(design, kind=named_curve(options, design.terms))
        return LawStandards(replace(model, design=design, options=options), 1)

    @property
    def choices(self) -> Sequence[str]:
        """On a plateau the scatter follows the signal, and not the amount.

        A signal that is itself a logarithm, as a potential or a cycle number, has no true zero.
        """
        design = self.model.design
        has_zero = design.y.min() > 0 and curve_of(design).name != LOGARITHMIC
        return (NONE, *BY_SIGNAL) if has_zero else ()

    @cached_property
    def compared(self) -> Design:
        """All of the standards."""
        return self.model.design

    def can_fit(self, design: Design) -> bool:
        """Whether there is a level for each parameter, and a reading to spare."""
        count = len(curve_of(design).free)
        return (
            design.n > count and len(np.unique(amounts(design))) >= count and bool(np.ptp(design.y))
        )

    def fitted(
        self, design: Design, scatter: VarianceFunction, like: Fit | None = None
    ) -> StandardCurve:
        """The law's curve, from the estimates of a similar fit or else by a search."""
        near = (
            dict(zip(like.names, like.coefficients.tolist(), strict=True)) if like else design.near
        )
        try:
            return LawCurve(solve(scatter.weighted(design), near), scatter)
        except NoMinimumError as error:
            raise error.within(self.model.table.origin.name) from None

    def of(self, design: Design) -> Standards:
        """Other standards, whose fits start from a curve of these."""
        fits = (
            curve.solution.named for curve in self._curves.values() if isinstance(curve, LawCurve)
        )
        return super().of(replace(design, near=next(fits, design.near)))

    def explain_shortage(self, design: Design) -> None:
        """Raise the error that `fit` gives for these rows."""
        CurveDiagnosis.of(self.model, design, None)
