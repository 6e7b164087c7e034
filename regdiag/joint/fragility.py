"""The fewest rows whose removal changes a coefficient's significance or sign."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.joint.set_deletion import Pool, Remainder, every_set
from regdiag.model.distributions import t_upper_quantile
from regdiag.model.least_squares import Fit
from regdiag.system import progress
from regdiag.system.arrays import Floats, Ints

SIGNIFICANCE, SIGN = CHANGES = ("significance", "sign")
# In multiplications: about three seconds.
_WORK = 5e8
_POOL_ROWS = 1000
# Below this share of the sum of squares, the update has lost its digits and a refit decides.
_CANCELLATION = 1e-9
_MOST_REFITS, _MOST_CARRIERS = 200, 3
# An estimate closer to zero than this many standard errors has no sign.
_ZERO = 1e-9


@dataclass(frozen=True)
class Goal:
    position: int
    change: str


@dataclass(frozen=True, eq=False)
class Found:
    # Positions in the design.
    members: Ints
    estimate: float
    p: float


class Fragility:
    """Estimates are in units of their first standard error, and sums of squares in those of s²."""

    def __init__(self, diagnosis: Diagnosis, positions: Sequence[int], most: int) -> None:
        self.diagnosis, self.fit, self.most = diagnosis, diagnosis.fit, most
        self.goals = [Goal(position, change) for position in positions for change in CHANGES]
        self.found: dict[Goal, Found] = {}
        # Every set of up to this many rows was tried, for the goals that are still open.
        self.enumerated = 0
        self._minimal: set[Goal] = set()

    def is_minimal(self, goal: Goal) -> bool:
        return goal in self._minimal or len(self.found[goal].members) <= self.enumerated + 1

    def has_sign(self, position: int) -> bool:
        return bool(abs(self.diagnosis.tests.t[position]) > _ZERO)

    def carriers(self, position: int) -> Ints:
        """A few rows without which the coefficient has no estimate at all, if there are such."""
        fit, pool = self.fit, self._whole_pool
        direction = self._directions(fit, [position])[:, 0]
        lone = np.flatnonzero(self.diagnosis.measures.deletion.leverage_one)
        pulls = fit.project(fit.design.restrict(lone), slice(None))[0] @ direction
        if (np.abs(pulls) > 1e-7).any():
            return np.asarray(lone[[np.abs(pulls).argmax()]])
        few, pulls = min(_MOST_CARRIERS, self.most, fit.n // 4), -np.abs(pool.q @ direction)
        hardest = np.argpartition(pulls, few)[:few] if few < len(pool) else lone[:0]
        hardest = hardest[np.argsort(pulls[hardest])]
        for size in range(2, len(hardest) + 1):
            q = pool.q[hardest[:size]]
            sizes, vectors = np.linalg.eigh(q @ q.T)
            if np.abs(direction @ q.T @ vectors[:, sizes > 1 - 1e-10]).max(initial=0.0) > 1e-7:
                return np.sort(pool.positions[hardest[:size]])
        return lone[:0]

    def search(self) -> None:
        goals = [g for g in self.goals if g.change != SIGN or self.has_sign(g.position)]
        for goal in goals:
            carriers = self.carriers(goal.position)
            if (
                len(carriers)
                and goal.change == SIGNIFICANCE
                and self.diagnosis.tests.significant[goal.position]
            ):
                self.found[goal] = Found(carriers, math.nan, math.nan)
        for done, goal in enumerate(goals):
            progress.update("Searching for fragile terms", done / len(goals))
            self._greedy(goal)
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

    def confirm(self, goal: Goal, members: Ints) -> bool:
        """By a real refit. A set that holds is kept, if it is the smallest so far."""
        fit, j = self.fit, goal.position
        others = Fit(fit.design.restrict(~np.isin(np.arange(fit.n), members)))
        if others.names != fit.names or others.aliased != fit.aliased or not others.df:
            return False
        before, after = self.diagnosis.tests, Diagnosis(others, self.diagnosis.alpha).tests
        if goal.change == SIGN:
            holds = after.estimate[j] * np.sign(before.estimate[j]) < -_ZERO * before.std_error[j]
        else:
            holds = after.significant[j] not in (None, before.significant[j])
        if holds and (goal not in self.found or len(members) < len(self.found[goal].members)):
            self.found[goal] = Found(np.sort(members), float(after.estimate[j]), float(after.p[j]))
        return bool(holds)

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
        fit, pool = self.fit, self._whole_pool
        positions = sorted({goal.position for goal in goals})
        columns = np.column_stack([pool.residuals, pool.q @ self._directions(fit, positions)])
        best: dict[Goal, list[tuple[float, Ints]]] = {goal: [] for goal in goals}
        delicate: list[Ints] = []
        for sets in every_set(len(pool), size, len(positions)):
            progress.update(f"Trying every set of {size}")
            _, values, regular = pool.whitened(sets, columns)
            rss = fit.df - np.einsum("kn,kn->n", values[:, 0], values[:, 0])
            doubtful = regular & (rss < _CANCELLATION * fit.df)
            delicate += list(sets.T[doubtful][: _MOST_REFITS + 1 - len(delicate)])
            shifts = np.einsum("kn,kcn->cn", values[:, 0], values[:, 1:])
            variances = 1 + np.einsum("kcn,kcn->cn", values[:, 1:], values[:, 1:])
            for goal in goals:
                c = positions.index(goal.position)
                estimate = self.diagnosis.tests.t[goal.position] - shifts[c]
                margin = self._margin(goal, estimate, variances[c], rss, fit.df - size)
                margin[~regular | doubtful] = np.inf
                if margin.min() < 0:
                    best[goal].append((float(margin.min()), sets[:, margin.argmin()]))
        for goal in goals:
            ranked = [members for _, members in sorted(best[goal], key=lambda pair: pair[0])]
            any(self.confirm(goal, pool.positions[m]) for m in [*ranked, *delicate[:_MOST_REFITS]])
        return len(delicate) <= _MOST_REFITS

    @cached_property
    def _whole_pool(self) -> Pool:
        return Pool.of(self.diagnosis, np.arange(self.fit.n))

    def _greedy(self, goal: Goal) -> None:
        tests = self.diagnosis.tests
        sign = 1.0 if tests.t[goal.position] >= 0 else -1.0
        gains = goal.change == SIGNIFICANCE and not tests.significant[goal.position]
        # Pushing the estimate alone is sometimes shorter than pushing its t, and the other way.
        for towards in (sign, -sign) if gains else (-sign,):
            pool = self._pool_for(goal.position, towards)
            for by_t in (True, False):
                limit = len(self.found[goal].members) - 1 if goal in self.found else self.most
                if (members := self._walk(goal, towards, by_t, limit, pool)) is not None:
                    self._prune(goal, members)

    def _prune(self, goal: Goal, members: Ints) -> None:
        """Later rows may have made earlier ones needless."""
        if not self.confirm(goal, members):
            return
        while 1 < len(members) <= 40:
            pool = Pool.of(self.diagnosis, members)
            sets = np.hstack(list(every_set(len(pool), len(pool) - 1)))
            pulls = pool.q @ self._directions(self.fit, [goal.position])
            _, values, regular = pool.whitened(sets, np.column_stack([pool.residuals, pulls]))
            errors, pulls = values[:, 0], values[:, 1]
            estimate = self.diagnosis.tests.t[goal.position] - np.sum(errors * pulls, axis=0)
            rss, df = self.fit.df - np.sum(errors**2, axis=0), self.fit.df - len(sets)
            margin = self._margin(goal, estimate, 1 + np.sum(pulls**2, axis=0), rss, df)
            margin[~regular] = np.inf
            members = pool.positions[sets[:, margin.argmin()]]
            if margin.min() >= 0 or not self.confirm(goal, members):
                return

    def _walk(self, goal: Goal, towards: float, by_t: bool, limit: int, pool: Pool) -> Ints | None:
        """Remove the most helpful row, bring the fit up to date, and go on."""
        removed: list[int] = []
        j = goal.position
        direction = self._directions(self.fit, [j])[:, 0]
        state = Remainder(pool, direction, float(self.diagnosis.tests.t[j]), self.fit.df)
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
            if rss[row] < _CANCELLATION * self.fit.df:
                return self._walk_afresh(goal, np.array(removed), limit)
            state.remove(row)
        return None

    def _walk_afresh(self, goal: Goal, removed: Ints, limit: int) -> Ints | None:
        """Beyond rows that dominated the fit, from a real refit without them."""
        left = np.setdiff1d(np.arange(self.fit.n), removed)
        fit = Fit(self.fit.design.restrict(left))
        if self.confirm(goal, removed) or fit.exact or fit.names != self.fit.names:
            return None
        rest = Fragility(Diagnosis(fit, self.diagnosis.alpha), [], limit - len(removed))
        rest._greedy(goal)
        return np.r_[removed, left[rest.found[goal].members]] if goal in rest.found else None

    def _pool_for(self, position: int, towards: float) -> Pool:
        """Of many rows, those that pull hardest or scatter most."""
        whole, count = self._whole_pool, max(_POOL_ROWS, 4 * self.most)
        if len(whole) <= count:
            return whole
        errors = whole.residuals / whole.complement
        pulls = -towards * errors * (whole.q @ self._directions(self.fit, [position])[:, 0])
        parts = ((pulls, 3 * count // 4), (np.abs(errors), count // 4))
        chosen = np.union1d(*(np.argpartition(-size, most)[:most] for size, most in parts))
        return whole.some(chosen)
