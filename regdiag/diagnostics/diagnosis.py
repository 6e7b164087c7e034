"""A fitted model of any kind, with its tests and its diagnostics of the rows."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Self

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.options.standard_errors import CLASSICAL, USUAL_ERRORS, ErrorOptions
from regdiag.diagnostics.flagging import Flagger
from regdiag.diagnostics.limits import Limit, limits_for
from regdiag.diagnostics.measures import Measures
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.sandwich import Sandwich
from regdiag.diagnostics.survey import SurveyLine, survey
from regdiag.diagnostics.verdict import Verdict, reach_verdict
from regdiag.model.build import Model
from regdiag.model.design import Design
from regdiag.model.formula.terms import Term
from regdiag.model.ols import anova
from regdiag.model.ols.inference import CoefficientTests, Summary, t_tests
from regdiag.model.ols.least_squares import Fit


class Diagnosis(ABC):
    """The interface of every kind of model. Each part is worked out when it is first asked for.

    `design` has the response as it was observed. `fit` is the weighted least-squares fit that is
    tangent to the model at its estimates, and so has its coefficients and leverages. What is not
    abstract here holds for normal errors, and a GLM overrides it.
    """

    # The positions of the coefficients that have no finite estimate.
    unbounded: Sequence[int] = ()

    def __init__(self, fit: Fit, alpha: float, errors: ErrorOptions = USUAL_ERRORS) -> None:
        self.fit, self.design, self.alpha = fit, fit.design, alpha
        self.errors, self.se = errors, errors.kind

    @classmethod
    @abstractmethod
    def unchecked(cls, design: Design, alpha: float) -> Self:
        """Fit a design, even one that leaves nothing to test."""

    @classmethod
    @abstractmethod
    def of(cls, model: Model, design: Design, start: Self | None) -> Self:
        """Fit the model's design or a part of it, or say why not. `start` fits a similar one."""

    @abstractmethod
    def on(self, design: Design, errors: ErrorOptions | None = None) -> Self:
        """Refit on other rows or terms, or with other standard errors."""

    @property
    def estimates(self) -> Mapping[str, float]:
        """What a similar design may be given as `near`. Empty where a fit needs no start."""
        return {}

    def downdated(self, removed: Mask, rest: Design) -> Self | None:
        """The fit of the `rest` of the rows by a short cut, if there is a safe one."""
        return None

    @abstractmethod
    def predict(self, design: Design, rows: Ints) -> Floats:
        """The mean at some rows of any design; NaN where the fit does not determine it."""

    @abstractmethod
    def residuals_of(self, design: Design) -> Floats:
        """The residual of each row of any design, on a scale on which all rows scatter alike."""

    @cached_property
    def measures(self) -> Measures:
        """The residuals, leverage and influence of each row, as in Meloun et al. (2002)."""
        return Measures(self.fit)

    @cached_property
    def limits(self) -> dict[str, Limit]:
        """The cut-off beyond which each measure flags a row."""
        return limits_for(self.fit.n, self.fit.m)

    @property
    def misfit(self) -> tuple[str, float]:
        """The name and the value of what two fits are compared by."""
        return "the scatter s", self.fit.sigma

    @property
    def scale(self) -> float:
        """The root of the dispersion, s, which turns unit standard errors into real ones."""
        return self.fit.sigma

    @property
    @abstractmethod
    def explained_share(self) -> float:
        """The share of the misfit about a constant that the model removes, such as R²."""

    @property
    @abstractmethod
    def summary(self) -> Summary:
        """The statistics of the fit as a whole."""

    @property
    def is_exact(self) -> bool:
        """Whether the errors are only rounding, so that nothing can be tested."""
        return self.fit.exact and self.design.kind.has_normal_errors

    @property
    def has_scatter(self) -> bool:
        """Whether there are residuals to judge."""
        return not self.fit.exact

    @property
    def is_overdispersed(self) -> bool:
        """Whether the rows scatter more than the model allows, as it fixes their variance."""
        return False

    def lr_statistic(self, other: Self, rss_ratio: float) -> float:
        """The fall in -2 log-likelihood to another mean, which leaves this share of the RSS."""
        return float(anova.bartlett_lr(self.fit.df, other.fit.m - self.fit.m, rss_ratio))

    def screening_statistic(self, added: int, rss_ratio: Floats | float) -> Floats:
        """At least the LR statistic of added columns that leave this share of `fit`'s RSS."""
        return anova.bartlett_lr(self.fit.df, added, rss_ratio)

    @cached_property
    def left_out_fitted(self) -> Floats:
        """Each row's response as the other rows predict it; NaN where they cannot."""
        tangent = self.fit.design
        return tangent.y - self.measures["predicted"] / tangent.root_weights

    @property
    def classical(self) -> Self:
        """The same rows and measures, with the usual standard errors."""
        if self.se == CLASSICAL:
            return self
        plain = self.on(self.design, USUAL_ERRORS)
        vars(plain).update(measures=self.measures, flagger=self.flagger)
        return plain

    @cached_property
    def sandwich(self) -> Sandwich | None:
        """The robust covariance of --se or --cluster, if one was asked for."""
        return None if self.se == CLASSICAL else Sandwich(self.measures.deletion, self.errors)

    @property
    def _test_df(self) -> float:
        return (self.sandwich or self.fit).df

    @cached_property
    def tests(self) -> CoefficientTests:
        """The Wald test and interval of each coefficient."""
        fit = self.fit
        errors = self.sandwich.std_error if self.sandwich else self.scale * fit.unit_errors
        return t_tests(fit.names, fit.coefficients, errors, self._test_df, self.alpha, self.se)

    def term_test(self, term: Term) -> anova.FTest:
        """The Wald test of a whole term, by the same standard errors as the coefficients."""
        if self.sandwich:
            return self.sandwich.term_test(term, levels_equal=True)
        return anova.term_test(self.fit, term, levels_equal=True)

    @cached_property
    def regression_test(self) -> anova.FTest:
        """The test of all terms together."""
        return self.sandwich.regression_test() if self.sandwich else anova.regression_test(self.fit)

    @cached_property
    def flagger(self) -> Flagger:
        """The measures held against their limits."""
        return Flagger(self.measures, self.limits)

    @cached_property
    def survey(self) -> dict[str, SurveyLine]:
        """The rows that each diagnostic flags, as in Table 3 of Meloun et al. (2002)."""
        return {line.key: line for line in survey(self.flagger)}

    @property
    def by_influence(self) -> RowSet:
        """Every row, to be ranked by Cook's distance or, where that is withheld, by leverage."""
        return self.flagger.ranking("hat" if self.fit.exact else "cook")

    @cached_property
    def verdict(self) -> Verdict:
        """The suspicious, influential, outlying and high-leverage rows."""
        return reach_verdict(self.flagger, self.by_influence, self.alpha)
