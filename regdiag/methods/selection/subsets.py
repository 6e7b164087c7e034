"""All subsets of the terms where they are few, and else the best of each size."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Floats, Ints
from regdiag.methods.selection.criteria import Score
from regdiag.methods.selection.leaps import best_subsets
from regdiag.methods.selection.space import ModelSpace
from regdiag.methods.selection.stepwise import additions
from regdiag.model.formula.terms import Term
from regdiag.model.ols.rank import triangular_factor

# The time of the search about doubles with each term.
MOST_TERMS = 30
# All subsets of up to twelve terms are few enough to score one by one.
_MOST_LISTED = 4096
# The search ranks by RSS. MEP can rank the models of one size differently, so it gets more.
_PER_SIZE, _PER_SIZE_FOR_MEP = 5, 20
# MEP takes a pass over the rows for each model. This much arithmetic takes a few seconds.
_PRESS_WORK = 5e9
# Gives a dependent column a direction of its own, in which the response has no part.
_RIDGE = 1e3


@dataclass(frozen=True)
class SubsetSearch:
    """The ranked subsets, and how complete their list is."""

    # The best first.
    scores: list[Score]
    # How many of each size were listed; None where every subset was.
    per_size: int | None
    # Whether those are sure to be the best of their size, also far from the optimum.
    every_size: bool


def search_subsets(space: ModelSpace, criterion: str) -> SubsetSearch:
    """Best subset selection: score every subset, or those that leaps and bounds shortlists."""
    fit, free = space.fit, space.free
    affordable = int(_PRESS_WORK / (fit.n * (fit.m**2 + 100)))
    per_size, every_size = None, True
    if 2 ** len(free) <= min(_MOST_LISTED, max(affordable, 8)):
        subsets = list(_every_subset(space))
    else:
        most = _PER_SIZE_FOR_MEP if criterion == "mep" else _PER_SIZE
        per_size = max(1, min(most, affordable // len(free)))
        subsets, every_size = _shortlist(space, per_size, criterion)
    scores = [score for score in map(space.score, subsets) if score.m]
    if fit.aliased:
        scores = [score for score in scores if not _has_idle_term(space, score)]
    ranked = space.yardstick.ranked(space.with_press(scores), criterion)
    return SubsetSearch(ranked, per_size, every_size)


def _every_subset(space: ModelSpace) -> Iterator[set[Term]]:
    for size in range(len(space.free) + 1):
        for chosen in map(set, itertools.combinations(space.free, size)):
            if all(space.needs[term] <= chosen for term in chosen):
                yield chosen


def _has_idle_term(space: ModelSpace, score: Score) -> bool:
    """Whether the same fit can be had with a term less."""
    chosen = {*score.terms} - space.kept
    if space.matrix(space.members(chosen)).shape[1] == score.m:
        return False
    needed = {need for term in chosen for need in space.needs[term]}
    return any(space.score(chosen - {term}).m == score.m for term in chosen - needed)


def _shortlist(space: ModelSpace, per_size: int, criterion: str) -> tuple[list[set[Term]], bool]:
    # With the strongest terms first, leaving one out raises the bound early.
    order: dict[Term, None] = {}
    while len(order) < len(space.free):
        gains = additions(space, {*order})
        order[min(gains, key=lambda term: gains[term].rss)] = None
    blocks = []
    for term in order:
        given, columns = space.basis(space.needs[term]), space.columns[term]
        # Of dependent columns only what is new counts towards the size, as with an empty cell.
        blocks.append(space.directions(columns - given @ (given.T @ columns)))
    terms = [term for term, block in zip(order, blocks, strict=True) if block.size]
    matrix = np.column_stack([*blocks, space.unexplained(space.basis(()))])
    ridge = _RIDGE * space.tolerance * np.diag([1.0] * (matrix.shape[1] - 1) + [0.0])
    bits = {term: 1 << position for position, term in enumerate(terms)}
    start, rest = space.score(()).m, space.fit.rss

    def exchange(sums: Floats, sizes: Ints, others: Ints) -> Floats:
        return space.yardstick.as_good(criterion, rest + sums, start + sizes, start + others) - rest

    found, every_size = best_subsets(
        triangular_factor(np.vstack([matrix, ridge])),
        [block.shape[1] for block in blocks if block.size],
        [sum(bits.get(need, 0) for need in space.needs[term]) for term in terms],
        per_size,
        floor=space.fit.noise**2,
        exchange=exchange,
    )
    subsets = [{term for term in terms if members & bits[term]} for members in sorted(found)]
    return [chosen.union(*(space.needs[term] for term in chosen)) for chosen in subsets], every_size
