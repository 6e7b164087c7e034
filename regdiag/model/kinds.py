"""What kind of model a design is fitted as. Code that serves every kind goes by these traits."""

import math
from typing import ClassVar

from regdiag.core.arrays import Floats


class ModelKind:
    """The traits of a kind of model. They say which methods, tables and graphs apply to it."""

    # Whether one least-squares solve gives the estimates. Only then is deleting rows exact in
    # closed form, as the robust fit, the shrinkage estimators and quick validation require.
    is_linear: ClassVar[bool]
    # Whether the response is its mean plus a normal error of unknown variance. Only then are there
    # sums of squares, exact fits, tests of the residuals, and intervals for a new reading.
    has_normal_errors: ClassVar[bool]
    # Whether the mean is a function of Xb, so that each coefficient belongs to a term. Only then
    # can a term be dropped, or repeat the others.
    has_linear_predictor: ClassVar[bool] = True

    @property
    def mean_range(self) -> tuple[float, float]:
        """The bounds that the mean of the response stays within."""
        return -math.inf, math.inf

    def linear_scale(self, means: Floats) -> Floats:
        """Means on the scale on which the terms add up."""
        return means


class LeastSquares(ModelKind):
    """The linear model y = Xb + e, with errors of variance σ²/w."""

    is_linear = has_normal_errors = True


LEAST_SQUARES = LeastSquares()
