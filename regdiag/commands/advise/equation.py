"""The final equation, solved for the response as it was measured."""

import math
import re

from regdiag.core import numerals
from regdiag.model.build import Model
from regdiag.model.ols.inference import Estimate
from regdiag.presentation.sections import model_sections
from regdiag.presentation.sections.blocks import Equation
from regdiag.presentation.views import view_of

# What stands before and behind the sum. @ is the measured response.
_INVERSES = {
    r"(?:log|ln)\(@\)": ("exp(", ")"),
    r"log10\(@\)": ("10^(", ")"),
    r"log\(@ \+ (.+)\)": ("exp(", r") - \1"),
    r"log\(@/\((\d+) - @\)\)": (r"\1 / (1 + exp(-(", ")))"),
    r"sqrt\(@\)": ("(", ")²"),
    r"I\(1/@\)": ("1 / (", ")"),
    r"I\(1/sqrt\(@\)\)": ("1 / (", ")²"),
    r"@\^(.+)": ("(", r")^(1/\1)"),
}
_OF_LINKS = {"logit": ("1 / (1 + exp(-(", ")))"), "log": ("exp(", ")")}
# exp() overflows a little above this.
_LARGEST_EXPONENT = 700


def _inverse(model: Model) -> tuple[str, str] | None:
    design, name = model.design, re.escape(model.roles.response.sources[0])
    if link := view_of(design).link_name:
        return _OF_LINKS.get(link)
    for pattern, (opening, closing) in _INVERSES.items():
        if match := re.fullmatch(pattern.replace("@", name), design.response):
            return match.expand(opening), match.expand(closing)
    return None


def _power_law(estimate: Estimate) -> list[str] | None:
    """2.1 * a^0.7 * b^-1.2, for logarithms on both sides."""
    design, (constant, *powers) = estimate.design, estimate.tests.estimate.tolist()
    logs = [re.fullmatch(r"log\(([^()]*)\)", r.name) for r in design.regressors[1:]]
    is_plain = design.has_intercept and design.offset is None and abs(constant) < _LARGEST_EXPONENT
    if not (is_plain and all(logs)) or any(map(math.isnan, powers)):
        return None
    names = [match[1] if match[1].isidentifier() else f"({match[1]})" for match in logs if match]
    factors = [f"* {n}^{numerals.significant(p)}" for n, p in zip(names, powers, strict=True)]
    return [numerals.significant(math.exp(constant)), *factors]


def back_transformed_equation(model: Model, estimate: Estimate) -> Equation:
    """The equation solved for the measured response, where an inverse is known."""
    modelled, inverse = model_sections.equation(estimate), _inverse(model)
    if inverse is None or len(modelled.pieces) < 2:
        return modelled
    view = view_of(model.design)
    name = view.mean_name(model) if view.link_name else model.roles.response.sources[0]
    if inverse == ("exp(", ")") and (product := _power_law(estimate)):
        return Equation([f"{name} =", *product])
    pieces, offset = [inverse[0] + modelled.pieces[1], *modelled.pieces[2:]], model.roles.offset
    if offset and view.link_name == "log" and offset.name == f"log({offset.sources[0]})":
        pieces = [f"{offset.sources[0]} * {pieces[0]}", *pieces[1:-1]]
    return Equation([f"{name} =", *pieces[:-1], pieces[-1] + inverse[1]])
