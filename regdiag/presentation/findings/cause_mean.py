"""The causes that another formula or family mends, in words."""

import math

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.inquiry import Cause
from regdiag.advice.runs import Run
from regdiag.core import numerals
from regdiag.core.notes import Sentences
from regdiag.core.numerals import figure
from regdiag.core.wording import listing, plural
from regdiag.diagnostics.changes import compare
from regdiag.model.formula.terms import Term
from regdiag.model.settings import holds_codes
from regdiag.presentation.findings import evidence
from regdiag.presentation.findings.brevity import Detail
from regdiag.presentation.findings.caveats import binary_sentences
from regdiag.presentation.findings.curve_shapes import shape_phrase
from regdiag.presentation.findings.refit import largest_move
from regdiag.presentation.mathematics import expression_text, name_text, term_text
from regdiag.presentation.views import view_of

# A scale follows a curve if it brings the error of prediction below this share.
_PLAINLY_BETTER = 0.95
_MISLEADS = "So its predictions and tests mislead."
# A smaller share of the rows is not worth a clause, and could be shown as 0%.
_WORTH_SAYING = 0.01


def change_phrase(old: CandidateModel, new: CandidateModel, as_typed: bool = False) -> str:
    """How two formulas differ, as in 'ln y in place of y, and x² added', or in their own names."""
    if changes := view_of(new.design).changes_from(old.design):
        return listing(changes)

    amounts = {name for v in old.roles.variables if not v.is_factor for name in v.sources}

    def text(term: Term) -> str:
        if not term.parts:
            return "an intercept"
        [first, *others] = term.powers
        if first.is_factor and not others and first.name in amounts and term in new.roles.terms:
            return f"C({first.name})" if as_typed else f"{first.name} as a factor"
        return term.name if as_typed else term_text(term)

    gone = [term for term in old.roles.terms if term not in new.roles.terms]
    added = [term for term in new.roles.terms if term not in old.roles.terms]
    # Splines that differ only in their knots read alike, unless they are given as typed.
    as_typed = as_typed or not {*map(text, gone)}.isdisjoint(map(text, added))
    replaced = [term.sources for term in gone]
    swapped = [text(term) for term in added if term.sources in replaced]
    further = [text(term) for term in added if term.sources not in replaced]
    lost = [text(term) for term in gone if any(term.sources == each.sources for each in added)]
    dropped = [text(term) for term in gone if text(term) not in lost]
    if old.design.response != new.design.response:
        was, now = ((str if as_typed else expression_text)(m.design.response) for m in (old, new))
        lost, swapped = [was, *lost], [now, *swapped]
    clauses = [f"{listing(swapped)} in place of {listing(lost)}"] * bool(lost)
    clauses += [f"{listing(further)} added"] * bool(further)
    return ", and ".join(clauses + [f"{listing(dropped)} dropped"] * bool(dropped))


def _effect(cause: Cause) -> Sentences:
    """What the remedy's own run shows."""
    before, after = cause.given, cause.mended
    if after is None:
        return ()
    clauses = [*evidence.loo_error_change(before, after, cause.after.whole.design.response)]
    further: list[str] = []
    if before.model.design.response != after.model.design.response:
        further += evidence.residual_shape_change(before, after)
    first, *others = [*clauses, *further] or [evidence.misfit_change(cause, after)]
    also = [Detail(f"Also, {listing(others, last=', and ')}.")] * bool(others)
    return f"With {change_phrase(cause.before, cause.after)}, {first}.", *also


def form(cause: Cause) -> Sentences:
    """A missed curve or a wrong scale, with the shape that the remedy finds."""
    after, response = cause.mended, cause.before.roles.response.sources[0]
    numeric = [v.sources[0] for v in cause.before.roles.variables if not v.is_factor]
    bent = [name for name in cause.columns if name != response and name in numeric]
    if cause.after.fit.has_constant and not cause.before.fit.has_constant:
        return (
            f"The data do not pass through the origin, as the model of {response} must.",
            *_effect(cause),
        )
    along = bent or numeric
    twins = [name for name in numeric if name not in bent and _is_squared_too(cause.after, name)]
    if twins and bent:
        doubt = f"The design cannot tell that square from that of {listing(twins, last=' or ')}."
        either = listing([*bent, *twins], last=" or ")
        return f"The model misses a curve in {either}.", *_effect(cause), doubt
    if after and len(along) == 1 and _is_curved(cause, after):
        lead = f"The model misses a curve: {response} {shape_phrase(after, along[0])}."
    elif cause.name == kinds.CURVATURE:
        lead = f"The model misses a curve: {response} is curved in {listing(along)}."
    else:
        is_log = cause.after.design.response == f"log({response})"
        why = ": it varies by ratios, and not by differences" * is_log
        lead = f"The model does not suit {cause.before.design.response} on this scale{why}."
    amounts = {v.sources[0] for v in cause.after.roles.variables if not v.is_factor}
    coded = [name for name in bent if name in amounts and holds_codes(cause.before.column(name))][
        :1
    ]
    doubts = [
        Detail(f"If {name} holds codes of groups, use --categorical instead.") for name in coded
    ]
    return lead, Detail(_MISLEADS), *_effect(cause), *doubts


def _is_curved(cause: Cause, after: Run) -> bool:
    """A scale may be chosen for the scatter alone, and then says nothing of the mean's shape."""
    is_rescaled = cause.given.model.design.response != after.model.design.response
    if not is_rescaled or after.diagnosis.fit.m > cause.given.diagnosis.fit.m:
        return True
    return after.prediction_error < _PLAINLY_BETTER * cause.given.prediction_error


def _is_squared_too(model: CandidateModel, name: str) -> bool:
    """As in a factorial design with centre points, where all squares are one column."""
    x = model.column(name)
    own = sum(name in regressor.term.sources for regressor in model.design.regressors)
    is_spanned = not model.new_directions((x - x.mean())[:, None] ** 2).shape[1]
    return own == 1 and len(np.unique(x)) > 2 and is_spanned


def lack_of_fit(cause: Cause) -> Sentences:
    """A curve that the residuals contradict."""
    along = listing(cause.columns)
    lead = f"The curve does not fit: the residuals follow a pattern along {along}."
    return lead, *(_effect(cause) or ["Look at the graphs, and try another law or an --equation."])


def interaction(cause: Cause) -> Sentences:
    """Effects that depend on each other."""
    first, *others = cause.columns
    lead = f"The effect of {first} depends on {listing(others)}, which the model misses."
    if len(others) > 1:
        lead = f"The effects of {listing(cause.columns)} depend on each other."
    return lead, Detail("So no one coefficient holds for all rows."), *_effect(cause)


def group(cause: Cause) -> Sentences:
    """A factor that was left out, and first any slope that it reverses."""
    names, before, after = listing(cause.columns), cause.given, cause.mended
    crossed = [t.sources for t in cause.after.roles.terms if len(t.sources) > 1]
    crossed = [sources for sources in crossed if sources & {*cause.columns}]
    effects = sorted({name for sources in crossed for name in sources} - {*cause.columns})
    too = f", and so does the effect of {listing(effects)}" * bool(effects)
    lead = f"The rows differ by {names}, which the model leaves out{too}."
    if after is None:
        return lead, f"Not every level can be fitted. --by {cause.columns[0]} shows which can."
    said = [lead, *_effect(cause)]
    if reversal := _reversal(before, after, names):
        said = [reversal, *_effect(cause)]
    elif not effects and after.model.design.kind.has_linear_predictor:
        said.append(Detail(largest_move(compare(before.diagnosis, after.diagnosis), 1.0)))
    if gaps := before.model.design.n - after.model.design.n:
        said.append(f"That leaves out {plural(gaps, 'row')} with a gap there.")
    return tuple(said)


def _reversal(before: Run, after: Run, names: str) -> str:
    """Simpson's paradox: a slope that has the other sign within every level."""
    old, new = before.diagnosis, after.diagnosis
    if old.design.response != new.design.response or not new.design.kind.has_linear_predictor:
        return ""
    given = {term.name for term in old.design.terms}
    for j, regressor in enumerate(old.design.regressors):
        term, was = regressor.term, float(old.fit.coefficients[j])
        higher = [t for t in new.design.terms if t.name != term.name and term.sources <= t.sources]
        if term.powers.total() != 1 or term.has_curve or regressor.name not in new.fit.names:
            continue
        is_by_level = all(t.name not in given and len(t.sources) == 2 for t in higher)
        if len(higher) > 1 or not is_by_level or (higher and regressor.bases):
            continue
        k = new.fit.names.index(regressor.name)
        shifts = [new.fit.coefficients[i] for t in higher for i in new.fit.estimated(t)]
        slopes = new.fit.coefficients[k] + np.array([0.0, *shifts])
        if (slopes * was < 0).all() and new.tests.significant[k]:
            low, high = figure(float(slopes.min())), figure(float(slopes.max()))
            within = f"between {low} and {high}" if higher else low
            lead = f"The effect of {name_text(regressor.name)} is reversed by {names}"
            both = f"it is {figure(was)} here, but {within} within each {names}"
            return f"{lead}, which the model leaves out: {both}."
    return ""


def binary(cause: Cause) -> Sentences:
    """A response of two values."""
    return *binary_sentences(cause.given.model.design), _effect_of_family(cause)


def count(cause: Cause) -> Sentences:
    """A count, with any denominator that it lacks."""
    response, *denominator = cause.columns
    if not denominator:
        lead = f"{response} behaves like a count, whose scatter grows with its mean."
        return lead, "If it is one, use Poisson regression.", _effect_of_family(cause)
    [name], offset = denominator, cause.after.roles.offset
    lead = f"{response} looks like a count out of {name}, so it should be compared as a "
    cure = "logistic regression with those trials"
    if offset:
        cure = f"Poisson regression with the offset {expression_text(offset.name)}"
    said = f"{lead}{'rate' if offset else 'share'}.", f"If it is one, use {cure}."
    if cause.mended is None or cause.given.model.design.kind.has_normal_errors:
        return *said, Detail(_effect_of_family(cause))
    return *said, Detail(largest_move(compare(cause.given.diagnosis, cause.mended.diagnosis), 1.0))


def _effect_of_family(cause: Cause) -> str:
    if cause.mended is None:
        return ""
    diagnosis, given = cause.mended.diagnosis, cause.given.diagnosis
    if diagnosis.unbounded:
        return "That will show that a predictor separates the rows."
    share = numerals.percent(max(diagnosis.explained_share, 0.0))
    linear, y = given.measures["fitted"], given.design.y
    low, high = (y.min(), y.max()) if cause.name == kinds.BINARY else (0, math.inf)
    wrong = float(np.mean((linear < low) | (linear > high)))
    now = f", where least squares gives them to {wrong:.0%} of the rows" * (wrong >= _WORTH_SAYING)
    explains = f"explains {share} of the deviance, and " * (diagnosis.fit.m > 1)
    return f"That {explains}gives no impossible values{now}."
