"""Arithmetic inside a formula, such as log(c) or I(a**2). Nothing is run as Python."""

import ast
import re
import sys
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from regdiag.core.arrays import ROUNDING, Floats
from regdiag.core.options.modelling import MAX_DEGREE
from regdiag.core.wording import quoted
from regdiag.errors import OptionError

_FUNCTIONS: dict[str, np.ufunc] = {
    "I": np.positive,
    "ln": np.log,
    **{
        name: getattr(np, name)
        for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos", "tan")
    },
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

Compute = Callable[[Mapping[str, Floats]], Floats]


class Expression:
    """One operand of a formula. `resolve` turns a typed name into the name of a column."""

    def __init__(self, text: str, resolve: Callable[[str], str]) -> None:
        self.text = text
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
                f"--formula cannot use {quoted(text)}, which has more than {MAX_DEPTH} operations "
                "in a row. Work it out in a column of its own."
            )
        if self.factor is None:
            self.compile()
        if not self._typed:
            raise self._refusal()

    def _set_aside(self, match: re.Match[str]) -> str:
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
        compute = self._compile(self._tree)

        def quietly(columns: Mapping[str, Floats]) -> Floats:
            # The caller reports a value that is not finite, with its row.
            with np.errstate(all="ignore"):
                return compute(columns)

        return quietly

    def _compile(self, node: ast.expr) -> Compute:
        match node:
            case ast.Name():
                name = self._column(node)
                return lambda columns: columns[name]
            case ast.Constant(int(value) | float(value)) if value <= sys.float_info.max:
                constant = np.array(float(value))
                return lambda _: constant
            case ast.Call(ast.Name(function), [inner], []) if function in _FUNCTIONS:
                return self._apply(_FUNCTIONS[function], inner)
            case ast.UnaryOp(operator, inner) if type(operator) in _OPERATORS:
                return self._apply(_OPERATORS[type(operator)], inner)
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return self._apply(_OPERATORS[type(operator)], left, right)
            case ast.Compare(left, [comparison], [right]) if type(comparison) in _OPERATORS:
                return self._apply(_OPERATORS[type(comparison)], left, right)
        raise self._refusal()

    def _apply(self, function: np.ufunc, *nodes: ast.expr) -> Compute:
        operands = list(map(self._compile, nodes))

        def apply(columns: Mapping[str, Floats]) -> Floats:
            values = [operand(columns) for operand in operands]
            # A comparison would otherwise turn log(-1) into a plain 0.
            undefined = np.isnan(values[0]) | np.isnan(values[-1])
            result = np.where(undefined, np.nan, function(*values))
            return _settled(result, values) if function in (np.add, np.subtract) else result

        return apply

    def _refusal(self) -> OptionError:
        for function in re.findall(r"(\w+)\s*\(", re.sub(r"`[^`]*`", "", self.text)):
            if function in _ONLY_AS_TERMS:
                return OptionError(
                    f"--formula cannot use {quoted(self.text)}: {function}() must be a whole term "
                    f"behind the ~. {_ONLY_AS_TERMS[function]}."
                )
            if function in _INSTEAD:
                return OptionError(f"--formula has no {function}(). {_INSTEAD[function]}.")
        return OptionError(
            f"--formula cannot use {quoted(self.text)}. It knows C(column) for a factor, "
            "I(x**2) for a power, ns(x, 3), poly(x, 2), scale(x), arithmetic, comparisons and "
            f"{', '.join(list(_FUNCTIONS)[1:])}. "
            "Put `backticks` round a name with spaces or signs."
        )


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
