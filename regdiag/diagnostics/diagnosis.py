"""Steps 2 and 3 for one fit. Each part is worked out when it is first asked for."""

from functools import cached_property

from regdiag.core.arrays import Floats
from regdiag.core.options.standard_errors import CLASSICAL, USUAL_ERRORS, ErrorOptions
from regdiag.diagnostics.judge import Judge
from regdiag.diagnostics.limits import Limit, limits_for
from regdiag.diagnostics.measures import Measures
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.sandwich import Sandwich
from regdiag.diagnostics.survey import SurveyLine, survey
from regdiag.diagnostics.verdict import Verdict, reach_verdict
from regdiag.model.design import Design
from regdiag.model.formula.terms import Term
from regdiag.model.ols import anova
from regdiag.model.ols.inference import CoefficientTests, Summary, summarise, t_tests
from regdiag.model.ols.least_squares import Fit


class Diagnosis:
    def __init__(self, fit: Fit, alpha: float, errors: ErrorOptions = USUAL_ERRORS) -> None:
        self.fit, self.design, self.alpha = fit, fit.design, alpha
        self.errors, self.se = errors, errors.kind

    def on(self, design: Design, errors: ErrorOptions | None = None) -> "Diagnosis":
        """The same kind of fit, of other rows or terms."""
        fit = self.fit if design is self.design else Fit(design)
        return Diagnosis(fit, self.alpha, errors or self.errors)

    @property
    def misfit(self) -> tuple[str, float]:
        """What a refit is compared by."""
        return "the scatter s", self.fit.sigma

    @cached_property
    def left_out_fitted(self) -> Floats:
        """Each row's response as the other rows predict it; NaN where they cannot."""
        working = self.fit.design
        return working.y - self.measures["predicted"] / working.root_weights

    @cached_property
    def limits(self) -> dict[str, Limit]:
        return limits_for(self.fit.n, self.fit.m)

    @cached_property
    def measures(self) -> Measures:
        return Measures(self.fit)

    @property
    def classical(self) -> "Diagnosis":
        """The same rows and measures, with the usual standard errors."""
        if self.se == CLASSICAL:
            return self
        plain = self.on(self.design, USUAL_ERRORS)
        vars(plain).update(measures=self.measures, judge=self.judge)
        return plain

    @cached_property
    def sandwich(self) -> Sandwich | None:
        return None if self.se == CLASSICAL else Sandwich(self.measures.deletion, self.errors)

    @cached_property
    def tests(self) -> CoefficientTests:
        fit = self.fit
        errors = self.sandwich.std_error if self.sandwich else fit.sigma * fit.unit_errors
        df = (self.sandwich or fit).df
        return t_tests(fit.names, fit.coefficients, errors, df, self.alpha, self.se)

    def term_test(self, term: Term) -> anova.FTest:
        """By the same standard errors as the coefficients."""
        if self.sandwich:
            return self.sandwich.term_test(term, levels_equal=True)
        return anova.term_test(self.fit, term, levels_equal=True)

    @cached_property
    def regression_test(self) -> anova.FTest:
        if self.sandwich:
            return self.sandwich.regression_test()
        return anova.regression_test(self.fit)

    @cached_property
    def summary(self) -> Summary:
        return summarise(self.fit, self.measures.press, self.tests.t_critical)

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.measures, self.limits)

    @cached_property
    def survey(self) -> dict[str, SurveyLine]:
        return {line.key: line for line in survey(self.judge)}

    @property
    def by_influence(self) -> RowSet:
        """Every row, to be ranked by Cook's distance or, where that is withheld, by leverage."""
        return self.judge.ranking("hat" if self.fit.exact else "cook")

    @cached_property
    def verdict(self) -> Verdict:
        return reach_verdict(self.judge, self.by_influence, self.alpha)
