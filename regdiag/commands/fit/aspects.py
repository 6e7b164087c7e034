"""The findings of `fit`, sorted into a verdict on each aspect of the model.

Only a cause is called a fault. A test is asked only whether such a fault shows elsewhere too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice.inquiry import Cause
from regdiag.commands.fit.output import FitOutput
from regdiag.core import numerals
from regdiag.core.options.standard_errors import CLUSTERED, HAC
from regdiag.core.wording import agree, capitalised, listing, plural, runs
from regdiag.diagnostics.assumptions.battery import CLEAR, Battery, quick_battery
from regdiag.diagnostics.assumptions.normality import shape_of
from regdiag.diagnostics.collinearity import Collinearity, assess
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.rowset import RowSet

# A symptom is named where its test fails at this level.
_PLAIN = 0.01
# A title has room for so many characters of rows, which more rows than this never fit.
_LONGEST_ROWS, _MOST_IN_RUNS = 15, 1000
# Notes that cast doubt on a model in which no cause was found.
_DOUBTS = ("slight_misfit", "assumptions", "outliers", "overdispersion", "aliased")
FORM_CAUSES = (*kinds.FORM, kinds.INTERACTION, kinds.GROUP, kinds.LACK_OF_FIT)
_HEADLINES = {
    kinds.CURVATURE: "the model has the wrong form",
    kinds.RESPONSE_SCALE: "the response is on the wrong scale",
    kinds.LACK_OF_FIT: "the curve does not fit",
    kinds.INTERACTION: "an interaction is missing",
    kinds.GROUP: "a grouping is missing",
    kinds.UNEQUAL_VARIANCE: "the scatter is uneven",
    kinds.AUTOCORRELATION: "each residual follows the one before",
    kinds.CLUSTERS: "the rows come in clusters",
    kinds.BINARY: "the response has only two values",
    kinds.COUNT: "the response behaves like a count",
    kinds.COLLINEARITY: "the predictors repeat each other",
}
# Less skewness than this does not show in a Q-Q graph.
_VISIBLE_SKEWNESS = 0.2


class Status(Enum):
    """How an aspect stands, from a named cause down to one that cannot be judged."""

    CAUSE = auto()
    SYMPTOM = auto()
    DOUBT = auto()
    SOUND = auto()
    UNJUDGED = auto()


@dataclass(frozen=True)
class Judgement:
    """The verdict on one aspect, as the title and subtitle of its panel."""

    status: Status
    verdict: str
    detail: str = ""


_OF_A_TREND = "Look for a trend that leaves the band"
_OF_A_PATTERN = "A pattern here may come from the cause"
_OF_A_SYMPTOM = "Probably a symptom: mend the cause first"


class Aspects:
    """The verdict on each assumption of a fit, for the panels of the overview."""

    def __init__(self, output: FitOutput) -> None:
        self._output, self._inquiry, self._diagnosis = output, output.inquiry, output.diagnosis
        self._is_normal = output.model.design.kind.has_normal_errors
        self._said = {note.code: note.message for note in (*output.notes(()), *output.findings)}

    def cause(self, *names: str) -> Cause | None:
        """The first cause of one of these kinds, if any was found."""
        return next((cause for cause in self._inquiry.causes if cause.name in names), None)

    @property
    def whole(self) -> Judgement:
        """The verdict on the model as a whole: a heading, and the first finding."""
        inquiry, said = self._inquiry, self._said
        if inquiry.is_separated:
            return Judgement(Status.CAUSE, "The model separates the rows", said["separation"])
        if inquiry.causes:
            first, message = inquiry.causes[0], self._output.advice[0].message
            return Judgement(Status.CAUSE, f"First cause: {self._headline(first)}", message)
        if self._diagnosis.fit.exact:
            return Judgement(Status.UNJUDGED, "The fit is exact", said.get("model", ""))
        if inquiry.why_unheld:
            return Judgement(Status.UNJUDGED, "The model is not judged", said["causes_unchecked"])
        doubts = [said[code] for code in _DOUBTS if code in said]
        if doubts:
            heading = "No cause is named, but there is something to look at"
            return Judgement(Status.DOUBT, heading, " ".join([said["sound"], *doubts]))
        return Judgement(Status.SOUND, "No fault shows", said["sound"])

    def _headline(self, cause: Cause) -> str:
        if cause.name in kinds.ROWS:
            return self._rows_phrase(cause, 3 * _LONGEST_ROWS)
        if cause.name == kinds.UNEQUAL_VARIANCE and not cause.before.design.kind.has_normal_errors:
            return "the rows scatter more than the family allows"
        return _HEADLINES[cause.name]

    def _rows_phrase(self, cause: Cause, longest: int = _LONGEST_ROWS) -> str:
        rows, count = _few(cause.rows, longest), len(cause.rows)
        if cause.name == kinds.OUTLIERS:
            return f"{rows} {agree(count, 'lies', 'lie')} far off"
        return f"{rows} {agree(count, 'steers', 'steer')} the fit"

    def _fault(self, cause: Cause, verdict: str, detail: str = "") -> Judgement:
        rank = "The first cause" if cause is self._inquiry.causes[0] else "A further cause"
        return Judgement(Status.CAUSE, verdict, ": ".join(filter(None, [rank, detail])))

    @cached_property
    def _given(self) -> Battery:
        return quick_battery(self._diagnosis)

    @cached_property
    def _mended(self) -> Battery | None:
        """None if the remedy is a family, in which these tests have no meaning."""
        diagnosis = self._last.classical
        return quick_battery(diagnosis) if diagnosis.design.kind.has_normal_errors else None

    @property
    def _last(self) -> Diagnosis:
        """With every remedy applied."""
        last = self._inquiry.causes[-1]
        return (last.mended or last.given).diagnosis

    def _shows(self, test: str, level: float = _PLAIN) -> bool:
        if not self._is_normal:
            return False
        found = self._given.run(test, level)
        # Alternating residuals make no runs.
        return found.matters and not (test == "breusch_godfrey" and found.outcome.effect < 0)

    def _see(self, lead: str) -> str:
        """A pointer to the tests, which only a linear model has."""
        return f"{lead} 'regdiag check'" * self._diagnosis.design.kind.is_linear

    def _without_cause(self, test: str, look: Callable[[], str], hint: str) -> Judgement:
        """Of an aspect in which no cause lies."""
        if self._inquiry.why_unheld:
            return Judgement(Status.UNJUDGED, "not judged", hint)
        if not self._inquiry.first:
            return Judgement(Status.SOUND, "no fault shows", hint)
        if not self._shows(test):
            return Judgement(Status.SOUND, "no fault of its own", _OF_A_PATTERN)
        if self._mended and self._mended.run(test, _PLAIN).matters:
            return Judgement(Status.DOUBT, look(), f"Also after the remedy{self._see(': see')}")
        return Judgement(Status.SYMPTOM, look(), _OF_A_SYMPTOM)

    @property
    def form(self) -> Judgement:
        """The verdict on the functional form. A symptom is judged by Ramsey's RESET."""
        cause = self.cause(*FORM_CAUSES)
        if cause is None and self._inquiry.slight_misfit:
            return Judgement(Status.DOUBT, "a slight pattern", "It matters only for precise work")
        if cause is None:
            hint = _OF_A_TREND if self._is_normal else "Look for a run of bins on one side"
            return self._without_cause("reset", lambda: "looks curved", hint)
        names, response = listing(cause.columns, 3), cause.before.design.response
        verdict, detail = {
            kinds.CURVATURE: ("a curve is missed", f"curved in {names}"),
            kinds.LACK_OF_FIT: ("the curve does not fit", f"along {names}"),
            kinds.RESPONSE_SCALE: ("the wrong scale", f"transform {response}"),
            kinds.INTERACTION: ("an interaction is missing", " with ".join(cause.columns)),
            kinds.GROUP: ("a grouping is missing", f"the rows differ by {names}"),
        }[cause.name]
        if cause.name == kinds.CURVATURE and not cause.columns:
            verdict, detail = "the intercept is missing", ""
        return self._fault(cause, verdict, detail)

    @property
    def variance(self) -> Judgement:
        """The verdict on heteroscedasticity (Cook-Weisberg), or on overdispersion."""
        diagnosis, cause = self._diagnosis, self.cause(kinds.UNEQUAL_VARIANCE)
        if not self._is_normal:
            return self._dispersion(cause)
        if cause:
            return self._fault(cause, "uneven", f"it follows {(cause.columns or ['the fit'])[-1]}")
        if self.cause(kinds.BINARY, kinds.COUNT):
            return Judgement(Status.SYMPTOM, "follows the mean", _OF_A_SYMPTOM)
        if diagnosis.sandwich:
            return self._allowed("uneven scatter")
        return self._without_cause("cook_weisberg", lambda: "looks uneven", _OF_A_TREND)

    def _allowed(self, what: str) -> Judgement:
        kind = "clustered" if self._diagnosis.se == CLUSTERED else self._diagnosis.se.upper()
        return Judgement(Status.UNJUDGED, "allowed for", f"{capitalised(kind)} errors admit {what}")

    def _dispersion(self, cause: Cause | None) -> Judgement:
        """The verdict on the variance, where the model fixes that."""
        diagnosis, view = self._diagnosis, self._output.view
        if cause:
            return self._fault(cause, "too large", "overdispersion")
        if reason := view.why_variance_unjudged(diagnosis):
            return Judgement(Status.UNJUDGED, *reason)
        if diagnosis.sandwich:
            return self._allowed("more of it")
        if not diagnosis.is_overdispersed:
            return self._without_cause("", str, "Look for a steeper line than the law's")
        if self._inquiry.first and not self._last.is_overdispersed:
            return Judgement(Status.SYMPTOM, "looks too large", _OF_A_SYMPTOM)
        return Judgement(Status.DOUBT, "too large", view.overdispersion_remedy(diagnosis))

    @property
    def normality(self) -> Judgement:
        """The verdict on the normality of the residuals, by the Jarque-Bera test."""
        if cause := self.cause(kinds.BINARY, kinds.COUNT):
            is_count = cause.name == kinds.COUNT
            what = "counts" if is_count else "two values only"
            return self._fault(cause, what, f"use --family {'poisson' if is_count else 'binomial'}")
        if "assumptions" in self._said:
            return Judgement(Status.DOUBT, self._shape(), self._see("See"))
        hint = "Look for ends that leave the line"
        inquiry = self._inquiry
        if not (inquiry.first or inquiry.why_unheld) and self._shows("jarque_bera", CLEAR):
            # No contest has tested this, and the eye would catch a tick over such a curve.
            if self.blamed or self.suspects:
                return Judgement(Status.SYMPTOM, self._shape(), "Probably from the marked rows")
            return Judgement(Status.DOUBT, self._shape(), "Too slight to be a finding")
        return self._without_cause("jarque_bera", self._shape, hint)

    def _shape(self) -> str:
        shape = shape_of(self._given.residuals)
        if (
            shape.skewness**2 > abs(shape.kurtosis - 3) / 2
            and abs(shape.skewness) > _VISIBLE_SKEWNESS
        ):
            return "looks skewed"
        return "long tails" if shape.kurtosis > 3 else "short tails"

    @property
    def independence(self) -> Judgement:
        """The verdict on autocorrelation (Breusch-Godfrey) and on clusters."""
        if cause := self.cause(*kinds.DEPENDENCE):
            if cause.name == kinds.CLUSTERS:
                return self._fault(cause, "clustered", f"by {cause.columns[0]}")
            return self._fault(cause, "runs of residuals")
        if self._diagnosis.se in (HAC, CLUSTERED):
            return self._allowed("dependent rows")
        if self._given.sorted_by_response:
            return Judgement(Status.UNJUDGED, "not judged", "The rows are sorted by the response")
        hint = "Look for long runs on one side"
        return self._without_cause("breusch_godfrey", lambda: "shows runs", hint)

    @cached_property
    def blamed(self) -> RowSet:
        """The rows of the first cause that consists of rows, or none."""
        found = [cause.rows for cause in self._inquiry.causes if cause.rows]
        return found[0] if found else RowSet(np.empty(0, np.intp))

    @cached_property
    def suspects(self) -> RowSet:
        """The rows that the findings name, besides those that are a cause."""
        inquiry, verdict = self._inquiry, self._diagnosis.verdict
        if inquiry.is_separated or self._diagnosis.fit.exact:
            return self.blamed
        if inquiry.why_unheld:
            rows = verdict.outliers
        elif inquiry.blames_model:
            rows = inquiry.excused
        elif self.blamed:
            masking = inquiry.masking
            rows = masking.swamped if masking and masking.hidden else self.blamed
        else:
            rows = verdict.confirmed
        return rows.subset(~self.blamed.holds(rows.rows))

    @property
    def suspects_label(self) -> str:
        """What the legend calls the rows of `suspects`."""
        if self._inquiry.blames_model:
            return "outlier of this fit, probably a symptom"
        return "wrongly blamed by least squares" if self.blamed else "outlier of this fit"

    @property
    def influence(self) -> Judgement:
        """The verdict on outliers and influential rows."""
        inquiry, rows = self._inquiry, self.suspects
        if cause := self.cause(*kinds.ROWS):
            masked = cause is inquiry.first and inquiry.masking and inquiry.masking.hidden
            return self._fault(cause, self._rows_phrase(cause), "masked in this fit" * bool(masked))
        if rows and inquiry.blames_model:
            stand = agree(len(rows), "stands", "stand")
            return Judgement(Status.SYMPTOM, f"{_few(rows)} {stand} out", _OF_A_SYMPTOM)
        if inquiry.why_unheld and not (self._diagnosis.verdict.confirmed and rows):
            return Judgement(Status.UNJUDGED, "not judged", self._strongest)
        if rows := rows and self._diagnosis.verdict.confirmed:
            verdict = f"{_few(rows)} {agree(len(rows), 'is', 'are')} far out"
            return Judgement(Status.DOUBT, verdict, "Worth a look at the source")
        return Judgement(Status.SOUND, "no row is blamed", self._strongest)

    @cached_property
    def strongest(self) -> RowSet:
        """The one most influential row."""
        return RowSet(self._diagnosis.by_influence.ranked(1))

    @property
    def _strongest(self) -> str:
        diagnosis, name = self._diagnosis, capitalised(_few(self.strongest))
        cook = diagnosis.measures.at(self.strongest.positions(diagnosis.design.rows))["cook"][0]
        if np.isnan(cook):
            return f"{name} alone decides part of the fit" if self._is_normal else ""
        how = "strongly" if cook > diagnosis.limits["cook"].high else "most"
        return f"{name} moves the fit {how} (Cook's D = {numerals.significant(float(cook), 2)})"

    @cached_property
    def inflation(self) -> Collinearity | None:
        """The variance inflation, or None unless terms could repeat each other."""
        found, model = assess(self._diagnosis), self._output.model
        several = len(model.roles.predictors) > 1 or self.cause(kinds.COLLINEARITY)
        return found if several else None

    @property
    def collinearity(self) -> Judgement:
        """The verdict on collinearity, with the largest VIF."""
        found, fit = self.inflation, self._diagnosis.fit
        assert found is not None
        vif = numerals.figure(found.worst.per_df)
        if (cause := self.cause(kinds.COLLINEARITY)) and cause.collinearity:
            # The finding gives that of the mended model.
            later = numerals.figure(cause.collinearity.worst.per_df)
            return self._fault(cause, "strong", f"VIF {vif}" + f", mended {later}" * (later != vif))
        if found.level == "strong":
            return Judgement(Status.SYMPTOM, "looks strong", _OF_A_SYMPTOM)
        if found.is_singular:
            names = listing([fit.names[j] for j in fit.aliased], 2)
            return Judgement(Status.DOUBT, "a term repeats others", f"No estimate for {names}")
        return Judgement(Status.SOUND, found.level, f"Largest VIF {vif}")


def _few(rows: RowSet, longest: int = _LONGEST_ROWS) -> str:
    """Short enough for a title."""
    pieces = runs(rows.top()) if len(rows) <= _MOST_IN_RUNS else []
    named = f"{agree(len(rows), 'row', 'rows')} {listing(pieces)}"
    return named if pieces and len(named) <= longest else plural(len(rows), "row")
