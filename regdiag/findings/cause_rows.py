"""The causes that are rows, in words."""

import math

import numpy as np

from regdiag.causes.inquiry import Cause, Inquiry
from regdiag.diagnostics.changes import compare
from regdiag.diagnostics.rowset import RowSet
from regdiag.errors import RegdiagError
from regdiag.findings.evidence import figure
from regdiag.findings.refit import comparison_sentences
from regdiag.findings.remedies import MOST_EXCLUDED, Remedy, remedy
from regdiag.findings.row_names import RowNames
from regdiag.language.wording import agree, capitalised
from regdiag.model.least_squares import Fit
from regdiag.resistant.contradiction import studentised

# Outliers stand clear of the other rows if the mildest is this many times as far out as those.
_CLEAR, _FEWEST_FOR_A_TAIL = 1.2, 4


def outliers(cause: Cause, inquiry: Inquiry) -> tuple[str, Remedy | None]:
    before, after, rows, names = cause.before, cause.after, cause.rows, RowNames(inquiry.model)
    count, them = len(rows), agree(len(rows), "it", "them")
    message = f"{capitalised(names.subject(rows))} {agree(count, 'lies', 'lie')} far from the fit "
    message += f"that the other rows follow{names.worst(rows)}."
    masking = inquiry.masking if cause is inquiry.first else None
    if masking and masking.hidden:
        missed = them if len(masking.hidden) == count else names.subject(masking.hidden)
        message += f" Least squares is so distorted that it misses {missed} (masking)"
        blamed = f", and wrongly blames {names.subject(masking.swamped)}"
        message += blamed * bool(masking.swamped) + "."
    message += f" Check {them} at the source, and leave out only what proves wrong"
    if cause.apart:
        message += f": {agree(count, 'it lies', 'they lie')} beyond the other rows, where the "
        message += "relation itself may change"
    elif count > max(inquiry.model.design.n / 4, 10):
        message += ": so many are likelier a second population, or a factor that was not recorded"
    elif not before.glm and _is_a_tail(cause):
        message += ": no gap parts them from the rest, so the errors may just have long tails"
    if before.is_sample and before.glm:
        message += ". There may be more outside the sample that was examined."
    elif before.is_sample:
        old, new = before.fit.sigma, after.fit.sigma
        if cause is inquiry.first:
            old, new = (
                inquiry.diagnosis.fit.sigma,
                _sigma_without(inquiry.diagnosis.fit, rows) or new,
            )
        change = (
            "hardly changes"
            if figure(old) == figure(new)
            else f"goes from {figure(old)} to {figure(new)}"
        )
        where = "" if cause is inquiry.first else " of a sample"
        message += f". Without {them}, the scatter s{where} {change}."
    else:
        changes = compare(before.diagnosis, after.diagnosis)
        without = f"Without {them}"
        message += f". {comparison_sentences(without, before.diagnosis, after.diagnosis, changes)}"
    if len(cause.left_out) > MOST_EXCLUDED:
        return message, remedy(before, RowSet(rows.rows[:0]), ["robust"])
    return message, remedy(after, cause.left_out)


def _sigma_without(fit: Fit, rows: RowSet) -> float | None:
    """By an update, as a refit of many rows is slow. None where that loses its digits."""
    q, errors = fit.project(fit.design.restrict(rows.positions(fit.design.rows)), slice(None))
    pull, rest = errors @ q, np.eye(fit.m) - q.T @ q
    if np.linalg.eigvalsh(rest)[0] < 1e-9:
        return None
    left = fit.rss - errors @ errors - pull @ np.linalg.solve(rest, pull)
    return math.sqrt(left / (fit.df - len(rows))) if left > 1e-9 * fit.rss else None


def _is_a_tail(cause: Cause) -> bool:
    sizes, clean = cause.rows.severity, cause.after.fit
    if len(cause.rows) < _FEWEST_FOR_A_TAIL or not isinstance(sizes, np.ndarray):
        return False
    return bool(
        np.median(sizes) < 6 and sizes.min() < _CLEAR * np.nanmax(studentised(clean, clean.design))
    )


def influential(cause: Cause, inquiry: Inquiry) -> tuple[str, Remedy | None]:
    steering, diagnosis, count = cause.steering, inquiry.diagnosis, len(cause.rows)
    assert steering is not None
    subject, design = capitalised(RowNames(inquiry.model).subject(cause.rows)), diagnosis.design
    name, them = diagnosis.fit.names[steering.position], agree(count, "it", "them")
    try:
        after = diagnosis.on(design.restrict(~cause.rows.holds(design.rows)))
    except RegdiagError:
        return f"{subject} {agree(count, 'holds', 'hold')} the fit in place. Check {them}.", None
    if steering.alone:
        without = "there is none"
        if not math.isnan(after.fit.coefficients[steering.position]):
            old, new = (
                each.tests.std_error[steering.position]
                for each in (diagnosis.classical, after.classical)
            )
            without = f"its standard error goes from {figure(old)} to {figure(new)}"
        return (
            f"{subject} all but sets the coefficient of {name}: without that row, {without}. The "
            "other rows cannot confirm it, so check it at the source, and measure more rows near "
            "it and in between.",
            None,
        )
    changes = compare(diagnosis, after)
    return (
        f"{subject} {agree(count, 'pulls', 'pull')} the coefficient of {name} hard, though "
        f"{agree(count, 'it is not a plain outlier', 'they are not plain outliers')}. Check {them} "
        "at the source, and report the fit both ways. "
        + comparison_sentences(f"Without {them}", diagnosis, after, changes),
        remedy(cause.after, cause.rows),
    )
