"""Pregibon's (1981) measures per row, from the last weighted fit. They are R's for a glm."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints
from regdiag.diagnostics.glm.null_distribution import NullDistribution
from regdiag.diagnostics.measures import Measures, RowMeasures
from regdiag.model.glm.irls import GlmFit

_ALWAYS = ("y", "fitted", "residual", "weighted_residual", "pearson")
_OF_OTHER_ROWS = (
    *("se_fitted", "standardized", "jackknife", "hat", "cook", "dffits", "p_bonferroni"),
    *("shifts", "dfbetas", "largest_dfbetas", "deviance_change", "unit_jackknife"),
)
MEANINGFUL = (*_ALWAYS, *_OF_OTHER_ROWS)


class GlmRows(RowMeasures):
    """The measures of some rows of a GLM. Those of deletion take one step of IRLS."""

    def __init__(self, whole: "GlmMeasures", which: slice | Ints) -> None:
        super().__init__(whole, which)
        self._all, self._glm, self._scale = whole, whole.glm, whole.glm.dispersion**0.5

    def __getitem__(self, key: str) -> Floats:
        """NaN for a measure of least squares alone, and for most of a separated row."""
        if key not in MEANINGFUL:
            return np.full(len(self._complement), np.nan)
        values, apart = super().__getitem__(key), self._glm.separated[self._which]
        if key in _ALWAYS or not apart.any():
            return values
        return np.where(apart if values.ndim == 1 else apart[:, None], np.nan, values)

    @property
    def y(self) -> Floats:
        """The observed count or share."""
        return self._own(self._glm.design.y)

    @property
    def fitted(self) -> Floats:
        """The mean μ."""
        return self._glm.means(self._which)

    @property
    def se_fitted(self) -> Floats:
        """The standard error of μ, by the delta method."""
        link = self._glm.family.link
        slope = link.derivative(self._own(self._glm.eta).clip(*link.limits))
        return np.asarray(slope * self._scale * np.sqrt(self.hat) / self._root_weights)

    @property
    def residual(self) -> Floats:
        """The deviance residual d."""
        return self._own(self._all.residuals)

    @property
    def weighted_residual(self) -> Floats:
        """The deviance residual, which holds the weight already."""
        return self.residual

    @property
    def pearson(self) -> Floats:
        """The Pearson residual p = (y - μ) √(w / V(μ))."""
        return self._own(self._deletion.residual)

    @property
    def predicted(self) -> Floats:
        """p / (1 - h): the Pearson residual without the row."""
        return self.pearson / self._divisor

    @property
    def standardized(self) -> Floats:
        """d / √(φ (1 - h))."""
        return np.asarray(self.residual / np.sqrt(self._divisor) / self._scale)

    @property
    def deviance_change(self) -> Floats:
        """d² + p² h / (1 - h): the fall in the deviance without the row."""
        return self.residual**2 + self.potential * self.pearson**2

    @property
    def sigma_deleted(self) -> Floats:
        """√φ, which is taken not to change without a row."""
        return np.full(len(self._complement), self._scale)

    @property
    def jackknife(self) -> Floats:
        """The likelihood residual, as R's rstudent: the signed root of the deviance's change."""
        t = np.copysign(np.sqrt(self.deviance_change), self.residual)
        if not self._glm.family.is_quasi:
            return t
        left = self._glm.deviance - self.residual**2 / self._divisor
        return np.asarray(t / np.sqrt(np.maximum(left, 0.0) / (self._glm.df - 1 or np.nan)))

    @property
    def unit_jackknife(self) -> Floats:
        """The jackknife residual of one observation, where a row stands for several."""
        if self._glm.frequencies is None:
            return self.jackknife
        times = self._own(self._glm.frequencies)
        hat = self.hat / times
        change = (
            self.residual**2 + hat / np.where(times > 1, 1 - hat, self._divisor) * self.pearson**2
        )
        return np.asarray(np.copysign(np.sqrt(change / times), self.residual))

    @property
    def cook(self) -> Floats:
        """Cook's distance, p² h / (φ m (1 - h)²)."""
        return np.asarray((self.predicted / self._scale) ** 2 * self.hat / self.m)

    @property
    def p_bonferroni(self) -> Floats:
        """The number of so large residuals that the fitted distribution gives, 1 at most."""
        if self._glm.family.is_quasi:
            return super().p_bonferroni
        return np.minimum(self._all.null_distribution.rows_beyond(np.abs(self.unit_jackknife)), 1.0)


class GlmMeasures(Measures):
    """The measures of all rows of a GLM, and the lines of the survey that have a meaning."""

    lines = (
        "williams_graph",
        "cook",
        "dffits",
        "residual",
        "standardized",
        "jackknife",
        "hat",
        "dfbetas",
    )
    titles: Mapping[str, str] = {"residual": "Deviance"}

    def __init__(self, glm: GlmFit) -> None:
        super().__init__(glm.working)
        self.glm, self.residuals = glm, storage.allocate(self.n)
        for rows in storage.chunks(self.n):
            signs = glm.design.y[rows] - glm.means(rows)
            self.residuals[rows] = np.copysign(np.sqrt(glm.deviances(rows)), signs)

    def at(self, which: slice | Ints) -> GlmRows:
        """The measures of some rows."""
        return GlmRows(self, which)

    @cached_property
    def null_distribution(self) -> NullDistribution:
        """The distribution of the measures under the fitted model."""
        return NullDistribution(self.glm, self.deletion.hat)
