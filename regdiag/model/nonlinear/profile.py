"""Profile intervals (Bates and Watts, 1988, section 6.1).

A limit is the first value, going outwards, at which holding the parameter raises the RSS by t²s².
"""

from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.model.nonlinear.estimation import Solution
from regdiag.model.nonlinear.solver import Problem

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
_MOST_TRIALS, _STEPS, _TOLERANCE = 80, 40, 1e-9
# A trial beyond the root may only have been a poor descent. It is tried again after so many others.
_DOUBTED_AFTER = 6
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
    """Both limits of every parameter, in one batch. `variance` is s², and t the critical value."""
    problem, estimates = solution.problem, solution.point.theta
    count, positive = len(estimates), problem.mean.is_positive
    held, side = np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count)
    # From here on, θ has the logarithms of the positive parameters.
    centre, units = estimates.copy(), np.where(positive, estimates, 1.0)
    centre[positive] = np.log(estimates[positive])
    paths = (covariance / np.sqrt(np.diag(covariance))[:, None] / units)[held] * t * side[:, None]
    walk = _Walk(problem, solution.point.rss, variance * t**2, centre, held, paths)
    with np.errstate(all="ignore"):
        distances = walk.along_tangents() if problem.is_long else None
        if distances is None:
            distances = walk.to_the_roots(solution.point.noise / variance**0.5)
        limits = walk.natural(centre + distances[:, None] * paths)[np.arange(2 * count), held]
    return Profiles(limits[:count], limits[count:], walk.better)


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

    def natural(self, theta: Floats) -> Floats:
        return np.where(self.problem.mean.is_positive, np.exp(theta), theta)

    def _tau(self, rss: Floats) -> Floats:
        return np.sqrt(np.maximum(rss - self.rss, 0.0) / self.allowed)

    def along_tangents(self) -> Floats | None:
        """The distances from one pass over the rows, if the profiles are that nearly straight."""
        each = (self.natural(self.centre + path)[None] for path in self.paths)
        tau = self._tau(np.array([self.problem.sums(theta, ()).rss[0] for theta in each]))
        return 1 / tau if (np.abs(tau - 1) < _STRAIGHT).all() else None

    def to_the_roots(self, noise: float) -> Floats:
        """By Newton's method within a bracket. `noise` is the rounding of τ."""
        size, positive = len(self.held), self.problem.mean.is_positive
        every, active = np.arange(size), np.arange(size)
        free = self.held[:, None] != np.arange(len(self.centre))
        pace, is_log = self.paths[every, self.held], positive[self.held]
        furthest = np.where(is_log, _FURTHEST_LOG / np.abs(pace), _FURTHEST)
        distance = np.where(is_log, np.minimum(_FIRST, _FIRST_LOG / np.abs(pace)), _FIRST)
        # The last trial within the interval, and the nearest beyond it.
        inner, inner_tau, outer = np.zeros(size), np.zeros(size), np.full(size, np.inf)
        base, heading = np.tile(self.centre, (size, 1)), self.paths.copy()
        streak, found = np.zeros(size, int), np.full(size, np.nan)
        for _ in range(_MOST_TRIALS):
            a, at = active, distance[active]
            ahead = base[a] + (at - inner[a])[:, None] * heading[a]
            theta, tau, pull = self._descend(ahead, np.where(free[a], base[a], ahead), a, free[a])
            # By the envelope theorem, the profile's slope is that of the RSS in the held parameter.
            slope = -pull * pace[a] / (self.allowed * tau)
            newton = at + (1 - tau) / slope
            is_root = (np.abs(tau - 1) < _CLOSE + noise) & (slope > 0)
            found[a[is_root]] = newton[is_root]
            within = tau < 1
            is_level = (
                (at > _FAR_OUT) & (np.abs(tau - inner_tau[a]) < _LEVEL) & (outer[a] == np.inf)
            )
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
            if not len(active := a[~is_root & ~is_open]):
                break
        return found

    def _descend(
        self, ahead: Floats, behind: Floats, members: Ints, free: Mask
    ) -> tuple[Floats, Floats, Floats]:
        """From the better of two starts: θ, its τ, and J'r of the held parameter."""
        problem, positive, count = self.problem, self.problem.mean.is_positive, len(members)
        both = problem.projected(self.natural(np.vstack([ahead, behind])), np.vstack([free, free]))
        chosen = np.arange(count) + count * (both.rss[count:] < both.rss[:count])
        batch = problem.descend(both.theta[chosen], _STEPS, _TOLERANCE, free)
        if batch.rss.min() < self.rss - _CLOSE * self.allowed and self.better is None:
            self.better = batch.theta[batch.rss.argmin()]
        pull = batch.pull * np.where(positive, batch.theta, 1.0)
        theta = np.where(positive, np.log(batch.theta), batch.theta)
        return theta, self._tau(batch.rss), pull[np.arange(count), self.held[members]]
