"""Estimators that give each principal component a weight: GPCR, classical PCR and ridge."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats
from regdiag.core.passes import is_long
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.limits import exceeds
from regdiag.methods.interpolation import ChebyshevInterpolant
from regdiag.model.design import Values
from regdiag.model.ols.inference import CoefficientTests, Summary, summarise, t_tests
from regdiag.model.ols.spectrum import centred_spectrum

# A row of leverage 1 stays so, but for rounding, until a component that involves it is shrunk.
_STILL_ONE = 1e-18
# A column with less than this share in the kept components is in them only by rounding.
ABSENT = 1e-14
# A search that ends this close to least squares has found least squares.
NEGLIGIBLE_CUT = 1e-7
# So many for a block of rows stay in the processor's cache.
_CUTS_AT_ONCE = 6


class Components:
    """The principal components of the predictors' correlations, and the response along each.

    Every weighting of them follows from this one decomposition. Only MEP needs the rows again.
    """

    def __init__(self, ols: Diagnosis) -> None:
        self.ols, self.fit = ols, ols.fit
        fit = ols.fit
        self.spectrum = spectrum = centred_spectrum(fit, with_aliased=True)
        self.eigenvalues = spectrum.eigenvalues
        # The response along each component.
        self.effects = spectrum.left.T @ fit.effects[1:]
        self._meps: dict[bytes, float] = {}
        # From effects to coefficients in original units; the intercept's row comes from the means.
        self.loadings = np.full((len(fit.names), len(self.effects)), np.nan)
        slopes = spectrum.right / spectrum.singular / spectrum.lengths[:, None]
        self.loadings[spectrum.positions] = slopes
        self.loadings[0] = (
            -(fit.coordinates[0, spectrum.positions] / fit.coordinates[0, 0]) @ slopes
        )
        self.mean = float(np.average(fit.design.y, weights=fit.design.weights))

    @cached_property
    def groups(self) -> list[slice]:
        """Runs of equal eigenvalues. Within one, only rounding decides the directions."""
        drops = np.flatnonzero(exceeds(self.eigenvalues[:-1] / self.eigenvalues[1:], 1.0)) + 1
        return [slice(*ends) for ends in pairwise([0, *drops.tolist(), len(self.eigenvalues)])]

    @cached_property
    def scores(self) -> Floats:
        """Each row's score on each component, scaled to a sum of squares of 1."""
        scores = np.empty((self.fit.n, len(self.effects)), order="F")
        for rows, q in self.fit.q_blocks():
            scores[rows] = q[:, 1:] @ self.spectrum.left
        return scores

    @cached_property
    def _squared_scores(self) -> Floats:
        return self.scores**2

    def errors(self, cut: Floats) -> tuple[Floats, Floats]:
        """The residuals and 1 - h, when this share of each component is cut."""
        deletion = self.ols.measures.deletion
        residuals = deletion.residual + self.scores @ (cut * self.effects)
        return residuals, deletion.hat_complement + self._squared_scores @ cut

    def mep(self, cut: Floats) -> float:
        """The mean squared leave-one-out error, PRESS/n, with this share of each component cut."""
        if not is_long(self.fit.n):
            return mean_error_of_prediction(*self.errors(cut))
        self.prepare([cut])
        return self._meps[cut.tobytes()]

    def prepare(self, cuts: Iterable[Floats]) -> None:
        """Says that these MEPs will be asked for, so that one pass over a long table gives all."""
        new = {cut.tobytes(): cut for cut in cuts if cut.tobytes() not in self._meps}
        if new and is_long(self.fit.n):
            self._meps.update(zip(new, self._passed_meps([*new.values()]).tolist(), strict=True))

    def interpolated_mep(
        self,
        cut_at: Callable[[float], Floats],
        reach: float,
        degree: int,
        domain: tuple[float, float],
    ) -> ChebyshevInterpolant:
        """MEP along a smooth path of cuts, in few passes, for a search on a long table."""
        return ChebyshevInterpolant(
            lambda points: self._passed_meps([cut_at(x) for x in points.tolist()]),
            reach,
            degree,
            domain,
        )

    def _passed_meps(self, every_cut: list[Floats]) -> Floats:
        deletion, cuts = self.ols.measures.deletion, np.array(every_cut)
        sums, shifts = np.zeros(len(cuts)), cuts * self.effects
        for rows, q in self.fit.q_blocks():
            progress.update("Predicting each row", rows.start / self.fit.n)
            scores = self.spectrum.left.T @ q[:, 1:].T
            squares, own = scores**2, deletion.hat_complement[rows]
            for some in storage.chunks(len(cuts), _CUTS_AT_ONCE):
                predicted, complement = shifts[some] @ scores, cuts[some] @ squares
                predicted += deletion.residual[rows]
                complement += own
                if own.min() < _STILL_ONE:
                    complement[complement < _STILL_ONE] = np.nan
                predicted /= complement
                sums[some] += np.vecdot(predicted, predicted)
        return sums / self.fit.n

    def rss(self, cut: Floats) -> float:
        """The residual sum of squares with this share of each component cut."""
        return self.fit.rss + float(np.sum((cut * self.effects) ** 2))


def mean_error_of_prediction(residuals: Floats, complement: Floats) -> float:
    """The mean of (e/(1 - h))², from e and 1 - h; NaN if a row has leverage 1."""
    if complement.min() < _STILL_ONE:
        return math.nan
    predicted = residuals / complement
    return float(predicted @ predicted) / len(predicted)


class Shrunk:
    """The fit for one set of weights.

    A component's variance is multiplied by its weight in GPCR, as the 2002 paper has it, and by
    the square of its weight in ridge regression.
    """

    def __init__(self, components: Components, weights: Floats, variance_power: int) -> None:
        self.components, self.weights = components, weights
        self.design = components.fit.design
        self._variance_weights = weights**variance_power
        self._rss = components.rss(1 - weights)
        spectrum = components.spectrum
        # Regressors that lie wholly in components of weight 0, as in a symmetric design.
        self.absent = spectrum.positions[spectrum.right**2 @ (weights > 0) <= ABSENT]

    @cached_property
    def coefficients(self) -> Floats:
        """The biased estimates, in the original units, with the intercept first."""
        components = self.components
        if (self.weights == 1).all() and not components.fit.aliased:
            return components.fit.coefficients
        coefficients: Floats = components.loadings @ (self.weights * components.effects)
        coefficients[0] += components.mean
        coefficients[self.absent] = 0.0
        return coefficients

    @cached_property
    def tests(self) -> CoefficientTests:
        """t tests that ignore the bias, on the degrees of freedom of least squares."""
        fit = self.components.fit
        parts = self.components.loadings * np.sqrt(self._variance_weights)
        unit_errors = np.hypot.reduce(parts, axis=1, initial=0.0)
        unit_errors[0] = math.hypot(unit_errors[0], 1 / fit.coordinates[0, 0])
        unit_errors[self.absent] = 0.0
        std_error = math.sqrt(self._rss / fit.df) * unit_errors
        return t_tests(
            fit.names, self.coefficients, std_error, fit.df, self.components.ols.tests.alpha
        )

    @cached_property
    def summary(self) -> Summary:
        """R², MEP, AIC and the others, with what shrinking adds to the RSS."""
        fit = self.components.fit
        press = fit.n * self.components.mep(1 - self.weights)
        return summarise(fit, press, self.tests.t_critical, lost=self._rss - fit.rss)

    @property
    def insignificant(self) -> list[str]:
        """The slopes that were tested and are not significant."""
        pairs = zip(self.tests.term[1:], self.tests.significant[1:], strict=True)
        return [term for term, significant in pairs if significant is False]

    @property
    def standardised(self) -> Floats:
        """The slopes, with predictors and response scaled to the same spread."""
        fit, spectrum = self.components.fit, self.components.spectrum
        spread = math.sqrt(fit.rss + np.sum(fit.effects[1:] ** 2))
        return self.coefficients[spectrum.positions] * spectrum.lengths / spread

    def unit_variance(self, values: Values, count: int) -> Floats:
        """The variance of the prediction at each point, over s²."""
        q = self.components.fit.locate(values, count)
        scores = q[:, 1:] @ self.components.spectrum.left
        return np.asarray(q[:, 0] ** 2 + scores**2 @ self._variance_weights)

    def predict(self, values: Values, count: int) -> Floats:
        """The fitted values at some points, which must keep any dependency among the columns."""
        components = self.components
        cut = components.spectrum.left @ ((1 - self.weights) * components.effects)
        return components.fit.predict(values, count, components.fit.effects - np.r_[0.0, cut])
