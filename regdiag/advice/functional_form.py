"""Rivals for the form of the model: a curve in a predictor, and another scale for the response."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from regdiag.advice.candidate_model import Trial, log_stretch
from regdiag.advice.candidate_remedy import (
    CURVATURE,
    LEAST_DF,
    RESPONSE_SCALE,
    Rival,
    best,
    gain,
    is_bend,
    price,
    priced,
)
from regdiag.core.arrays import Floats
from regdiag.model.codes import holds_codes
from regdiag.model.formula.terms import INTERCEPT, Part, Term, Variable
from regdiag.model.roles import looks_like_identifier
from regdiag.model.writing import derived, is_writable, operand_text, rounded

# What a scientist would sooner write down costs less.
_OF_PREDICTORS = {"log({})": -2.0, "sqrt({})": 0.0, "I(1/{})": 0.0}
_OF_RESPONSES: dict[str, tuple[float, Callable[[Floats], Floats]]] = {
    "log({})": (0.0, np.exp),
    "sqrt({})": (2.0, np.square),
    "I(1/{})": (3.0, np.reciprocal),
    "I(1/sqrt({}))": (6.0, lambda z: z**-2.0),
}
_PER_POWER, _BEND = 2.0, 5.0
# No curve in a predictor is tried where all its powers together gain less than this.
_PROMISING = 5.0
_MOST_DEGREE, _MOST_TRIALS = 4, 12
# Over a narrower range than this, a logarithm or a root is a straight line.
_LEAST_RATIO = 1.5


@dataclass(frozen=True, eq=False)
class _Change:
    apply: Callable[[Trial], Trial] = lambda trial: trial
    price: float = 0.0
    # What it costs beyond that, for being less plain.
    extra: float = 0.0
    is_log: bool = False
    # For a curve, columns that gain at least as much as it does. For a scale, the response on it.
    columns: Floats | None = None
    added: int = 0


def form_rival(trial: Trial) -> Rival | None:
    """A scale and a curve are tried together too, as each may show only beside the other."""
    scales = [_Change(), *_scales(trial)]
    responses = trial.residuals[:, None]
    if others := [scale.columns for scale in scales if scale.columns is not None]:
        responses = np.column_stack([responses, trial.residualize(np.column_stack(others))])
    totals, hopes = np.sum(responses**2, axis=0), []

    def gains(curve: _Change) -> Floats:
        """With each scale."""
        new = trial.q[:, :0] if curve.columns is None else trial.new_directions(curve.columns)
        left = totals - np.sum((new.T @ responses) ** 2, axis=0)
        return trial.diagnosis.screening_statistic(curve.added, left / trial.rss)

    for curve in (_Change(), *_curves(trial, lambda curve: gains(curve).max() > _PROMISING)):
        bounds = gains(curve)
        for scale, bound in zip(scales, bounds.tolist(), strict=True):
            cost = _cost(trial, scale) + _cost(trial, curve)
            # Logarithms on both sides are one idea.
            cost -= 0.6 * _cost(trial, curve) * (scale.is_log and curve.is_log)
            hopes.append((bound - cost, cost, scale, curve))
    found = None
    for hope, cost, scale, curve in sorted(hopes, key=lambda each: -each[0])[:_MOST_TRIALS]:
        if hope <= (found.net if found else 0.0):
            break
        after = curve.apply(scale.apply(trial))
        cause = CURVATURE if scale.columns is None else RESPONSE_SCALE
        rival = Rival(cause, (), trial, after, gain(trial, after), cost)
        found = rival if rival.net > (found.net if found else 0.0) else found
    return found


def on_log_scale(trial: Trial) -> Trial | None:
    return next((scale.apply(trial) for scale in _scales(trial) if scale.is_log), None)


def origin_rival(trial: Trial) -> Rival | None:
    if trial.fit.has_constant or trial.fit.df <= LEAST_DF:
        return None
    after = trial.with_terms([INTERCEPT, *trial.roles.terms])
    return best([Rival(CURVATURE, (), trial, after, gain(trial, after), priced(trial, price(1)))])


def _cost(trial: Trial, change: _Change) -> float:
    """With many rows, a less plain form must still be better by a margin that matters."""
    return change.price and priced(trial, change.price) + change.extra * max(1, trial.fit.df / 200)


def _scales(trial: Trial) -> Iterator[_Change]:
    response, design = trial.roles.response, trial.design
    # Weights are for the response as it is, and a line through the origin has no other scale.
    if (
        trial.fit.design.weights is not None
        or not trial.fit.has_constant
        or len(response.sources) > 1
    ):
        return
    measured = Variable(response.sources[0], response.sources)
    y, text = trial.column(measured.name), operand_text(measured)
    low, high = trial.whole.range_of(measured.name)
    options = {template.format(text): rest for template, rest in _OF_RESPONSES.items()}
    if low <= 0 or high < _LEAST_RATIO * low:
        options = {
            key: rest for key, rest in options.items() if low == 0 and key.startswith("sqrt")
        }
    if low <= 0 and (y > y.min()).any():
        for start in (float(y[y > y.min()].min() - y.min()), 0.3 * float(np.mean(y - low))):
            shift = rounded(start - low, 1 if low == 0 else 2)
            if float(shift) + low > 0 and (low == 0 or start > 0.1 * np.mean(y - low)):
                options[f"log({text} + {shift})"] = (4.0, partial(_less, float(shift)))
    # Values under 100 need not be percentages, so that takes more evidence.
    for top, extra in ((1, 3.0), (100, 15.0)):
        if 0 < low < 0.6 * top < 0.8 * top < high < top:
            options[f"log({text}/({top} - {text}))"] = (extra, partial(_logistic, top))
    options[text] = (0.0, np.positive)
    for formula, (extra, back) in options.items():
        variable = measured if formula == text else derived(formula, measured)
        if variable is None or variable.name == design.response:
            continue
        forward = partial(_forward, variable)
        stretch = log_stretch(forward, y) - trial.log_stretch
        if np.isfinite(z := forward(y)).all() and abs(stretch) < 300:
            change = partial(_on_scale, variable, back)
            is_log = formula == f"log({text})"
            yield _Change(change, price(1), extra, is_log, (z - z.mean()) * math.exp(-stretch))


def _less(shift: float, z: Floats) -> Floats:
    return np.asarray(np.exp(z) - shift)


def _logistic(top: float, z: Floats) -> Floats:
    return np.asarray(top / (1 + np.exp(-z)))


def _forward(variable: Variable, y: Floats) -> Floats:
    return variable.values({variable.sources[0]: y})


def _on_scale(response: Variable, back: Callable[[Floats], Floats], trial: Trial) -> Trial:
    options = replace(trial.options, power=None, family=None)
    return replace(trial, options=options, roles=replace(trial.roles, response=response), back=back)


def _curves(trial: Trial, is_promising: Callable[[_Change], bool]) -> Iterator[_Change]:
    design, room, logged = trial.design, trial.fit.df - LEAST_DF, []
    numeric = [v for v in design.variables if not v.is_factor and not is_bend(v)]
    # A note asks for --categorical there.
    numeric = [
        v for v in numeric if not (looks_like_identifier(v.name) and holds_codes(design.values[v]))
    ]
    cost = partial(price, candidates=2 * len(numeric))
    for variable in numeric:
        x, degree = design.values[variable], max(term.powers[variable] for term in design.terms)
        if (spare := len(distinct := np.unique(x)) - degree - 1) < 1:
            continue
        given = max(term.powers[variable] for term in trial.whole.roles.terms)
        most = min(max(_MOST_DEGREE, given + 1) - degree, room, spare)
        raised = [*_powers(variable, x - x.mean() * trial.fit.has_constant, degree, most, cost)]
        low, high = trial.whole.range_of(variable.name) if variable.compute is None else (-1, -1)
        if degree == 1 and high >= _LEAST_RATIO * low > 0 and is_writable(variable.name):
            logged.append(variable)
        if len(raised) > 1 and not is_promising(raised[-1]):
            continue
        yield from raised
        if variable.compute is not None or degree > 1:
            continue
        if len(distinct) >= 10 and room > 1:
            yield from _bend(trial, variable, distinct, cost(2))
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
    if 1 < len(logged) < trial.fit.df:
        columns = np.column_stack([np.log(design.values[variable]) for variable in logged])
        yield _Change(partial(_logged, logged), cost(1), -4.0, True, columns)


def _logged(variables: Sequence[Variable], trial: Trial) -> Trial:
    logs = {variable: derived(f"log({operand_text(variable)})", variable) for variable in variables}
    return _exchanged({variable: log for variable, log in logs.items() if log}, trial)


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
    first: Callable[[Trial], Trial], then: Callable[[Trial], Trial], trial: Trial
) -> Trial:
    return then(first(trial))


def _bend(trial: Trial, variable: Variable, distinct: Floats, cost: float) -> Iterator[_Change]:
    """Two straight lines that meet, as at a threshold or a plateau."""
    x = trial.design.values[variable]
    knots = np.quantile(distinct[2:-2], np.linspace(0, 1, 25))
    left = trial.residualize(np.abs(x[:, None] - knots) / np.ptp(x))
    gains = (trial.residuals @ left / trial.rss**0.5) ** 2 / np.maximum(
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


def _with(added: Sequence[Term], trial: Trial) -> Trial:
    return trial.with_terms([*trial.roles.terms, *added])


def _exchanged(others: dict[Variable, Variable], trial: Trial) -> Trial:
    def parts(part: Part) -> Iterator[Part]:
        if others.keys().isdisjoint(part.variables):
            yield part
        else:
            yield from (Term.power(others.get(v, v)).parts[0] for v in part.variables)

    terms = trial.roles.terms
    return trial.with_terms(Term(tuple(p for part in t.parts for p in parts(part))) for t in terms)
