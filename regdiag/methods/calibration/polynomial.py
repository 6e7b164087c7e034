"""A calibration line or parabola, which has its inverse in closed form."""

import math
from functools import cached_property

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import Floats
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.methods.calibration.curve import StandardCurve, VarianceFunction
from regdiag.model.design import Design
from regdiag.model.ols.anova import f_test
from regdiag.model.ols.least_squares import Fit

# A sum of squares that is a difference has ten digits while it is this share of the whole.
_KEEPS_DIGITS = 1e-5


class Polynomial(StandardCurve):
    """A line or parabola by weighted least squares, with or without an intercept."""

    degree: int

    def __init__(
        self, design: Design, scatter: VarianceFunction, degree: int, like: Fit | None = None
    ) -> None:
        """`like` is a fit of the same standards and degree, whose centring will do."""
        self.degree, design = degree, scatter.weighted(design.with_degree(degree))
        super().__init__(design, scatter, like.reweighted(design) if like else Fit(design))
        self._middle, self._half = (self.high + self.low) / 2, (self.high - self.low) / 2

    def diagnosis(self, alpha: float) -> OlsDiagnosis:
        """The fit with its tests, by weighted least squares."""
        return OlsDiagnosis(self.fit, alpha)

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
        """Whether the vertex lies among the standards."""
        return self.low < self.vertex < self.high

    def inverse(self, y: Floats) -> Floats:
        """The root on the branch of the standards; NaN if there is none."""
        rise, (linear, square) = y - self._c[0], self._c[1:]
        with np.errstate(all="ignore"):
            discriminant = 1 + 4 * (square / linear) * (rise / linear)
            t = 2 * (rise / linear) / (1 + np.sqrt(discriminant))
        return np.where((discriminant > 0) & np.isfinite(t), self._middle + self._half * t, np.nan)

    @cached_property
    def other(self) -> "Polynomial":
        """The parabola for a line and the line for a parabola, with the same weights."""
        return Polynomial(self.design, self.scatter, 3 - self.degree)

    def parabola_if_bent(self, alpha: float) -> "Polynomial | None":
        """The parabola with the same weights, if this is a line that Mandel's test rejects."""
        return self.other if self.degree == 1 and self.mandel[1] < alpha else None

    def _gain_by_a_square(self) -> float | None:
        """What a square would take off a short line's RSS, which spares a batch many fits.

        None where only the parabola's own fit keeps its digits.
        """
        if self.degree == 2 or self.df < 2 or self.n > sizes.CHUNK or not self.design.has_intercept:
            return None
        t, root = self._inner(self.x), self.design.root_weights
        q = root[:, None] * (self._q[0] + t[:, None] * self._q[1])
        square, residuals = root * t**2, root * (self.y - self.height(self.x))
        new = square - q @ (square @ q)
        if not (
            new @ new > _KEEPS_DIGITS * (square @ square)
            and self.rss > _KEEPS_DIGITS**2 * np.sum((root * self.y) ** 2)
        ):
            return None
        gain = float((residuals @ new) ** 2 / (new @ new))
        return gain if self.rss - gain > _KEEPS_DIGITS * self.rss else None

    @cached_property
    def mandel(self) -> tuple[float, float]:
        """F and p of Mandel's test, which asks whether a parabola fits better than a line."""
        if (gain := self._gain_by_a_square()) is not None:
            test = f_test(gain, 1, self.rss - gain, self.df - 1)
            return test.f, test.p
        line, parabola = (self, self.other) if self.degree == 1 else (self.other, self)
        if not parabola.is_determined or line.exact:
            return math.nan, math.nan
        if parabola.exact:
            return math.inf, 0.0
        test = f_test(line.rss - parabola.rss, 1, parabola.rss, parabola.df)
        return test.f, test.p
