"""What the verdict and a robust fit say of the rows."""

from collections.abc import Iterator

import numpy as np

from regdiag.core import numerals
from regdiag.core.notes import TO_ROBUST, Note, Notes, Sentences
from regdiag.core.wording import LONGEST_LIST, agree, capitalised
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.limits import TIE, outlier_tail
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.verdict import Verdict
from regdiag.methods.robust.masking import Masking, why_unchecked
from regdiag.model.build import Model
from regdiag.model.distributions import binomial_at_least
from regdiag.presentation.findings.row_names import NAMED_OF_MANY, RowNames
from regdiag.presentation.tables.table import Table

# The count of outliers is called more than chance gives below this probability.
_TOO_MANY = 0.01


def row_findings(model: Model, diagnosis: Diagnosis, sure: RowSet | None) -> Notes:
    """The findings on outliers and influence. A robust fit puts `sure` beyond doubt."""
    names = RowNames(model)
    if not diagnosis.fit.exact:
        yield Note(
            "outliers", *_outliers(names, diagnosis, sure or RowSet(diagnosis.design.rows[:0]))
        )
    yield from influence_finding(names, diagnosis)


def influence_finding(names: RowNames, diagnosis: Diagnosis) -> Notes:
    """The rows of high leverage, and those that move the fit most."""
    if sentences := [*leverage_sentence(names, diagnosis.verdict), *_influence(names, diagnosis)]:
        yield Note("influence", *sentences)


def _outliers(names: RowNames, diagnosis: Diagnosis, sure: RowSet) -> Iterator[str]:
    outliers, confirmed = diagnosis.verdict.outliers, diagnosis.verdict.confirmed
    n, count = diagnosis.fit.n, len(diagnosis.verdict.outliers)
    if diagnosis.fit.df <= 1:
        yield "There are too few rows to test any of them as an outlier."
        return
    if not count:
        yield "No single row is an outlier."
        return
    adjusted = diagnosis.measures.at(outliers.positions(diagnosis.design.rows))["p_bonferroni"]
    p = numerals.p_phrase(float(adjusted.min()), diagnosis.alpha)
    chance = 2 * outlier_tail(n)
    expected = f"about {n * chance:.2g} in {n:,} clean rows"
    too_many = binomial_at_least(count, n, chance) < _TOO_MANY
    found = names.opening(outliers, "is an outlier", "are outliers")
    if not confirmed and not too_many and not sure.holds(outliers.rows).any():
        yield f"{found}{names.worst(outliers)}."
        smallest = "smallest " * (count > 1)
        yield f"That is no more than chance gives: expect {expected} ({smallest}Bonferroni {p})."
    elif not confirmed:
        yield f"{found}{names.worst(outliers)}, though none alone is beyond chance."
    else:
        beyond = (
            f"further out than chance gives ({'smallest ' * (len(confirmed) > 1)}Bonferroni {p})"
        )
        check = f"{names.worst(confirmed)}: check {agree(len(confirmed), 'it', 'them')}."
        if len(confirmed) == count:
            yield f"{found}, {beyond}{check}"
        else:
            yield f"{found}."
            yield f"Of these, {names.clause(confirmed, 'lies', 'lie')} {beyond}{check}"
            rest = outliers.subset(~confirmed.holds(outliers.rows) & ~sure.holds(outliers.rows))
            if rest and not too_many:
                yield f"{capitalised(names.subject(rest))} could be chance."
    if too_many:
        yield (
            f"A count of {count:,} outliers is more than chance gives ({expected}): "
            "the scatter may be uneven or heavy-tailed, or the model may miss something."
        )


def leverage_sentence(names: RowNames, verdict: Verdict) -> Iterator[str]:
    """A sentence on the rows of high leverage, if there are any."""
    if rows := verdict.high_leverage:
        yield (
            f"{names.opening(rows, 'has', 'have')} high leverage "
            f"(unusual predictor values){names.worst(rows)}."
        )


def _influence(names: RowNames, diagnosis: Diagnosis) -> Iterator[str]:
    rows, top = diagnosis.by_influence, diagnosis.flagger.largest("cook")
    if not top:
        return
    if alone := rows.subset(diagnosis.measures.deletion.leverage_one):
        yield f"{names.opening(alone, 'alone decides', 'each alone decide')} part of the fit."
    cook = diagnosis.measures.at(top.positions(rows.rows))["cook"]
    largest = float(cook.max())
    size = numerals.figure(largest)
    strong = rows.subset(diagnosis.flagger.crosses("cook"))
    if strong:
        verb, bound = agree(len(strong), "moves", "move"), agree(len(strong), "=", "up to")
        sentence = f"{names.subject(strong)} {verb} the fit strongly (Cook's D {bound} {size})."
    elif len(diagnosis.verdict.influential) > LONGEST_LIST:
        worst = names.these(top.ranked(NAMED_OF_MANY).tolist())
        sentence = f"the most influential are {worst} (Cook's D up to {size}; above 1 is strong)."
    else:
        most = top.subset(cook >= largest * (1 - TIE))
        subject = names.clause(most, "moves", "move")
        sentence = f"{subject} the fit most (Cook's D = {size}; above 1 is strong)."
    yield f"Of the rest, {sentence}" if alone else capitalised(sentence)


def masking_sentences(model: Model, found: Masking) -> Sentences:
    """Which outliers least squares misses (masking), and whom it blames (swamping)."""
    names, hidden, swamped = RowNames(model), found.hidden, found.swamped
    verb = agree(len(swamped), "does", "do")
    return (
        "Least squares seems misled: outliers distort it so much that it misses "
        f"{names.subject(hidden)} (masking){names.worst(hidden)}.",
        f"{agree(len(hidden), 'That row lies', 'These lie')} far from the fit that most rows "
        "follow.",
        f"Least squares also blames {names.subject(swamped)}, which {verb} follow it."
        if swamped
        else "",
    )


def masking_notes(model: Model, diagnosis: Diagnosis, found: Masking | None) -> Notes:
    """A warning of masked outliers, or the reason why none were looked for."""
    if found is not None and found.hidden:
        advice = "So doubt the findings on this fit"
        yield Note("masking", *masking_sentences(model, found), advice, see=TO_ROBUST)
    elif found is None and (reason := why_unchecked(diagnosis.fit)) and not diagnosis.is_exact:
        message = f"Outliers that hide each other were not looked for: {reason}."
        yield Note("masking_unchecked", message, routine=True)


def masking_table(found: Masking | None) -> Table:
    """The masked rows and, where there are any, the swamped ones; absent if unchecked."""
    if found is None:
        return Table.nothing()
    return Table.of_record(
        masked=found.hidden,
        swamped=found.swamped.subset(np.full(len(found.swamped), bool(found.hidden))),
    )
