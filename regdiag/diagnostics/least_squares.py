"""The diagnosis of a linear model, fitted by ordinary or weighted least squares."""

from functools import cached_property
from typing import Self

import numpy as np

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.options.standard_errors import ErrorOptions
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.build import Model
from regdiag.model.design import Design, select
from regdiag.model.ols.checks import fit_design
from regdiag.model.ols.inference import Summary, summarise
from regdiag.model.ols.least_squares import Fit


class OlsDiagnosis(Diagnosis):
    """A least-squares fit, whose deletion measures are exact in closed form."""

    @classmethod
    def unchecked(cls, design: Design, alpha: float) -> Self:
        """Fit by QR."""
        return cls(Fit(design), alpha)

    @classmethod
    def of(cls, model: Model, design: Design, start: Self | None) -> Self:
        """Fit by QR, which needs no start, if that leaves something to test."""
        return cls(fit_design(design, model), model.options.alpha, model.errors)

    def on(self, design: Design, errors: ErrorOptions | None = None) -> Self:
        """Refit by QR, unless the design is this one."""
        fit = self.fit if design is self.design else Fit(design)
        return type(self)(fit, self.alpha, errors or self.errors)

    def downdated(self, removed: Mask, rest: Design) -> Self | None:
        """The fit of the `rest` by a Cholesky downdate of R, where that keeps its digits."""
        fit = self.fit.without(removed, rest)
        return None if fit is None else type(self)(fit, self.alpha, self.errors)

    def predict(self, design: Design, rows: Ints) -> Floats:
        """Xb, where the rows keep the levels and the dependencies of the fitted ones."""
        points = select(design.values, rows), len(rows)
        return np.where(self.fit.estimable(*points), self.fit.predict(*points), np.nan)

    def residuals_of(self, design: Design) -> Floats:
        """√w (y - Xb)."""
        return self.fit.errors(design)

    @property
    def explained_share(self) -> float:
        """R², about the mean even without an intercept."""
        return self.summary.r_squared_centred

    @cached_property
    def summary(self) -> Summary:
        """R², PRESS, AIC and the others."""
        return summarise(self.fit, self.measures.press, self.tests.t_critical)
