"""Whether the levels of --compare share a parameter: the F test of the extra sum of squares."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from regdiag.model.nonlinear.curve import MeanFunction
from regdiag.model.nonlinear.estimation import Solution, descended, solve, stands
from regdiag.model.nonlinear.solver import Problem
from regdiag.model.nonlinear.starts import on_few_rows
from regdiag.model.nonlinear.troubles import NoMinimumError, runaways
from regdiag.model.ols.anova import FTest, f_test

ALL = "all"
_STEPS, _TOLERANCE = 60, 1e-9


@dataclass(frozen=True)
class Sharing:
    """The test of one parameter, or of all."""

    term: str
    test: FTest
    # Those that run away when it is shared. The test is then of the RSS that they near.
    runaways: list[str]


def sharing_tests(solution: Solution, rss: float) -> list[Sharing]:
    """The F tests that the levels share each parameter, and all of them.

    Each is against the fit in which every level has its own, and has the weights of that fit.
    """
    design, mean, theta = solution.problem.design, solution.problem.mean, solution.point.theta
    curve, df = mean.curve, design.n - len(theta)
    levels = [mean.at_level(theta, code) for code in mean.levels]
    typical = {name: float(np.median([each[name] for each in levels])) for name in curve.free}
    pooled = []
    with suppress(NoMinimumError):
        one = replace(design, kind=replace(curve, factor=None))
        pooled = [solve(one, typical, searches=True).named]
    found = []
    for term, shared in [*((name, [name]) for name in curve.free), (ALL, curve.free)]:
        fewer = MeanFunction(replace(curve, shared=frozenset(shared)), mean.levels)
        problem = Problem(design, fewer)
        # From each level's value, with the others as they are, and from one curve for all.
        starts = [{**each, **solution.named} for each in (typical, *levels)]
        vectors = np.array([fewer.vector(start) for start in (*starts, *pooled)])
        batch = on_few_rows(problem).descend(vectors, _STEPS, _TOLERANCE)
        point = descended(problem, batch.theta[batch.rss.argmin()])
        test = f_test(point.rss - rss, len(theta) - len(fewer.names), rss, df)
        found.append(
            Sharing(term, test, [] if stands(problem, point) else runaways(problem, point))
        )
    return found
