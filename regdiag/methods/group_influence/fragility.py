"""The fewest rows whose removal changes a coefficient's significance or sign."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core import progress
from regdiag.core.arrays import Floats, Ints, mask_of
from regdiag.core.passes import TopK, is_long
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.least_squares import OlsDiagnosis
from regdiag.methods.group_influence.multiple_case import (
    DeletionBounds,
    Pool,
    SequentialDeletion,
    every_set,
    updated_tests,
)
from regdiag.model.distributions import t_upper_quantile
from regdiag.model.ols.inference import CoefficientTests
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.set_deletion import LEVERAGE_ONE, SINGULAR, HatComplement

SIGNIFICANCE, SIGN = CHANGES = ("significance", "sign")
# In multiplications: about three seconds.
_WORK = 5e8
# The greedy search updates every candidate at each step, so it keeps to the most helpful.
_POOL_ROWS = 1000
# A row is slight below this sum of its leverage and its share of the sum of squares.
_SLIGHT = 0.1
# These bound the time of real refits, of the search for carriers, and of pruning a set.
_MOST_REFITS, _MOST_CARRIERS, _MOST_PRUNED = 200, 3, 40
# An estimate closer to zero than this many standard errors has no sign.
_ZERO = 1e-9

# A coefficient's position, and the direction in which it is pushed.
Push = tuple[int, float]
# A row's pull on a coefficient, of 1 at most, is only rounding below this.
_NO_PULL = 1e-7
# Rows that alone carry a coefficient have a joint leverage of 1, so below this none is sought.
_MAY_CARRY = 0.99


@dataclass(frozen=True)
class Goal:
    """A coefficient, by its position, and what is to change: its significance or its sign."""

    position: int
    change: str


@dataclass(frozen=True, eq=False)
class Found:
    """A set of rows that meets a goal, with the estimate and the p-value without them."""

    # Positions in the design.
    members: Ints
    estimate: float
    p: float


class Fragility:
    """The search for the fewest rows, up to `most`, that overturn each coefficient.

    Estimates are in units of their first standard error, and sums of squares in those of s².
    """

    def __init__(self, diagnosis: Diagnosis, positions: Sequence[int], most: int) -> None:
        self.diagnosis, self.fit, self.most = diagnosis, diagnosis.fit, most
        self.goals = [Goal(position, change) for position in positions for change in CHANGES]
        self.found: dict[Goal, Found] = {}
        # Every set of up to this many rows was tried, for the goals that are still open.
        self.enumerated = 0
        self._minimal: set[Goal] = set()
        self._last_refit: tuple[list[int], Diagnosis | None] = [], None

    def is_minimal(self, goal: Goal) -> bool:
        """Whether every smaller set than the one found is known to fail."""
        return goal in self._minimal or len(self.found[goal].members) <= self.enumerated + 1

    def has_sign(self, position: int) -> bool:
        """Whether the estimate differs from zero by more than rounding."""
        return bool(abs(self.diagnosis.tests.t[position]) > _ZERO)

    def carriers(self, position: int) -> Ints:
        """A few rows without which the coefficient has no estimate at all, if there are such."""
        fit, direction = self.fit, self._directions(self.fit, [position])[:, 0]
        lone = np.flatnonzero(self.diagnosis.measures.deletion.leverage_one)
        pulls = fit.q_at(lone) @ direction
        if (np.abs(pulls) > _NO_PULL).any():
            return np.asarray(lone[[np.abs(pulls).argmax()]])
        few = min(_MOST_CARRIERS, self.most, fit.n // 4)
        if few < 2 or self._bounds.leverage(few) < _MAY_CARRY:
            return lone[:0]
        pool = Pool.of(self.diagnosis, self._hardest[position].positions[:few])
        for size in range(2, len(pool) + 1):
            q = pool.q[:size]
            rest = HatComplement(q @ q.T, LEVERAGE_ONE)
            if (
                np.abs(direction @ q.T @ rest.directions[:, ~rest.is_kept]).max(initial=0.0)
                > _NO_PULL
            ):
                return np.sort(pool.positions[:size])
        return lone[:0]

    def search(self) -> None:
        """Fill `found`: greedily, and then by trying every smaller set while that is affordable."""
        goals = [g for g in self.goals if g.change != SIGN or self.has_sign(g.position)]
        for goal in goals:
            carriers = self.carriers(goal.position)
            if (
                len(carriers)
                and goal.change == SIGNIFICANCE
                and self.diagnosis.tests.significant[goal.position]
            ):
                self.found[goal] = Found(carriers, math.nan, math.nan)
        self._greedy(goals)
        n, spent = self.fit.n, 0.0
        for size in range(1, self.most + 1):
            goals = [g for g in goals if g not in self.found or len(self.found[g].members) > size]
            columns = len({goal.position for goal in goals}) + 1
            spent += math.comb(n, size) * (size**3 / 3 + (size**2 + 10) * columns + 20 * size)
            if not goals or (spent > _WORK and size > 1) or not self._enumerate(goals, size):
                break
            self.enumerated = size
            self._minimal |= {
                g for g in goals if g in self.found and len(self.found[g].members) == size
            }
        self._last_refit = [], None

    def confirm(self, goal: Goal, members: Ints) -> bool:
        """Check a set by the fit without it, and keep it if it is the smallest that holds."""
        j, before, after = goal.position, self.diagnosis.tests, self._without(members)
        if after is None:
            return False
        if goal.change == SIGN:
            holds = after.estimate[j] * np.sign(before.estimate[j]) < -_ZERO * before.std_error[j]
        else:
            holds = after.significant[j] not in (None, before.significant[j])
        if holds and (goal not in self.found or len(members) < len(self.found[goal].members)):
            self.found[goal] = Found(np.sort(members), float(after.estimate[j]), float(after.p[j]))
        return bool(holds)

    def _without(self, members: Ints) -> CoefficientTests | None:
        """By a real refit. A long table is refitted only without the rows that dominate it, and
        brought up to date for the others.
        """
        if is_long(self.fit.n):
            measures = self.diagnosis.measures.at(members)
            is_slight = measures["hat_extended"] < _SLIGHT
            if (base := self._refit(members[~is_slight])) is None:
                return None
            slight = self.fit.design.restrict(members[is_slight])
            if tests := updated_tests(base, slight):
                return tests
        refit = self._refit(members)
        return refit.tests if refit else None

    def _refit(self, members: Ints) -> Diagnosis | None:
        """None if some coefficient goes with these rows. Many goals ask for the same ones."""
        fit, key = self.fit, sorted(members.tolist())
        if key and key != self._last_refit[0]:
            self._last_refit = [], None  # so that two are never held
            others = Fit(fit.design.restrict(~mask_of(members, fit.n)))
            is_alike = others.names == fit.names and others.aliased == fit.aliased and others.df
            self._last_refit = key, OlsDiagnosis(others, self.diagnosis.alpha) if is_alike else None
        return self._last_refit[1] if key else self.diagnosis

    @cached_property
    def _bounds(self) -> DeletionBounds:
        return DeletionBounds(self.diagnosis, self.most)

    def _within_reach(self, goal: Goal, size: int) -> bool:
        """False only where no set of up to this size can meet the goal."""
        tests, df = self.diagnosis.tests, self.fit.df
        low, high = self._bounds.sizes_of_t(float(tests.t[goal.position]), size)
        if goal.change == SIGN:
            return low <= 0
        if tests.significant[goal.position]:
            return low <= t_upper_quantile(tests.alpha / 2, df - size)
        return high >= tests.t_critical

    def _margin(
        self, goal: Goal, estimate: Floats, variance: Floats, rss: Floats, df: int
    ) -> Floats:
        """Negative where the goal is met, and the more so the more clearly."""
        tests = self.diagnosis.tests
        if goal.change == SIGN:
            return np.asarray(estimate * np.sign(tests.t[goal.position]) + _ZERO)
        t = np.abs(estimate) / np.sqrt(variance * np.maximum(rss, 1e-300) / df)
        excess = t - t_upper_quantile(tests.alpha / 2, df)
        return np.asarray(excess if tests.significant[goal.position] else -excess)

    def _directions(self, fit: Fit, positions: Sequence[int]) -> Floats:
        return np.asarray(fit.sensitivity[positions].T / self.fit.unit_errors[positions])

    def _enumerate(self, goals: Sequence[Goal], size: int) -> bool:
        """False if some set could not be judged."""
        fit, goals = self.fit, [goal for goal in goals if self._within_reach(goal, size)]
        if not goals:
            return True
        positions = sorted({goal.position for goal in goals})
        best: dict[Goal, list[tuple[float, Ints]]] = {goal: [] for goal in goals}
        delicate: list[Ints] = []
        for pool, columns, sets in self._batches(size, positions):
            progress.update(f"Trying every set of {size}")
            shifts, variances, lost, regular = pool.effects(sets, columns)
            rss = fit.df - lost
            doubtful = regular & (rss < SINGULAR * fit.df)
            delicate += list(pool.positions[sets.T[doubtful][: _MOST_REFITS + 1 - len(delicate)]])
            for goal in goals:
                c = positions.index(goal.position)
                estimate = self.diagnosis.tests.t[goal.position] - shifts[c]
                margin = self._margin(goal, estimate, variances[c], rss, fit.df - size)
                margin[~regular | doubtful] = np.inf
                if margin.min() < 0:
                    best[goal].append(
                        (float(margin.min()), pool.positions[sets[:, margin.argmin()]])
                    )
        for goal in goals:
            ranked = [members for _, members in sorted(best[goal], key=lambda pair: pair[0])]
            any(self.confirm(goal, m) for m in [*ranked, *delicate[:_MOST_REFITS]])
        return len(delicate) <= _MOST_REFITS

    def _batches(self, size: int, positions: list[int]) -> Iterator[tuple[Pool, Floats, Ints]]:
        """Sets in a pool, with its residuals and pulls. Single rows need no pool of them all."""
        directions = self._directions(self.fit, positions)
        for pool in (
            self._pools() if size == 1 else [Pool.of(self.diagnosis, np.arange(self.fit.n))]
        ):
            columns = np.column_stack([pool.residuals, pool.q @ directions])
            yield from (
                (pool, columns, sets) for sets in every_set(len(pool), size, len(positions))
            )

    def _pools(self) -> Iterator[Pool]:
        """Every row, a block at a time."""
        return (Pool.of(self.diagnosis, rows) for rows in self.fit.blocks())

    @cached_property
    def _hardest(self) -> dict[int, TopK]:
        """For each coefficient, the rows that have most say in it."""
        found = {goal.position: TopK(_MOST_CARRIERS) for goal in self.goals}
        directions = self._directions(self.fit, list(found))
        for pool in self._pools():
            for leaders, pulls in zip(found.values(), directions.T @ pool.q.T, strict=True):
                leaders.add(pool.positions, np.abs(pulls))
        return found

    def _ways(self, goal: Goal) -> tuple[float, ...]:
        """In which directions to push the estimate."""
        tests = self.diagnosis.tests
        sign = 1.0 if tests.t[goal.position] >= 0 else -1.0
        gains = goal.change == SIGNIFICANCE and not tests.significant[goal.position]
        return (sign, -sign) if gains else (-sign,)

    def _greedy(self, goals: Sequence[Goal]) -> None:
        goals = [goal for goal in goals if self._within_reach(goal, self.most)]
        helpful = self._helpful_rows({(g.position, way) for g in goals for way in self._ways(g)})
        for done, goal in enumerate(goals):
            progress.update("Searching for fragile terms", done / len(goals))
            for towards in self._ways(goal):
                pool = Pool.of(self.diagnosis, helpful[goal.position, towards])
                # Pushing the estimate alone is sometimes shorter than pushing its t, or longer.
                for by_t in (True, False):
                    limit = len(self.found[goal].members) - 1 if goal in self.found else self.most
                    if (members := self._walk(goal, towards, by_t, limit, pool)) is not None:
                        self._prune(goal, members)

    def _prune(self, goal: Goal, members: Ints) -> None:
        """Later rows may have made earlier ones needless."""
        if not self.confirm(goal, members):
            return
        while 1 < len(members) <= _MOST_PRUNED:
            pool = Pool.of(self.diagnosis, members)
            sets = np.hstack(list(every_set(len(pool), len(pool) - 1)))
            pulls = pool.q @ self._directions(self.fit, [goal.position])
            columns = np.column_stack([pool.residuals, pulls])
            [shift], [variance], lost, regular = pool.effects(sets, columns)
            estimate, df = self.diagnosis.tests.t[goal.position] - shift, self.fit.df
            margin = self._margin(goal, estimate, variance, df - lost, df - len(sets))
            margin[~regular] = np.inf
            members = pool.positions[sets[:, margin.argmin()]]
            if margin.min() >= 0 or not self.confirm(goal, members):
                return

    def _walk(self, goal: Goal, towards: float, by_t: bool, limit: int, pool: Pool) -> Ints | None:
        """Remove the most helpful row, bring the fit up to date, and go on."""
        removed: list[int] = []
        j = goal.position
        direction = self._directions(self.fit, [j])[:, 0]
        state = SequentialDeletion(pool, direction, float(self.diagnosis.tests.t[j]), self.fit.df)
        while len(removed) < limit:
            estimate, variance, rss, able = state.without_each()
            if not able.any():
                break
            df = self.fit.df - len(removed) - 1
            margin = np.where(able, self._margin(goal, estimate, variance, rss, df), np.inf)
            merit = (
                towards * estimate / (np.sqrt(variance * np.maximum(rss, 1e-300)) if by_t else 1)
            )
            row = int(
                margin.argmin() if margin.min() < 0 else np.where(able, merit, -np.inf).argmax()
            )
            removed.append(int(pool.positions[row]))
            if margin[row] < 0:
                return np.array(removed)
            if rss[row] < SINGULAR * self.fit.df:
                return self._walk_afresh(goal, np.array(removed), limit)
            state.remove(row)
        return None

    def _walk_afresh(self, goal: Goal, removed: Ints, limit: int) -> Ints | None:
        """Beyond rows that dominated the fit, from a real refit without them."""
        if (
            self.confirm(goal, removed)
            or (refit := self._refit(removed)) is None
            or refit.fit.exact
        ):
            return None
        rest = Fragility(refit, [], limit - len(removed))
        rest._greedy([goal])
        if (found := rest.found.get(goal)) is None:
            return None
        return np.append(removed, np.delete(np.arange(self.fit.n), removed)[found.members])

    def _helpful_rows(self, pushes: set[Push]) -> dict[Push, Ints]:
        """Of many rows, those that pull hardest or scatter most."""
        count, lone = max(_POOL_ROWS, 4 * self.most), self.diagnosis.measures.deletion.leverage_one
        if not pushes:
            return {}
        if self.fit.n - lone.sum() <= count:
            return dict.fromkeys(pushes, np.flatnonzero(~lone))
        scattering = TopK(count // 4)
        pulling = {push: TopK(3 * count // 4) for push in pushes}
        positions, ways = zip(*pulling, strict=True)
        directions = -self._directions(self.fit, list(positions)) * ways
        for pool in self._pools():
            errors = pool.residuals / pool.complement
            scattering.add(pool.positions, np.abs(errors))
            for leaders, pulls in zip(pulling.values(), directions.T @ pool.q.T, strict=True):
                leaders.add(pool.positions, pulls * errors)
        return {
            push: np.union1d(own.positions, scattering.positions) for push, own in pulling.items()
        }
