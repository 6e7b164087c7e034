"""What `fit` says of the model as a whole, of its terms, and of rows that are no cause."""

import math

from regdiag.advice.candidate_remedy import GROUP
from regdiag.advice.inquiry import Inquiry
from regdiag.advice.unused_columns import FEW_LEVELS
from regdiag.core import numerals
from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.wording import agree, listed, listing
from regdiag.diagnostics.changes import smooth_changes
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.methods.refitting import Refit
from regdiag.model.ols.anova import estimated_terms, outermost_terms
from regdiag.presentation.findings.assumptions import shape_warning
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.findings.rows import influence_finding, row_findings
from regdiag.presentation.views import view_of

# Below this the search has so little power that finding nothing needs a caveat.
_FEW_ROWS = 20


def model_findings(diagnosis: Diagnosis) -> Notes:
    """How much the model explains, and which of its terms are significant."""
    has_terms = diagnosis.design.kind.has_linear_predictor and not diagnosis.is_exact
    of_terms = _terms(diagnosis) if has_terms else ()
    notes = [Note("terms", *of_terms)] if any(of_terms) else []
    return view_of(diagnosis.design).model_findings(diagnosis, iter(notes))


def _terms(diagnosis: Diagnosis) -> Sentences:
    fit, alpha = diagnosis.fit, diagnosis.alpha
    outermost = outermost_terms(fit)
    coded = {term for term in outermost if any(v.is_coded for v in term.powers)}
    significant: list[str] = []
    others: list[str] = []
    inseparable: list[str] = []
    untested: list[str] = []
    for term in outermost:
        test = diagnosis.term_test(term)
        if test.df and math.isnan(test.p):
            untested.append(term.name)
            continue
        # The table of coefficients tests each column of a factor or a smooth term alone.
        whole = f" (as a whole, {numerals.p_phrase(test.p, alpha)})"
        name = term.name + (whole if term in coded and test.df > 1 else "")
        (inseparable if not test.df else significant if test.p < alpha else others).append(name)
    level = f"At the {100 * alpha:g}% level"
    level += f" and with {diagnosis.se.upper()} standard errors," if diagnosis.sandwich else ","
    why = " with these standard errors" * bool(diagnosis.sandwich)
    no_test = f"{listing(untested)} cannot be tested{why}." * bool(untested)
    if not significant and not others:
        return (no_test,)
    if not significant:
        message = f"{level} {listed(others, 'is', 'are')} not significant."
    else:
        message = f"{level} {listed(significant, 'is', 'are')} significant"
        message += f"; {listed(others, 'is', 'are')} not." if others else "."
    lower = [term.name for term in estimated_terms(fit) if term.parts and term not in outermost]
    overall_p = diagnosis.regression_test.p
    overall = numerals.p_phrase(overall_p, alpha)
    if untested:
        message += f" {no_test}"
    if lower:
        message += f" {listed(lower, 'is', 'are')} part of a higher term, and not judged alone."
    tied = f"The effect of {listing(inseparable)} cannot be told from the other terms'."
    together = ""
    # Without an intercept, the F test asks whether the mean is zero too.
    if diagnosis.design.has_intercept and not significant and overall_p < alpha:
        together = f"Taken together, the terms are significant ({overall})."
    elif diagnosis.design.has_intercept and significant and overall_p >= alpha:
        together = f"The model as a whole is not ({overall})."
    return message, tied * bool(inseparable), together


def rows_in_brief(inquiry: Inquiry) -> Notes:
    """The finding on flagged rows that are no cause.

    They are a symptom where the model is at fault, and mostly chance where it is not.
    """
    diagnosis, names = inquiry.diagnosis, RowNames(inquiry.model)
    if diagnosis.fit.exact or (inquiry.blamed and not inquiry.blames_model):
        return
    if inquiry.blames_model:
        if rows := inquiry.excused:
            are = names.opening(rows, "is an outlier", "are outliers")
            yield Note(
                "symptom",
                f"{are} of this fit, but not of the mended one.",
                "That is probably a symptom of the above, not bad data.",
            )
    elif inquiry.is_separated:
        return
    elif inquiry.why_unheld:
        yield from row_findings(inquiry.model, diagnosis, None)
    else:
        yield from _findings_without_cause(inquiry, names)


def _findings_without_cause(inquiry: Inquiry, names: RowNames) -> Notes:
    diagnosis, confirmed = inquiry.diagnosis, inquiry.still_confirmed
    some = inquiry.candidate.diagnosis if inquiry.candidate.is_sample else diagnosis
    is_normal = diagnosis.design.kind.has_normal_errors
    shape = list(shape_warning(some)) if is_normal else []
    message = f"No {'other ' * bool(inquiry.slight_misfit)}fault shows in the form of the model"
    # Robust errors allow for a fault of the scatter, which is then not looked for.
    is_judged = is_normal and not (shape or diagnosis.sandwich)
    message += " or in its scatter" * is_judged
    message += "." if confirmed else ", and no row is further out than chance gives."
    few = f"With {diagnosis.fit.n} rows, only a gross fault would." * (diagnosis.fit.n < _FEW_ROWS)
    yield Note("sound", message, few)
    yield from shape
    if confirmed:
        yield Note(
            "outliers",
            f"{names.opening(confirmed, 'is', 'are')} further "
            "out than chance usually gives, which is worth a look at the source.",
        )


def is_worth_telling(refit: Refit, inquiry: Inquiry) -> bool:
    """Whether the default refit deserves a finding.

    Rows that are a cause have their own. Those of a faulty model are judged once it is mended.
    Those that chance explains need none, unless a significant term rests on them.
    """
    if inquiry.why_unheld:
        return not inquiry.is_separated
    if inquiry.first or inquiry.blamed:
        return False
    tests = inquiry.diagnosis.tests
    claimed = {term for term, yes in zip(tests.term, tests.significant, strict=True) if yes}
    lost = any(
        c.significance_changed and c.term in claimed - {"(Intercept)"} for c in refit.changes
    )
    wholes = smooth_changes(inquiry.diagnosis, refit.diagnosis) if refit.diagnosis else []
    lost |= any(change.significance_changed and not now for change, now in wholes)
    return lost or bool(inquiry.still_confirmed)


def rows_in_full(inquiry: Inquiry) -> Notes:
    """The verdict on the rows of this very fit, whatever the cause."""
    diagnosis, names = inquiry.diagnosis, RowNames(inquiry.model)
    if not diagnosis.is_exact:
        yield Note("outliers", _flagged(inquiry, names))
    yield from influence_finding(names, diagnosis)


def _flagged(inquiry: Inquiry, names: RowNames) -> str:
    verdict, masking = inquiry.diagnosis.verdict, inquiry.masking
    rows, opening = verdict.outliers, "In this fit"
    if masking and masking.hidden:
        opening = "By least squares alone, which is misled here"
    if not rows:
        return f"{opening}, no single row is an outlier."
    are = names.clause(rows, "is an outlier", "are outliers")
    message = f"{opening}, {are}{names.worst(rows)}."
    if inquiry.blames_model or inquiry.is_separated:
        return f"{message} Judge the rows again once the model is mended."
    if verdict.confirmed:
        lie = names.opening(verdict.confirmed, "lies", "lie")
        return f"{message} {lie} further out than chance gives."
    return f"{message} No row alone is further out than chance gives."


def refit_caution(inquiry: Inquiry) -> str:
    """Why the default refit, without the outliers of this fit, is no remedy."""
    if inquiry.blames_model or inquiry.is_separated:
        return "That is only a comparison: it does not mend the model."
    if inquiry.blamed:
        return "That is only a comparison: the rows to check are those of the cause."
    return "That is only a comparison: leaving out large residuals always flatters a fit."


def unused_factors(inquiry: Inquiry) -> Notes:
    """Columns of a few groups that the default model passed over."""
    model = inquiry.model
    if model.options.names_predictors:
        return
    most = min(FEW_LEVELS, len(model.table) // 3)
    unused = (c for c in model.table.columns if c.name in model.roles.passed_over)
    if names := [
        c.name for c in unused if c.kind == "text" and 1 < len(c.texts().distinct) <= most
    ]:
        needed = [name for c in inquiry.causes if c.name == GROUP for name in c.columns]
        how = view_of(model.design).how_to_add_groups
        if needed := [name for name in names if name in needed]:
            how = f"The rows differ by {listing(needed)}, so the remedy adds that."
        hold = agree(len(names), "holds text and is", "hold text and are")
        yield Note("unused", f"{listing(names)} {hold} not in the model. {how}")
