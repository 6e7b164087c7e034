"""Remedies for omitted terms: an interaction, or a factor from an unused column."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import (
    GROUP,
    INTERACTION,
    CandidateRemedy,
    best,
    critical_value,
    is_bend,
    lr_statistic,
    practical_threshold,
    score_test,
)
from regdiag.core.arrays import Floats, Ints
from regdiag.methods.robust.outlier_tests import resolution
from regdiag.model.formula.terms import Term, Variable
from regdiag.model.roles import looks_like_identifier
from regdiag.reading.data_table import Column

# With more levels than this, a column stands for clusters rather than for groups.
FEW_LEVELS = 12
# These keep the search quick: the terms that are crossed, the columns of one interaction, and the
# unused columns that are examined.
_MOST_CROSSED, _MOST_COLUMNS, _MOST_GROUPINGS = 12, 60, 50
# A column with a larger share of gaps would leave too few rows to be a remedy.
_MOST_MISSING = 0.5
# A level's mean needs so many rows on average, and clustered errors need so many clusters.
_ROWS_PER_LEVEL, _FEWEST_CLUSTERS = 3, 5
# Clusters are designed, not rounded values, if their sizes differ by this share at most.
_BALANCED = 0.2
# Groups touch if the room between them is below this times sd/n: a few usual gaps between values.
_TOUCHING = 8
# A slope for each level is less plain, and counts as so many candidates.
_PER_SLOPE = 3


def _indicators(codes: Floats | Ints) -> Floats:
    return np.asarray(codes[:, None] == np.unique(codes), float)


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
            found[term] = _indicators(x)[:, 1:]
        elif variable.smooth:
            columns = design.learnt[variable].columns(x)
            found[term] = columns - columns.mean(axis=0) * fit.has_constant
        elif not is_bend(variable):
            found[term] = (x - x.mean() * fit.has_constant)[:, None]
    return found


def _products(first: Floats, second: Floats) -> Floats:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def interaction_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """The best two-way interaction of the strongest main effects."""
    effects, terms = _main_effects(candidate), candidate.roles.terms
    present = [term.powers for term in terms if term.powers.total() == 2]
    pairs = [
        (a, b)
        for a, b in combinations(effects, 2)
        if a.powers + b.powers not in present
        and 0 < effects[a].shape[1] * effects[b].shape[1] <= _MOST_COLUMNS
        and a.sources.isdisjoint(b.sources)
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


@dataclass(frozen=True, eq=False)
class Grouping:
    """An unused column whose values repeat."""

    name: str
    # For each row of the candidate's table. A gap is a level here.
    codes: Ints
    levels: int
    # Whether it can be a term: it has few levels, and leaves the other terms their own effect.
    is_group: bool


def groupings(candidate: CandidateModel) -> list[Grouping]:
    """The unused columns that could be a factor or could name clusters."""
    roles, given = candidate.roles, candidate.whole.errors.cluster
    used = {*roles.response.sources, *roles.predictors, *roles.beside_terms} - {given}
    unused = [c for c in candidate.table.columns if c.name not in used and c.kind != "empty"]
    unused.sort(key=lambda column: (column.name != given, column.kind == "number"))
    found = (
        _grouping(candidate, column, column.name == given) for column in unused[:_MOST_GROUPINGS]
    )
    return [grouping for grouping in found if grouping]


def _grouping(candidate: CandidateModel, column: Column, is_given: bool) -> Grouping | None:
    rows, n = candidate.design.rows - 1, candidate.design.n
    values = column.numbers if column.written is None else column.written.codes
    codes = np.unique(values, return_inverse=True)[1]
    sizes = np.unique(codes[rows], return_counts=True)[1]
    levels, gaps = len(sizes), column.missing[rows]
    if is_given:
        return Grouping(column.name, codes, levels, False)
    if not 1 < levels <= n - max(n / 4, 3) or gaps.mean() > _MOST_MISSING or np.sort(sizes)[-2] < 2:
        return None
    if candidate.design.kind.has_normal_errors and _follows_from(
        codes[rows][~gaps],
        candidate.design.y[~gaps],
        (candidate.design.y - candidate.fitted)[~gaps],
    ):
        return None
    few = levels <= min(FEW_LEVELS, n / _ROWS_PER_LEVEL)
    if few and candidate.new_directions(_indicators(codes[rows])).shape[1] >= levels - 1:
        return Grouping(column.name, codes, levels, True)
    # Rounded measurements repeat too, but neither in runs nor equally often.
    in_runs = np.count_nonzero(np.diff(codes[rows])) < levels
    named = column.kind != "number" or looks_like_identifier(column.name)
    if levels >= _FEWEST_CLUSTERS and (
        named or in_runs or np.ptp(sizes) <= _BALANCED * sizes.mean()
    ):
        return Grouping(column.name, codes, levels, False)
    return None


def _follows_from(codes: Ints, y: Floats, residuals: Floats) -> bool:
    """Whether the levels are cuts of the response, as pass and fail are of a mark.

    Groups that truly lie so far apart leave room between them, at least in the residuals.
    """

    def room(values: Floats) -> float:
        order = np.argsort(values, kind="stable")
        borders = np.flatnonzero(np.diff(codes[order]))
        if not 0 < len(borders) < len(np.unique(codes)):
            return -1.0
        return float(np.diff(values[order])[borders].max())

    touching = _TOUCHING * float(y.std()) / len(y) + resolution(y)
    return 0 <= room(y) <= touching and room(residuals) <= touching


def omitted_factor_remedy(
    candidate: CandidateModel, candidates: list[Grouping]
) -> CandidateRemedy | None:
    """The best of those columns as a factor, alone or with a slope for each level."""
    groups = [grouping for grouping in candidates if grouping.is_group]
    return best(remedy for group in groups for remedy in _with_group(candidate, group, len(groups)))


def _with_group(
    candidate: CandidateModel, group: Grouping, count: int
) -> Iterator[CandidateRemedy]:
    """The groups may differ in their level, or in a slope as well."""
    indicators = _indicators(group.codes[candidate.design.rows - 1])
    own = Term.power(Variable(group.name, (group.name,), is_factor=True))
    slopes = {t: x for t, x in _main_effects(candidate).items() if x.shape[1] == 1 or t.has_curve}
    choices = [([own], indicators, float(count))]
    for term, x in slopes.items():
        columns = np.column_stack([indicators, _products(indicators, x)])
        choices.append(
            ([own, Term((*term.parts, *own.parts))], columns, _PER_SLOPE * count * len(slopes))
        )
    # A long table raises all choices alike, or a slope would come free with the levels.
    plain = critical_value(max(indicators.shape[1] - 1, 1), count)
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
