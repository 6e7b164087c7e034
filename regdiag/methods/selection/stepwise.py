"""Forward selection, backward elimination and stepwise regression."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regdiag.core import progress
from regdiag.methods.selection.criteria import Score
from regdiag.methods.selection.space import ModelSpace
from regdiag.model.formula.terms import Term
from regdiag.model.ols.anova import FTest, f_test
from regdiag.model.ols.rank import triangular_factor


@dataclass(frozen=True)
class Step:
    """A term that enters or leaves, its partial F test, and the model after that."""

    term: Term
    enters: bool
    test: FTest
    after: Score


@dataclass(frozen=True)
class Walk:
    """The path of a stepwise selection, and why it ended."""

    steps: list[Step]
    # The model at the start, and after each step.
    scores: list[Score]
    # The best of the steps that were not taken at the end.
    declined: Step | None
    # Whether another term would have left no residual degree of freedom.
    out_of_rows: bool


def additions(space: ModelSpace, chosen: set[Term]) -> dict[Term, Score]:
    """The model with each term that may enter."""
    basis = space.basis(chosen)
    left, scores, start = space.unexplained(basis), {}, 0
    terms = [term for term in space.free if term not in chosen and space.needs[term] <= chosen]
    columns = space.matrix(terms)
    # Twice, or rounding would leave a nearly dependent column leaning on the basis.
    for _ in range(2):
        columns -= basis @ (basis.T @ columns)
    for term in terms:
        new = space.directions(columns[:, start : (start := start + space.columns[term].shape[1])])
        rest = left - new @ (left @ new)
        m = basis.shape[1] + new.shape[1]
        scores[term] = space.scored(chosen | {term}, m, float(rest @ rest))
    return scores


def removals(space: ModelSpace, chosen: set[Term]) -> dict[Term, Score]:
    """The model without each term that may leave, the later terms first."""
    needed = {need for term in chosen for need in space.needs[term]}
    members = space.members(chosen)
    terms = [term for term in reversed(members) if term in chosen and term not in needed]
    matrix = space.matrix(members)
    m = matrix.shape[1]
    if space.fit.exact or (space.tolerance and space.directions(matrix).shape[1] < m):
        return {term: space.score(chosen - {term}) for term in terms}
    triangle = triangular_factor(np.column_stack([matrix, space.response]))
    inverse, effects = np.linalg.inv(triangle[:m, :m]), triangle[:m, m]
    unexplained = float(np.sum(triangle[m:, m] ** 2))
    ends = np.cumsum([space.columns[term].shape[1] for term in members])
    rows = dict(zip(members, np.split(inverse, ends[:-1]), strict=True))
    scores = {}
    for term in terms:
        lost = effects @ np.linalg.qr(rows[term].T).Q
        scores[term] = space.scored(
            chosen - {term}, m - len(lost), unexplained + float(lost @ lost)
        )
    return scores


class Rule(NamedTuple):
    """Forward, backward or stepwise, and whether a criterion or the limits for F decide."""

    method: str
    # None to go by F.
    criterion: str | None
    f_to_enter: float
    f_to_leave: float


class _Walker:
    def __init__(self, space: ModelSpace, rule: Rule) -> None:
        self.space, self.rule = space, rule
        self.chosen = set(space.free) if rule.method == "backward" else set()
        self.scores = self._complete([space.score(self.chosen)])
        self.steps: list[Step] = []
        self.declined: Step | None = None
        self.out_of_rows = False

    def _complete(self, scores: list[Score]) -> list[Score]:
        return self.space.with_press(scores) if self.rule.criterion == "mep" else scores

    def _steps(self, neighbours: Mapping[Term, Score], enters: bool) -> list[Step]:
        now, n, steps = self.scores[-1], self.space.fit.n, []
        visited = {score.terms for score in self.scores}
        for term, after in zip(neighbours, self._complete([*neighbours.values()]), strict=True):
            larger, smaller = (after, now) if enters else (now, after)
            self.out_of_rows |= larger.m >= n
            idle = enters and after.m == now.m
            if 0 < after.m < n and not idle and after.terms not in visited:
                test = f_test(
                    smaller.rss - larger.rss, larger.m - smaller.m, larger.rss, n - larger.m
                )
                steps.append(Step(term, enters, test, after))
        return steps

    def _by_f(self, leaving: list[Step], entering: list[Step]) -> Step | None:
        def size(step: Step) -> float:
            """An exact fit has no F: a term is then either indispensable or idle."""
            if not math.isnan(step.test.f):
                return float(f"{step.test.f:.12g}")
            return math.inf if step.test.df and step.test.sum_sq else -1.0

        self.declined = min(leaving, key=size, default=None)
        if self.declined and size(self.declined) < self.rule.f_to_leave:
            return self.declined
        if entering:
            self.declined = max(entering, key=size)
            return self.declined if size(self.declined) > self.rule.f_to_enter else None
        return None

    def _by_criterion(self, steps: list[Step], criterion: str) -> Step | None:
        # A term that adds nothing leaves first, as it makes the others look idle too.
        if idle := [step for step in steps if not step.test.df]:
            return idle[0]
        best = self.space.yardstick.ranked([self.scores[-1], *(s.after for s in steps)], criterion)
        return next((step for step in steps if step.after is best[0]), None)

    def next_step(self) -> Step | None:
        method, self.out_of_rows = self.rule.method, False
        leaving, entering = [], []
        if method != "forward" and self.chosen:
            leaving = self._steps(removals(self.space, self.chosen), enters=False)
        if method != "backward" and self.scores[-1].rss:
            entering = self._steps(additions(self.space, self.chosen), enters=True)
        if self.rule.criterion is None:
            return self._by_f(leaving, entering)
        return self._by_criterion(leaving + entering, self.rule.criterion)


def walk(space: ModelSpace, rule: Rule) -> Walk:
    """Take the best step while the rule allows one, never returning to a model."""
    walker = _Walker(space, rule)
    while step := walker.next_step():
        walker.chosen ^= {step.term}
        walker.steps.append(step)
        walker.scores.append(step.after)
        progress.update(f"Step {len(walker.steps)}")
    return Walk(walker.steps, space.with_press(walker.scores), walker.declined, walker.out_of_rows)
