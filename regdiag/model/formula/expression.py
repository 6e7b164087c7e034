"""Arithmetic inside a formula, such as log(c) or I(a**2). Nothing is run as Python."""

import ast
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from regdiag.core.arrays import ROUNDING, Floats
from regdiag.core.options.modelling import MAX_DEGREE
from regdiag.core.wording import quoted
from regdiag.errors import OptionError, RegdiagError

_FUNCTIONS: dict[str, np.ufunc] = {
    "I": np.positive,
    "ln": np.log,
    **{
        name: getattr(np, name)
        for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos", "tan")
    },
    "atan": np.arctan,
}
COMPARISONS: dict[type[ast.AST], np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_OPERATORS: dict[type[ast.AST], np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    **COMPARISONS,
}
# A name in backticks, or a bare one (dots allowed, as in R) that is not being called.
_NAME = re.compile(r"`([^`]*)`|(?<![\w.])([^\W\d][\w.]*+)(?!\s*\()")

# Functions of R's formulas that regdiag has another way to say.
_INSTEAD = {
    "bs": "For a smooth curve, use the natural spline ns(x, 3)",
    "offset": "Give the offset to --offset, with a --family",
    "cbind": "Make the successes the response, and name their --trials",
    "pmax": "For pmax(x - 5, 0), write I((x - 5) * (x > 5))",
    "pmin": "For pmin(x, 5), write I(x - (x - 5) * (x > 5))",
}
# The functions that learn from the fitted rows, and so are whole terms, with what serves elsewhere.
_ONLY_AS_TERMS = {
    **dict.fromkeys(("ns", "poly"), "Put any arithmetic inside it, as in ns(log(x), 3)"),
    "scale": "Elsewhere, subtract and divide inside I(...), as in I((x - 10) / 2)",
}
_OPPOSITES = {"<": ">=", ">": "<=", "<=": ">", ">=": "<", "==": "!=", "!=": "=="}
# A tree is compiled and evaluated by recursion, which must stay within Python's stack.
MAX_DEPTH = 330

# The number, unless a column has that name.
PI = "pi"

Compute = Callable[[Mapping[str, Floats]], Floats]


class Operation(NamedTuple):
    """A function or an operator, with what it is applied to."""

    function: np.ufunc
    operands: "tuple[Node, ...]"


# A tree of checked arithmetic, whose leaves are names and numbers.
Node: TypeAlias = Operation | str | float


class Expression:
    """One operand of a formula. `resolve` turns a typed name into the name of a column."""

    def __init__(self, text: str, resolve: Callable[[str], str], option: str = "--formula") -> None:
        self.text, self._option = text, option
        self._resolve = resolve
        self._typed: list[str] = []
        # Names may hold anything, so they stand aside while the arithmetic is parsed.
        code = _NAME.sub(self._set_aside, text).replace("^", "**")
        code = re.sub(r"\b(as\.)?factor\(", "C(", re.sub(r"\bnp\.", "", code))
        try:
            self._tree = ast.parse(code.strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._refusal() from None
        if depth(self._tree) > MAX_DEPTH:
            raise OptionError(
                f"{option} cannot use {quoted(text)}, which has more than {MAX_DEPTH} operations "
                "in a row. Work it out in a column of its own."
            )
        if self.factor is None:
            self.compile()
        if not self._typed:
            raise self._refusal()

    def _set_aside(self, match: re.Match[str]) -> str:
        if match[2] == PI:
            try:
                self._resolve(PI)
            except RegdiagError:
                return repr(np.pi)
        self._typed.append(match[2] or match[1])
        return f"v{len(self._typed) - 1}"

    def _column(self, node: ast.Name) -> str:
        return self._resolve(self._typed[int(node.id[1:])])

    @staticmethod
    def of_column(name: str) -> "Expression":
        """The expression that is just this column, whatever characters its name has."""
        return Expression("column", lambda _: name)

    @property
    def is_column(self) -> bool:
        """Whether it is a bare column, without arithmetic."""
        return isinstance(self._tree, ast.Name)

    @property
    def identity(self) -> str:
        """A key shared by spellings of one operand, whatever their spaces, case or backticks."""
        return f"{ast.dump(self._tree)}{[self._resolve(name) for name in self._typed]}"

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that it uses, each once."""
        return tuple(dict.fromkeys(map(self._resolve, self._typed)))

    @property
    def factor(self) -> str | None:
        """The column g of C(g)."""
        match self._tree:
            case ast.Call(ast.Name("C"), [ast.Name() as name], []):
                return self._column(name)
        return None

    @property
    def complement(self) -> "Expression | None":
        """I(x <= 5) of I(x > 5). None unless it is a comparison."""
        match self._tree:
            case ast.Call(ast.Name("I"), [ast.Compare()], []):
                signs = [
                    m for m in re.finditer(r"`[^`]*`|[<>=!]=|[<>]", self.text) if "`" not in m[0]
                ]
                text = f"I(1 - {self.text})"
                if len(signs) == 1:
                    start, end = signs[0].span()
                    text = self.text[:start] + _OPPOSITES[signs[0][0]] + self.text[end:]
                return Expression(text, self._resolve)
        return None

    @property
    def product(self) -> list[str] | None:
        """The columns a, a, b of I(a**2 * b), which can be fitted in a better basis."""
        return self._product(self._tree)

    @property
    def power(self) -> "tuple[Expression, int] | None":
        """The base and exponent, log(a) and 2, of I(log(a)**2), to be fitted in a better basis."""
        match self._tree:
            case ast.Call(
                ast.Name("I"), [ast.BinOp(ast.Call(), ast.Pow(), ast.Constant(int(power)))], []
            ) if 1 < power <= MAX_DEGREE:
                if inner := re.fullmatch(r"I\s*\(\s*(\w.*\))\s*(?:\*\*|\^)\s*\d+\s*\)", self.text):
                    return Expression(inner[1], self._resolve), power
        return None

    def _product(self, node: ast.expr) -> list[str] | None:
        match node:
            case ast.Name():
                return [self._column(node)]
            case ast.Call(ast.Name("I"), [inner], []):
                return self._product(inner)
            case ast.BinOp(base, ast.Pow(), ast.Constant(int(power))) if 0 < power <= MAX_DEGREE:
                columns = self._product(base)
                return columns and columns * power
            case ast.BinOp(left, ast.Mult(), right):
                first, second = self._product(left), self._product(right)
                return first and second and first + second
        return None

    def compile(self) -> Compute:
        """The function from the columns' values to its own, which may not be finite."""
        compute = _compiled(self.tree)

        def quietly(columns: Mapping[str, Floats]) -> Floats:
            # The caller reports a value that is not finite, with its row.
            with np.errstate(all="ignore"):
                return compute(columns)

        return quietly

    @property
    def tree(self) -> Node:
        """Its arithmetic, in the names of the columns."""
        return self._checked(self._tree)

    def _checked(self, node: ast.expr) -> Node:
        match node:
            case ast.Name():
                return self._column(node)
            case ast.Constant(int(value) | float(value)) if value <= sys.float_info.max:
                return float(value)
            case ast.Call(ast.Name(name), [inner], []) if name in _FUNCTIONS:
                function, operands = _FUNCTIONS[name], [inner]
            case ast.UnaryOp(operator, inner) if type(operator) in _OPERATORS:
                function, operands = _OPERATORS[type(operator)], [inner]
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                function, operands = _OPERATORS[type(operator)], [left, right]
            case ast.Compare(left, [comparison], [right]) if type(comparison) in _OPERATORS:
                function, operands = _OPERATORS[type(comparison)], [left, right]
            case _:
                raise self._refusal()
        return Operation(function, tuple(map(self._checked, operands)))

    def _refusal(self) -> OptionError:
        for function in re.findall(r"(\w+)\s*\(", re.sub(r"`[^`]*`", "", self.text)):
            if function in _ONLY_AS_TERMS:
                return OptionError(
                    f"{self._option} cannot use {quoted(self.text)}: {function}() must be a whole "
                    f"term behind the ~ of --formula. {_ONLY_AS_TERMS[function]}."
                )
            if function in _INSTEAD:
                return OptionError(f"{self._option} has no {function}(). {_INSTEAD[function]}.")
        terms = "C(column) for a factor, I(x**2) for a power, ns(x, 3), poly(x, 2), scale(x), "
        return OptionError(
            f"{self._option} cannot use {quoted(self.text)}. It knows "
            f"{terms * (self._option == '--formula')}arithmetic, comparisons and "
            f"{', '.join(list(_FUNCTIONS)[1:])}. "
            "Put `backticks` round a name with spaces or signs."
        )


def _compiled(node: Node) -> Compute:
    if isinstance(node, str):
        return lambda columns: columns[node]
    if not isinstance(node, Operation):
        constant = np.array(node)
        return lambda _: constant
    function, operands = node.function, list(map(_compiled, node.operands))

    def apply(columns: Mapping[str, Floats]) -> Floats:
        values = [operand(columns) for operand in operands]
        # A comparison would otherwise turn log(-1) into a plain 0.
        undefined = np.isnan(values[0]) | np.isnan(values[-1])
        result = np.where(undefined, np.nan, function(*values))
        return _settled(result, values) if function in (np.add, np.subtract) else result

    return apply


def substituted(text: str, names: Mapping[str, str]) -> str:
    """The text of some arithmetic, with these texts in place of its names."""
    return _NAME.sub(lambda match: names.get(match[2] or match[1], match[0]), text)


def _settled(result: Floats, operands: Sequence[Floats]) -> Floats:
    """A difference that varies only by the rounding of its operands is a constant."""
    inexact = [np.abs(values).max() for values in operands if (values != np.rint(values)).any()]
    noise = ROUNDING * max(inexact, default=0.0)
    if not np.ptp(result) < noise:
        return result
    level = float(np.median(result))
    return np.full_like(result, level if abs(level) > noise else 0.0)


def depth(tree: ast.AST) -> int:
    """The number of levels of a syntax tree, counted without recursion."""
    count, level = 0, [tree]
    while level:
        count, level = count + 1, [child for node in level for child in ast.iter_child_nodes(node)]
    return count
