"""The causes that are rows, in words."""

import math

import numpy as np

from regdiag.advice.inquiry import Cause, Inquiry
from regdiag.advice.runs import Run
from regdiag.core.notes import Sentences
from regdiag.core.numerals import figure
from regdiag.core.wording import agree, capitalised
from regdiag.diagnostics.changes import compare, relearnt_coefficients
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.robust.outlier_tests import deleted_t
from regdiag.presentation.findings.refit import comparison_sentences
from regdiag.presentation.findings.remedies import MOST_EXCLUDED, Remedy, remedy
from regdiag.presentation.findings.row_names import RowNames

# Outliers stand clear of the other rows if the mildest is this many times as far out as those.
_CLEAR, _FEWEST_FOR_A_TAIL = 1.2, 4
# Outliers beyond this share of the rows, and this count, are too many to be blunders.
_MANY_SHARE, _MANY = 0.25, 10
# In standard deviations: a long tail seldom puts the median outlier further out.
_REACH_OF_A_TAIL = 6


def outliers(cause: Cause, inquiry: Inquiry) -> tuple[Sentences, Remedy | None]:
    """Outliers as a cause, in words, with the command that leaves them out."""
    before, after, rows, names = cause.before, cause.after, cause.rows, RowNames(inquiry.model)
    count, them = len(rows), agree(len(rows), "it", "them")
    lie = names.opening(rows, "lies", "lie")
    said = [f"{lie} far from the fit that the other rows follow{names.worst(rows)}."]
    masking = inquiry.masking if cause is inquiry.first else None
    if masking and masking.hidden:
        missed = them if len(masking.hidden) == count else names.subject(masking.hidden)
        blamed = f", and wrongly blames {names.subject(masking.swamped)}" * bool(masking.swamped)
        said.append(f"Least squares is so distorted that it misses {missed} (masking){blamed}.")
    message = f"Check {them} at the source, and leave out only what proves wrong"
    if cause.apart:
        message += f": {agree(count, 'it lies', 'they lie')} beyond the other rows, where the "
        message += "relation itself may change"
    elif count > max(inquiry.model.design.n * _MANY_SHARE, _MANY):
        message += ": so many are likelier a second population, or a factor that was not recorded"
    elif before.design.kind.is_linear and _is_a_tail(cause):
        message += ": no gap parts them from the rest, so the errors may just have long tails"
    said.append(f"{message}.")
    if before.is_sample and not before.design.kind.is_linear:
        said.append("There may be more outside the sample that was examined.")
    if cause.mended is None:
        return tuple(said), None
    said += _comparison(cause, cause.mended)
    if len(cause.left_out) > MOST_EXCLUDED:
        return tuple(said), remedy(before, RowSet(rows.rows[:0]), ["robust"])
    return tuple(said), remedy(after, cause.left_out)


def _comparison(cause: Cause, mended: Run) -> Sentences:
    old, new = cause.given.diagnosis, mended.diagnosis
    without = f"Without {agree(len(cause.rows), 'it', 'them')}"
    return comparison_sentences(without, old, new, compare(old, new))


def _is_a_tail(cause: Cause) -> bool:
    sizes, clean = cause.rows.severity, cause.after.fit
    if len(cause.rows) < _FEWEST_FOR_A_TAIL or not isinstance(sizes, np.ndarray):
        return False
    if np.median(sizes) >= _REACH_OF_A_TAIL:
        return False
    return bool(sizes.min() < _CLEAR * np.nanmax(deleted_t(clean, clean.design)))


def influential(cause: Cause, inquiry: Inquiry) -> tuple[Sentences, Remedy | None]:
    """Influential rows as a cause, in words, with any command that leaves them out."""
    steering, diagnosis, count = cause.steering, inquiry.diagnosis, len(cause.rows)
    assert steering is not None
    subject = capitalised(RowNames(inquiry.model).subject(cause.rows))
    name, them = diagnosis.fit.names[steering.position], agree(count, "it", "them")
    if cause.mended is None:
        holds = f"{subject} {agree(count, 'holds', 'hold')} the fit in place."
        return (holds, f"Check {them}."), None
    after, term = cause.mended.diagnosis, diagnosis.fit.design.regressors[steering.position].term
    target = f"part of the curve {term.name}" if term.has_curve else f"the coefficient of {name}"
    if steering.alone:
        without = "there is none"
        if name in relearnt_coefficients(diagnosis.design, after.design):
            without = "little is known of it"
        elif not math.isnan(after.fit.coefficients[steering.position]):
            old, new = (
                each.tests.std_error[steering.position]
                for each in (diagnosis.classical, after.classical)
            )
            without = f"its standard error goes from {figure(old)} to {figure(new)}"
        return (
            f"{subject} all but sets {target}: without that row, {without}.",
            "The other rows cannot confirm it, so check it at the source, and measure more rows "
            "near it and in between.",
        ), None
    return (
        f"{subject} {agree(count, 'pulls', 'pull')} {target} hard, though "
        f"{agree(count, 'it is not a plain outlier', 'they are not plain outliers')}.",
        f"Check {them} at the source, and report the fit both ways.",
        *_comparison(cause, cause.mended),
    ), remedy(cause.after, cause.rows)
