"""Remedies for the functional form: curves in the predictors, and scales for the response."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from regdiag.advice.candidate_model import CandidateModel, mean_log_jacobian
from regdiag.advice.candidate_remedy import (
    CURVATURE,
    LEAST_DF,
    RESPONSE_SCALE,
    CandidateRemedy,
    best,
    critical_value,
    is_bend,
    lr_statistic,
    practical_threshold,
)
from regdiag.core.arrays import Floats
from regdiag.core.options.modelling import MAX_DEGREE
from regdiag.model.codes import holds_codes
from regdiag.model.formula.smooths import NaturalSpline, OrthogonalPolynomial, Smooth, Standardised
from regdiag.model.formula.terms import INTERCEPT, Part, Term, Variable
from regdiag.model.roles import looks_like_identifier
from regdiag.model.writing import derived, is_writable, operand_text, rounded, smoothed

# The penalties on top of the critical value. What a scientist would sooner write down costs less.
_OF_PREDICTORS = {"log({})": -2.0, "sqrt({})": 0.0, "I(1/{})": 0.0}
_OF_RESPONSES: dict[str, tuple[float, Callable[[Floats], Floats]]] = {
    "log({})": (0.0, np.exp),
    "sqrt({})": (2.0, np.square),
    "I(1/{})": (3.0, np.reciprocal),
    "I(1/sqrt({}))": (6.0, lambda z: z**-2.0),
}
_PER_POWER, _BEND, _SHIFTED_LOG, _ALL_LOGS = 2.0, 5.0, 4.0, -4.0
# By the top of a logit's scale. Values under 100 need not be percentages, so that costs more.
_OF_LOGITS = {1: 3.0, 100: 15.0}
# A logit differs from a log only if the values span at least these shares of its scale.
_LOGIT_SPAN = (0.6, 0.8)
# Logarithms on both sides are one idea, so the second costs less by this share.
_LOG_LOG_DISCOUNT = 0.6
# Beyond so many degrees of freedom the penalties grow, so that the plainer form still counts.
_PENALTY_DF = 200
# The shift of log(y + c) is also tried at this share of the mean above the least value. A negative
# response needs at least the second share, or its least value would become an outlier.
_USUAL_SHIFT, _LEAST_SHIFT = 0.3, 0.1
# No curve in a predictor is tried where all its powers together gain less than this.
_PROMISING = 5.0
# Higher powers only wriggle, and the screening seldom misses the winner among so many fits.
_MOST_DEGREE, _MOST_FITTED = 4, 12
# A smooth term is tried with up to so many more columns in one round.
_MOST_FREER = 3
# Over a narrower range than this, a logarithm or a root is a straight line.
_LEAST_RATIO = 1.5
# A hinge needs so many distinct values to place its knot, which is sought at so many quantiles.
_FEWEST_FOR_A_KNOT, _KNOTS = 10, 25
# Beyond this, the exponential of a mean log Jacobian overflows when it is squared.
_LARGEST_JACOBIAN = 300


@dataclass(frozen=True, eq=False)
class _Change:
    apply: Callable[[CandidateModel], CandidateModel] = lambda candidate: candidate
    critical_value: float = 0.0
    # What it costs beyond that, for being less plain.
    extra: float = 0.0
    is_log: bool = False
    # For a curve, columns that gain at least as much as it does. For a scale, the response on it.
    columns: Floats | None = None
    added: int = 0


def transformation_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """The best transformation of the response (as by Box and Cox), of a predictor, or of both.

    They are tried together, as each may show only beside the other. Score statistics screen them.
    """
    scales = [_Change(), *_scales(candidate)]
    responses = candidate.residuals[:, None]
    if others := [scale.columns for scale in scales if scale.columns is not None]:
        responses = np.column_stack([responses, candidate.residualize(np.column_stack(others))])
    totals, screened = np.sum(responses**2, axis=0), []

    def gains(curve: _Change) -> Floats:
        """With each scale."""
        new = (
            candidate.q[:, :0] if curve.columns is None else candidate.new_directions(curve.columns)
        )
        left = totals - np.sum((new.T @ responses) ** 2, axis=0)
        return candidate.diagnosis.screening_statistic(curve.added, left / candidate.rss)

    for curve in (_Change(), *_curves(candidate, lambda curve: gains(curve).max() > _PROMISING)):
        bounds = gains(curve)
        for scale, bound in zip(scales, bounds.tolist(), strict=True):
            cost = _cost(candidate, scale) + _cost(candidate, curve)
            cost -= _LOG_LOG_DISCOUNT * _cost(candidate, curve) * (scale.is_log and curve.is_log)
            screened.append((bound - cost, cost, scale, curve))
    found = None
    for upper, cost, scale, curve in sorted(screened, key=lambda each: -each[0])[:_MOST_FITTED]:
        if upper <= (found.margin if found else 0.0):
            break
        after = curve.apply(scale.apply(candidate))
        cause = CURVATURE if scale.columns is None else RESPONSE_SCALE
        remedy = CandidateRemedy(cause, (), candidate, after, lr_statistic(candidate, after), cost)
        found = remedy if remedy.margin > (found.margin if found else 0.0) else found
    return found


def on_log_scale(candidate: CandidateModel) -> CandidateModel | None:
    """The candidate with the logarithm of its response, if that is possible."""
    return next((scale.apply(candidate) for scale in _scales(candidate) if scale.is_log), None)


def intercept_remedy(candidate: CandidateModel) -> CandidateRemedy | None:
    """An intercept, for a model that is wrongly forced through the origin."""
    if candidate.fit.has_constant or candidate.fit.df <= LEAST_DF:
        return None
    after = candidate.with_terms([INTERCEPT, *candidate.roles.terms])
    return best(
        [
            CandidateRemedy(
                CURVATURE,
                (),
                candidate,
                after,
                lr_statistic(candidate, after),
                practical_threshold(candidate, critical_value(1)),
            )
        ]
    )


def _cost(candidate: CandidateModel, change: _Change) -> float:
    """With many rows, a less plain form must still be better by a margin that matters."""
    return change.critical_value and practical_threshold(
        candidate, change.critical_value
    ) + change.extra * max(1, candidate.fit.df / _PENALTY_DF)


def _scales(candidate: CandidateModel) -> Iterator[_Change]:
    response, design = candidate.roles.response, candidate.design
    # Weights are for the response as it is, and a line through the origin has no other scale.
    if (
        candidate.fit.design.weights is not None
        or not candidate.fit.has_constant
        or len(response.sources) > 1
    ):
        return
    measured = Variable(response.sources[0], response.sources)
    y, text = candidate.column(measured.name), operand_text(measured)
    low, high = candidate.whole.range_of(measured.name)
    options = {template.format(text): rest for template, rest in _OF_RESPONSES.items()}
    if low <= 0 or high < _LEAST_RATIO * low:
        options = {
            key: rest for key, rest in options.items() if low == 0 and key.startswith("sqrt")
        }
    if low <= 0 and (y > y.min()).any():
        for start in (
            float(y[y > y.min()].min() - y.min()),
            _USUAL_SHIFT * float(np.mean(y - low)),
        ):
            shift = rounded(start - low, 1 if low == 0 else 2)
            if float(shift) + low > 0 and (low == 0 or start > _LEAST_SHIFT * np.mean(y - low)):
                options[f"log({text} + {shift})"] = (_SHIFTED_LOG, partial(_less, float(shift)))
    for top, extra in _OF_LOGITS.items():
        if 0 < low < _LOGIT_SPAN[0] * top < _LOGIT_SPAN[1] * top < high < top:
            options[f"log({text}/({top} - {text}))"] = (extra, partial(_logistic, top))
    options[text] = (0.0, np.positive)
    for formula, (extra, back) in options.items():
        variable = measured if formula == text else derived(formula, measured)
        if variable is None or variable.name == design.response:
            continue
        forward = partial(_forward, variable)
        jacobian = mean_log_jacobian(forward, y) - candidate.mean_log_jacobian
        if np.isfinite(z := forward(y)).all() and abs(jacobian) < _LARGEST_JACOBIAN:
            change = partial(_on_scale, variable, back)
            is_log = formula == f"log({text})"
            yield _Change(
                change, critical_value(1), extra, is_log, (z - z.mean()) * math.exp(-jacobian)
            )


def _less(shift: float, z: Floats) -> Floats:
    return np.asarray(np.exp(z) - shift)


def _logistic(top: float, z: Floats) -> Floats:
    return np.asarray(top / (1 + np.exp(-z)))


def _forward(variable: Variable, y: Floats) -> Floats:
    return variable.values({variable.sources[0]: y})


def _on_scale(
    response: Variable, back: Callable[[Floats], Floats], candidate: CandidateModel
) -> CandidateModel:
    options = replace(candidate.options, power=None, family=None)
    return replace(
        candidate, options=options, roles=replace(candidate.roles, response=response), back=back
    )


def _curves(
    candidate: CandidateModel, is_promising: Callable[[_Change], bool]
) -> Iterator[_Change]:
    design, room, logged = candidate.design, candidate.fit.df - LEAST_DF, []
    numeric = [v for v in design.variables if not v.is_factor and not is_bend(v)]
    # A note asks for --categorical there.
    numeric = [
        v for v in numeric if not (looks_like_identifier(v.name) and holds_codes(design.values[v]))
    ]
    cost = partial(critical_value, candidates=2 * len(numeric))
    for variable in numeric:
        if variable.smooth:
            yield from _freer(candidate, variable, variable.smooth, cost)
            continue
        x, degree = design.values[variable], max(term.powers[variable] for term in design.terms)
        if (spare := len(distinct := np.unique(x)) - degree - 1) < 1:
            continue
        given = max(term.powers[variable] for term in candidate.whole.roles.terms)
        most = min(max(_MOST_DEGREE, given + 1) - degree, room, spare)
        raised = [*_powers(variable, x - x.mean() * candidate.fit.has_constant, degree, most, cost)]
        low, high = (
            candidate.whole.range_of(variable.name) if variable.compute is None else (-1, -1)
        )
        if degree == 1 and high >= _LEAST_RATIO * low > 0 and is_writable(variable.name):
            logged.append(variable)
        if len(raised) > 1 and not is_promising(raised[-1]):
            continue
        yield from raised
        if variable.compute is not None or degree > 1:
            continue
        if len(distinct) >= _FEWEST_FOR_A_KNOT and room > 1:
            yield from _bend(candidate, variable, distinct, cost(2))
        for template, extra in _OF_PREDICTORS.items():
            usable = high >= _LEAST_RATIO * low > 0 or (low == 0 and template.startswith("sqrt"))
            if not usable or not (
                other := derived(template.format(operand_text(variable)), variable)
            ):
                continue
            z, is_log = other.values({variable.name: x}), template.startswith("log")
            exchange = partial(_exchanged, {variable: other})
            yield _Change(exchange, cost(1), extra, is_log, z[:, None])
            for powers in _powers(other, z - z.mean(), 1, min(2, room, spare) * is_log, cost):
                assert powers.columns is not None
                both, columns = partial(_in_turn, exchange, powers.apply), np.c_[z, powers.columns]
                yield replace(powers, apply=both, extra=powers.extra + _PER_POWER, columns=columns)
    if 1 < len(logged) < candidate.fit.df:
        columns = np.column_stack([np.log(design.values[variable]) for variable in logged])
        yield _Change(partial(_logged, logged), cost(1), _ALL_LOGS, True, columns)


def _freer(
    candidate: CandidateModel, variable: Variable, smooth: Smooth, cost: Callable[[int], float]
) -> Iterator[_Change]:
    """A smooth term takes nothing on top. It gives way to one of its kind with more columns.

    scale(x) is a straight line, and gives way to poly(x, k) or to scale(log(x)).
    """
    x, plain = candidate.design.values[variable], variable.plain
    if not all(map(is_writable, variable.sources)):
        return
    kind = NaturalSpline if isinstance(smooth, NaturalSpline) else OrthogonalPolynomial
    uses = sum(variable in r.term.powers for r in candidate.design.regressors) // smooth.df
    spare = min(len(np.unique(x)) - 1, MAX_DEGREE) - smooth.df
    most = min(_MOST_FREER, spare, (candidate.fit.df - LEAST_DF) // max(uses, 1))
    for count in range(1, most + 1):
        freer, extra = kind(smooth.df + count), _PER_POWER * (count - 1)
        exchange = partial(_exchanged, {variable: smoothed(variable, freer)})
        yield _Change(exchange, cost(count * uses), extra, False, freer.learn(x).columns(x), count)
    if isinstance(smooth, Standardised) and plain.compute is None and spare > 0:
        low, high = candidate.whole.range_of(plain.name)
        if high >= _LEAST_RATIO * low > 0 and (
            log := derived(f"log({operand_text(plain)})", plain)
        ):
            exchange = partial(_exchanged, {variable: smoothed(log, smooth)})
            yield _Change(exchange, cost(1), _OF_PREDICTORS["log({})"], True, np.log(x)[:, None])


def _logged(variables: Sequence[Variable], candidate: CandidateModel) -> CandidateModel:
    logs = {variable: derived(f"log({operand_text(variable)})", variable) for variable in variables}
    return _exchanged({variable: log for variable, log in logs.items() if log}, candidate)


def _powers(
    variable: Variable, x: Floats, degree: int, most: int, cost: Callable[[int], float]
) -> Iterator[_Change]:
    """The next power, the next two, and so on."""
    powers = range(degree + 1, degree + most + 1)
    terms = [Term((Part(f"I({variable.name}**{p})", (variable,) * p),)) for p in powers]
    columns = np.vander(x / np.ptp(x), degree + max(most, 0) + 1, True)[:, degree + 1 :]
    for count in range(1, most + 1):
        extra = _PER_POWER * (count - 1)
        yield _Change(
            partial(_with, terms[:count]), cost(count), extra, False, columns[:, :count], count
        )


def _in_turn(
    first: Callable[[CandidateModel], CandidateModel],
    then: Callable[[CandidateModel], CandidateModel],
    candidate: CandidateModel,
) -> CandidateModel:
    return then(first(candidate))


def _bend(
    candidate: CandidateModel, variable: Variable, distinct: Floats, cost: float
) -> Iterator[_Change]:
    """Two straight lines that meet, as at a threshold or a plateau."""
    x = candidate.design.values[variable]
    knots = np.quantile(distinct[2:-2], np.linspace(0, 1, _KNOTS))
    left = candidate.residualize(np.abs(x[:, None] - knots) / np.ptp(x))
    gains = (candidate.residuals @ left / candidate.rss**0.5) ** 2 / np.maximum(
        np.sum(left**2, axis=0), 1e-300
    )
    knot = float(knots[gains.argmax()])
    digits = 2 + max(0, math.ceil(math.log10(max(abs(knot), 1e-300) / x.std())))
    formula = (
        f"abs({operand_text(variable)} {'+' if knot < 0 else '-'} {rounded(abs(knot), digits)})"
    )
    if other := derived(formula, variable):
        column = other.values({variable.name: x})[:, None]
        yield _Change(partial(_with, [Term.power(other)]), cost, _BEND, False, column, 1)


def _with(added: Sequence[Term], candidate: CandidateModel) -> CandidateModel:
    return candidate.with_terms([*candidate.roles.terms, *added])


def _exchanged(others: dict[Variable, Variable], candidate: CandidateModel) -> CandidateModel:
    def parts(part: Part) -> Iterator[Part]:
        if others.keys().isdisjoint(part.variables):
            yield part
        else:
            yield from (Term.power(others.get(v, v)).parts[0] for v in part.variables)

    terms = candidate.roles.terms
    return candidate.with_terms(
        Term(tuple(p for part in t.parts for p in parts(part))) for t in terms
    )
