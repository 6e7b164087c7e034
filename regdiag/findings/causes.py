"""Each cause in words, with its remedy and what that achieved."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regdiag.causes import rival as kinds
from regdiag.causes.dependence import Shared
from regdiag.causes.inquiry import Cause, Inquiry
from regdiag.causes.scatter import lag_correlation, sizes_of_residuals
from regdiag.causes.trial import Trial
from regdiag.diagnostics.changes import compare
from regdiag.findings import evidence
from regdiag.findings.cause_rows import influential, outliers
from regdiag.findings.caveats import binary_sentence
from regdiag.findings.collinearity import OF_DROPPING, collinearity_figures
from regdiag.findings.evidence import figure, times
from regdiag.findings.families import overdispersion, quasi_advice
from regdiag.findings.refit import largest_move
from regdiag.findings.remedies import Remedy, remedy
from regdiag.glm.diagnosis import GlmDiagnosis
from regdiag.language import numerals
from regdiag.language.notes import Note, Notes
from regdiag.language.wording import listing, plural
from regdiag.model.codes import holds_codes
from regdiag.options.standard_errors import CLASSICAL
from regdiag.tables.table import Cells, Table

Said = tuple[str, Remedy | None]


@dataclass(frozen=True, eq=False)
class Advice:
    cause: Cause
    message: str
    remedy: Remedy | None


def change_phrase(old: Trial, new: Trial) -> str:
    """'log(y) in place of y, and I(x**2) added'."""
    gone = [term.name for term in old.roles.terms if term not in new.roles.terms]
    added = [term for term in new.roles.terms if term not in old.roles.terms]
    names = [term.name if term.parts else "an intercept" for term in added]
    if old.design.response != new.design.response:
        gone, names = [old.design.response, *gone], [new.design.response, *names]
    swapped, further = names[: len(gone)], names[len(gone) :]
    clauses = [f"{listing(swapped)} in place of {listing(gone)}"] * bool(gone)
    return ", and ".join(clauses + [f"{listing(further)} added"] * bool(further))


def _mended(cause: Cause, fault: str) -> Said:
    before, after = cause.before, cause.after
    clauses = [*evidence.better_prediction(before, after)]
    if before.design.response != after.design.response:
        clauses += evidence.better_residuals(before, after)
    achieved = listing(clauses or [evidence.smaller_scatter(before, after)], last=", and ")
    return f"{fault} With {change_phrase(before, after)}, {achieved}.", remedy(
        after, cause.left_out
    )


def _curvature(cause: Cause, _: Inquiry) -> Said:
    response = cause.before.design.response
    if not cause.columns:
        return _mended(
            cause, f"The data do not pass through the origin, as the model of {response} must."
        )
    fault = f"{response} is curved in {listing(cause.columns)}, which the model misses."
    message, found = _mended(cause, fault)
    if coded := [name for name in cause.columns if holds_codes(cause.before.column(name))]:
        message += f" If {coded[0]} holds codes of groups, use --categorical instead."
    elif len(cause.columns) == 1 and evidence.pattern_remains(cause.after, cause.columns[0]):
        message += f" Some pattern along {cause.columns[0]} remains, so look at the graphs too."
    return message, found


def _response_scale(cause: Cause, _: Inquiry) -> Said:
    return _mended(cause, f"The model does not suit {cause.before.design.response} on this scale.")


def _interaction(cause: Cause, _: Inquiry) -> Said:
    first, *others = cause.columns
    if len(others) > 1:
        return _mended(cause, f"The effects of {listing(cause.columns)} depend on each other.")
    return _mended(
        cause, f"The effect of {first} depends on {listing(others)}, which the model misses."
    )


def _group(cause: Cause, _: Inquiry) -> Said:
    before, after, count = cause.before, cause.after, len(cause.columns)
    slopes = ", in a slope too" * (len(after.roles.terms) > len(before.roles.terms) + count)
    fault = f"The rows differ by {listing(cause.columns)}{slopes}, which the model leaves out."
    message, found = _mended(cause, fault)
    if not slopes and (moved := largest_move(compare(before.diagnosis, after.diagnosis), 1.0)):
        message += f" {moved}"
    if gaps := len(after.model.missing):
        lost = "the rows" if after.is_sample else plural(gaps, "row")
        message += f" That leaves out {lost} with a gap there."
    return message, found


def _unequal_variance(cause: Cause, _: Inquiry) -> Said:
    before, after = cause.before, cause.after
    if isinstance(before.diagnosis, GlmDiagnosis):
        if after is before:
            return f"{overdispersion(before.diagnosis)} {quasi_advice(before.diagnosis)}", None
        achieved = f"With the quasi family, {evidence.changed_error(cause)}."
        return f"{overdispersion(before.diagnosis)} {achieved}", remedy(after, cause.left_out)
    sizes = sizes_of_residuals(after) * before.design.root_weights / after.design.root_weights
    name = cause.columns[-1] if cause.columns else "the fitted value"
    variable = next((v for v in before.design.variables if name in v.sources), None)
    driver = before.design.values[variable] if variable else before.fitted
    if variable and variable.is_factor:
        spreads = [np.sqrt(np.mean(sizes[driver == code] ** 2)) for code in np.unique(driver)]
        ratio, fault = (
            max(spreads) / (min(spreads) or math.nan),
            f"differs between the levels of {name}",
        )
        size = f", by up to {times(ratio)}"
    else:
        ratio = evidence.spread_ratio(sizes, driver)
        fault = f"{'grows' if ratio > 1 else 'shrinks'} with {variable.name if variable else name}"
        size = f" ({times(max(ratio, 1 / ratio))} from one end to the other)"
    weighted = "weighted " * bool(before.roles.weights)
    how = "HC3 standard errors"
    if after.options.weights != before.options.weights:
        how = f"the weights {after.options.weights}" if after.options.weights else "no weights"
    return (
        f"The {weighted}scatter {fault}{size * math.isfinite(ratio)}, so the standard errors "
        f"mislead. With {how}, {evidence.changed_error(cause)}.",
        remedy(after, cause.left_out),
    )


def _autocorrelation(cause: Cause, _: Inquiry) -> Said:
    message = (
        f"Each residual follows the one before (r = {lag_correlation(cause.before):.2f}), as with "
        "drift, or with something left out that the order of the rows follows. So the standard "
        f"errors mislead. With HAC standard errors, {evidence.changed_error(cause)}."
    )
    if name := evidence.sorting_column(cause.before):
        message += (
            f" The rows run in the order of {name}, so this may also be a curve that no simple "
            "term follows, which HAC does not mend."
        )
    return message, remedy(cause.after, cause.left_out)


def _clusters(cause: Cause, _: Inquiry) -> Said:
    law = cause.after.dependence
    assert isinstance(law, Shared)
    return (
        f"Rows of the same {cause.columns[0]} share about {law.ratio / (1 + law.ratio):.0%} of "
        "their error, so they are not independent, and the standard errors mislead. With clustered "
        f"ones, {evidence.changed_error(cause)}.",
        remedy(cause.after, cause.left_out),
    )


def _in_family(cause: Cause) -> str:
    """What the remedy gives."""
    diagnosis = cause.after.diagnosis
    assert isinstance(diagnosis, GlmDiagnosis)
    if diagnosis.glm.undefined:
        return "That will show that a predictor separates the rows."
    share = numerals.percent(max(diagnosis.explained_deviance, 0.0))
    linear, y = cause.before.fitted, cause.before.design.y
    low, high = (y.min(), y.max()) if cause.name == kinds.BINARY else (0, math.inf)
    wrong = float(np.mean((linear < low) | (linear > high)))
    now = f", where least squares gives them to {wrong:.0%} of the rows" * (wrong >= 0.01)
    return f"That explains {share} of the deviance, and gives no impossible values{now}."


def _binary(cause: Cause, _: Inquiry) -> Said:
    design = cause.before.whole.design
    message = binary_sentence(design)
    if not cause.after.glm:
        return message, None
    message += f" {_in_family(cause)}"
    return message, remedy(cause.after, cause.left_out)


def _count(cause: Cause, _: Inquiry) -> Said:
    return (
        f"{cause.columns[0]} behaves like a count, whose scatter grows with its mean. If it is "
        f"one, use Poisson regression. {_in_family(cause)}",
        remedy(cause.after, cause.left_out),
    )


def _collinearity(cause: Cause, _: Inquiry) -> Said:
    from regdiag.estimators import gpcr, shrinkage  # few fits need them

    assert cause.collinearity is not None
    trial = cause.after
    message = (
        f"Collinearity is strong ({collinearity_figures(cause.collinearity)}), so single "
        "coefficients are less certain than the fit: see 'regdiag collinearity'."
    )
    ols = trial.diagnosis.classical
    components = (
        shrinkage.Components(ols)
        if ols.design.has_intercept and ols.fit.df and not trial.glm
        else None
    )
    precision = gpcr.optimal_precision(components, all_significant=False) if components else None
    if components is None or precision is None:
        return f"{message} {OF_DROPPING}", None
    shrunk = gpcr.gpcr(components, precision)
    old, new = (math.sqrt(each.summary.mep) for each in (ols, shrunk))
    j = ols.fit.estimated(cause.collinearity.worst.term)[:1] if not trial.is_sample else []
    errors = [(ols.tests.std_error[k], shrunk.tests.std_error[k]) for k in j]
    error = "weighted " * (ols.design.weights is not None) + "error in predicting a left-out row"
    if precision and errors and errors[0][1] < 0.9 * errors[0][0]:
        kind = "classical " * (trial.errors.kind != CLASSICAL)
        message += (
            f" GPCR lowers that term's {kind}standard error from {figure(errors[0][0])} to "
            f"{figure(errors[0][1])}, at the price of some bias"
        )
        change = f"the {error} goes from {figure(old)} to {figure(new)}"
        message += f", and {change}." if math.isfinite(old) else "."
    elif new < 0.99 * old:
        message += f" GPCR lowers the {error} from {figure(old)} to {figure(new)}."
    else:
        message += " GPCR predicts no better here, but shows how far the coefficients can move."
    return f"{message} {OF_DROPPING}", remedy(trial, cause.left_out, ["gpcr", "--optimize-P"])


_WORDS: dict[str, Callable[[Cause, Inquiry], Said]] = {
    kinds.OUTLIERS: outliers,
    kinds.INFLUENTIAL: influential,
    kinds.CURVATURE: _curvature,
    kinds.RESPONSE_SCALE: _response_scale,
    kinds.INTERACTION: _interaction,
    kinds.GROUP: _group,
    kinds.UNEQUAL_VARIANCE: _unequal_variance,
    kinds.AUTOCORRELATION: _autocorrelation,
    kinds.CLUSTERS: _clusters,
    kinds.BINARY: _binary,
    kinds.COUNT: _count,
    kinds.COLLINEARITY: _collinearity,
}


def advice_on(cause: Cause, inquiry: Inquiry) -> Advice:
    return Advice(cause, *_WORDS[cause.name](cause, inquiry))


def all_advice(inquiry: Inquiry) -> list[Advice]:
    found: list[Advice] = []
    for cause in inquiry.causes:
        advice = advice_on(cause, inquiry)
        if found and cause.name in kinds.FORM and cause.after is found[-1].cause.after:
            fault = advice.message.partition(" With ")[0]
            advice = replace(advice, message=f"{fault} The same remedy mends that.")
        elif found and cause.name == kinds.COLLINEARITY and cause.before is not inquiry.trial:
            advice = replace(advice, message=advice.message.replace("C", "With that mended, c", 1))
        elif found and cause.name != kinds.COLLINEARITY:
            advice = replace(
                advice, message=f"With that mended, a further fault shows. {advice.message}"
            )
        found.append(advice)
    return found


def causes_table(advice: Sequence[Advice]) -> Table:
    columns: dict[str, Cells] = {
        "cause": [each.cause.name for each in advice],
        "columns": [list(each.cause.columns) for each in advice],
        "rows": [each.cause.rows for each in advice],
        "message": [each.message for each in advice],
        "remedy": [each.remedy and each.remedy.arguments for each in advice],
    }
    return Table(columns, row_lists=["rows"])


def cause_note(advice: Advice, inquiry: Inquiry) -> Note:
    hides = advice.cause is inquiry.first and inquiry.masking and inquiry.masking.hidden
    line = advice.remedy.line if advice.remedy else ()
    code = "masking" if hides else advice.cause.name
    if code == kinds.UNEQUAL_VARIANCE and advice.cause.before.glm:
        code = "overdispersion"
    return Note(code, advice.message, command=line)


def cause_notes(advice: Sequence[Advice], inquiry: Inquiry) -> list[Note]:
    """A line that two causes share stands after the second."""
    notes = [cause_note(each, inquiry) for each in advice]
    later = [*(note.command for note in notes[1:]), ()]
    return [
        replace(n, command=()) if n.command == c else n for n, c in zip(notes, later, strict=False)
    ]


def cause_warnings(inquiry: Inquiry) -> Notes:
    if inquiry.diagnosis.fit.exact and not inquiry.is_separated:
        return
    if reason := inquiry.why_unheld:
        yield Note("causes_unchecked", f"No fault of the model was looked for: {reason}.", True)
    elif inquiry.trial.is_sample:
        rows = f"{len(inquiry.trial.origin):,} of the rows"
        yield Note("causes_sampled", f"Causes were sought, and remedies tried, on {rows}.", True)


def model_first(inquiry: Inquiry, code: str = "symptom") -> Notes:
    """For a command about rows, where the rows are not the trouble."""
    if inquiry.first and inquiry.blames_model:
        yield cause_note(advice_on(inquiry.first, inquiry), inquiry)
        yield Note(code, "So the rows flagged here are probably its symptom, not bad data.")
