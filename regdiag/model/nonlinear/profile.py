"""Profile intervals (Bates and Watts, 1988, section 6.1).

A limit is the first value, going outwards, at which holding the parameter raises the RSS by t²s².
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.options.laws import DOSE, POSITION
from regdiag.model.nonlinear import starts
from regdiag.model.nonlinear.estimation import Part, Solution
from regdiag.model.nonlinear.solver import Batch, Problem
from regdiag.model.nonlinear.troubles import is_extreme

# Distances are in half-widths of the Wald interval. The first trial is nearer than that, and each
# goes at most so many times as far as the last, so as not to step over the first root.
_FIRST, _GROWTH = 0.6, 2.5
# An interval is open if it has not closed at this distance, or if the profile t has risen by less
# than this share of its critical value since the last trial, far out as that was.
_FURTHEST, _LEVEL, _FAR_OUT = 1e12, 1e-5, 30.0
# A positive parameter moves on a logarithmic scale: first by this much at most, and this in all.
_FIRST_LOG, _FURTHEST_LOG = 1.0, 60.0
# A limit is found when the profile t is within this share. Newton's last step squares that.
_CLOSE = 3e-4
# Each trial takes so many steps at most, until τ² is this near its least.
_MOST_TRIALS, _STEPS, _TOLERANCE = 80, 40, 1e-6
# A trial beyond the root may only have been a poor descent. It is tried again after so many others.
_DOUBTED_AFTER = 6
# τ jumps past 1 if it is beyond that in a trial so near to one within, as a share of the distance.
_JUMP = 1e-4
# If τ and the distance ever differ by more than this, in logarithms, each limit is checked in other
# valleys: from so many guesses, of which the best few take so many steps.
_BENT, _GUESSES, _FOLLOWED, _SCOUTING = 0.25, 80, 3, 12
# With this much rounding in τ, the scatter is so small that the tangent plane is the surer guide.
_ALL_ROUNDING = 1e-3
# On a long table, the tangent plane's path is the profile's if its t is right within this share.
_STRAIGHT = 0.01


@dataclass(frozen=True, eq=False)
class Profiles:
    """The limits of each parameter; NaN where there is none."""

    low: Floats
    high: Floats
    # A θ that the profiles passed, and that fits better than the estimates.
    better: Floats | None = None


def profiles(solution: Solution, covariance: Floats, variance: float, t: float) -> Profiles:
    """Both limits of every parameter. `variance` is s², and t the critical value."""
    limits, better = np.empty((2, len(covariance))), None
    for part in solution.parts:
        own = covariance[part.columns][:, part.columns]
        with np.errstate(all="ignore"):
            walk = _Walk.of(part, t * own / np.sqrt(np.diag(own))[:, None], variance * t**2)
            limits[:, part.columns] = walk.limits(part.point.noise / variance**0.5)
        if walk.better is not None:
            better = solution.point.theta.copy()
            better[part.columns] = walk.better
    return Profiles(limits[0], limits[1], better)


@dataclass(eq=False)
class _Walk:
    """Each member holds one parameter, and moves it outwards until τ = √(rise / allowed) is 1."""

    problem: Problem
    rss: float
    allowed: float
    centre: Floats
    held: Ints
    # How θ moves in the tangent plane, for a distance of 1.
    paths: Floats
    better: Floats | None = None

    @staticmethod
    def of(part: Part, steps: Floats, allowed: float) -> "_Walk":
        """`steps` has the move of θ to each upper Wald limit, a row for each parameter."""
        estimates, positive = part.point.theta, part.problem.mean.is_positive
        # From here on, θ has the logarithms of the positive parameters.
        centre = np.where(positive, np.log(estimates), estimates)
        paths = np.vstack([-steps, steps]) / np.where(positive, estimates, 1.0)
        held = np.tile(np.arange(len(steps)), 2)
        return _Walk(part.problem, part.point.rss, allowed, centre, held, paths)

    def limits(self, noise: float) -> Floats:
        """A row of lower limits and one of upper ones. `noise` is the rounding of τ."""
        distances = self.along_tangents() if self.problem.is_long else None
        if noise > _ALL_ROUNDING:
            distances = np.ones(len(self.held))
        elif distances is None:
            distances = self.to_the_roots(noise)
        ends = self.natural(self.centre + distances[:, None] * self.paths)
        found = ends[np.arange(len(ends)), self.held].reshape(2, -1)
        if (j := self._sense) is not None:
            # Beyond 0 lies the same curve with its plateaus swapped, and none of the other sense.
            inward = int(self.centre[j] < 0)
            if not found[inward, j] * self.centre[j] > 0:
                found[inward, j] = 0.0
        return found

    @cached_property
    def _sense(self) -> int | None:
        """The parameter whose sign says whether the curve rises, if its plateaus could swap."""
        mean = self.problem.mean
        law, names = mean.curve.law, mean.names
        is_free = law.ordered is not None and {law.sense, *law.ordered} <= {*names}
        return names.index(law.sense) if is_free else None

    def _is_swapped(self, theta: Floats, members: Ints) -> Mask:
        """Whether each θ has its top below its bottom, which would change what is profiled."""
        if self._sense is None:
            return np.zeros(len(theta), dtype=bool)
        is_other = self.held[members] != self._sense
        return np.asarray(is_other & ~starts.is_in_order(self.problem.mean, theta))

    def natural(self, theta: Floats) -> Floats:
        return np.where(self.problem.mean.is_positive, np.exp(theta), theta)

    @property
    def _tolerance(self) -> float:
        return _TOLERANCE * self.allowed / (self.rss + self.allowed)

    def _tau(self, rss: Floats) -> Floats:
        return np.sqrt(np.maximum(rss - self.rss, 0.0) / self.allowed)

    def along_tangents(self) -> Floats | None:
        """The distances from one pass over the rows, if the profiles are that nearly straight."""
        ends = self.natural(self.centre + self.paths)
        tau = self._tau(np.array([self.problem.sums(theta[None], ()).rss[0] for theta in ends]))
        return 1 / tau if (np.abs(tau - 1) < _STRAIGHT).all() else None

    def to_the_roots(self, noise: float) -> Floats:
        """The distances, by Newton's method within a bracket; NaN where the interval is open."""
        size, positive = len(self.held), self.problem.mean.is_positive
        every, active = np.arange(size), np.arange(size)
        free = self.held[:, None] != np.arange(len(self.centre))
        pace, is_log = self.paths[every, self.held], positive[self.held]
        furthest = np.where(is_log, _FURTHEST_LOG / np.abs(pace), _FURTHEST)
        distance = np.where(is_log, np.minimum(_FIRST, _FIRST_LOG / np.abs(pace)), _FIRST)
        far_out = np.maximum(_FAR_OUT, self._beyond_the_data(pace))
        # The last trial within the interval, and the nearest beyond it.
        inner, inner_tau, outer = np.zeros(size), np.zeros(size), np.full(size, np.inf)
        base, heading = np.tile(self.centre, (size, 1)), self.paths.copy()
        streak, found, is_bent = np.zeros(size, int), np.full(size, np.nan), False
        for _ in range(_MOST_TRIALS):
            a, at = active, distance[active]
            ahead = base[a] + (at - inner[a])[:, None] * heading[a]
            theta, tau, pull = self._descend(ahead, np.where(free[a], base[a], ahead), a, free[a])
            is_narrow = at - inner[a] < _JUMP * at
            is_end = (np.abs(tau - 1) < _CLOSE + noise) | (is_narrow & (tau > 1))
            is_bent = is_bent or bool((np.abs(np.log(tau / at)) > _BENT).any())
            if is_bent and is_end.any():
                self._try_elsewhere(a, free[a], is_end, (theta, tau, pull))
            # By the envelope theorem, the profile's slope is that of the RSS in the held parameter.
            slope = -pull * pace[a] / (self.allowed * tau)
            newton = at + (1 - tau) / slope
            is_root = (np.abs(tau - 1) < _CLOSE + noise) & (slope > 0)
            within = tau < 1
            # A curve that has become a step makes τ jump, where the step passes a row.
            is_jump = is_narrow & ~within & ~is_root
            # So does an overflow, which is no limit.
            is_real = is_jump & ~is_extreme(self.natural(base[a])).any(axis=1)
            found[a[is_root]], found[a[is_real]] = newton[is_root], at[is_real]
            is_level = (at > far_out[a]) & (np.abs(tau - inner_tau[a]) < _LEVEL)
            is_level &= outer[a] == np.inf
            is_open = within & (is_level | (at > furthest[a]))
            on = a[within]
            heading[on] = ((theta - base[a]) / (at - inner[a])[:, None])[within]
            base[on], inner[on], inner_tau[on] = theta[within], at[within], tau[within]
            outer[a[~within]], streak[a] = at[~within], (streak[a] + 1) * within
            ceiling = np.where(inner[a] > 0, np.minimum(outer[a], _GROWTH * inner[a]), outer[a])
            fallback = np.where(ceiling < outer[a], ceiling, (inner[a] + outer[a]) / 2)
            distance[a] = np.where((inner[a] < newton) & (newton < ceiling), newton, fallback)
            doubted = a[(streak[a] >= _DOUBTED_AFTER) & (outer[a] < np.inf)]
            distance[doubted], outer[doubted], streak[doubted] = outer[doubted], np.inf, 0
            if not len(active := a[~(is_root | is_jump | is_open)]):
                break
        found[active] = np.where(outer[active] < np.inf, distance[active], np.nan)
        return found

    def _beyond_the_data(self, pace: Floats) -> Floats:
        """The distance at which a place along x has passed every row. Between two, τ is level."""
        mean, found = self.problem.mean, np.zeros(len(pace))
        roles = np.array([mean.curve.law.parameters[name] for name in mean.names])[self.held]
        for role in {POSITION, DOSE} & {*roles}:
            x = self.problem.design.values[mean.curve.inputs["x"]]
            x = np.log(x[x > 0]) if role == DOSE else x
            ends = np.where(pace > 0, x.max(), x.min())
            found = np.where(roles == role, (ends - self.centre[self.held]) / pace, found)
        return found

    def _try_elsewhere(
        self, members: Ints, free: Mask, which: Mask, now: tuple[Floats, Floats, Floats]
    ) -> None:
        """Improve `now` from fresh guesses, as the walk keeps to one valley of the RSS."""
        problem, which_ones = self.problem, np.flatnonzero(which)
        few, drawn = starts.on_few_rows(problem), starts.guesses(problem)[:_GUESSES]
        owners = np.repeat(which_ones, len(drawn))
        held, moving = now[0][owners], free[owners]
        tried = np.where(moving, np.tile(drawn, (len(which_ones), 1)), self.natural(held))
        batch = few.projected(tried, moving)
        rss = np.where(starts.is_in_order(few.mean, batch.theta), batch.rss, np.inf)
        best = np.argsort(rss.reshape(len(which_ones), -1))[:, :_FOLLOWED]
        owners = np.repeat(which_ones, best.shape[1])
        chosen = (best + len(drawn) * np.arange(len(best))[:, None]).ravel()
        batch = problem.descend(batch.theta[chosen], _SCOUTING, self._tolerance, free[owners])
        found = self._state(batch, members[owners])
        for k in np.flatnonzero(starts.is_in_order(problem.mean, batch.theta)):
            if found[1][k] < now[1][owners[k]] - 2 * _CLOSE:
                for old, new in zip(now, found, strict=True):
                    old[owners[k]] = new[k]

    def _descend(
        self, ahead: Floats, behind: Floats, members: Ints, free: Mask
    ) -> tuple[Floats, Floats, Floats]:
        """The state that is reached from the better of two starts."""
        problem, count = self.problem, len(members)
        both = problem.projected(self.natural(np.vstack([ahead, behind])), np.vstack([free, free]))
        chosen = np.arange(count) + count * (both.rss[count:] < both.rss[:count])
        return self._state(
            problem.descend(both.theta[chosen], _STEPS, self._tolerance, free), members
        )

    def _state(self, batch: Batch, members: Ints) -> tuple[Floats, Floats, Floats]:
        """θ, its τ, and J'r of the held parameter. It notes a θ that beats the estimates."""
        positive, count = self.problem.mean.is_positive, len(members)
        if batch.rss.min() < self.rss - _CLOSE * self.allowed and self.better is None:
            self.better = batch.theta[batch.rss.argmin()]
        pull = batch.pull * np.where(positive, batch.theta, 1.0)
        theta = np.where(positive, np.log(batch.theta), batch.theta)
        rss = np.where(self._is_swapped(batch.theta, members), np.inf, batch.rss)
        return theta, self._tau(rss), pull[np.arange(count), self.held[members]]
