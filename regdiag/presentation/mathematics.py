"""Terms as a reader writes them: Time² and ln Voltage, where a formula has I(Time**2)."""

import re
from collections.abc import Iterable, Mapping, Sequence

from regdiag.model.formula.smooths import NaturalSpline
from regdiag.model.formula.terms import Regressor, Term, Variable

_SUPERSCRIPTS = {1: "", 2: "²", 3: "³"}
_OF_ONE_NAME = {"log": "ln {}", "ln": "ln {}", "sqrt": "√{}"}


def _is_atom(text: str) -> bool:
    return bool(re.fullmatch(r"[\w.]+", text))


def _raised(base: str, power: int) -> str:
    if power == 1:
        return base
    return (base if _is_atom(base) else f"({base})") + _SUPERSCRIPTS.get(power, f"^{power}")


def _superscript(power: re.Match[str]) -> str:
    return _SUPERSCRIPTS[int(power[1])]


def name_text(name: str) -> str:
    """The name of a coefficient, for a sentence."""
    return ":".join(map(expression_text, name.split(":")))


def variable_text(variable: Variable) -> str:
    """A column as it is named, or an expression in the usual notation."""
    if isinstance(variable.smooth, NaturalSpline):
        return f"spline({variable_text(variable.plain)})"
    if variable.smooth or variable.compute is None:
        return variable.label
    return expression_text(variable.name)


def expression_text(name: str) -> str:
    """The name of a computed variable or of a modelled response, in the usual notation."""
    call = re.fullmatch(r"(\w+)\((.*)\)", name)
    if call is None:
        return name
    function, inner = call.groups()
    if function == "I":
        return re.sub(r"\^([23])(?![\d.])", _superscript, inner.replace("**", "^"))
    if function in _OF_ONE_NAME and _is_atom(inner):
        return _OF_ONE_NAME[function].format(inner)
    return f"ln({inner})" if function == "log" else name


def _factor_text(variable: Variable) -> str:
    """In brackets if it is a sum or a quotient, so that it can stand in a product."""
    text = variable_text(variable)
    is_open = variable.compute and not variable.smooth and variable.name.startswith("I(")
    return f"({text})" if is_open else text


def _product(pieces: Iterable[str]) -> str:
    return " * ".join(pieces)


def term_text(term: Term) -> str:
    """A term in a sentence: x², ln x, or a * b."""
    powers = term.powers.items()
    if len(powers) == 1:
        [(variable, power)] = powers
        return _raised(variable_text(variable), power)
    return _product(_raised(_factor_text(v), power) for v, power in powers)


def regressor_text(regressor: Regressor, level_names: Mapping[Variable, Sequence[str]]) -> str:
    """One column of X, as the factor of a coefficient."""
    codes = dict(regressor.monomial)
    if any(variable.smooth for variable in codes):
        return regressor.name
    return _product(
        f"{v.name}[{level_names[v][codes[v]]}]"
        if v.is_factor
        else _raised(_factor_text(v) if power == 1 else variable_text(v), power)
        for v, power in regressor.term.powers.items()
    )
