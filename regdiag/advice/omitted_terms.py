"""Remedies for omitted terms: an interaction, or a factor from an unused column."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import (
    GROUP,
    INTERACTION,
    RESPONSE_SCALE,
    CandidateRemedy,
    best,
    critical_value,
    lr_statistic,
    practical_threshold,
    score_test,
)
from regdiag.advice.curves import curve_group_remedy
from regdiag.advice.scales import scales_of
from regdiag.advice.unused_columns import Grouping, amounts, groupings, indicators
from regdiag.core.arrays import Floats
from regdiag.model.column_traits import looks_like_identifier
from regdiag.model.formula.terms import Term, Variable

# These keep the search quick: the terms that are crossed, and the columns of one interaction.
_MOST_CROSSED, _MOST_COLUMNS = 12, 60
# A slope for each level is less plain, and counts as so many candidates. Nobody reads more slopes.
_PER_SLOPE, _MOST_SLOPES = 3, 6
# A numeric column is mentioned if it would explain about this share of what is left.
_WORTH_A_WORD = 0.1


def _main_effects(candidate: CandidateModel) -> dict[Term, Floats]:
    """The strongest, if there are many. Each with columns that span it."""
    design, fit = candidate.design, candidate.fit
    terms = [t for t in design.terms if t.powers.total() == 1 and fit.estimated(t)]
    sizes = np.abs(fit.unrefined / fit.unit_errors)
    strongest = sorted(terms, key=lambda term: -sizes[fit.estimated(term)].max())[:_MOST_CROSSED]
    found = {}
    for term in (term for term in terms if term in strongest):
        [variable] = term.powers
        x = design.values[variable]
        if variable.is_factor:
            found[term] = indicators(x)[:, 1:]
        elif variable.smooth:
            columns = design.learnt[variable].columns(x)
            found[term] = columns - columns.mean(axis=0) * fit.has_constant
        else:
            found[term] = (x - x.mean() * fit.has_constant)[:, None]
    return found


def _products(first: Floats, second: Floats) -> Floats:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def interaction_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """The best two-way interaction of the strongest main effects."""
    if not candidate.design.kind.has_linear_predictor:
        return None
    effects, terms = _main_effects(candidate), candidate.roles.terms
    present = [term.powers for term in terms if term.powers.total() == 2]
    pairs = [
        (a, b)
        for a, b in combinations(effects, 2)
        if a.powers + b.powers not in present
        and 0 < effects[a].shape[1] * effects[b].shape[1] <= _MOST_COLUMNS
        and a.sources.isdisjoint(b.sources)
        # Nobody can read the product of two splines.
        and not (a.has_curve and b.has_curve)
    ]
    screened = []
    for a, b in pairs:
        upper, added = score_test(candidate, _products(effects[a], effects[b]))
        cost = practical_threshold(candidate, critical_value(added, len(pairs)))
        screened.append((upper - cost, cost, Term((*a.parts, *b.parts))))
    margin, cost, term = max(screened, key=lambda each: each[0], default=(0.0, 0.0, terms[0]))
    if margin <= 0:
        return None
    after = candidate.with_terms([*terms, term])
    names = tuple(dict.fromkeys(name for variable in term.powers for name in variable.sources))
    return best(
        [
            CandidateRemedy(
                INTERACTION, names, candidate, after, lr_statistic(candidate, after), cost
            )
        ]
    )


def scale_with_product(candidate: CandidateModel) -> CandidateRemedy | None:
    """A logarithm may gain little until an interaction joins it, so it is credited with both."""
    logs = [scale for scale in scales_of(candidate)[1:] if scale.is_log]
    if len(candidate.design.variables) < 2 or not logs:
        return None
    if (product := interaction_remedy(scaled := logs[0].applied_to(candidate))) is None:
        return None
    found, cost = lr_statistic(candidate, scaled), practical_threshold(candidate, critical_value(1))
    return CandidateRemedy(RESPONSE_SCALE, (), candidate, scaled, found + product.margin, cost)


def omitted_factor_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """The best unused column as a factor, alone or with a slope for each level."""
    if not candidate.design.kind.has_linear_predictor:
        return curve_group_remedy(candidate)
    groups = [grouping for grouping in groupings(candidate) if grouping.is_group]
    return best(remedy for group in groups for remedy in _with_group(candidate, group, len(groups)))


def _with_group(
    candidate: CandidateModel, group: Grouping, count: int
) -> Iterator[CandidateRemedy]:
    """The groups may differ in their level, or in a slope as well."""
    levels = indicators(group.codes[candidate.design.rows - 1])
    own = Term.power(Variable(group.name, (group.name,), is_factor=True))
    slopes = {t: x for t, x in _main_effects(candidate).items() if x.shape[1] == 1 or t.has_curve}
    choices = [([own], levels, float(count))]
    for term, x in slopes.items() if group.levels <= _MOST_SLOPES else ():
        columns = np.column_stack([levels, _products(levels, x)])
        choices.append(
            ([own, Term((*term.parts, *own.parts))], columns, _PER_SLOPE * count * len(slopes))
        )
    # A long table raises all choices alike, or a slope would come free with the levels.
    plain = critical_value(max(levels.shape[1] - 1, 1), count)
    raised = practical_threshold(candidate, plain) - plain
    for terms, columns, candidates in choices:
        upper, added = score_test(candidate, columns)
        if upper > (cost := critical_value(added, candidates) + raised):
            after = candidate.with_terms([*candidate.roles.terms, *terms])
            lost = np.setdiff1d(candidate.design.rows, after.design.rows)
            before = candidate.without(lost) if len(lost) else candidate
            yield CandidateRemedy(
                GROUP, (group.name,), before, after, lr_statistic(before, after), cost
            )


def possible_causes(candidate: CandidateModel) -> list[str]:
    """Unused numeric columns that would explain much, the strongest first.

    They are never a remedy, as no statistic tells a cause of the response from a result of it.
    """
    labels = {grouping.name for grouping in groupings(candidate)}
    columns = {
        name: x
        for name, x in amounts(candidate).items()
        if name not in labels and not looks_like_identifier(name) and np.ptp(x)
    }
    if candidate.diagnosis.is_exact or not columns:
        return []
    least = max(critical_value(1, len(columns)), _WORTH_A_WORD * candidate.fit.df)
    found = {name: score_test(candidate, (x - x.mean())[:, None])[0] for name, x in columns.items()}
    return sorted((name for name in found if found[name] > least), key=lambda name: -found[name])
