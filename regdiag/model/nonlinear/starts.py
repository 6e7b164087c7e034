"""Starting values: many seeded guesses on the scales of the data, of which the best descend."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import Floats, Mask
from regdiag.core.options.laws import DOSE, LINEAR, POSITION, RATE, RATIO, SHAPE
from regdiag.model.nonlinear.curve import MeanFunction
from regdiag.model.nonlinear.solver import NOISE, Batch, Problem

# A law says what its parameters are, and needs few guesses. An equation gets so many for each
# parameter that is not linear: three overlapping peaks (NIST's Gauss3) need them.
_GUESSES_OF_A_LAW, _GUESSES_PER_PARAMETER, _MOST_GUESSES = 160, 400, 2400
# The best tenth take a few steps, and the best of those go on to the end.
_SHARE_KEPT, _FIRST_STEPS, _FINALISTS, _FURTHER_STEPS = 0.1, 15, 12, 40
# A guess at a law takes fewer steps, and gives up if it is bound for so many times the RSS that
# another has reached.
_STEPS_OF_A_LAW, _BEHIND = 8, 1.5
# The share of the RSS by which a search may miss a minimum, and by which two are told apart.
_ROUGHLY, _DISTINCT = 1e-7, 1e-5
# An equation is searched anew, so often at most, until so many guesses have reached its best place,
# and the relative offset is this small there.
_MOST_ROUNDS, _WITNESSES, _NEARLY = 8, 2, 0.01
# With more parameters that are not linear than this, there is always a second round.
_FEW_PARAMETERS = 2
# Guesses that keep part of a place come from the best so many, and scatter by this share.
_PARENTS, _JITTER = 4, 0.1
# Residuals within so many times the rounding are an exact fit, whatever their ratio.
_ROUNDING_REACHED = 1e4
# A curve's slope is taken over this share of the least gap between rows.
_NUDGE = 1e-3
# Of the guesses whose sign is unknown, this share is negative.
_NEGATIVE = 0.25
# Guesses at a pure number, and at an exponent of shape, span the values that are met in practice.
_RATIOS, _SHAPES = (0.1, 10), (0.2, 20)
# However close two rows lie, no rate is guessed that acts within less than the span over this.
_FASTEST = 1e4


def _draw(role: str, x: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Guesses at a parameter that has this role beside the sorted, distinct values x."""

    def between(low: float, high: float) -> Floats:
        return np.exp(rng.uniform(math.log(low), math.log(high), count))

    span = float(x[-1] - x[0]) or 1.0
    gap = float(np.diff(x).min(initial=span)) / 2
    if role == LINEAR:
        return np.ones(count)
    if role == POSITION:
        return np.interp(rng.uniform(0, len(x) - 1, count), np.arange(len(x)), x)
    if role == DOSE:
        doses = x[x > 0] if x[-1] > 0 else np.ones(1)
        return between(doses[0] / 3, doses[-1] * 3)
    if role == RATIO:
        return between(*_RATIOS)
    if role in (RATE, SHAPE):
        spans = (
            1 / between(max(gap, span / _FASTEST), 10 * span) if role == RATE else between(*_SHAPES)
        )
        return np.asarray(spans * rng.choice([-1, 1], count))
    lengths = between(gap, 10 * max(float(np.abs(x).max()), span))
    spans = np.array([lengths, *(lengths**-power for power in (1, 2, 3)), between(*_RATIOS)])
    signed = spans * np.where(rng.random(count) < _NEGATIVE, -1, 1)
    choices = np.vstack([signed, _draw(POSITION, x, count, rng)])
    return np.asarray(choices[rng.integers(len(choices), size=count), np.arange(count)])


def guesses(problem: Problem, seed: int = 0) -> Floats:
    """Values of θ for a curve without levels. Half of them keep whatever --start has given."""
    curve, rng = problem.mean.curve, np.random.default_rng(seed)
    unknown = len(curve.free) - len(curve.linear)
    count = (
        _GUESSES_OF_A_LAW if curve.name else min(_GUESSES_PER_PARAMETER * unknown, _MOST_GUESSES)
    )
    count = count if unknown else 1
    inputs = [np.unique(problem.design.values[variable]) for variable in curve.inputs.values()]
    theta = np.empty((count, len(curve.free)))
    for j, name in enumerate(curve.free):
        role = LINEAR if name in curve.linear else curve.law.parameters[name]
        by_input = np.array([_draw(role, x, count, rng) for x in inputs])
        theta[:, j] = by_input[rng.integers(len(inputs), size=count), np.arange(count)]
        if name in curve.start:
            theta[: count // 2, j] = curve.start[name]
    return theta


def is_in_order(mean: MeanFunction, theta: Floats) -> Mask:
    """Whether each θ keeps the order that its law sets, such as top > bottom."""
    if mean.curve.law.ordered is None:
        return np.ones(len(theta), dtype=bool)
    named: Mapping[str, Floats | float] = {
        **mean.curve.fixed,
        **dict(zip(mean.names, theta.T, strict=True)),
    }
    greater, lesser = (named[name] for name in mean.curve.law.ordered)
    return np.broadcast_to(np.greater_equal(greater, lesser), len(theta))


def _ranked(mean: MeanFunction, batch: Batch) -> tuple[Floats, Floats]:
    """θ and RSS by rising RSS. Those out of order are dropped where they are another curve."""
    law, usable = mean.curve.law, np.isfinite(batch.rss)
    is_allowed = bool(law.mirror) or law.sense in mean.curve.fixed
    if not is_allowed and (ordered := usable & is_in_order(mean, batch.theta)).any():
        usable = ordered
    order = np.flatnonzero(usable)[np.argsort(batch.rss[usable], kind="stable")]
    return batch.theta[order], batch.rss[order]


def on_few_rows(problem: Problem) -> Problem:
    """The same problem, on a seeded sample of a long table."""
    if problem.design.n <= sizes.CURVE_SEARCH:
        return problem
    rows = np.random.default_rng(0).choice(problem.design.n, sizes.CURVE_SEARCH, replace=False)
    return Problem(problem.design.restrict(np.sort(rows)), problem.mean)


class Search(NamedTuple):
    """What a search has found. Both arrays are empty if the equation has no value at any guess."""

    # The best guesses as they were drawn, and the distinct places to which they lead, best first.
    guesses: Floats
    places: Floats
    # Whether enough guesses have reached the best place to trust that there is no better.
    is_sure: bool = True


def _is_resolved(problem: Problem, theta: Floats) -> Mask:
    """Whether each curve is slow enough for the rows to follow it, and so is no alias.

    At Nyquist's limit, a wave moves by π times its standard deviation from one row to the next.
    """
    values, nudged = problem.design.values, dict(problem.design.values)
    for variable in problem.mean.curve.inputs.values():
        gaps = np.diff(np.unique(values[variable]))
        nudged[variable] = values[variable] + _NUDGE * (gaps.min() if len(gaps) else 0.0)
    with np.errstate(all="ignore"):
        heights, moved = (problem.mean(theta, each)[0] for each in (values, nudged))
        return np.asarray((moved - heights).std(axis=1) <= _NUDGE * np.pi * heights.std(axis=1))


def _followed(problem: Problem, drawn: Floats) -> tuple[Floats, Floats, Floats]:
    """The best of these guesses, and θ and the RSS where the best of those end."""
    mean = problem.mean
    kept, _ = _ranked(mean, problem.descend(drawn, 0, 0.0))
    if mean.curve.has_waves and len(kept) and (resolved := _is_resolved(problem, kept)).any():
        kept = kept[resolved]
    kept = kept[: math.ceil(_SHARE_KEPT * len(drawn))]
    if not len(kept):
        return kept, kept, np.empty(0)
    # Where the order of the parameters rules some out, the best of all may not count.
    may_hurry = mean.curve.name and (mean.curve.law.mirror or not mean.curve.law.ordered)
    steps, behind = (_STEPS_OF_A_LAW, _BEHIND) if may_hurry else (_FIRST_STEPS, None)
    batch = problem.descend(kept, steps, _ROUGHLY, behind=behind)
    theta, rss = _ranked(mean, batch)
    # A law's best guess has mostly arrived by now, and goes on alone if it has not.
    if not mean.curve.name:
        theta, rss = _ranked(mean, problem.descend(theta[:_FINALISTS], _FURTHER_STEPS, _ROUGHLY))
    return kept, theta[:_FINALISTS], rss[:_FINALISTS]


def _is_new(rss: Floats) -> Mask:
    return np.diff(rss, prepend=-np.inf) > _DISTINCT * rss


def search(problem: Problem) -> Search:
    """One round of guesses for a law. An equation gets more, until a round confirms the last."""
    few = on_few_rows(problem)
    first, ends, rss = _followed(few, guesses(few))
    if problem.mean.curve.name or problem.mean.is_linear.all() or not len(ends):
        return Search(first, ends[_is_new(rss)])
    # Only fresh guesses bear witness, as the others start from the best place.
    witnesses, floor = rss, (NOISE * _ROUNDING_REACHED * few.length) ** 2
    is_small, is_sure = np.sum(~problem.mean.is_linear) <= _FEW_PARAMETERS, False
    for seed in range(1, _MOST_ROUNDS):
        is_witnessed = np.sum(witnesses <= rss[0] * (1 + _DISTINCT) + floor) >= _WITNESSES
        if is_sure := bool(is_witnessed and (is_small or seed > 1) and _is_level(few, ends[0])):
            break
        drawn, rng = guesses(few, seed), np.random.default_rng(seed)
        if seed % 2:
            # One of two peaks is often right, so these keep a part of some good place.
            parents = ends[_is_new(rss)][:_PARENTS]
            kept = parents[rng.integers(len(parents), size=len(drawn))]
            is_kept = rng.random(drawn.shape) < 0.5
            drawn = np.where(is_kept, kept * rng.lognormal(0, _JITTER, drawn.shape), drawn)
        _, more, theirs = _followed(few, drawn)
        witnesses = witnesses if seed % 2 else np.r_[witnesses, theirs]
        order = np.argsort(np.r_[rss, theirs], kind="stable")
        ends, rss = np.vstack([ends, more])[order], np.r_[rss, theirs][order]
    is_new = _is_new(rss)
    best = _least_sensitive(few, ends[np.cumsum(is_new) == 1])
    return Search(first, np.vstack([best, ends[is_new][1:]]), is_sure)


def _is_level(problem: Problem, theta: Floats) -> bool:
    point = problem.point(theta)
    return point.is_within(_NEARLY) and not len(point.null_space)


def _least_sensitive(problem: Problem, equals: Floats) -> Floats:
    """Of the θ that give one fit, the one that is no alias, to which a wave is more sensitive."""
    with np.errstate(all="ignore"):
        lengths = np.sqrt(problem.sums(equals, problem.mean.curve.free).normal.diagonal(0, 1, 2))
    effects = (lengths * np.abs(equals))[:, ~problem.mean.is_linear].sum(axis=1)
    return np.asarray(equals[effects.argmin()])
