"""Read ns(x, 3), poly(x, degree = 2) and scale(x), with their arguments matched as R does."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from regdiag.core.options.modelling import MAX_DEGREE
from regdiag.core.wording import plain_number, quoted
from regdiag.errors import OptionError
from regdiag.model.formula.expression import Expression
from regdiag.model.formula.smooths import NaturalSpline, OrthogonalPolynomial, Smooth, Standardised

# R's packages that hold these functions, and bs().
PACKAGE = r"(?:splines|stats|base)::"
# No table needs a spline with more columns, so a larger number is a slip.
MAX_SPLINE_DF = 100
_KEYWORD = re.compile(r"([^\W\d][\w.]*)\s*=(?!=)\s*(.*)", re.DOTALL)
_MARK = re.compile(r"`[^`]*`|[(),]")
_LOGICALS = {"T": "TRUE", "True": "TRUE", "F": "FALSE", "False": "FALSE"}


@dataclass(frozen=True)
class _Signature:
    smooth: type[Smooth]
    example: str
    # The name of the number of columns, and its limit.
    size: str | None
    most: int
    # R's further arguments: the default that may be spelt out, and what serves for another value.
    others: Mapping[str, tuple[str | None, str]]


_BY_HAND = "Subtract and divide inside I(...), as in I((x - 10) / 2)"
_SIGNATURES = {
    "ns": _Signature(
        NaturalSpline,
        "ns(x, 3) or ns(x, df=3)",
        "df",
        MAX_SPLINE_DF,
        {
            "knots": ("NULL", "Its knots are at quantiles; for a bend at 5, write x + abs(x - 5)"),
            "Boundary.knots": (None, "Its ends are those of the rows used"),
            "intercept": ("FALSE", "Keep the intercept of the formula instead"),
        },
    ),
    "poly": _Signature(
        OrthogonalPolynomial,
        "poly(x, 2) or poly(x, degree=2), and poly(x, 2) * poly(z, 2) for a surface",
        "degree",
        MAX_DEGREE,
        {"raw": ("FALSE", "For plain powers, write x + I(x**2), or use --degree")},
    ),
    "scale": _Signature(
        Standardised,
        "scale(x)",
        None,
        1,
        {"center": ("TRUE", _BY_HAND), "scale": ("TRUE", _BY_HAND)},
    ),
}


@dataclass(frozen=True)
class SmoothCall:
    """An operand of a formula that is a smooth term of an expression."""

    text: str
    smooth: Smooth
    argument: Expression

    @property
    def identity(self) -> str:
        """The same for two spellings of one term, such as ns(x,3) and ns(x, df = 3)."""
        return self.smooth.call(self.argument.identity)


def read_operand(text: str, resolve: Callable[[str], str]) -> Expression | SmoothCall:
    """A name or a call on the right of a formula. `resolve` turns a typed name into a column's."""
    text = re.sub(f"^{PACKAGE}", "", text)
    call = re.fullmatch(r"(\w+)\s*\((.*)\)", text, re.DOTALL)
    if call is None or (signature := _SIGNATURES.get(call[1])) is None:
        return Expression(text, resolve)

    def refusal(reason: str) -> OptionError:
        return OptionError(f"--formula cannot use {quoted(text)}: {call[1]}() {reason}.")

    usage = f"Write it like {signature.example}"
    own = ["x", *filter(None, [signature.size])]
    pieces = [(piece, _KEYWORD.fullmatch(piece)) for piece in _arguments(call[2])]
    named = [(match[1], match[2]) for _, match in pieces if match]
    for name, value in named:
        default, instead = signature.others.get(name, (None, usage))
        if name not in own and _LOGICALS.get(value, value) != default:
            raise refusal(f"takes no {name}={value}. {instead}")
    given, unnamed = dict(named), [piece for piece, match in pieces if not match]
    vacant = [name for name in own if name not in given]
    given |= zip(vacant, unnamed, strict=False)
    if len(unnamed) > len(vacant) or len(dict(named)) < len(named) or not given.get("x"):
        raise refusal(f"takes one predictor{' and one number' if signature.size else ''}. {usage}")
    size = plain_number(given.get(signature.size or "", "1").removesuffix("L"))
    if size not in range(1, signature.most + 1):
        limits = f"a whole number from 1 to {signature.most}"
        raise refusal(f"takes {limits} as its {signature.size}. {usage}")
    argument = Expression(given["x"], resolve)
    if argument.factor is not None:
        raise refusal(f"takes amounts, and no factor. {usage}")
    return SmoothCall(text, signature.smooth(int(size)), argument)


def _arguments(text: str) -> Iterator[str]:
    """The pieces between the commas that are in no brackets or backticks."""
    start = depth = 0
    for mark in _MARK.finditer(text):
        depth += {"(": 1, ")": -1}.get(mark[0], 0)
        if mark[0] == "," and not depth:
            yield text[start : mark.start()].strip()
            start = mark.end()
    yield text[start:].strip()
