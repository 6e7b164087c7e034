"""The shape of a fitted curve in words: it levels off, peaks, or doubles every so often."""

import math
from collections.abc import Mapping

import numpy as np

from regdiag.advice.profiles import Profile, profile
from regdiag.advice.runs import Run
from regdiag.core.numerals import figure
from regdiag.model.formula.terms import Variable
from regdiag.model.response_scale import ResponseScale
from regdiag.presentation.views import view_of

# An end of a curve is flat below this share of its steepest third, and less steep below that.
_FLAT, _LESS_STEEP = 0.15, 0.8


def shape_phrase(run: Run, name: str) -> str:
    """What the response does along a column, as a predicate such as 'peaks near dose = 4.1'."""
    model, design = run.model, run.model.design
    if curve := model.roles.curve:
        if curve.factor:
            return f"follows the law {curve.name} in {name}"
        return _of_law(curve.name, run.diagnosis.estimates, name, _span(run, name))
    terms = [term for term in design.terms if name in term.sources]
    variable = next(v for v in terms[0].powers if name in v.sources)
    if any(term.sources != {name} or variable not in term.powers for term in terms):
        return f"is curved in {name}"
    if variable.is_factor:
        return f"changes unevenly from one value of {name} to the next"
    is_single = len(terms) == 1 and terms[0].powers.total() == 1 and not variable.smooth
    if is_single and (said := _of_logarithms(run, variable, run.diagnosis.fit.estimated(terms[0]))):
        return said
    found, scale = profile(model, run.diagnosis, name), ResponseScale(model)
    if scale.is_transformed:
        if not scale.is_invertible:
            return f"is curved in {name}"
        found = Profile(found.x, scale.back(found.heights))
    elif view_of(design).link_name == "log":
        found = Profile(found.x, np.exp(found.heights - found.heights.max()))
    elif not (design.kind.has_normal_errors or found.turns):
        return f"is curved in {name}, even on the {view_of(design).link_name} scale"
    is_number = model.table.column(name, "-x").kind == "number"
    return (
        _of_profile(found, name, is_number)
        if np.isfinite(found.heights).all()
        else f"is curved in {name}"
    )


def _span(run: Run, name: str) -> float:
    low, high = run.model.range_of(name)
    return high - low


def _exponential(rate: float, name: str, span: float, unit: str = "") -> str:
    if abs(rate) * span < math.log(2):
        change = f"{'rises' if rate > 0 else 'falls'} by {figure(abs(100 * math.expm1(rate)))}%"
        return f"{change} for each {unit or 'unit'} of {name}"
    how = "grows exponentially, doubling" if rate > 0 else "decays, halving"
    return f"{how} every {figure(math.log(2) / abs(rate))} {unit or 'unit'}s of {name}"


def _of_logarithms(run: Run, variable: Variable, positions: list[int]) -> str:
    """For a straight line with a logarithm on either side, whose slope has a plain meaning."""
    model, [name] = run.model, variable.sources
    response = model.roles.response.sources[0]
    is_log = model.design.response == f"log({response})" or view_of(model.design).link_name == "log"
    if not positions:
        return ""
    slope = float(run.diagnosis.fit.coefficients[positions[0]])
    if is_log and variable.compute is None:
        kind = model.table.column(name, "-x").kind
        return _exponential(slope, name, _span(run, name), "day" * (kind == "date"))
    if variable.name != f"log({name})":
        return ""
    sense = "rises" if slope > 0 else "falls"
    if is_log:
        return f"{sense} as {name} to the power {figure(slope)}"
    if model.design.response != response or not model.design.kind.has_normal_errors:
        return f"{sense} with the logarithm of {name}"
    return f"{sense} by {figure(abs(slope) * math.log(2))} with each doubling of {name}"


def _of_law(law: str, found: Mapping[str, float], name: str, span: float) -> str:
    said = {key: figure(value) for key, value in found.items()}
    match law:
        case "michaelis-menten":
            return f"levels off towards {said['vmax']}, half-way at {name} = {said['km']}"
        case "decay":
            sense, half = (
                "decays" if found["amplitude"] > 0 else "rises",
                math.log(2) / found["rate"],
            )
            gap = f"halving the gap every {figure(half)} units of {name}"
            return f"{sense} and levels off towards {said['plateau']}, {gap}"
        case "exponential":
            return _exponential(found["rate"], name, span)
        case "biexponential":
            fast, slow = (figure(math.log(2) / found[key]) for key in ("rate1", "rate2"))
            return f"decays in two phases, with half-lives of {fast} and {slow} units of {name}"
        case "4pl":
            ends = [said["bottom"], said["top"]][:: 1 if found["hill"] > 0 else -1]
            sense = "rises" if found["hill"] > 0 else "falls"
            middle = f"half-way at {name} = {said['ec50']}"
            return f"{sense} from {ends[0]} and levels off towards {ends[1]}, {middle}"
        case "logistic" | "gompertz":
            return f"rises along an S in {name}, and levels off towards {said['top']}"
    return f"follows the law {law} in {name}"


def _of_profile(found: Profile, name: str, is_number: bool) -> str:
    x, heights = found.x, found.heights
    if len(found.turns) > 1:
        is_inside = 0 < int(heights.argmax()) < len(x) - 1
        top = f", and is highest near {figure(float(x[heights.argmax()]))}"
        return f"rises and falls along {name}{top * (is_number and is_inside)}"
    if found.turns:
        [turn] = found.turns
        place = (
            f"near {name} = {figure(float(x[turn]))}" if is_number else f"and turns along {name}"
        )
        return f"{'peaks' if heights[turn] > heights[0] else 'is lowest'} {place}"
    thirds = np.abs(np.diff(np.interp(np.linspace(x[0], x[-1], 4), x, heights)))
    first, _, last = thirds / max(thirds.max(), 1e-300)
    sense = "rises" if heights[-1] > heights[0] else "falls"
    if max(first, last) < _LESS_STEEP:
        return f"{sense} along an S in {name}"
    if last < _FLAT:
        return f"{sense} with {name} and levels off"
    if last < _LESS_STEEP:
        return f"{sense} ever more slowly with {name}"
    return (
        f"{sense} ever faster with {name}"
        if first < _LESS_STEEP
        else f"{sense} unevenly with {name}"
    )
