"""Starting values: many seeded guesses on the scales of the data, of which the best descend."""

import math
from collections.abc import Mapping

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import Floats, Mask
from regdiag.core.options.laws import DOSE, LINEAR, POSITION, RATE, RATIO, SHAPE
from regdiag.model.nonlinear.curve import MeanFunction
from regdiag.model.nonlinear.solver import Batch, Problem

# A law says what its parameters are, and needs few guesses. An equation gets so many for each
# parameter that is not linear: three overlapping peaks (NIST's Gauss3) need them.
_GUESSES_OF_A_LAW, _GUESSES_PER_PARAMETER, _MOST_GUESSES = 160, 400, 2400
# The best tenth take a few steps, and the best of those go on to the end.
_SHARE_KEPT, _FIRST_STEPS, _FINALISTS, _FURTHER_STEPS = 0.1, 15, 12, 40
# The share of the RSS by which a search may miss a minimum, and by which two are told apart.
_ROUGHLY, _DISTINCT = 1e-7, 1e-5
# Of the guesses whose sign is unknown, this share is negative.
_NEGATIVE = 0.25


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
        return between(0.1, 10)
    if role in (RATE, SHAPE):
        spans = 1 / between(max(gap, span / 1e4), 10 * span) if role == RATE else between(0.2, 20)
        return np.asarray(spans * rng.choice([-1, 1], count))
    lengths = between(gap, 10 * max(float(np.abs(x).max()), span))
    spans = np.array([lengths, *(lengths**-power for power in (1, 2, 3)), between(0.1, 10)])
    signed = spans * np.where(rng.random(count) < _NEGATIVE, -1, 1)
    choices = np.vstack([signed, _draw(POSITION, x, count, rng)])
    return np.asarray(choices[rng.integers(len(choices), size=count), np.arange(count)])


def guesses(problem: Problem) -> Floats:
    """Values of θ for a curve without levels. Half of them keep whatever --start has given."""
    curve, rng = problem.mean.curve, np.random.default_rng(0)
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
    """θ and RSS by rising RSS. Those out of order are dropped, unless a fixed value forces that."""
    law, usable = mean.curve.law, np.isfinite(batch.rss)
    can_mirror = bool(law.mirror) and not law.mirror.keys() & mean.curve.fixed.keys()
    is_forced = law.sense in mean.curve.fixed
    if not (can_mirror or is_forced) and (ordered := usable & is_in_order(mean, batch.theta)).any():
        usable = ordered
    order = np.flatnonzero(usable)[np.argsort(batch.rss[usable], kind="stable")]
    return batch.theta[order], batch.rss[order]


def on_few_rows(problem: Problem) -> Problem:
    """The same problem, on a seeded sample of a long table."""
    if problem.design.n <= sizes.CURVE_SEARCH:
        return problem
    rows = np.random.default_rng(0).choice(problem.design.n, sizes.CURVE_SEARCH, replace=False)
    return Problem(problem.design.restrict(np.sort(rows)), problem.mean)


def search(problem: Problem) -> tuple[Floats, Floats]:
    """The best guesses as they were drawn, and the distinct places to which they lead, best first.

    Both are empty if the equation has no value at any guess.
    """
    few, mean = on_few_rows(problem), problem.mean
    drawn = guesses(few)
    theta, _ = _ranked(mean, few.descend(drawn, 0, 0.0))
    first = theta = theta[: max(int(_SHARE_KEPT * len(drawn)), 1)]
    if not len(theta):
        return first, theta
    theta, _ = _ranked(mean, few.descend(theta, _FIRST_STEPS, _ROUGHLY))
    # A law's best guess has mostly arrived by now, and goes on alone if it has not.
    further = _FURTHER_STEPS * (not mean.curve.name)
    theta, rss = _ranked(mean, few.descend(theta[:_FINALISTS], further, _ROUGHLY))
    return first, theta[np.r_[True, np.diff(rss) > _DISTINCT * rss[1:]]]
