"""Stepwise model building: remedies forward, then backward elimination. No row is left out."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from regdiag.advice import candidate_remedy as kinds
from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import CandidateRemedy, lr_statistic
from regdiag.advice.contest import rounds
from regdiag.advice.error_structure import dependence_lr, weights_lr
from regdiag.advice.functional_form import transformation_remedy
from regdiag.errors import RegdiagError
from regdiag.model.formula.terms import Term

# A change that gains less than this for each parameter, once the others are made, is undone.
_NEEDED = 4.0
# A change of form is refused if it predicts this much worse, both typically and on average.
_WORSE = 1.05


@dataclass(frozen=True, eq=False)
class Step:
    """One change of the advised model, and the cause that it mends."""

    cause: str
    before: CandidateModel
    after: CandidateModel


def _helps(remedy: CandidateRemedy) -> bool:
    old, new = remedy.before, remedy.after
    if (old.roles.response, old.roles.terms) == (new.roles.response, new.roles.terms):
        return True
    before, after = old.prediction_errors, new.prediction_errors
    if not (len(before) and len(after)):
        return True
    is_worse = np.mean(after**2) > _WORSE**2 * np.mean(before**2)
    return not (is_worse and np.median(after) > _WORSE * np.median(before))


def _winners(candidate: CandidateModel, most: int) -> Iterator[CandidateRemedy]:
    """Outliers are set aside while the search goes on, so that they do not steer it."""
    made = 0
    for remedy in rounds(candidate, 2 * most + 4):
        is_step = remedy.cause != kinds.OUTLIERS and not remedy.allowed
        if is_step and (made == most or remedy.after is remedy.before):
            return
        made += is_step
        yield remedy


def build(start: CandidateModel, most: int) -> list[Step]:
    """The steps from a model to a sound one, `most` at most, without any that prove needless."""
    winners = list(_winners(start, most))
    # A step may pay only with the next, so one that does not help is dropped only from the end.
    while winners and not _helps(winners[-1]):
        winners.pop()
    made = [remedy for remedy in winners if remedy.cause != kinds.OUTLIERS and not remedy.allowed]
    if not made:
        return []
    final = _pruned(start, _revised(start, winners[-1].after))
    states = [replace(start, options=replace(start.options, exclude=final.options.exclude))]
    states += [_towards(final, start, remedy.after, remedy is made[-1]) for remedy in made]
    steps = (Step(r.cause, *pair) for r, pair in zip(made, pairwise(states), strict=True))
    return [step for step in steps if _outline(step.before) != _outline(step.after)]


def _outline(candidate: CandidateModel) -> object:
    options, errors = candidate.options, candidate.errors
    model = (candidate.roles.response.name, [term.name for term in candidate.roles.terms])
    return model, options.power, options.family, options.weights, errors.kind, errors.cluster


def _towards(
    final: CandidateModel, start: CandidateModel, state: CandidateModel, is_last: bool
) -> CandidateModel:
    """The final model, as far as it had been reached by then: what a step began, it ends."""
    if is_last:
        return final
    given, roles = start.roles, final.roles
    touched = [term.sources for term in state.roles.terms if term not in given.terms]
    bent = {name for names in touched if len(names) == 1 for name in names}
    crossed = [names for names in touched if len(names) > 1]

    def is_reached(term: Term) -> bool:
        names = term.sources
        is_given = any(names == other.sources for other in given.terms)
        return (is_given and bool(names & bent)) or names <= bent or names in crossed

    terms = [term for term in given.terms if term in roles.terms or not term.sources & bent]
    terms += [term for term in roles.terms if term not in terms and is_reached(term)]
    scaled = final if state.roles.response is not given.response else start
    weighted = final if state.options.weights != start.options.weights else start
    of_family = scaled if state.options.family == start.options.family else state
    return replace(
        final,
        roles=replace(
            roles,
            terms=tuple(terms),
            response=scaled.roles.response,
            weights=weighted.roles.weights,
        ),
        options=replace(
            final.options,
            power=of_family.options.power,
            family=of_family.options.family,
            weights=weighted.options.weights,
        ),
        errors=final.errors if state.errors is not start.errors else start.errors,
        back=scaled.back,
        variance_weights=state.variance_weights,
        dependence=state.dependence,
    )


def _revised(start: CandidateModel, final: CandidateModel) -> CandidateModel:
    """A curve that was chosen beside other faults is chosen again without them."""
    given = start.roles.terms
    for name in start.roles.predictors:
        own = [term for term in final.roles.terms if name in term.sources]
        if all(term in given for term in own) or any(len(term.sources) > 1 for term in own):
            continue
        others = [t for t in final.roles.terms if t not in own or t in given]
        straight = final.with_terms(
            [*others, *(t for t in given if t.sources == {name} and t not in others)]
        )
        with suppress(RegdiagError):
            again = remedy.after if (remedy := transformation_remedy(straight)) else straight
            if again.fit.m <= final.fit.m and lr_statistic(again, final) < _NEEDED * (
                final.fit.m - again.fit.m
            ):
                final = again
    return final


def _pruned(start: CandidateModel, final: CandidateModel) -> CandidateModel:
    while simpler := next(_simpler(start, final), None):
        final = simpler
    return final


def _simpler(start: CandidateModel, final: CandidateModel) -> Iterator[CandidateModel]:
    """Models without one of the changes, that do about as well. x stays as long as x² does."""
    terms, given = final.roles.terms, start.roles.terms
    for term in (term for term in terms[::-1] if term not in given):
        others = [other for other in terms if other != term]
        is_sole = not any(term.sources <= other.sources for other in others) and term.sources <= {
            *start.roles.predictors
        }
        if not any(term.is_margin_of(other) for other in terms if term.parts) and not (
            is_sole and term.powers.total() == 1
        ):
            smaller = final.with_terms(others)
            with suppress(RegdiagError):
                same_rows = smaller.design.n == final.design.n
                if same_rows and lr_statistic(smaller, final) < _NEEDED * (
                    final.fit.m - smaller.fit.m
                ):
                    yield smaller
    if final.options.weights != start.options.weights:
        roles = replace(final.roles, weights=start.roles.weights)
        plain = replace(
            final, roles=roles, options=replace(final.options, weights=start.options.weights)
        )
        with suppress(RegdiagError):
            if weights_lr(plain, final.design.root_weights**2) < _NEEDED:
                yield plain
    if final.errors is not start.errors and not _is_allowance_needed(final):
        yield replace(final, errors=start.errors, variance_weights=None, dependence=None)


def _is_allowance_needed(candidate: CandidateModel) -> bool:
    plain = replace(candidate, variance_weights=None, dependence=None)
    if candidate.dependence:
        return dependence_lr(plain, candidate.dependence) >= _NEEDED
    return weights_lr(plain, candidate.design.root_weights**2) >= _NEEDED
