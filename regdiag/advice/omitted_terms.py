"""Rivals that the model has left out: a product of two terms, or a column of groups."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from regdiag.advice.candidate_model import Trial
from regdiag.advice.candidate_remedy import (
    GROUP,
    INTERACTION,
    Rival,
    addition,
    best,
    gain,
    is_bend,
    price,
    priced,
)
from regdiag.core.arrays import Floats, Ints
from regdiag.methods.robust.contradiction import resolution
from regdiag.model.formula.terms import Term, Variable
from regdiag.model.roles import looks_like_identifier
from regdiag.reading.data_table import Column

# With more levels than this, a column stands for clusters rather than for groups.
FEW_LEVELS = 12
_MOST_CROSSED, _MOST_COLUMNS, _MOST_GROUPINGS = 12, 60, 50
_MOST_MISSING = 0.5


def _indicators(codes: Floats | Ints) -> Floats:
    return np.asarray(codes[:, None] == np.unique(codes), float)


def _main_effects(trial: Trial) -> dict[Term, Floats]:
    """The strongest, if there are many. Each with columns that span it."""
    design, fit = trial.design, trial.fit
    terms = [t for t in design.terms if t.powers.total() == 1 and fit.estimated(t)]
    sizes = np.abs(fit.unrefined / fit.unit_errors)
    strongest = sorted(terms, key=lambda term: -sizes[fit.estimated(term)].max())[:_MOST_CROSSED]
    found = {}
    for term in (term for term in terms if term in strongest):
        [variable] = term.powers
        x = design.values[variable]
        if variable.is_factor:
            found[term] = _indicators(x)[:, 1:]
        elif not is_bend(variable):
            found[term] = (x - x.mean() * fit.has_constant)[:, None]
    return found


def _products(first: Floats, second: Floats) -> Floats:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def interaction_rival(trial: Trial) -> Rival | None:
    effects, terms = _main_effects(trial), trial.roles.terms
    present = [term.powers for term in terms if term.powers.total() == 2]
    pairs = [
        (a, b)
        for a, b in combinations(effects, 2)
        if a.powers + b.powers not in present
        and 0 < effects[a].shape[1] * effects[b].shape[1] <= _MOST_COLUMNS
        and a.sources.isdisjoint(b.sources)
    ]
    hopes = []
    for a, b in pairs:
        hope, added = addition(trial, _products(effects[a], effects[b]))
        cost = priced(trial, price(added, len(pairs)))
        hopes.append((hope - cost, cost, Term((*a.parts, *b.parts))))
    net, cost, term = max(hopes, key=lambda each: each[0], default=(0.0, 0.0, terms[0]))
    if net <= 0:
        return None
    after = trial.with_terms([*terms, term])
    names = tuple(dict.fromkeys(name for variable in term.powers for name in variable.sources))
    return best([Rival(INTERACTION, names, trial, after, gain(trial, after), cost)])


@dataclass(frozen=True, eq=False)
class Grouping:
    """An unused column whose values repeat."""

    name: str
    # For each row of the trial's table. A gap is a level here.
    codes: Ints
    levels: int
    # Whether it can be a term: it has few levels, and leaves the other terms their own effect.
    is_group: bool


def groupings(trial: Trial) -> list[Grouping]:
    roles, given = trial.roles, trial.whole.errors.cluster
    used = {*roles.response.sources, *roles.predictors, *roles.beside_terms} - {given}
    unused = [c for c in trial.table.columns if c.name not in used and c.kind != "empty"]
    unused.sort(key=lambda column: (column.name != given, column.kind == "number"))
    found = (_grouping(trial, column, column.name == given) for column in unused[:_MOST_GROUPINGS])
    return [grouping for grouping in found if grouping]


def _grouping(trial: Trial, column: Column, is_given: bool) -> Grouping | None:
    rows, n = trial.design.rows - 1, trial.design.n
    values = column.numbers if column.written is None else column.written.codes
    codes = np.unique(values, return_inverse=True)[1]
    sizes = np.unique(codes[rows], return_counts=True)[1]
    levels, gaps = len(sizes), column.missing[rows]
    if is_given:
        return Grouping(column.name, codes, levels, False)
    if not 1 < levels <= n - max(n / 4, 3) or gaps.mean() > _MOST_MISSING or np.sort(sizes)[-2] < 2:
        return None
    if trial.design.kind.has_normal_errors and _follows_from(
        codes[rows][~gaps], trial.design.y[~gaps], (trial.design.y - trial.fitted)[~gaps]
    ):
        return None
    few = levels <= min(FEW_LEVELS, n / 3)
    if few and trial.new_directions(_indicators(codes[rows])).shape[1] >= levels - 1:
        return Grouping(column.name, codes, levels, True)
    # Rounded measurements repeat too, but neither in runs nor equally often.
    in_runs = np.count_nonzero(np.diff(codes[rows])) < levels
    named = column.kind != "number" or looks_like_identifier(column.name)
    if levels > 4 and (named or in_runs or np.ptp(sizes) <= 0.2 * sizes.mean()):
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

    touching = 8 * float(y.std()) / len(y) + resolution(y)
    return 0 <= room(y) <= touching and room(residuals) <= touching


def group_rival(trial: Trial, candidates: list[Grouping]) -> Rival | None:
    groups = [grouping for grouping in candidates if grouping.is_group]
    return best(rival for group in groups for rival in _with_group(trial, group, len(groups)))


def _with_group(trial: Trial, group: Grouping, count: int) -> Iterator[Rival]:
    """The groups may differ in their level, or in a slope as well."""
    indicators = _indicators(group.codes[trial.design.rows - 1])
    own = Term.power(Variable(group.name, (group.name,), is_factor=True))
    slopes = {t: x for t, x in _main_effects(trial).items() if x.shape[1] == 1}
    choices = [([own], indicators, float(count))]
    for term, x in slopes.items():
        columns = np.column_stack([indicators, indicators * x])
        choices.append(([own, Term((*term.parts, *own.parts))], columns, 3 * count * len(slopes)))
    for terms, columns, candidates in choices:
        hope, added = addition(trial, columns)
        if hope > (cost := priced(trial, price(added, candidates))):
            after = trial.with_terms([*trial.roles.terms, *terms])
            lost = np.setdiff1d(trial.design.rows, after.design.rows)
            before = trial.without(lost) if len(lost) else trial
            yield Rival(GROUP, (group.name,), before, after, gain(before, after), cost)
