"""Exact derivatives of a formula's arithmetic, by the chain rule along its tree (forward mode)."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.model.formula.expression import COMPARISONS, Node, Operation

# A value, and its derivative by each name that it depends on. All broadcast against each other.
Jet: TypeAlias = tuple[Any, dict[str, Any]]
Differentiate: TypeAlias = Callable[[Mapping[str, Floats]], Jet]

_ONE = np.float64(1.0)


def _power_by_base(f: Any, a: Any, b: Any) -> Any:
    """b·a^(b - 1), without a second power unless a is 0 somewhere."""
    return b * f / a if np.all(a) else b * a ** (b - 1)


# For each operand, the partial derivative from the result f and the operands.
_PARTIALS: dict[np.ufunc, tuple[Callable[..., Any], ...]] = {
    np.add: (lambda f, a, b: _ONE, lambda f, a, b: _ONE),
    np.subtract: (lambda f, a, b: _ONE, lambda f, a, b: -_ONE),
    np.multiply: (lambda f, a, b: b, lambda f, a, b: a),
    np.divide: (lambda f, a, b: 1 / b, lambda f, a, b: -f / b),
    np.power: (_power_by_base, lambda f, a, b: f * np.log(a)),
    np.positive: (lambda f, a: _ONE,),
    np.negative: (lambda f, a: -_ONE,),
    np.log: (lambda f, a: 1 / a,),
    np.log2: (lambda f, a: 1 / (a * math.log(2)),),
    np.log10: (lambda f, a: 1 / (a * math.log(10)),),
    np.log1p: (lambda f, a: 1 / (1 + a),),
    np.exp: (lambda f, a: f,),
    np.sqrt: (lambda f, a: 0.5 / f,),
    np.abs: (lambda f, a: np.sign(a),),
    np.sin: (lambda f, a: np.cos(a),),
    np.cos: (lambda f, a: -np.sin(a),),
    np.tan: (lambda f, a: 1 + f * f,),
    np.arctan: (lambda f, a: 1 / (1 + a * a),),
}
_STEPS = frozenset(COMPARISONS.values())


def differentiated(node: Node, by: Collection[str]) -> Differentiate:
    """The function that gives the node's value and its derivatives by these names.

    A derivative of the form 0·∞, as that of (c/x)^h at x = 0, is NaN, and counts as 0.
    """
    if isinstance(node, str):
        seed = {node: _ONE} if node in by else {}
        return lambda values: (values[node], seed)
    if not isinstance(node, Operation):
        constant = np.float64(node)
        return lambda _: (constant, {})
    function, inner_nodes = _with_log1p(node)
    operands = [differentiated(each, by) for each in inner_nodes]

    def step(values: Mapping[str, Floats]) -> Jet:
        left, right = (operand(values)[0] for operand in operands)
        return np.where(np.isnan(left) | np.isnan(right), np.nan, function(left, right)), {}

    def smooth(values: Mapping[str, Floats]) -> Jet:
        jets = [operand(values) for operand in operands]
        arguments = [value for value, _ in jets]
        result, total = function(*arguments), dict[str, Any]()
        for (_, inner), partial in zip(jets, _PARTIALS[function], strict=True):
            outer = partial(result, *arguments) if inner else _ONE
            for name, slope in inner.items():
                part = outer if slope is _ONE else slope if outer is _ONE else outer * slope
                total[name] = _sum(total[name], part) if name in total else part
        return result, total

    return step if function in _STEPS else smooth


def _with_log1p(node: Operation) -> Operation:
    """(1 + u)^b as exp(b log1p(u)), which keeps its digits where u vanishes and b is huge."""
    match node:
        case Operation(np.power, (Operation(np.add, (1.0, u)), str(b))):
            product = Operation(np.multiply, (b, Operation(np.log1p, (u,))))
            return Operation(np.exp, (product,)) if _is_positive(u) else node
    return node


def _is_positive(node: Node) -> bool:
    """Whether it is an exponential, or a power whose exponent need not be whole."""
    match node:
        case Operation(np.exp, _) | Operation(np.power, (_, str())):
            return True
    return False


def _sum(one: Any, other: Any) -> Any:
    """What is not finite counts as 0: a part that has reached its limit no longer changes."""
    if np.isfinite(total := one + other).all():
        return total
    return np.where(np.isfinite(one), one, 0.0) + np.where(np.isfinite(other), other, 0.0)


def degree(node: Node, names: Collection[str]) -> int:
    """0 if the node is free of these names, 1 if it is jointly linear in them, and else 2."""
    if not isinstance(node, Operation):
        return int(node in names)
    degrees = [degree(operand, names) for operand in node.operands]
    if node.function in (np.add, np.subtract, np.negative, np.positive):
        return max(degrees)
    if node.function is np.multiply or (node.function is np.divide and not degrees[1]):
        return min(sum(degrees), 2)
    return 2 * any(degrees)


def is_inside(node: Node, names: Collection[str], functions: Collection[np.ufunc]) -> bool:
    """Whether one of these names is in an argument of one of these functions."""
    if not isinstance(node, Operation):
        return False
    if node.function in functions:
        return bool(degree(node, names))
    return any(is_inside(operand, names, functions) for operand in node.operands)
