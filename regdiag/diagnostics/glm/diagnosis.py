"""The diagnosis of a generalised linear model, with its analysis of deviance."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.options.standard_errors import CLASSICAL, USUAL_ERRORS, ErrorOptions
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.flagging import Flagger
from regdiag.diagnostics.glm.measures import GlmMeasures
from regdiag.diagnostics.limits import Limit
from regdiag.errors import RegdiagError
from regdiag.model.build import Model
from regdiag.model.design import Design, select
from regdiag.model.distributions import chi_square_upper_tail, f_upper_tail
from regdiag.model.formula.terms import INTERCEPT, Term
from regdiag.model.glm.irls import GlmFit, NoConvergenceError, family_of
from regdiag.model.ols import anova
from regdiag.model.ols.anova import FTest
from regdiag.model.ols.checks import fit_design
from regdiag.model.ols.inference import Summary, information_criteria
from regdiag.model.ols.least_squares import Fit

# Too much scatter is both unlikely and enough to widen the standard errors by a tenth.
_OVERDISPERSED, _RARELY = 1.2, 0.002
# A smaller deviance, for each row or as a share of another, is only what the iteration leaves.
_ROUNDING = 1e-12
# The LR statistic may exceed the score statistic, and screening must not lose a winner.
_SCORE_MARGIN = 1.5
# A row counts as expecting at least so many events, or one rare row would set the variance alone.
_FEWEST_EXPECTED = 1e-2


@dataclass(frozen=True, kw_only=True)
class GlmSummary(Summary):
    """The summary of a GLM. The statistics of sums of squares are NaN in it."""

    deviance: float
    null_deviance: float
    dispersion: float


class _Flagger(Flagger):
    def stands_out(self, measure: str) -> Mask:
        """Most 0/1 residuals and weights are tiny, so that any other would seem to stand out."""
        found = super().stands_out(measure)
        return found & self.crosses("hat" if measure == "hat" else "williams")


class GlmDiagnosis(Diagnosis):
    """A GLM. `fit` is the last weighted fit of IRLS, to the working response."""

    def __init__(self, glm: GlmFit, alpha: float, errors: ErrorOptions = USUAL_ERRORS) -> None:
        super().__init__(glm.working, alpha, errors)
        self.glm, self.design, self.unbounded = glm, glm.design, glm.unbounded

    @classmethod
    def unchecked(cls, design: Design, alpha: float) -> Self:
        """Fit by IRLS."""
        return cls(GlmFit(design), alpha)

    @classmethod
    def of(cls, model: Model, design: Design, start: Self | None) -> Self:
        """Fit by IRLS, or name the row at which that does not converge."""
        # A family needs no rows to spare for its variance, unless that is estimated.
        saturated = not family_of(design).is_quasi and model.errors.kind == CLASSICAL
        if design.n < sizes.GLM_DESIGN_CHECK or design.is_constant:
            fit_design(design, model, saturated)
        try:
            return (
                start.on(design)
                if start
                else cls(GlmFit(design), model.options.alpha, model.errors)
            )
        except NoConvergenceError as error:
            raise RegdiagError(
                f"{model.table.place(error.row - 1)}: the fit does not converge, as the fitted "
                "value of this row does not settle within its range. Check the row, or try another "
                "--link or fewer terms."
            ) from None

    def on(self, design: Design, errors: ErrorOptions | None = None) -> Self:
        """Refit by IRLS, from these coefficients."""
        glm = self.glm if design is self.design else GlmFit(design, self.glm)
        return type(self)(glm, self.alpha, errors or self.errors)

    def predict(self, design: Design, rows: Ints) -> Floats:
        """g⁻¹(Xb + offset), held within the range of the mean."""
        glm = self.glm
        means = glm.family.link.mean(glm.linear_predictor(design, rows)).clip(
            *glm.family.mean_range
        )
        is_known = self.fit.estimable(select(design.values, rows), len(rows))
        return np.where(is_known & ~glm.separated.all(), means, np.nan)

    def residuals_of(self, design: Design) -> Floats:
        """The size of the deviance residual, for one observation of a row that stands for many."""
        glm, found = self.glm, storage.allocate(design.n)
        for rows in self.fit.blocks(design.n):
            each = glm.family.unit_deviance(design.y[rows], glm.linear_predictor(design, rows))
            times = 1.0 if glm.frequencies is None else design.root_weights[rows] ** 2
            found[rows] = np.sqrt(design.prior_weights(rows) / times * each.clip(0))
        return found

    @property
    def misfit(self) -> tuple[str, float]:
        """The deviance."""
        return "the deviance", self.glm.deviance

    @property
    def scale(self) -> float:
        """1, or in a quasi family the root of Pearson's statistic for each degree of freedom."""
        return float(self.glm.dispersion**0.5)

    @property
    def has_scatter(self) -> bool:
        """Whether there are residuals: not if the model is saturated, or separates every row."""
        return bool(self.glm.df and not self.glm.separated.all())

    def lr_statistic(self, other: Self, rss_ratio: float) -> float:
        """The fall in the deviance, lessened by any overdispersion. Separation gains nothing."""
        before, after = self.glm, other.glm
        drop = before.deviance - after.deviance
        if after.unbounded or after.df < 1:
            return -math.inf
        if after.is_of_single_trials and not after.family.is_quasi:
            return drop
        if drop < 0:
            return drop / max(before.pearson_ratio, 1e-300 if after.family.is_quasi else 1.0)
        left = max(after.working.rss, 1e-300)
        scaled = anova.bartlett_lr(before.df, after.m - before.m, left / (left + drop))
        return float(scaled) if after.family.is_quasi else min(drop, float(scaled))

    def screening_statistic(self, added: int, rss_ratio: Floats | float) -> Floats:
        """Rao's score statistic, with a margin."""
        is_known = self.glm.is_of_single_trials and not self.glm.family.is_quasi
        score = self.fit.rss * (1 - rss_ratio) * is_known
        return np.asarray(
            _SCORE_MARGIN * np.maximum(super().screening_statistic(added, rss_ratio), score)
        )

    @cached_property
    def left_out_fitted(self) -> Floats:
        """Each row's mean after one step of IRLS without it (Pregibon, 1981)."""
        return self.glm.family.link.mean(super().left_out_fitted + self.glm.offset(slice(None)))

    @cached_property
    def measures(self) -> GlmMeasures:
        """The measures of Pregibon (1981)."""
        return GlmMeasures(self.glm)

    @cached_property
    def limits(self) -> dict[str, Limit]:
        """The cut-offs from the null distribution, as a count's residual is not normal."""
        return self.measures.null_distribution.limits()

    @cached_property
    def flagger(self) -> Flagger:
        """A flagger for which a row must also cross a limit to stand out."""
        return _Flagger(self.measures, self.limits)

    @property
    def _test_df(self) -> float:
        """Of the variance that the tests go by."""
        if self.sandwich and self.design.clusters is not None:
            return self.sandwich.df
        return self._dispersion_df

    @property
    def _dispersion_df(self) -> float:
        return self.glm.df if self.glm.family.is_quasi else math.inf

    def test_of(self, drop: float, df: int) -> FTest:
        """The likelihood ratio test of a fall in the deviance: by chi-square, or F if quasi."""
        if not df or not self.glm.dispersion > 0:
            return FTest(df, drop, math.nan, math.nan)
        f = drop / df / self.glm.dispersion
        return FTest(df, drop, f, f_upper_tail(f, df, self._dispersion_df))

    def term_test(self, term: Term) -> FTest:
        """The Wald test of a whole term, like those of the coefficients."""
        if {*self.design.positions[term]} & {*self.unbounded}:
            return FTest(1, math.nan, math.nan, math.nan)
        test = super().term_test(term)
        if self.sandwich:
            return replace(test, p=f_upper_tail(test.f, test.df, self._test_df))
        return self.test_of(test.sum_sq, test.df)

    def deviance_with(self, terms: tuple[Term, ...]) -> tuple[float, int]:
        """The deviance and rank with only these terms. The first is NaN if it has no minimum."""
        design, family = replace(self.design, terms=terms), self.glm.family
        if terms == self.design.terms:
            return self.glm.deviance, self.glm.m
        if design.regressors and (terms != (INTERCEPT,) or design.offset is not None):
            try:
                smaller = GlmFit(design)
            except NoConvergenceError:
                return math.nan, Fit(design).m
            return smaller.deviance, smaller.m
        weights = design.prior_weights(slice(None))
        eta = np.zeros(1) if design.offset is None else design.offset
        if design.regressors:
            eta = family.link.function(np.array([np.average(design.y, weights=weights)]))
        found = float(weights @ family.unit_deviance(design.y, eta))
        is_possible = math.isfinite(found) and not (family.is_constrained and eta.max() > 0)
        return max(found, 0.0) if is_possible else math.nan, len(design.regressors)

    @cached_property
    def null_deviance(self) -> float:
        """The deviance of the intercept and any offset or, as in R, of the offset alone."""
        return self.deviance_with((INTERCEPT,) * self.design.has_intercept)[0]

    @cached_property
    def explained_share(self) -> float:
        """The share of the deviance about a constant that the model removes. It can be negative."""
        has_own = self.design.has_intercept
        about_mean = self.null_deviance if has_own else self.deviance_with((INTERCEPT,))[0]
        if not about_mean > _ROUNDING * self.design.n:
            return math.nan
        left = self.glm.deviance / about_mean
        return 1.0 if left < _ROUNDING else 1 - (min(left, 1.0) if self.fit.has_constant else left)

    @cached_property
    def regression_test(self) -> FTest:
        """The likelihood ratio test against the null model."""
        drop = max(self.null_deviance - self.glm.deviance, 0.0)
        return self.test_of(drop, self.glm.m - self.design.has_intercept)

    @cached_property
    def deviance_tests(self) -> dict[Term, tuple[FTest, FTest]]:
        """The likelihood ratio tests of each term: sequential (type I) and partial (type II)."""
        terms, deviance_with = self.design.terms, cache(self.deviance_with)

        def test(larger: tuple[Term, ...], term: Term) -> FTest:
            (before, fewer), (after, m) = map(
                deviance_with, (tuple(t for t in larger if t != term), larger)
            )
            return self.test_of(max(before - after, 0.0), m - fewer)

        return {
            term: (
                test(terms[: terms.index(term) + 1], term),
                test(tuple(t for t in terms if t not in containing), term),
            )
            for term, containing in anova.containing_terms(self.fit).items()
        }

    @cached_property
    def summary(self) -> GlmSummary:
        """The deviances, the dispersion, AIC and BIC."""
        glm, n = self.glm, self.design.n
        return GlmSummary(
            n=n,
            m=glm.m,
            df_resid=glm.df,
            **information_criteria(-2 * glm.log_likelihood, n, glm.m),
            t_critical=self.tests.t_critical,
            deviance=glm.deviance,
            null_deviance=self.null_deviance,
            dispersion=glm.dispersion,
        )

    @property
    def is_overdispersed(self) -> bool:
        """Whether Pearson's statistic is both unlikely and large enough to matter."""
        glm, ratio = self.glm, self.glm.pearson_ratio
        if glm.family.is_quasi or glm.is_of_single_trials or not ratio > _OVERDISPERSED:
            return False
        # Where few events are expected, Pearson's statistic varies more than chi-square does.
        counts = np.ones(glm.design.n) if glm.frequencies is None else glm.frequencies
        counts, information = counts[~glm.separated], self.fit.design.root_weights[~glm.separated]
        small = np.average(
            1 / np.maximum(information**2 / counts, _FEWEST_EXPECTED), weights=counts
        )
        df = glm.df if glm.frequencies is None else glm.pearson_df
        df /= 1 + float(small) / 2 * bool(glm.family.ratio)
        return chi_square_upper_tail(ratio * df, df) < _RARELY
