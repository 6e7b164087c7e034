"""The least-squares estimates of a curve: from a search, from --start, or from a similar fit."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.passes import filled
from regdiag.model.design import Design, select
from regdiag.model.distributions import t_upper_quantile
from regdiag.model.formula.derivatives import differentiated
from regdiag.model.nonlinear import starts
from regdiag.model.nonlinear.curve import MeanFunction, curve_of, tree_of
from regdiag.model.nonlinear.solver import Point, Problem
from regdiag.model.nonlinear.symmetry import labelled
from regdiag.model.nonlinear.troubles import NoMinimumError, why_no_minimum

# The last descent. A narrow, bent valley takes hundreds of steps (NIST's MGH10 and Bennett5). A
# long table gets fewer, as its start comes from a sample that has had them all.
_MOST_STEPS, _MOST_STEPS_IF_LONG, _TOLERANCE = 400, 30, 1e-14
# So many of the places that the search found are followed to their end, if they fit this well
# beside the best: a worse one is neither the minimum nor a rival to it.
_FOLLOWED, _WORTH_FOLLOWING = 3, 1.5
# One minimum is lower than another if its residuals are shorter by this share.
_LOWER = 1e-7
# Weights that follow the fit may pass through so many rounds that have no minimum.
_PATIENCE = 3
# A row is blamed for the lack of a fit at this Bonferroni level, with so many degrees of freedom.
_WILD, _LEAST_DF = 0.002, 3


@dataclass(frozen=True, eq=False)
class Solution:
    """The minimum of a problem, and the other places at which a descent ended."""

    problem: Problem
    point: Point
    # Other local minima, by rising RSS.
    rivals: Sequence[Point] = ()
    # Where --start led, if that is not the minimum.
    from_start: Point | None = None
    # Why there is no minimum at a lower RSS that the search reached, if that is not this one.
    lower: NoMinimumError | None = None
    # Another θ that gives the same curve, where nothing says which is meant.
    twin: Floats | None = None
    # False if the search came upon this minimum so seldom that it may have missed a lower.
    is_sure: bool = True

    @property
    def named(self) -> dict[str, float]:
        """The estimates by their names."""
        return dict(zip(self.problem.mean.names, self.point.theta.tolist(), strict=True))

    @cached_property
    def parts(self) -> list["Part"]:
        """The levels of --compare, which are far quicker to work on apart. Else the whole."""
        mean, theta = self.problem.mean, self.point.theta
        if not mean.levels:
            return [Part(np.ones(len(theta), dtype=bool), slice(None), self.problem, self.point)]
        found = []
        for code, rows, own in _levels(self.problem):
            columns = np.array([level == code for _, level in mean.columns])
            found.append(Part(columns, rows, own, own.point(theta[columns])))
        return found


class Part(NamedTuple):
    """Some parameters, and the rows that alone depend on them, as a solved problem."""

    columns: Mask
    rows: Ints | slice
    problem: Problem
    point: Point


def _levels(problem: Problem) -> Iterator[tuple[int, Ints, Problem]]:
    """The code, the positions and the problem of each level."""
    design, curve = problem.design, problem.mean.curve
    assert curve.factor is not None
    alone = MeanFunction(replace(curve, factor=None), {})
    for code in problem.mean.levels:
        rows = np.flatnonzero(design.values[curve.factor] == code)
        yield code, rows, Problem(design.restrict(rows), alone)


def is_lower(one: Point, other: Point) -> bool:
    """Whether the first fits better by more than rounding."""
    return bool(one.rss**0.5 < other.rss**0.5 * (1 - _LOWER) - one.noise)


def _relabelled(mean: MeanFunction, theta: Floats) -> Floats:
    """The same curve, with its parameters in the order that its law sets."""
    mirror = mean.curve.law.mirror
    if mean.levels or mirror.keys() & mean.curve.fixed.keys():
        return theta
    if not mirror or starts.is_in_order(mean, theta[None])[0]:
        return theta
    old = dict(zip(mean.names, theta, strict=True))
    return np.array([differentiated(tree_of(mirror.get(p, p)), ())(old)[0] for p in mean.names])


def descended(problem: Problem, theta: Floats) -> Point:
    """Where the descent from θ ends, which need not be a minimum."""
    # From a good start, plain steps are the quicker.
    point = problem.polished(_relabelled(problem.mean, theta))
    if point.is_minimum and point.is_within(problem.precision):
        return point
    steps = _MOST_STEPS_IF_LONG if problem.is_long else _MOST_STEPS
    theta = problem.descend(theta[None], steps, _TOLERANCE).theta[0]
    return problem.polished(_relabelled(problem.mean, theta))


def stands(problem: Problem, point: Point) -> bool:
    """Whether a point is a minimum. One at a corner of the equation has no level tangent plane."""
    curve = problem.mean.curve
    if point.rss == np.inf or len(point.null_space):
        return False
    # A parameter that could be doubled to no effect has run to where nothing holds it.
    effects = (point.lengths * np.abs(point.theta))[~problem.mean.is_linear & (point.theta != 0)]
    if point.rss**0.5 <= point.noise and (effects <= point.noise).any():
        return False
    return point.is_minimum or curve.has_corners


def _is_misnamed(mean: MeanFunction, point: Point) -> bool:
    return bool(mean.curve.misnamed(dict(zip(mean.names, point.theta.tolist(), strict=True))))


def _is_heading_for(problem: Problem, theta: Floats, end: Point) -> bool:
    """Whether θ is within a standard error of that minimum, on the rows of the search."""
    if not end.is_minimum:
        return False
    apart = end.triangle[:-1, :-1] @ (_relabelled(problem.mean, theta) - end.theta)
    return bool(
        math.hypot(*apart) <= math.sqrt(end.rss / min(problem.design.n, sizes.CURVE_SEARCH))
    )


def _searched(problem: Problem, near: Floats) -> Solution:
    """For a curve without levels."""
    guesses, places, is_sure = starts.search(problem)
    mean, few = problem.mean, starts.on_few_rows(problem)
    given = mean.vector(dict.fromkeys(mean.curve.linear, 1.0) | dict(mean.curve.start))
    has_start = bool(mean.curve.start) and not np.isnan(given).any()
    ends = [descended(problem, given)] if has_start else []
    if not np.isnan(near).any():
        ends.append(descended(problem, near))
    if len(places):
        with np.errstate(all="ignore"):
            rss = few.sums(places, ()).rss
        followed = places[rss <= _WORTH_FOLLOWING * rss[0]][:_FOLLOWED]
        if few is not problem:
            followed = np.array([descended(few, theta).theta for theta in followed])
        for theta in followed:
            if not any(_is_heading_for(problem, theta, end) for end in ends):
                ends.append(descended(problem, theta))
    ends = ends or [problem.point(np.full(len(given), np.nan))]
    lowest = min(ends, key=lambda end: end.rss)
    minima = [end for end in ends if stands(problem, end)]
    # Of equal minima the first is taken, so that --start or a similar fit sets the labels.
    best = next((end for end in minima if not is_lower(lowest, end)), None)
    lower = None
    if best is None:
        lower = why_no_minimum(problem, lowest, guesses if len(guesses) else given[None])
        if not (has_start and ends[0] in minima):
            # A part that grows without bound can catch the last row, but is not what the law means.
            minima = [end for end in minima if _is_misnamed(mean, lowest) > _is_misnamed(mean, end)]
        if not minima:
            raise lower
        best = min(minima, key=lambda end: end.rss)
    rivals = sorted((end for end in minima if is_lower(best, end)), key=lambda end: end.rss)
    from_start = ends[0] if has_start and is_lower(best, ends[0]) else None
    twin = None
    if not mean.curve.name:
        like = np.where(np.isnan(near), mean.vector(mean.curve.start), near)
        theta, twin = labelled(few, best.theta, like)
        best = best if theta is best.theta else problem.polished(theta)
    return Solution(problem, best, rivals, from_start, lower, twin, is_sure or has_start)


def _by_level(problem: Problem, near: Floats) -> Solution:
    """With no parameter in common, each level is a problem of its own."""
    mean, factor, found = problem.mean, problem.mean.curve.factor, dict[str, float]()
    assert factor is not None
    each = []
    for code, _, own in _levels(problem):
        level = mean.levels[code]
        try:
            solution = _searched(own, own.mean.vector(mean.at_level(near, code)))
        except NoMinimumError as error:
            named = NoMinimumError(f"for {factor.name} = {level}, {error.fault}", error.cure)
            named.reached = error.reached
            raise named from None
        found |= {f"{name}[{level}]": value for name, value in solution.named.items()}
        each.append(solution)
    point = problem.polished(mean.vector(found))
    return Solution(problem, point, is_sure=all(solution.is_sure for solution in each))


def solve(design: Design, near: Mapping[str, float], searches: bool = False) -> Solution:
    """The minimum, or NoMinimumError. `near` are the estimates of a similar fit, if there is one.

    If they lead to a minimum, that is taken without a search, unless it `searches` all the same.
    """
    problem = Problem(design)
    theta = problem.mean.vector(near)
    is_warm = not (searches or np.isnan(theta).any())
    if is_warm and stands(problem, point := descended(problem, theta)):
        return Solution(problem, point)
    return (_by_level if problem.mean.levels else _searched)(problem, theta)


def rough_rss(design: Design) -> float:
    """The least RSS that one round of guesses reaches, with no test that it is a minimum."""
    problem, total = Problem(design), 0.0
    for own in [each for _, _, each in _levels(problem)] if problem.mean.levels else [problem]:
        places = starts.search(own).places[:1]
        with np.errstate(all="ignore"):
            total += float(own.sums(places, ()).rss[0]) if len(places) else np.inf
    return total


def with_wild_row(error: NoMinimumError) -> NoMinimumError:
    """The error with another cure, if one row is its cause: a slip can draw a curve into a step."""
    if error.reached is None or error.reached[0].design.n > sizes.CURVE_SEARCH:
        return error
    problem, point = error.reached
    design, df = problem.design, problem.design.n - 1 - len(point.theta)
    if df < _LEAST_DF:
        return error
    # The curve may have bent to the row, which then has no residual, but is still extreme.
    residuals = (design.y - heights(problem.mean, point.theta, design)) * design.root_weights
    suspects = [*np.argsort(-np.abs(residuals))[:2], design.y.argmax(), design.y.argmin()]
    critical = t_upper_quantile(_WILD / 2 / design.n, df)
    for position in dict.fromkeys(suspects):
        rest = Problem(design.restrict(np.arange(design.n) != position), problem.mean)
        with suppress(NoMinimumError):
            rss = _searched(rest, np.full(len(point.theta), np.nan)).point.rss
            if point.rss - rss > critical**2 * rss / df:
                row = design.rows[position]
                return NoMinimumError(
                    f"no curve fits all the rows, but one does without row {row}, which lies far "
                    "from it",
                    f"Check that row at the source, or leave it out with --exclude {row}. With "
                    f"it, {error.fault}.",
                )
    return error


def heights(mean: MeanFunction, theta: Floats, design: Design) -> Floats:
    """f(x, θ) in every row of a design."""
    with np.errstate(all="ignore"):
        return filled(design.n, lambda rows: mean(theta[None], select(design.values, rows))[0][0])


def refitter(place: str) -> Callable[[Design], Floats]:
    """A function that gives the fitted values of a design, each time starting from its last fit.

    `place` names the table in an error.
    """
    last: list[Solution] = []
    failures: list[NoMinimumError] = []

    def fitted(design: Design) -> Floats:
        try:
            last[:] = [solve(design, last[0].named if last else design.near)]
        except NoMinimumError as error:
            failures.append(error)
            if error.reached is None or curve_of(design).factor or len(failures) > _PATIENCE:
                raise error.within(place) from None
            return heights(MeanFunction.of(design), error.reached[1].theta, design)
        return heights(last[0].problem.mean, last[0].point.theta, design)

    return fitted
