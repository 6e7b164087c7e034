"""The laws of --curve as rivals of a linear model in one predictor."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.candidate_remedy import LEAST_DF
from regdiag.advice.shapes import Predictor
from regdiag.core.arrays import Floats
from regdiag.core.options.laws import DOSE, LAWS, POSITION, RATE, SHAPE
from regdiag.errors import RegdiagError
from regdiag.model.design import Design
from regdiag.model.formula.terms import INTERCEPT, Term, Variable
from regdiag.model.nonlinear.curve import curve_of
from regdiag.model.nonlinear.estimation import stands
from regdiag.model.nonlinear.solver import Problem
from regdiag.model.nonlinear.starts import search
from regdiag.model.roles import Roles, assign_roles
from regdiag.model.writing import formula_text, is_writable

# The penalties, as for the shapes, of the laws that are tried where the response rises or falls.
_RISING = {
    "michaelis-menten": 4,
    "decay": 5,
    "4pl": 5,
    "logistic": 6,
    "exponential": 7,
    "gompertz": 7,
}
_FALLING = {"decay": 5, "4pl": 5, "exponential": 7, "biexponential": 8}
# On a dilution series a law of doses costs this much less, and any other this much more.
_FOR_THE_AXIS = 3
# A law may have a constant CV, as a rival on a logarithmic scale has, for this further penalty.
_WEIGHTED = 8
# A rate or a slope is determined if it lies this many standard errors from 0.
_DETERMINED = 2.5
# An amplitude holds at x = 0. So many time constants before the data, as in calendar years, it is
# an astronomical number that nobody would report.
_FAR_FROM_ZERO = 10
# A response that is never negative cannot level off further below 0 than this share of its range.
_BELOW_ZERO = 0.03
# A curve is seen to level off only if this share of the rows lie beyond its middle.
_BEYOND_THE_MIDDLE = 0.1
# A curve for each level is compared for so many levels at most.
_MOST_CURVES = 4
# A law that suits the data has arrived after so many steps, to this share of its RSS.
_STEPS, _TOLERANCE = 15, 1e-10


class LawModel(NamedTuple):
    """A law that the data show in full."""

    model: CandidateModel
    penalty: float
    # The fall in -2 log-likelihood, less its penalty, that weights for a constant CV would add.
    by_weights: float


def law_models(
    candidate: CandidateModel, predictor: Predictor, sizes: Floats | None
) -> Iterator[LawModel]:
    """The laws that the data show in full, with a curve for each level of any one factor.

    `sizes` are fitted values to which the scatter may be proportional.
    """
    given, name = candidate.whole, candidate.whole.design.response
    others = [v for v in candidate.roles.variables if predictor.name not in v.sources]
    if (
        not (candidate.design.kind.is_linear and candidate.fit.has_constant)
        or name not in candidate.roles.response.sources
        or given.options.reference
        or not is_writable(name)
        or candidate.table.column(predictor.name, "-x").kind != "number"
        or len(others) > 1
        or any(not v.is_factor or len(candidate.design.levels[v]) > _MOST_CURVES for v in others)
    ):
        return
    terms = [INTERCEPT, Term.power(predictor.column)]
    options = replace(
        candidate.options,
        formula=formula_text(Variable(name, (name,)), terms, candidate.table),
        response=(),
        predictors=(),
        categorical=(),
        degree=1,
    )
    laws = _RISING if np.cov(predictor.values, candidate.column(name))[0, 1] > 0 else _FALLING
    is_free = candidate.design.weights is None and sizes is not None and sizes.min() > 0
    for law, penalty in laws.items():
        if predictor.is_dilution_series:
            penalty += -_FOR_THE_AXIS if DOSE in LAWS[law].parameters.values() else _FOR_THE_AXIS
        least = LAWS[law].least
        if least and predictor.distinct[0] < least[0]:
            continue
        with suppress(RegdiagError):
            own = replace(options, curve=law, compare=others[0].name if others else None)
            roles = assign_roles(given.table, own)
            near, gain = _sketch(candidate, predictor, roles, sizes if is_free else None)
            model = replace(candidate, options=own, roles=roles, near=near, has_advised_law=True)
            if model.fit.df >= LEAST_DF and _is_determined(model):
                yield LawModel(model, penalty, max(gain - _WEIGHTED, 0.0))


def _sketch(
    candidate: CandidateModel, predictor: Predictor, roles: Roles, sizes: Floats | None
) -> tuple[dict[str, float], float]:
    """The estimates, and what weights 1/sizes² gain. A few steps spare a fit that runs away."""
    assert roles.curve is not None
    design, curve = candidate.design, replace(roles.curve, factor=None)
    values = dict.fromkeys(curve.inputs.values(), predictor.values)
    y = candidate.column(roles.response.name)
    whole = Design(roles.response.name, roles.terms[:2], design.rows, y, design.weights, values, {})
    levels = {"": np.ones(design.n, bool)}
    for factor in (v for v in design.variables if predictor.name not in v.sources):
        codes = design.values[factor]
        levels = {f"[{level}]": codes == code for code, level in design.levels[factor].items()}
    weights = np.ones(design.n) if sizes is None else np.exp(2 * np.log(sizes).mean()) / sizes**2
    plain, weighted, near = 1e-300, 1e-300, dict[str, float]()
    holds = True
    for suffix, rows in levels.items():
        problem = Problem(own := replace(whole, kind=curve).restrict(rows))
        with np.errstate(all="ignore"):
            places = search(problem).places[:1]
            if not (len(places) and _is_in_sight(problem, places[0], predictor)):
                raise RegdiagError("the data do not show the law")
            point = problem.polished(problem.descend(places, _STEPS, _TOLERANCE).theta[0])
            if not (stands(problem, point) and _is_in_sight(problem, point.theta, predictor)):
                raise RegdiagError("the law runs away")
            plain += point.rss
            if sizes is not None:
                uneven = Problem(replace(own, weights=weights[rows]))
                moved = uneven.descend(point.theta[None], _STEPS, _TOLERANCE)
                weighted += float(moved.rss[0])
                holds &= _is_in_sight(problem, moved.theta[0], predictor)
        near |= dict(
            zip([n + suffix for n in problem.mean.names], point.theta.tolist(), strict=True)
        )
    gain = 0.0 if sizes is None else design.n * math.log(plain / weighted)
    if gain > _WEIGHTED and not holds:
        raise RegdiagError("the law rests on a few rows of large scatter")
    return near, gain


def _is_in_sight(problem: Problem, theta: Floats, predictor: Predictor) -> bool:
    """Whether each parameter means what its name says, and the data reach where it acts."""
    (low, high), curve = predictor.distinct[[0, -1]], problem.mean.curve
    y, reach = problem.design.y, np.quantile(predictor.values, 1 - _BEYOND_THE_MIDDLE)
    estimates = dict(zip(problem.mean.names, theta.tolist(), strict=True))
    is_from_zero = POSITION not in curve.law.parameters.values()
    for name, value in estimates.items():
        least = {DOSE: low / 2, POSITION: low}.get(role := curve.law.parameters[name])
        if (
            (least is not None and not least < value < reach)
            or (role == RATE and abs(value) * (high - low) < 1)
            or (role == RATE and is_from_zero and abs(value * low) > _FAR_FROM_ZERO)
            or (
                name in ("bottom", "top", "plateau")
                and value < -_BELOW_ZERO * np.ptp(y) < 0 <= y.min()
            )
            or (name in ("amplitude1", "amplitude2") and value < 0)
        ):
            return False
    return not curve.misnamed(estimates) and len(predictor.distinct) > len(curve.free)


def _is_determined(model: CandidateModel) -> bool:
    roles, errors = curve_of(model.design).law.parameters, model.fit.sigma * model.fit.unit_errors
    return all(
        abs(value) > _DETERMINED * error
        for (name, value), error in zip(model.diagnosis.estimates.items(), errors, strict=True)
        if roles[name.partition("[")[0]] in (RATE, SHAPE)
    )
