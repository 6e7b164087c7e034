"""Why a curve has no best fit, with the parameters at fault and the cure."""

from itertools import compress

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.core.wording import agree, listing, number_text, plural, quoted
from regdiag.errors import RegdiagError
from regdiag.model.nonlinear.curve import MeanFunction
from regdiag.model.nonlinear.solver import Point, Problem

# A parameter takes part in a direction if it moves by this share of the one that moves most.
_TAKES_PART = 0.05
# It has run away if it has grown or shrunk by this factor since its first guess.
_FAR = 20.0
# Beyond this, the square of a parameter or of its effect is about to overflow.
_EXTREME = 1e100
# A dependence lies in the equation itself if it holds at so many unrelated guesses.
_PROBES = 8


class NoMinimumError(RegdiagError):
    """A curve has no one best fit to these rows."""

    def __init__(self, fault: str, cure: str = "") -> None:
        super().__init__(f"{fault}. {cure}".rstrip())
        self.fault, self.cure = fault, cure
        # The problem, and where its descent ended, if the curve has a value there.
        self.reached: tuple[Problem, Point] | None = None

    def within(self, place: str) -> "NoMinimumError":
        """The same, with its place before the message."""
        error = NoMinimumError(self.fault, self.cure)
        error.args = (f"{place}: {self}",)
        return error


def is_extreme(theta: Floats) -> Mask:
    """Whether each value is near the end of the range of numbers, either way."""
    sizes = np.abs(theta)
    return (sizes > _EXTREME) | ((sizes > 0) & (sizes < 1 / _EXTREME))


def cure_for(mean: MeanFunction, theta: Floats, which: Mask) -> tuple[str, str]:
    """What the law makes of it that these parameters are unbounded, if anything, and the cure."""
    law, x = mean.curve.law, listing([v.name for v in mean.curve.inputs.values()])
    columns = list(compress(mean.columns, which))
    known = [column for name in law.cures for column in columns if column[0] == name]
    name, code = (known or columns)[0]
    meaning, how = law.cures.get(name, ("", "measure over a wider range of {x}"))
    rises = mean.at_level(theta, code).get(law.sense, 1.0) > 0
    up, down = ("higher", "lower") if rises else ("lower", "higher")
    return meaning, f"Hold {name} with --fix {name}=VALUE, or {how.format(x=x, up=up, down=down)}."


def _moving(problem: Problem, point: Point) -> Mask:
    """The parameters that the next step would change most, or that can change to no effect."""
    lengths = np.where(point.lengths > 0, point.lengths, 1.0)
    directions = point.null_space / lengths if len(point.null_space) else point.step[None]
    # A linear parameter that happens to be near 0 is judged by the size that it could have.
    sizes = np.maximum(np.abs(point.theta), problem.mean.is_linear * problem.length / lengths)
    shares = np.abs(directions) / np.where(sizes > 0, sizes, 1.0)
    return np.asarray((shares >= _TAKES_PART * shares.max(axis=1, keepdims=True)).any(axis=0))


def runaways(problem: Problem, point: Point) -> list[str]:
    """The names of the parameters that are not settled where a descent has ended."""
    return list(compress(problem.mean.names, _moving(problem, point)))


def _in_the_equation(problem: Problem, guesses: Floats) -> NoMinimumError | None:
    """A dependence that no values of the parameters undo."""
    points = [problem.point(theta) for theta in guesses[:: max(len(guesses) // _PROBES, 1)]]
    points = [point for point in points if point.rss < np.inf]
    if not points or not all(len(point.null_space) for point in points):
        return None
    null = min((point.null_space for point in points), key=len)
    tied = np.linalg.norm(null, axis=0) > _TAKES_PART
    names = list(compress(problem.mean.names, tied))
    cure = f"with --fix {problem.mean.columns[int(np.flatnonzero(tied)[-1])][0]}=VALUE"
    if len(names) == 1:
        fault = f"{names[0]} has no effect on the curve in these rows"
        return NoMinimumError(fault, f"Hold it {cure}, or leave it out.")
    return NoMinimumError(
        f"{listing(names)} cannot be told apart, as a change in one is undone by the "
        f"{agree(len(names) - 1, 'other', 'others')}",
        f"Hold {'one' if len(null) == 1 else len(null)} of them, as {cure}, or write the equation "
        "with fewer parameters.",
    )


def too_few_settings(problem: Problem) -> NoMinimumError | None:
    """A curve needs as many distinct values of its predictors as it has parameters."""
    curve = problem.mean.curve
    x = np.column_stack([problem.design.values[v] for v in curve.inputs.values()])
    if (count := len(np.unique(x, axis=0))) >= len(curve.free):
        return None
    names = listing([variable.name for variable in curve.inputs.values()])
    return NoMinimumError(
        f"{listing(curve.free)} cannot be told apart with {plural(count, 'distinct value')} of "
        f"{names}",
        f"Measure at {len(curve.free)} or more, or hold {len(curve.free) - count} of the "
        "parameters with --fix.",
    )


def why_no_minimum(problem: Problem, point: Point, guesses: Floats) -> NoMinimumError:
    """The trouble of a descent that began at these guesses, and ended at this point."""
    error = _trouble(problem, point, guesses)
    for name, column in list(problem.mean.curve.lookalikes.items())[:1]:
        cure = f"If {name} is meant to be the column {quoted(column)}, correct it."
        error = NoMinimumError(error.fault, f"{cure} {error.cure}")
    error.reached = (problem, point) if point.rss < np.inf else None
    return error


def _trouble(problem: Problem, point: Point, guesses: Floats) -> NoMinimumError:
    mean = problem.mean
    if not mean.levels and (error := too_few_settings(problem)):
        return error
    if point.rss == np.inf:
        return NoMinimumError(
            "the equation has no finite value in some row, whichever parameters are tried",
            "Look for a division by 0 or the logarithm or root of a negative number, or give "
            "--start.",
        )
    if error := _in_the_equation(problem, guesses):
        return error
    moving = _moving(problem, point)
    names = list(compress(mean.names, moving))
    x = next(iter(mean.curve.inputs.values()))
    low, high = problem.design.ranges[x]
    if low > high - low and is_extreme(point.theta).any():
        return NoMinimumError(
            f"{x.name} lies so far from 0 that the parameters are beyond the range of numbers",
            f"Count it from its start: write I({x.name} - {number_text(low)}) in "
            f"{'a --formula' if mean.curve.name else 'its place'}.",
        )
    with np.errstate(all="ignore"):
        growth = np.abs(np.log(np.abs(point.theta / guesses[0])))[moving]
    meaning, cure = cure_for(mean, point.theta, moving)
    if len(point.null_space) and len(names) > 1 and not (growth > np.log(_FAR)).any():
        fault = f"{listing(names)} cannot be told apart in these rows"
    else:
        fault = f"{listing(names)} {agree(len(names), 'runs', 'run')} away, so no fit is the best"
    if not (mean.curve.name or mean.curve.start):
        cure += " If you know rough values, --start may lead to a fit that the search has missed."
    return NoMinimumError(f"{fault}: {meaning}" if meaning else fault, cure)
