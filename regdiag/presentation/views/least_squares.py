"""How a least-squares fit is shown."""

import math

import numpy as np

from regdiag.core import numerals
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import agree, capitalised, row_listing
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.model.build import Model
from regdiag.model.design import Design
from regdiag.model.ols import anova
from regdiag.model.ols.inference import Estimate
from regdiag.presentation.sections.grid_columns import FIVE_DIGITS, TWO_DECIMALS
from regdiag.presentation.tables.table import Table
from regdiag.presentation.views.view import Fitted, Statistic, View, anova_columns

# An exact fit has no scatter to set its digits, so its equation resolves this share of y's range.
_EXACT_STEP = 1e-8


class NormalErrorsView(View[Fitted]):
    """What all fits by least squares share: sums of squares, R², and the measures per row."""

    heading, source = "Least squares", "Meloun, Militký, Hill and Brereton (2002)"
    sizes = (("Sum of sq.", "sum_sq"), ("Mean square", "mean_sq"))
    legend = "h the leverage, q the row's share of the residual sum of squares."

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.further_residuals = () if design.weights is None else ("weighted_residual",)

    def statistics(self, through_origin: bool) -> list[Statistic]:
        """R² in its forms, the error of prediction, the information criteria and s."""
        uncentred: list[Statistic] = [("R², uncentred", "r_squared", numerals.share)]
        return [
            ("Correlation R", "r", numerals.share),
            ("R², centred" if through_origin else "R²", "r_squared_centred", numerals.share),
            *(uncentred if through_origin else ()),
            ("Adjusted R²", "adj_r_squared", numerals.share),
            ("Predicted R²", "r_squared_pred", numerals.share),
            ("Mean squared error of prediction MEP", "mep", FIVE_DIGITS),
            ("AIC", "aic", TWO_DECIMALS),
            ("BIC", "bic", TWO_DECIMALS),
            ("Residual standard deviation s", "sigma", numerals.significant),
            ("Critical t", "t_critical", numerals.significant),
        ]

    def fit_notes(self, diagnosis: Fitted, of_errors: Notes) -> Notes:
        """The notes on an exact fit, rows of leverage 1, and a model without an intercept."""
        fit, rows = diagnosis.fit, diagnosis.design.rows
        if fit.exact:
            yield Note(
                "exact_fit",
                "The fit is exact, to rounding. With no scatter to judge by, tests, intervals, AIC "
                "and the measures and flags that rest on residuals are withheld.",
            )
        elif fit.df == 1:
            yield Note(
                "one_degree_of_freedom",
                "There is only one row more than there are parameters. Any row's removal leaves an "
                "exact fit, so jackknife residuals and what follows from them are undefined.",
            )
        if alone := rows[diagnosis.measures.deletion.leverage_one].tolist():
            yield Note(
                "leverage_one",
                f"{capitalised(row_listing(alone))} {agree(len(alone), 'has', 'have')} leverage 1: "
                "the fit must pass through such a row, as when it is the only one of a factor's "
                "level. It cannot be tested as an outlier, and its deletion measures, MEP and "
                "predicted R² are undefined.",
            )
        yield from of_errors
        outliers = diagnosis.verdict.outliers.positions(rows)
        if infinite := rows[
            outliers[np.isinf(diagnosis.measures.at(outliers)["jackknife"])]
        ].tolist():
            yield Note(
                "exact_without_row",
                f"Without {row_listing(infinite)}{' (each on its own)' * (len(infinite) > 1)} the "
                "fit is exact, so the jackknife residual and what follows from it are infinite.",
            )
        if not diagnosis.design.has_intercept:
            message = (
                "Without an intercept, R², adjusted R² and F compare the fit with zero "
                "(uncentred), not with the mean. R, centred R² and predicted R² compare it with "
                "the mean."
            )
            worse = math.isnan(diagnosis.summary.r)
            message += " The fit is worse than the mean, so R is undefined." if worse else ""
            yield Note("uncentred", message, routine=not worse)
        elif fit.m == 1 and diagnosis.design.kind.has_linear_predictor:
            yield Note("intercept_only", "Only the intercept is estimated, so there is no F test.")

    def model_findings(self, diagnosis: Fitted, of_terms: Notes) -> Notes:
        """The finding on R² and predicted R², and then that on the terms."""
        fit, summary, response = diagnosis.fit, diagnosis.summary, diagnosis.design.response
        if fit.exact:
            yield Note("model", f"The model gives {response} exactly, so there is nothing to test.")
            return
        if summary.r_squared_centred < 0:
            message = f"Without an intercept, the model fits {response} worse than its mean does"
        else:
            explained = numerals.percent(summary.r_squared_centred)
            message = f"The model explains {explained} of the variation in {response}"
            message += " about its mean" if not diagnosis.design.has_intercept else ""
            if summary.r_squared_pred > 0:
                predicted = numerals.percent(summary.r_squared_pred)
                message += f", and {predicted} when each row is predicted from the others"
            elif not math.isnan(summary.r_squared_pred):
                message += "; it predicts a left-out row no better than the mean does"
        yield Note("model", f"{message}.")
        yield from of_terms


class LeastSquaresView(NormalErrorsView[OlsDiagnosis]):
    """The terms of a linear model, and the graphs of Meloun et al. (2002)."""

    graphs = "regdiag.presentation.plots.kind_graphs:KindGraphs"

    def equation(self, estimate: Estimate) -> list[str]:
        """The sum of terms, with digits for a quarter of the least scatter, or to stay exact."""
        design, sigma = self.design, estimate.summary.sigma
        step, least = sigma / design.root_weights.max() / 4, 4
        if not sigma:
            step, least = _EXACT_STEP * float(np.ptp(design.y)), 10
        return self.sum_of_terms(
            estimate, lambda largest: numerals.digits_to_resolve(largest, step, least)
        )

    def method(self, model: Model) -> str:
        """Ordinary or weighted least squares."""
        weights = model.roles.weights
        return f"least squares weighted by {weights.name}" if weights else "ordinary least squares"

    def analysis_of_terms(self, diagnosis: OlsDiagnosis, is_spared: bool) -> Table:
        """The analysis of variance: regression, residual and total, then types I and II."""
        fit, whole = diagnosis.fit, anova.regression_test(diagnosis.fit)
        sequential, partial = anova.sequential_tests(fit), anova.partial_tests(fit)
        terms = {term.name: (sequential[term], test) for term, test in partial.items()}
        total = whole.df + fit.df, whole.sum_sq + fit.rss
        columns = anova_columns(whole, (fit.df, fit.rss), total, terms)
        if diagnosis.sandwich:
            robust = [
                None if containing else diagnosis.sandwich.term_test(term)
                for term, containing in anova.containing_terms(fit).items()
            ]
            for key in ("f", "p"):
                every = [diagnosis.regression_test, None, None, *robust]
                columns[f"robust_{key}"] = [getattr(test, key, math.nan) for test in every]
        return Table(columns)
