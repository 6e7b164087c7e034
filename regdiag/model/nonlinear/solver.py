"""Levenberg-Marquardt with variable projection (Golub and Pereyra, 1973), for many starts at once.

A search, a profile and the deletion of each row are all dozens of small problems, which one array
solves in about the time that a library takes for one of them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.model.design import Design, select
from regdiag.model.nonlinear.curve import MeanFunction
from regdiag.model.ols.rank import triangular_factor

# A block of the Jacobian has about this many cells, and so stays in the processor's cache.
_BLOCK_CELLS, _FEWEST_BLOCK_ROWS = 100_000, 64
# Added to normal equations of unit diagonal, so that a singular member does not stop the batch.
_RIDGE = 1e-14
# The damping starts here, and falls or rises by these factors. At the last, no step is left to try.
_FIRST_DAMPING, _EASING, _STIFFENING, _STALLED = 1e-4, 0.1, 8.0, 1e9
# From near the end, so many steps spare the projection, which halves their cost, unless one fails.
_EASY_STEPS = 5
# One call gives both the Gauss-Newton step and the damped one.
_WITHOUT_AND_WITH = np.array([False, True])[:, None, None]
# A positive parameter moves on a logarithmic scale, by this much at most in one step.
_LONGEST_LOG_STEP = 2.0
# The rounding of the residuals, as a share of the length of the response.
NOISE = 4 * float(np.finfo(float).eps)
# A combination of unit columns of the Jacobian that is shorter than this is rounding.
SINGULAR = 1e-9
# At a minimum, no more than this share of the residuals lies in the tangent plane (Bates and
# Watts' relative offset, 1981). Gauss-Newton steps go on to the second share, if they can.
_SETTLED, _POLISHED, _MOST_POLISHING = 1e-6, 1e-11, 60
# A law is well conditioned, and on a long table each step takes time. This share then moves no
# estimate by 1e-5 of its error.
_ENOUGH = 1e-8


@dataclass(eq=False)
class Batch:
    """Several θ, each with its residual sum of squares and its normal equations J'J and J'r."""

    theta: Floats
    rss: Floats
    normal: Floats
    pull: Floats

    def take(self, members: Ints, other: "Batch", which: Mask) -> None:
        """Replace these members by some of another batch."""
        for name, values in vars(self).items():
            values[members] = getattr(other, name)[which]


@dataclass(frozen=True, eq=False)
class Point:
    """One θ, with R of the QR factors of [J r], which keeps the digits that J'J loses."""

    theta: Floats
    triangle: Floats
    # The length that the residuals have from rounding alone.
    noise: float

    @cached_property
    def rss(self) -> float:
        """The residual sum of squares; infinite where the equation has no value."""
        length = math.hypot(*self.triangle[:, -1])
        return length * length if np.isfinite(self.triangle).all() else np.inf

    @cached_property
    def lengths(self) -> Floats:
        """The lengths of the Jacobian's columns."""
        return np.asarray(np.hypot.reduce(self.triangle[:, :-1], axis=0))

    @cached_property
    def _svd(self) -> tuple[Floats, Floats, Floats]:
        return np.linalg.svd(self.triangle[:-1, :-1] / np.where(self.lengths, self.lengths, 1))

    @property
    def null_space(self) -> Floats:
        """The combinations of unit columns that vanish, one in each row."""
        _, values, right = self._svd
        return right[values < SINGULAR]

    @property
    def offset(self) -> float:
        """The length of the residuals' part in the tangent plane."""
        left, values, _ = self._svd
        return float(np.linalg.norm((self.triangle[:-1, -1] @ left)[values >= SINGULAR]))

    @property
    def step(self) -> Floats:
        """The Gauss-Newton step."""
        left, values, right = self._svd
        along = self.triangle[:-1, -1] @ left / np.where(values < SINGULAR, np.inf, values)
        return np.asarray(along @ right / np.where(self.lengths, self.lengths, 1))

    def is_within(self, share: float) -> bool:
        """Whether the relative offset is at most this share, or is only rounding."""
        return self.rss < np.inf and self.offset <= share * self.rss**0.5 + self.noise

    @property
    def is_minimum(self) -> bool:
        """Whether no step improves it, and it is the only such point nearby."""
        return self.is_within(_SETTLED) and not len(self.null_space)


class Problem:
    """The weighted sum of squares of a design, as a function of θ."""

    def __init__(self, design: Design, mean: MeanFunction | None = None) -> None:
        self.design, self.mean = design, mean or MeanFunction.of(design)
        self.length = float(np.linalg.norm(design.y * design.root_weights))
        self.is_long = design.n > sizes.LONG_CURVE
        # The relative offset that is aimed at.
        self.precision = _ENOUGH if self.is_long or self.mean.curve.name else _POLISHED

    def blocks(
        self, theta: Floats, by: Sequence[str], without: Ints | None = None
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """The weighted residuals and gradients. Each member may be `without` a row of its own."""
        design = self.design
        size = max(_BLOCK_CELLS // theta.size, _FEWEST_BLOCK_ROWS)
        for rows in storage.chunks(design.n, size):
            values = design.values if design.n <= size else select(design.values, rows)
            height, gradient = self.mean(theta, values, by)
            residuals = design.y[rows] - height
            if design.weights is not None:
                residuals *= design.root_weights[rows]
                gradient *= design.root_weights[rows]
            if without is not None:
                members = np.flatnonzero((rows.start <= without) & (without < rows.stop))
                own = without[members] - rows.start
                residuals[members, own], gradient[members, :, own] = 0.0, 0.0
            yield rows, residuals, gradient

    def sums(self, theta: Floats, by: Sequence[str], without: Ints | None = None) -> Batch:
        """The normal equations in these parameters. The RSS is infinite where they overflow."""
        parts = [
            (np.vecdot(r, r), j @ j.mT, (j @ r[..., None])[..., 0])
            for _, r, j in self.blocks(theta, by, without)
        ]
        rss, normal, pull = (reduce(np.add, each) for each in zip(*parts, strict=True))
        if (bad := ~np.isfinite(rss + normal.sum(axis=(1, 2)))).any():
            rss[bad], normal[bad], pull[bad] = np.inf, 0.0, 0.0
        return Batch(theta, rss, normal, pull)

    def projected(
        self, theta: Floats, free: Mask | None = None, without: Ints | None = None
    ) -> Batch:
        """Variable projection: the batch with the best linear parameters, given the others."""
        linear, curve, theta = self.mean.is_linear, self.mean.curve, theta.copy()
        if curve.linear:
            own = None if free is None else free[:, linear]
            theta[:, linear] = 0.0 if own is None else np.where(own, 0.0, theta[:, linear])
            first = self.sums(theta, curve.linear, without)
            theta[:, linear] += _solved(first.normal, first.pull, own)
        return self.sums(theta, curve.free, without)

    def refined(self, theta: Floats) -> Batch:
        """The batch after one more Gauss-Newton step in the linear parameters."""
        linear, curve, theta = self.mean.is_linear, self.mean.curve, theta.copy()
        if curve.linear:
            first = self.sums(theta, curve.linear)
            theta[:, linear] += _solved(first.normal, first.pull, None)
        return self.sums(theta, ())

    def descend(
        self,
        theta: Floats,
        steps: int,
        tolerance: float,
        free: Mask | None = None,
        without: Ints | None = None,
        behind: float | None = None,
    ) -> Batch:
        """Take up to so many steps, while a step could lower the RSS by this share.

        `free` says which parameters each member may move, if not all. Once the best has arrived, a
        member gives up if its next step would leave it `behind` by this factor.
        """
        mean, active = self.mean, np.arange(len(theta))
        with np.errstate(all="ignore"):
            now = self.projected(theta, free, without)
            damping, reach = np.full(len(theta), _FIRST_DAMPING), np.zeros(theta.shape)
            # A fit that holds a parameter or lacks a row starts near its end.
            is_easy = free is not None or without is not None
            for done in range(steps):
                own = None if free is None else free[active]
                normal, pull, rss = now.normal[active], now.pull[active], now.rss[active]
                # As in MINPACK, a parameter is damped by the most effect that it has ever had.
                units = np.where(mean.is_positive, now.theta[active] ** 2, 1.0)
                reach[active] = most = np.maximum(reach[active], normal.diagonal(0, 1, 2) * units)
                penalty = damping[active, None] * most / units * ~mean.is_linear
                plain, damped = _solved(normal, pull, own, np.where(_WITHOUT_AND_WITH, penalty, 0))
                gain = np.vecdot(pull, plain)
                going = gain > tolerance * rss + NOISE * self.length * np.sqrt(rss)
                going &= damping[active] < _STALLED
                if behind and (leader := now.rss.argmin()) not in active[going]:
                    going &= rss - gain < behind * now.rss[leader]
                if not going.all():
                    active, damped = active[going], damped[going]
                    own = None if own is None else own[going]
                if not len(active):
                    break
                moved = self.moved(now.theta[active], damped)
                lacking = None if without is None else without[active]
                if is_easy:
                    trial = self.sums(moved, mean.curve.free, lacking)
                else:
                    trial = self.projected(moved, own, lacking)
                better = trial.rss < now.rss[active]
                is_easy = is_easy and done < _EASY_STEPS and bool(better.all())
                now.take(active[better], trial, better)
                damping[active] *= np.where(better, _EASING, _STIFFENING)
        return now

    def moved(self, theta: Floats, step: Floats) -> Floats:
        """θ + step, to first order. Positive parameters stay so."""
        if not self.mean.is_positive.any():
            return theta + step
        factor = np.exp(np.minimum(np.maximum(step / theta, -_LONGEST_LOG_STEP), _LONGEST_LOG_STEP))
        return np.where(self.mean.is_positive, theta * factor, theta + step)

    def point(self, theta: Floats) -> Point:
        """The tangent plane at θ."""
        triangles = [np.zeros((len(theta) + 1,) * 2)]
        with np.errstate(all="ignore"):
            for _, residuals, gradient in self.blocks(theta[None], self.mean.curve.free):
                triangles.append(triangular_factor(np.vstack([gradient[0], residuals]).T))
            triangle = triangular_factor(np.vstack(triangles))
            # Terms that cancel leave more rounding than the response itself has.
            terms = np.hypot.reduce(triangle[:, :-1], axis=0) * np.abs(theta)
        return Point(theta, triangle, NOISE * (self.length + float(terms.sum())))

    def polished(self, theta: Floats) -> Point:
        """The point after Gauss-Newton steps, while they shrink. The RSS is too flat to tell."""
        now = self.point(theta)
        for _ in range(_MOST_POLISHING):
            if now.rss == np.inf or now.is_within(self.precision):
                break
            with np.errstate(all="ignore"):
                trial = self.point(self.moved(now.theta, now.step))
            is_no_worse = trial.rss**0.5 <= now.rss**0.5 * (1 + _POLISHED) + now.noise
            if not (is_no_worse and trial.offset < now.offset):
                break
            now = trial
        return now


def _solved(normal: Floats, pull: Floats, free: Mask | None, penalty: Floats | float = 0) -> Floats:
    """(J'J + diag(penalty))⁻¹J'r for each member, with 0 for a parameter that is not free."""
    diagonal = normal.diagonal(0, 1, 2) + penalty
    usable = (diagonal > 0) & (diagonal < np.inf)
    scale = np.where(usable if free is None else usable & free, diagonal**-0.5, 0.0)
    scaled = normal * scale[..., None] * scale[..., None, :]
    scaled.reshape(-1, scale.shape[-1] ** 2)[:, :: scale.shape[-1] + 1] = 1 + _RIDGE
    return np.asarray(np.linalg.solve(scaled, (pull * scale)[..., None])[..., 0] * scale)
