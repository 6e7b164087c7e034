"""A fitted curve as a `Fit`: the linear fit on its Jacobian, but with the curve's own heights."""

from dataclasses import replace

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Mask
from regdiag.model.design import Values, select
from regdiag.model.formula.terms import Term, Variable
from regdiag.model.nonlinear.estimation import Solution
from regdiag.model.ols.least_squares import EXACT_SHARE, Fit


class TangentFit(Fit):
    """Its design has a term for each parameter, and the residuals for its response.

    So any `Fit` of that design is of the tangent plane alone. The methods that take the values of
    the predictors give the curve itself.
    """

    def __init__(self, solution: Solution) -> None:
        design, point = solution.problem.design, solution.point
        self._mean, self._theta = solution.problem.mean, point.theta
        sources = tuple(dict.fromkeys(name for v in design.variables for name in v.sources))
        self._slopes = [Variable(name, sources) for name in self._mean.names]
        columns = {variable: storage.allocate(design.n) for variable in self._slopes}
        residuals = storage.allocate(design.n)
        for rows in storage.chunks(design.n, sizes.QR_BLOCK):
            height, gradient = self._at(select(design.values, rows))
            residuals[rows] = design.y[rows] - height
            for variable, column in columns.items():
                column[rows] = gradient[variable]
        terms, values = tuple(map(Term.power, self._slopes)), {**design.values, **columns}
        super().__init__(replace(design, terms=terms, values=values, y=residuals, whole=design.y))
        # The residuals are taken as they are: at a corner of the equation, the plane is not level.
        self._working = np.zeros(self.m)
        self.noise = max(point.noise, EXACT_SHARE * solution.problem.length)
        self.exact = bool(point.rss**0.5 <= self.noise)
        self.rss = 0.0 if self.exact else point.rss
        self.coefficients = point.theta

    def _at(self, values: Values) -> tuple[Floats, Values]:
        with np.errstate(all="ignore"):
            height, gradient = self._mean(self._theta[None], values, self._mean.curve.free)
        return height[0], dict(zip(self._slopes, gradient[0], strict=True))

    def predict(self, values: Values, count: int, effects: Floats | None = None) -> Floats:
        """f(x, θ); NaN where it has no value, or the law does not take that x."""
        with np.errstate(all="ignore"):
            height = self._mean(self._theta[None], values)[0][0]
        curve, is_defined = self._mean.curve, np.isfinite(height)
        if curve.law.least is not None:
            is_defined &= values[curve.inputs["x"]] >= curve.law.least[0]
        return np.where(is_defined, height, np.nan)

    def locate(self, values: Values, count: int) -> Floats:
        """The gradient at these points, as rows of Q."""
        return super().locate(self._at(values)[1], count)

    def estimable(self, values: Values, count: int) -> Mask:
        """Wherever the curve has a value."""
        return ~np.isnan(self.predict(values, count))
