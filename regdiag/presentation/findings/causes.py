"""Each cause in words, with its remedy and what that achieved."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.correlated_errors import RandomIntercept
from regdiag.advice.error_structure import lag_correlation, sizes_of_residuals
from regdiag.advice.inquiry import Cause, Inquiry
from regdiag.advice.runs import Run
from regdiag.core import numerals
from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.wording import listing, plural
from regdiag.diagnostics.changes import compare
from regdiag.model.codes import holds_codes
from regdiag.presentation.findings import evidence
from regdiag.presentation.findings.cause_rows import influential, outliers
from regdiag.presentation.findings.caveats import binary_sentences
from regdiag.presentation.findings.collinearity import collinearity_advice
from regdiag.presentation.findings.evidence import times
from regdiag.presentation.findings.refit import largest_move
from regdiag.presentation.findings.remedies import Remedy, remedy
from regdiag.presentation.tables.table import Cells, Table
from regdiag.presentation.views import view_of


@dataclass(frozen=True, eq=False)
class Advice:
    """A cause in words, with the command that applies its remedy."""

    cause: Cause
    sentences: Sentences
    remedy: Remedy | None

    @property
    def message(self) -> str:
        """The fault and the effect of its remedy, as one text."""
        return Note(self.cause.name, *self.sentences).message


def change_phrase(old: CandidateModel, new: CandidateModel) -> str:
    """How two formulas differ, as in 'log(y) in place of y, and I(x**2) added'."""
    if changes := view_of(new.design).changes_from(old.design):
        return listing(changes)
    gone = [term.name for term in old.roles.terms if term not in new.roles.terms]
    added = [term for term in new.roles.terms if term not in old.roles.terms]
    names = [term.name if term.parts else "an intercept" for term in added]
    if old.design.response != new.design.response:
        gone, names = [old.design.response, *gone], [new.design.response, *names]
    swapped, further = names[: len(gone)], names[len(gone) :]
    clauses = [f"{listing(swapped)} in place of {listing(gone)}"] * bool(gone)
    return ", and ".join(clauses + [f"{listing(further)} added"] * bool(further))


def _fault_of_mean(cause: Cause) -> str:
    """For a cause that another formula mends."""
    response, columns = cause.before.design.response, cause.columns
    if cause.name == kinds.RESPONSE_SCALE:
        return f"The model does not suit {response} on this scale."
    if cause.name == kinds.LACK_OF_FIT:
        fault = f"The curve does not fit: the residuals follow a pattern along {listing(columns)}."
        return fault + " Look at the graphs, and try another --equation." * (cause.mended is None)
    if cause.name == kinds.GROUP:
        slopes = ", in a slope too" * _has_slopes(cause)
        return f"The rows differ by {listing(columns)}{slopes}, which the model leaves out."
    if cause.name == kinds.INTERACTION and len(columns) > 2:
        return f"The effects of {listing(columns)} depend on each other."
    if cause.name == kinds.INTERACTION:
        return (
            f"The effect of {columns[0]} depends on {listing(columns[1:])}, which the model misses."
        )
    stiff = [v for v in cause.before.design.smooths if v.is_curve and {*v.sources} == {*columns}]
    if stiff:
        return f"{response} bends more in {stiff[0].name} than {stiff[0].label} allows."
    if columns:
        return f"{response} is curved in {listing(columns)}, which the model misses."
    return f"The data do not pass through the origin, as the model of {response} must."


def _has_slopes(cause: Cause) -> bool:
    return len(cause.after.roles.terms) > len(cause.before.roles.terms) + len(cause.columns)


def _effect_on_mean(cause: Cause, after: Run) -> str:
    before, columns = cause.given, cause.columns
    clauses = [*evidence.loo_error_change(before, after, cause.after.whole.design.response)]
    if before.model.design.response != after.model.design.response:
        clauses += evidence.residual_shape_change(before, after)
    achieved = listing(clauses or [evidence.misfit_change(cause, after)], last=", and ")
    sentences = [f"With {change_phrase(cause.before, cause.after)}, {achieved}."]
    if cause.name == kinds.CURVATURE:
        if coded := [name for name in columns if holds_codes(cause.before.column(name))]:
            sentences.append(f"If {coded[0]} holds codes of groups, use --categorical instead.")
        elif len(columns) == 1 and evidence.is_autocorrelated_along(after, columns[0]):
            sentences.append(f"Some pattern along {columns[0]} remains, so look at the graphs too.")
    if cause.name == kinds.GROUP:
        if not _has_slopes(cause):
            sentences.append(largest_move(compare(before.diagnosis, after.diagnosis), 1.0))
        if gaps := before.model.design.n - after.model.design.n:
            sentences.append(f"That leaves out {plural(gaps, 'row')} with a gap there.")
    return " ".join(filter(None, sentences))


def _heteroscedasticity(cause: Cause) -> Sentences:
    before, after, diagnosis = cause.before, cause.after, cause.given.diagnosis
    if fault := (view := view_of(diagnosis.design)).overdispersion(diagnosis):
        return fault, "" if cause.mended else view.overdispersion_remedy(diagnosis)
    sizes = sizes_of_residuals(after) * before.design.root_weights / after.design.root_weights
    name = cause.columns[-1] if cause.columns else "the fitted value"
    variable = next((v for v in before.design.variables if name in v.sources), None)
    driver = before.design.values[variable] if variable else before.fitted
    if variable and variable.is_factor:
        # A row that the fit must pass through says nothing of its level's scatter.
        is_free = np.sum(after.q**2, axis=1) < 1 - 1e-6
        sizes, driver = sizes[is_free], driver[is_free]
        spreads = [np.sqrt(np.mean(sizes[driver == code] ** 2)) for code in np.unique(driver)]
        ratio = max(spreads) / (min(spreads) or math.nan)
        fault, size = f"differs between the levels of {name}", f", by up to {times(ratio)}"
    else:
        ratio = evidence.spread_ratio(sizes, driver)
        fault = f"{'grows' if ratio > 1 else 'shrinks'} with {variable.name if variable else name}"
        size = f" ({times(max(ratio, 1 / ratio))} from one end to the other)"
    weighted = "weighted " * bool(before.roles.weights)
    size *= math.isfinite(ratio)
    return (f"The {weighted}scatter {fault}{size}, so the standard errors mislead.",)


def _autocorrelation(cause: Cause) -> Sentences:
    return (
        f"Each residual follows the one before (r = {lag_correlation(cause.before):.2f}), as with "
        "drift, or with something left out that the order of the rows follows.",
        "So the standard errors mislead.",
    )


def _clusters(cause: Cause) -> Sentences:
    law = cause.after.dependence
    assert isinstance(law, RandomIntercept)
    return (
        f"Rows of the same {cause.columns[0]} share about {law.ratio / (1 + law.ratio):.0%} of "
        "their error, so they are not independent, and the standard errors mislead.",
    )


def _effect_on_errors(cause: Cause, after: Run) -> str:
    old, new = cause.given.model.options, after.model.options
    how = {kinds.AUTOCORRELATION: "HAC standard errors", kinds.CLUSTERS: "clustered ones"}.get(
        cause.name, "HC3 standard errors"
    )
    if new.family != old.family:
        how = "the quasi family"
    elif new.weights != old.weights:
        how = f"the weights {new.weights}" if new.weights else "no weights"
    message = f"With {how}, {evidence.standard_error_change(cause.given, after)}."
    if cause.name == kinds.AUTOCORRELATION and (name := evidence.sorting_column(cause.before)):
        message += (
            f" The rows run in the order of {name}, so this may also be a curve that no simple "
            "term follows, which HAC does not mend."
        )
    return message


def _count(cause: Cause) -> Sentences:
    return (
        f"{cause.columns[0]} behaves like a count, whose scatter grows with its mean.",
        "If it is one, use Poisson regression.",
    )


def _effect_of_family(cause: Cause, after: Run) -> str:
    diagnosis, given = after.diagnosis, cause.given.diagnosis
    if diagnosis.unbounded:
        return "That will show that a predictor separates the rows."
    share = numerals.percent(max(diagnosis.explained_share, 0.0))
    linear, y = given.measures["fitted"], given.design.y
    low, high = (y.min(), y.max()) if cause.name == kinds.BINARY else (0, math.inf)
    wrong = float(np.mean((linear < low) | (linear > high)))
    now = f", where least squares gives them to {wrong:.0%} of the rows" * (wrong >= 0.01)
    return f"That explains {share} of the deviance, and gives no impossible values{now}."


# As further faults, these are named in the lead itself.
_OF_THE_RESPONSE = (kinds.CURVATURE, kinds.BINARY, kinds.COUNT)
# For each cause that options of `fit` mend: the fault, and what the remedy's own run shows.
_WORDS: dict[str, tuple[Callable[[Cause], Sentences], Callable[[Cause, Run], str]]] = {
    **dict.fromkeys(
        (*kinds.FORM, kinds.INTERACTION, kinds.GROUP, kinds.LACK_OF_FIT),
        (lambda cause: (_fault_of_mean(cause),), _effect_on_mean),
    ),
    kinds.UNEQUAL_VARIANCE: (_heteroscedasticity, _effect_on_errors),
    kinds.AUTOCORRELATION: (_autocorrelation, _effect_on_errors),
    kinds.CLUSTERS: (_clusters, _effect_on_errors),
    kinds.BINARY: (lambda cause: binary_sentences(cause.given.model.design), _effect_of_family),
    kinds.COUNT: (_count, _effect_of_family),
}


def advice_on(cause: Cause, inquiry: Inquiry, previous: Cause | None = None) -> Advice:
    """The cause in words. `previous` is the one that was named before it."""
    if cause.name == kinds.COLLINEARITY:
        is_later = cause.given.diagnosis is not inquiry.diagnosis
        return Advice(cause, *collinearity_advice(cause, is_later))
    lead = "" if previous is None else "With that mended, a further fault shows."
    if cause.name in kinds.ROWS:
        said, found = (outliers if cause.name == kinds.OUTLIERS else influential)(cause, inquiry)
        return Advice(cause, (lead, *said), found)
    fault, effect = _WORDS[cause.name]
    said, found = fault(cause), remedy(cause.after, cause.left_out) if cause.mended else None
    if cause.mended and previous and previous.mended is cause.mended:
        return Advice(cause, (*said, "The same remedy mends that."), found)
    if lead and cause.columns and cause.name in _OF_THE_RESPONSE:
        lead, said = f"{lead} {said[0]}", said[1:]
    return Advice(cause, (lead, *said, effect(cause, cause.mended) if cause.mended else ""), found)


def all_advice(inquiry: Inquiry) -> list[Advice]:
    """Every cause in words, in order."""
    causes = inquiry.causes
    return [advice_on(c, inquiry, p) for c, p in zip(causes, [None, *causes], strict=False)]


def causes_table(advice: Sequence[Advice]) -> Table:
    """Each cause with its columns, rows, message and the options of its remedy."""
    columns: dict[str, Cells] = {
        "cause": [each.cause.name for each in advice],
        "columns": [list(each.cause.columns) for each in advice],
        "rows": [each.cause.rows for each in advice],
        "message": [each.message for each in advice],
        "remedy": [each.remedy and each.remedy.arguments for each in advice],
    }
    return Table(columns, row_lists=["rows"])


def cause_note(advice: Advice, inquiry: Inquiry) -> Note:
    """One cause as a finding, with the line that applies its remedy."""
    hides = advice.cause is inquiry.first and inquiry.masking and inquiry.masking.hidden
    line = advice.remedy.line if advice.remedy else ()
    code = "masking" if hides else advice.cause.name
    if code == kinds.UNEQUAL_VARIANCE and not advice.cause.before.design.kind.has_normal_errors:
        code = "overdispersion"
    return Note(code, *advice.sentences, command=line)


def cause_notes(advice: Sequence[Advice], inquiry: Inquiry) -> list[Note]:
    """The causes as findings. A line that two of them share stands after the second."""
    notes = [cause_note(each, inquiry) for each in advice]
    later = [*(note.command for note in notes[1:]), ()]
    return [
        n.changed(command=()) if n.command == c else n for n, c in zip(notes, later, strict=False)
    ]


def cause_warnings(inquiry: Inquiry) -> Notes:
    """A note if causes were not sought, or only in a sample of the rows."""
    if inquiry.diagnosis.fit.exact and not inquiry.is_separated:
        return
    if reason := inquiry.why_unheld:
        yield Note(
            "causes_unchecked", f"No fault of the model was looked for: {reason}.", routine=True
        )
    elif inquiry.candidate.is_sample:
        message = f"Causes were sought in {len(inquiry.candidate.origin):,} of the rows."
        yield Note("causes_sampled", message, "A remedy's figures are of all rows.", routine=True)


def model_first(inquiry: Inquiry, code: str = "symptom") -> Notes:
    """For a command about rows: the model's fault, if that is what flags them."""
    if inquiry.first and inquiry.blames_model:
        yield cause_note(advice_on(inquiry.first, inquiry), inquiry)
        yield Note(code, "So the rows flagged here are probably its symptom, not bad data.")
