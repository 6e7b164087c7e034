"""The few sentences that open a report, made from its numbers."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from regdiag.diagnostics.changes import Change
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.limits import TIE, outlier_tail
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.verdict import Verdict
from regdiag.language import numerals
from regdiag.language.notes import Note
from regdiag.language.wording import (
    LONGEST_LIST,
    agree,
    capitalised,
    listing,
    row_listing,
    runs,
    shortened,
)
from regdiag.model.build import Model
from regdiag.model.distributions import binomial_at_least
from regdiag.model.term_tests import estimated_terms, outermost_terms
from regdiag.procedure.refitting import Refit

_NAMED_OF_MANY = 3
_LONGEST_RUNS = 10_000
# The count of outliers is called more than chance gives below this probability.
_TOO_MANY = 0.01


class RowNames:
    """Rows in a sentence. Each gets its label the first time that it is named."""

    def __init__(self, model: Model | None = None) -> None:
        self._model = model
        self._seen: set[int] = set()

    def these(self, rows: Sequence[int]) -> str:
        labels = self._model.labels(np.array(rows, int)) if self._model else [None] * len(rows)
        names = [
            f"{row} ({shortened(label, 28)})" if label and row not in self._seen else row
            for row, label in zip(rows, labels, strict=True)
        ]
        self._seen.update(rows)
        return row_listing(names)

    def _listed(self, rows: RowSet) -> str | None:
        if len(rows) <= LONGEST_LIST:
            return self.these(rows.top())
        pieces = runs(rows.top()) if len(rows) <= _LONGEST_RUNS else []
        return f"rows {listing(pieces)}" if 0 < len(pieces) <= LONGEST_LIST // 2 else None

    def subject(self, rows: RowSet) -> str:
        """'rows 4 and 21' or 'rows 1-10', or only their count where there are many."""
        return self._listed(rows) or f"{len(rows):,} rows"

    def worst(self, rows: RowSet) -> str:
        """What `subject` left unsaid."""
        if RowNames()._listed(rows):
            return ""
        return f", above all {self.these(rows.ranked(_NAMED_OF_MANY).tolist())}"


def _are(names: Sequence[str]) -> str:
    return f"{listing(names)} {agree(len(names), 'is', 'are')}"


def model_findings(diagnosis: Diagnosis) -> Iterator[Note]:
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
    if message := _terms(diagnosis):
        yield Note("terms", message)


def _terms(diagnosis: Diagnosis) -> str:
    fit, alpha = diagnosis.fit, diagnosis.alpha
    outermost = outermost_terms(fit)
    factors = {term for term in outermost if any(v.is_factor for v in term.powers)}
    significant: list[str] = []
    others: list[str] = []
    inseparable: list[str] = []
    untested: list[str] = []
    for term in outermost:
        test = diagnosis.term_test(term)
        if test.df and math.isnan(test.p):
            untested.append(term.name)
            continue
        # The table of coefficients tests a factor level by level, so its own p is given here.
        whole = f" as a whole ({numerals.p_phrase(test.p, alpha)})"
        name = term.name + (whole if term in factors and test.df > 1 else "")
        (inseparable if not test.df else significant if test.p < alpha else others).append(name)
    level = f"At the {100 * alpha:g}% level"
    level += f" and with {diagnosis.se.upper()} standard errors," if diagnosis.sandwich else ","
    no_test = f"{listing(untested)} cannot be tested with these standard errors." * bool(untested)
    if not significant and not others:
        return no_test
    if not significant:
        message = f"{level} {_are(others)} not significant."
    else:
        message = f"{level} {_are(significant)} significant"
        message += f"; {_are(others)} not." if others else "."
    lower = [term.name for term in estimated_terms(fit) if term.parts and term not in outermost]
    overall_p = diagnosis.regression_test.p
    overall = numerals.p_phrase(overall_p, alpha)
    if untested:
        message += f" {no_test}"
    if lower:
        message += f" {_are(lower)} part of a higher term, and not judged alone."
    if inseparable:
        message += f" The effect of {listing(inseparable)} cannot be told from the other terms'."
    if not diagnosis.design.has_intercept:
        return message  # the F test then asks whether the mean is zero too
    if not significant and overall_p < alpha:
        message += f" Taken together, the terms are significant ({overall})."
    elif significant and overall_p >= alpha:
        message += f" The model as a whole is not ({overall})."
    return message


def row_findings(model: Model, diagnosis: Diagnosis, sure: RowSet | None) -> Iterator[Note]:
    """`sure` are the outliers that a robust fit puts beyond doubt."""
    names = RowNames(model)
    if not diagnosis.fit.exact:
        yield Note(
            "outliers", _outliers(names, diagnosis, sure or RowSet(diagnosis.design.rows[:0]))
        )
    if sentences := [*leverage_sentence(names, diagnosis.verdict), *_influence(names, diagnosis)]:
        yield Note("influence", " ".join(sentences))


def _outliers(names: RowNames, diagnosis: Diagnosis, sure: RowSet) -> str:
    outliers, confirmed = diagnosis.verdict.outliers, diagnosis.verdict.confirmed
    n, count = diagnosis.fit.n, len(diagnosis.verdict.outliers)
    if diagnosis.fit.df == 1:
        return "There are too few rows to test any of them as an outlier."
    if not count:
        return "No single row is an outlier."
    adjusted = diagnosis.measures.at(outliers.positions(diagnosis.design.rows))["p_bonferroni"]
    p = numerals.p_phrase(float(adjusted.min()), diagnosis.alpha)
    chance = 2 * outlier_tail(n)
    expected = f"about {n * chance:.2g} in {n:,} clean rows"
    too_many = binomial_at_least(count, n, chance) < _TOO_MANY
    found = capitalised(names.subject(outliers))
    found += agree(count, " is an outlier", " are outliers")
    if not confirmed and not too_many and not sure.holds(outliers.rows).any():
        return (
            f"{found}{names.worst(outliers)}. That is no more than chance gives: expect {expected} "
            f"({'smallest ' * (count > 1)}Bonferroni {p})."
        )
    if not confirmed:
        message = f"{found}{names.worst(outliers)}, though none alone is beyond chance."
    else:
        beyond = (
            f"further out than chance gives ({'smallest ' * (len(confirmed) > 1)}Bonferroni {p})"
        )
        check = f"{names.worst(confirmed)}: check {agree(len(confirmed), 'it', 'them')}."
        if len(confirmed) == count:
            message = f"{found}, {beyond}{check}"
        else:
            verb = agree(len(confirmed), "lies", "lie")
            message = f"{found}. Of these, {names.subject(confirmed)} {verb} {beyond}{check}"
            rest = outliers.subset(~confirmed.holds(outliers.rows) & ~sure.holds(outliers.rows))
            if rest and not too_many:
                message += f" {capitalised(names.subject(rest))} could be chance."
    if too_many:
        message += (
            f" A count of {count:,} outliers is more than chance gives ({expected}): "
            "the scatter may be uneven or heavy-tailed, or the model may miss something."
        )
    return message


def leverage_sentence(names: RowNames, verdict: Verdict) -> Iterator[str]:
    if rows := verdict.high_leverage:
        yield (
            f"{capitalised(names.subject(rows))} {agree(len(rows), 'has', 'have')} high leverage "
            f"(unusual predictor values){names.worst(rows)}."
        )


def _influence(names: RowNames, diagnosis: Diagnosis) -> Iterator[str]:
    rows, top = diagnosis.by_influence, diagnosis.judge.largest("cook")
    if not top:
        return
    if alone := rows.subset(diagnosis.measures.deletion.leverage_one):
        decides = agree(len(alone), "alone decides", "each alone decide")
        yield f"{capitalised(names.subject(alone))} {decides} part of the fit."
    cook = diagnosis.measures.at(top.positions(rows.rows))["cook"]
    largest = float(cook.max())
    size = numerals.significant(largest, 3)
    strong = rows.subset(diagnosis.judge.crosses("cook"))
    if strong:
        verb, bound = agree(len(strong), "moves", "move"), agree(len(strong), "=", "up to")
        sentence = f"{names.subject(strong)} {verb} the fit strongly (Cook's D {bound} {size})."
    elif len(diagnosis.verdict.influential) > LONGEST_LIST:
        worst = names.these(top.ranked(_NAMED_OF_MANY).tolist())
        sentence = f"the most influential are {worst} (Cook's D up to {size}; above 1 is strong)."
    else:
        most = top.subset(cook >= largest * (1 - TIE))
        subject = f"{names.subject(most)} {agree(len(most), 'moves', 'move')}"
        sentence = f"{subject} the fit most (Cook's D = {size}; above 1 is strong)."
    yield f"Of the rest, {sentence}" if alone else capitalised(sentence)


def removal_phrase(refit: Refit) -> str:
    """'rows 8, 11 and 12, and the intercept'."""
    terms = [term.name if term.parts else "the intercept" for term in refit.terms]
    parts = [RowNames().subject(refit.rows)] * bool(refit.rows) + [listing(terms)] * bool(terms)
    return ", and without ".join(parts)


def refit_findings(original: Diagnosis, refit: Refit) -> Iterator[Note]:
    after = refit.diagnosis
    if after is None:
        return
    if not refit.rows and after.fit.m == original.fit.m:
        phrase = removal_phrase(refit)
        yield Note("refit", f"Without {phrase}, the fit is the same: other terms take that part.")
        return
    message = comparison_sentences(removal_phrase(refit), original, after, refit.changes)
    verdict = original.verdict
    unproven = not verdict.confirmed and np.array_equal(refit.rows.rows, verdict.outliers.rows)
    if refit.rows and unproven and any(change.significance_changed for change in refit.changes):
        message += (
            " Leaving out large residuals always flatters a fit, so that is no reason to drop them."
        )
    yield Note("refit", message)


def comparison_sentences(
    without: str, original: Diagnosis, after: Diagnosis, changes: Sequence[Change]
) -> str:
    old, new = original.fit.sigma, after.fit.sigma
    digits = 3 if old == new else min(6, numerals.digits_to_resolve(old, 10 * abs(old - new), 3))
    before = numerals.significant(old, digits)
    scatter = f"the scatter s goes from {before} to {numerals.significant(new, digits)}"
    message = f"Without {without}, "
    message += "the fit is exact" if after.fit.exact else scatter
    compared = [change for change in changes if change.status == "compared"]
    message += "".join(f"; {clause}" for clause in _changed(compared, after)) + "."
    shifted = [change for change in compared if abs(change.shift) > 1e-6]
    slopes = [change for change in shifted if change.term != "(Intercept)"]
    if shifted:
        most = max(slopes or shifted, key=lambda change: abs(change.shift))
        rank = "that moves most is" if len(slopes) > 1 else "of"
        moves = "," if len(slopes) > 1 else " moves"
        message += (
            f" The coefficient {rank} {_term(most)}{moves} from "
            f"{_estimate(most.estimate, most)} to {_estimate(most.refit_estimate, most)} "
            f"({numerals.significant(abs(most.shift), 2)} standard errors)."
        )
    return message


def _estimate(value: float, change: Change) -> str:
    step = 10 * abs(change.refit_estimate - change.estimate)
    return numerals.significant(value, min(6, numerals.digits_to_resolve(value, step, 3)))


def _term(change: Change) -> str:
    return "the intercept" if change.term == "(Intercept)" else change.term


def _changed(compared: Sequence[Change], after: Diagnosis) -> list[str]:
    now = dict(zip(after.fit.names, after.tests.significant, strict=True))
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
        f"{listing([_term(change) for change in changes])} {agree(len(changes), *verbs)}"
        for verbs, changes in kinds.items()
        if changes
    ]
    if clauses or not compared:
        return clauses
    tested = all(change.significance_changed is not None for change in compared)
    return ["no coefficient changes its sign" + (" or significance" if tested else "")]
