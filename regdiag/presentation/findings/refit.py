"""What changes when rows or terms are left out."""

from collections.abc import Sequence

import numpy as np

from regdiag.core import numerals
from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.wording import capitalised, listed, listing, term_phrase
from regdiag.diagnostics.changes import Change, smooth_changes
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.methods.refitting import Refit
from regdiag.presentation.findings.row_names import RowNames
from regdiag.presentation.mathematics import name_text

# In standard errors.
_LARGE_MOVE = 2.0
_FLATTERS = "Leaving out large residuals always flatters a fit, so that is no reason to drop them."
# A move of fewer standard errors is what rounding or an iteration leaves.
_NO_MOVE = 1e-6


def removal_phrase(refit: Refit) -> str:
    """What a refit leaves out, as in 'rows 8 and 11, and without the intercept'."""
    terms = [term.name if term.parts else "the intercept" for term in refit.terms]
    parts = [RowNames().subject(refit.rows)] * bool(refit.rows) + [listing(terms)] * bool(terms)
    return ", and without ".join(parts)


def refit_findings(original: Diagnosis, refit: Refit, caution: str = "") -> Notes:
    """What the refit changes. A `caution` takes the place of the usual one."""
    after = refit.diagnosis
    if after is None:
        return
    if not refit.rows and after.fit.m == original.fit.m:
        phrase = removal_phrase(refit)
        yield Note("refit", f"Without {phrase}, the fit is the same: other terms take that part.")
        return
    said = comparison_sentences(f"Without {removal_phrase(refit)}", original, after, refit.changes)
    verdict = original.verdict
    unproven = not verdict.confirmed and np.array_equal(refit.rows.rows, verdict.outliers.rows)
    if refit.rows and unproven and any(change.significance_changed for change in refit.changes):
        caution = caution or _FLATTERS
    yield Note("refit", *said, caution)


def comparison_sentences(
    opening: str,
    original: Diagnosis,
    after: Diagnosis,
    changes: Sequence[Change],
    scale: float = 0.0,
    leads: bool = False,
) -> Sentences:
    """How two fits differ in scatter, signs, significance and the largest move.

    `scale` is the scatter afterwards, where that is not least squares'. If a large move `leads`,
    it comes first, for a finding that may have room for one sentence only.
    """
    (measure, old), new = original.misfit, scale or after.misfit[1]
    digits = 3 if old == new else min(6, numerals.digits_to_resolve(old, 10 * abs(old - new), 3))
    before = numerals.significant(old, digits)
    scatter = f"{measure} goes from {before} to {numerals.significant(new, digits)}"
    compared = [c for c in changes if c.status == "compared" and not c.of_curve]
    clauses = ["the fit is exact" if after.is_exact else scatter]
    said = "; ".join([*clauses, *_changed(compared, original, after)]) + "."
    lost = listing([term_phrase(after.fit.names[j]) for j in after.unbounded])
    separated = lost and f"The other rows are separated, so {lost} cannot be estimated."
    slopes = [c for c in compared if abs(c.shift) > _LARGE_MOVE and c.term != "(Intercept)"]
    if leads and slopes and not separated:
        most = max(slopes, key=lambda change: abs(change.shift))
        move = f"the coefficient of {name_text(most.term)} moves {move_phrase(most)}"
        return f"{opening}, {move}.", capitalised(said)
    # Beside a spline, the intercept's move would stand for that of the whole curve.
    has_curve = any(change.of_curve for change in changes)
    return (
        f"{opening}, {said}",
        separated,
        largest_move(compared, 1.0) if has_curve else largest_move(compared),
    )


def largest_move(changes: Sequence[Change], least: float = _NO_MOVE) -> str:
    """A sentence on the coefficient that moves most; empty below `least` standard errors."""
    shifted = [change for change in changes if abs(change.shift) > least and not change.of_curve]
    slopes = [change for change in shifted if change.term != "(Intercept)"]
    if not (slopes or (shifted and least < 1)):
        return ""
    most = max(slopes or shifted, key=lambda change: abs(change.shift))
    rank, moves = ("that moves most is", ",") if len(slopes) > 1 else ("of", " moves")
    return f"The coefficient {rank} {term_phrase(name_text(most.term))}{moves} {move_phrase(most)}."


def move_phrase(change: Change) -> str:
    """How a coefficient moves, as in 'from 1.79 to 1.29 (0.90 standard errors)'."""
    old, new = (_estimate(value, change) for value in (change.estimate, change.refit_estimate))
    return f"from {old} to {new} ({numerals.significant(abs(change.shift), 2)} standard errors)"


def _estimate(value: float, change: Change) -> str:
    step = 10 * abs(change.refit_estimate - change.estimate)
    return numerals.significant(value, min(6, numerals.digits_to_resolve(value, step, 3)))


def _changed(compared: Sequence[Change], original: Diagnosis, after: Diagnosis) -> list[str]:
    now = dict(zip(after.fit.names, after.tests.significant, strict=True))
    wholes = smooth_changes(original, after)
    now |= {change.term: is_significant for change, is_significant in wholes}
    compared = [*compared, *(change for change, _ in wholes)]
    flipped = [change for change in compared if change.significance_changed]
    turned = [change for change in compared if change.sign_changed]
    immaterial = [c for c in turned if c.significance_changed is False and not now[c.term]]
    aside = "(insignificant either way)"
    kinds = {
        ("changes sign", "change sign"): [c for c in turned if c not in immaterial],
        (f"changes sign {aside}", f"change sign {aside}"): immaterial,
        ("becomes significant", "become significant"): [c for c in flipped if now[c.term]],
        ("is no longer significant", "are no longer significant"): [
            c for c in flipped if not now[c.term]
        ],
    }
    clauses = [
        listed([term_phrase(name_text(change.term)) for change in changes], *verbs)
        for verbs, changes in kinds.items()
        if changes
    ]
    if clauses or not compared:
        return clauses
    tested = all(change.significance_changed is not None for change in compared)
    if wholes:
        return ["no term changes its significance"] * tested
    return ["no coefficient changes its sign" + (" or significance" if tested else "")]
