"""The causes that are rows, in words."""

import math

import numpy as np

from regdiag.advice.inquiry import Cause, Inquiry
from regdiag.core.notes import Sentences
from regdiag.core.numerals import figure
from regdiag.core.wording import agree, capitalised, number_text
from regdiag.diagnostics.changes import compare, relearnt_coefficients
from regdiag.diagnostics.rowset import RowSet
from regdiag.methods.robust.outlier_tests import deleted_t
from regdiag.presentation.findings.brevity import Detail, Sequel
from regdiag.presentation.findings.refit import comparison_sentences, move_phrase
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
    lie, worst = names.opening(rows, "lies", "lie"), names.worst(rows)
    masking = inquiry.masking if cause is inquiry.first else None
    hidden, said = "", list[str]()
    if masking and masking.hidden:
        missed = them if len(masking.hidden) == count else "some of them"
        hidden = f", but least squares misses {missed} (masking)"
        if masking.swamped:
            hidden = f", but least squares blames {names.subject(masking.swamped)} (masking)"
        if len(masking.hidden) < count:
            said.append(Detail(f"Least squares misses {RowNames().subject(masking.hidden)}."))
    doubt = f" before you drop {them}"
    if cause.apart:
        doubt = ": so far out, the relation may change"
    elif count > max(inquiry.model.design.n * _MANY_SHARE, _MANY):
        doubt = ": so many are likelier a second population, or a factor that was not recorded"
    elif name := _end_of_a_line(cause):
        doubt = f": at the end of the range of {name}, the line may bend instead"
    elif before.design.kind.is_linear and _is_a_tail(cause):
        doubt = ": no gap parts them from the rest, so the errors may just have long tails"
    lead = f"{lie} far from the fit of the other rows{worst}{hidden}."
    said = [lead, f"Check {them} at the source{doubt}.", *_comparison(cause), *said]
    if before.is_sample and not before.design.kind.is_linear:
        said.append(Detail("There may be more outside the sample that was examined."))
    if cause.mended is None:
        return tuple(said), None
    if len(cause.left_out) > MOST_EXCLUDED:
        return tuple(said), remedy(before, RowSet(rows.rows[:0]), ["robust"])
    return tuple(said), remedy(after, cause.left_out)


def _comparison(cause: Cause, leads: bool = True) -> Sentences:
    """What leaving the rows out changes. A large move comes first, if it `leads`."""
    if cause.mended is None:
        return ()
    old, new = cause.given.diagnosis, cause.mended.diagnosis
    without = f"Without {agree(len(cause.rows), 'it', 'them')}"
    first, *others = filter(
        None, comparison_sentences(without, old, new, compare(old, new), leads=leads)
    )
    return Detail(first), *map(Sequel, others)


def _end_of_a_line(cause: Cause) -> str | None:
    """The one predictor of a line, if the outliers are all the rows at one end of it, or both."""
    design = cause.before.design
    if not design.kind.is_linear or len(design.variables) != 1 or cause.before.fit.m > 2:
        return None
    [variable] = design.variables
    x, own = design.values[variable], cause.rows.holds(cause.before.origin[design.rows - 1])
    is_end = np.array_equal(own, np.isin(x, x[own])) and np.isin(x[own], (x.min(), x.max())).all()
    return variable.sources[0] if is_end and not variable.is_factor else None


def _is_a_tail(cause: Cause) -> bool:
    sizes, clean = cause.rows.severity, cause.after.fit
    if len(cause.rows) < _FEWEST_FOR_A_TAIL or not isinstance(sizes, np.ndarray):
        return False
    if np.median(sizes) >= _REACH_OF_A_TAIL or clean.exact:
        return False
    return bool(sizes.min() < _CLEAR * np.nan_to_num(deleted_t(clean, clean.design)).max())


def influential(cause: Cause, inquiry: Inquiry) -> tuple[Sentences, Remedy | None]:
    """Influential rows as a cause, in words, with any command that leaves them out."""
    steering, diagnosis, count = cause.steering, cause.given.diagnosis, len(cause.rows)
    assert steering is not None
    subject = capitalised(RowNames(inquiry.model).subject(cause.rows))
    name, them = diagnosis.fit.names[steering.position], agree(count, "it", "them")
    if steering.others:
        [column], (low, high) = cause.columns, map(number_text, steering.others)
        value = number_text(cause.given.model.used_values(column)[steering.members[0]])
        return (
            f"{subject} has {column} = {value}, where all others lie between {low} and {high}.",
            "Check that value at the source.",
            *_comparison(cause),
        ), None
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
            "The other rows cannot confirm it, so check it at the source.",
            Detail("Measure more rows near it and in between."),
        ), None
    pull = agree(count, "pulls", "pull")
    plain = agree(count, "it is not a plain outlier", "they are not plain outliers")
    lead = f"{subject} {pull} {target} hard, though {plain}"
    own = [c for c in compare(diagnosis, after) if c.term == name and not c.of_curve]
    if own and own[0].status == "compared":
        lead += f": without {them}, the coefficient moves {move_phrase(own[0])}"
    return (
        f"{lead}.",
        f"Check {them} at the source, and report the fit both ways.",
        *_comparison(cause, leads=False)[:1],
    ), remedy(cause.after, cause.rows)
