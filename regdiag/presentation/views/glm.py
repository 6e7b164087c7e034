"""How a generalised linear model is shown."""

import math
from itertools import chain

import numpy as np

from regdiag.core import numerals
from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.wording import agree, listing, plural, term_phrase
from regdiag.diagnostics.glm.diagnosis import GlmDiagnosis
from regdiag.diagnostics.glm.measures import MEANINGFUL
from regdiag.model.build import Model
from regdiag.model.design import Design
from regdiag.model.formula.smooths import Standardised
from regdiag.model.glm.irls import family_of
from regdiag.model.ols.anova import outermost_terms
from regdiag.model.ols.inference import Estimate
from regdiag.presentation.sections.grid_columns import FIVE_DIGITS, TWO_DECIMALS
from regdiag.presentation.tables.table import Cells, Table
from regdiag.presentation.views.view import Statistic, View, anova_columns

# The printed equation gives the linear predictor to about this.
_LINEAR_PRECISION = 0.05


class GlmView(View[GlmDiagnosis]):
    """Deviances, odds and rate ratios, and the measures and graphs of Pregibon (1981)."""

    graphs = "regdiag.presentation.plots.family_graphs:GlmGraphs"
    heading, source = "The fit", "Pregibon (1981)"
    sizes = (("Deviance", "deviance"),)
    legend = "and h the leverage."
    further_residuals = ("pearson",)

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._family = family = family_of(design)
        self.family_name, self.link_name = family.name, family.link.name
        self.ratio, self.estimates_dispersion = family.ratio, family.is_quasi
        if family.is_constrained:
            self.why_unpredictable = "the log link gives a chance above 1 there. Try --link logit"

    def has_measure(self, key: str) -> bool:
        """Whether a GLM has this measure: not if it rests on deleting from a sum of squares."""
        return key in MEANINGFUL

    def mean_name(self, model: Model) -> str:
        """What the model predicts, as in 'P(died = yes)' or 'mean claims'."""
        response = self.design.response
        if self._family.is_binomial:
            return f"P({response})" if model.event is None else f"P({response} = {model.event})"
        return f"mean {response}"

    @property
    def left_side(self) -> str:
        """The link of the mean, as in 'logit(P of died)'."""
        mean = "P" if self._family.is_binomial else "mean"
        return f"{self.link_name}({mean} of {self.design.response})"

    def equation(self, estimate: Estimate) -> list[str]:
        """The linear predictor, with enough digits for a quantity that has no unit."""
        return self.sum_of_terms(
            estimate, lambda largest: numerals.digits_to_resolve(largest, _LINEAR_PRECISION)
        )

    def method(self, model: Model) -> str:
        """The family, with its link and any trials, offset and weights."""
        roles = model.roles
        given = {
            "the trials": roles.trials,
            "the offset": roles.offset,
            "the weights": roles.weights,
        }
        parts = [f"the {self.link_name} link", *(f"{k} {v.name}" for k, v in given.items() if v)]
        return f"{self.family_name} regression with {listing(parts)}"

    def coefficients(self, estimate: Estimate, columns: dict[str, Cells]) -> Table:
        """The coefficients with exp(b) and its interval; NaN where the link makes that no ratio."""
        tests = estimate.tests
        logs = {"ratio": tests.estimate, "ratio_low": tests.ci_low, "ratio_high": tests.ci_high}
        with np.errstate(over="ignore"):
            ratios = {key: np.exp(b) * (1.0 if self.ratio else math.nan) for key, b in logs.items()}
        return Table({**columns, **ratios})

    def statistics(self, through_origin: bool) -> list[Statistic]:
        """The deviances, the dispersion and the information criteria."""
        return [
            ("Deviance", "deviance", FIVE_DIGITS),
            ("Null deviance", "null_deviance", FIVE_DIGITS),
            ("Dispersion", "dispersion", FIVE_DIGITS),
            ("AIC", "aic", TWO_DECIMALS),
            ("BIC", "bic", TWO_DECIMALS),
        ]

    def analysis_of_terms(self, diagnosis: GlmDiagnosis, is_spared: bool) -> Table:
        """The analysis of deviance, laid out as that of variance. Each term costs two fits."""
        glm, whole = diagnosis.glm, diagnosis.regression_test
        terms = {
            term.name: (None, None) if is_spared else diagnosis.deviance_tests[term]
            for term in diagnosis.design.terms
            if term.parts
        }
        total = whole.df + glm.df, diagnosis.null_deviance
        columns = anova_columns(whole, (glm.df, glm.deviance), total, terms)
        deviances = {"deviance": columns["sum_sq"], "partial_deviance": columns["partial_sum_sq"]}
        unused = ["sum_sq", "mean_sq", "partial_sum_sq"]
        unused += [] if glm.family.is_quasi else ["f", "partial_f"]
        empty = dict.fromkeys(unused, [math.nan] * len(columns["source"]))
        return Table({**columns, **empty, **deviances})

    def analysis_notes(self, diagnosis: GlmDiagnosis, is_spared: bool) -> Notes:
        """Why the analysis of deviance has gaps: terms were spared, or a model has no fit."""
        if is_spared:
            message = "With so many rows, each term's deviance is given only with --table anova."
            yield Note("deviance_by_term", message, routine=True)
        if not self._family.is_constrained:
            return
        tests = () if is_spared else diagnosis.deviance_tests.values()
        if any(math.isnan(test.sum_sq) for test in (diagnosis.regression_test, *chain(*tests))):
            yield Note(
                "deviance_untested",
                "A smaller model of the analysis of deviance has no fit that keeps every chance "
                "below 1, so the lines that need it are empty. The coefficients' own tests stand.",
                routine=True,
            )

    def fit_notes(self, diagnosis: GlmDiagnosis, of_errors: Notes) -> Notes:
        """The notes on separation, overdispersion, whole weights and a saturated model."""
        glm = diagnosis.glm
        if glm.unbounded:
            yield Note("separation", *_separation(diagnosis))
        if diagnosis.is_overdispersed and not (diagnosis.sandwich and glm.frequencies is None):
            remedy = self.overdispersion_remedy(diagnosis)
            yield Note("overdispersion", f"{self.overdispersion(diagnosis)} {remedy}")
        yield from _weight_notes(diagnosis)
        if not glm.df:
            message = "There are as many parameters as rows, so the fit cannot be checked."
            yield Note("saturated", message)
        yield from of_errors

    def model_findings(self, diagnosis: GlmDiagnosis, of_terms: Notes) -> Notes:
        """The share of the deviance that is explained, and the strongest ratio."""
        glm, tests, share = diagnosis.glm, diagnosis.tests, diagnosis.explained_share
        response = glm.design.response
        if share >= 0:
            explained = numerals.percent(share)
            yield Note("model", f"The model explains {explained} of the deviance of {response}.")
        elif share < 0:
            yield Note(
                "model", f"Without an intercept, the model fits {response} worse than a constant."
            )
        else:
            yield Note(
                "model", f"A constant fits {response} already, so there is nothing to explain."
            )
        yield from of_terms
        plain = [term for term in outermost_terms(diagnosis.fit) if term.powers.total() == 1]
        # One unit of a column of ns() or poly() is no step in the predictor.
        plain = [
            t for t in plain if all(isinstance(v.smooth, Standardised | None) for v in t.powers)
        ]
        slopes = [
            j for term in plain for j in diagnosis.fit.estimated(term) if tests.significant[j]
        ]
        if glm.family.ratio and slopes and glm.design.has_intercept:
            j = max(slopes, key=lambda j: abs(tests.t[j]))
            with np.errstate(over="ignore"):
                ratios = np.exp([tests.estimate[j], tests.ci_low[j], tests.ci_high[j]]).tolist()
            ratio, low, high = (numerals.beside_error(r, ratios[2] - ratios[1], 3) for r in ratios)
            step = "against the base level" if glm.design.regressors[j].bases else "for each unit"
            if any(variable.smooth for variable in glm.design.regressors[j].term.powers):
                step = "for each standard deviation"
            yield Note(
                "ratio",
                f"The {glm.family.ratio} ratio of {tests.term[j]} is {ratio} {step} "
                f"({numerals.confidence(tests.alpha)} interval {low} to {high}).",
            )

    def collinearity_notes(self, diagnosis: GlmDiagnosis) -> Notes:
        """The note that rows have the working weights of IRLS, unless separation leaves none."""
        how = "equally, because of separation" if diagnosis.unbounded else "as in the family's fit"
        yield Note("family_weights", f"The rows are weighted {how}.")

    def overdispersion(self, diagnosis: GlmDiagnosis) -> str:
        """A sentence on the overdispersion, as Pearson's statistic for each degree of freedom."""
        ratio = diagnosis.glm.pearson_ratio
        return (
            f"The variance is {numerals.significant(ratio, 2)} times what a "
            f"{self._family.distribution.name} response has (overdispersion), so the standard "
            f"errors should be {numerals.significant(ratio**0.5, 2)} times as large."
        )

    def overdispersion_remedy(self, diagnosis: GlmDiagnosis) -> str:
        """The quasi family, which takes no frequencies."""
        option = f"--family {self._family.quasi_name}"
        if diagnosis.glm.frequencies is None:
            return f"Use {option}."
        return f"Give each observation a row of its own, and use {option} without the weights."

    def why_variance_unjudged(self, diagnosis: GlmDiagnosis) -> tuple[str, str] | None:
        """A quasi family estimates the dispersion, and single trials cannot exceed it."""
        if self._family.is_quasi:
            return "allowed for", "The quasi family estimates it"
        if diagnosis.glm.is_of_single_trials:
            return "set by the family", "Single trials cannot test it"
        return None


def _weight_notes(diagnosis: GlmDiagnosis) -> Notes:
    glm, weights = diagnosis.glm, diagnosis.design.weights
    if glm.frequencies is not None:
        yield Note(
            "frequency_weights",
            "The weights are whole, so they count as frequencies: each row stands for that many "
            "observations. Outliers are judged as one of those."
            + " Robust standard errors take each row for one, and so are too large."
            * bool(diagnosis.sandwich and diagnosis.design.clusters is None),
        )
    elif glm.family.is_quasi and weights is not None:
        are_whole = all((values == np.rint(values)).all() for values in (weights, glm.design.y))
        if are_whole and weights.max() > 1:
            yield Note(
                "precision_weights",
                "In a quasi family, a weight says how precise its row is. If these say how often "
                "each row was observed, the standard errors are too large: give each observation "
                "a row of its own.",
            )


def _separation(diagnosis: GlmDiagnosis) -> Sentences:
    glm = diagnosis.glm
    names = [term_phrase(diagnosis.fit.names[j]) for j in glm.unbounded]
    count, have = int(glm.separated.sum()), agree(len(names), "has", "have")
    rows = "every row" if glm.separated.all() else plural(count, "row")
    rest = "The other estimates are those of the other rows." * (len(names) < glm.m)
    return (
        f"The model can predict {rows} without error (separation), so {listing(names)} {have} no "
        f"finite estimate and no Wald test.",
        rest,
        "The effect may well be real: the analysis of "
        "deviance still tests it. To estimate it, add rows, merge levels or use fewer terms.",
    )
