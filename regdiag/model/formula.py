"""Split a formula into its response and terms. formulaic does the algebra of + - * : and /."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from formulaic import Formula
from formulaic.errors import FormulaicError

from regdiag.errors import OptionError
from regdiag.language.wording import quoted
from regdiag.model.expression import Expression

_OPERAND_START = re.compile(r"`[^`]*`|[^\W\d][\w.]*")
_BACKTICKS_OR_BRACKET = re.compile(r"`[^`]*`|[()]")
_OPERATORS = re.compile(r"[-+*/:^().\s\d]*")
_EXAMPLE = "Write it like 'y ~ a + b + a:b + I(a**2) + C(g) + log(c)'"


@dataclass(frozen=True)
class ParsedFormula:
    response: Expression
    # Each term as the operands that it multiplies; the intercept has none.
    terms: list[list[Expression]]


def parse_formula(
    text: str,
    resolve: Callable[[str], str],
    other_columns: Callable[[Expression], Sequence[Expression]],
) -> ParsedFormula:
    """`other_columns` gives the operands for which '.' stands, given the response."""
    sides = re.fullmatch(r"((?:`[^`]*`|[^~`])+)~((?:`[^`]*`|[^~`])+)", text)
    if not sides or not sides[1].strip() or not sides[2].strip():
        raise OptionError(f"--formula needs a response, one ~ and the terms. {_EXAMPLE}.")
    left = [piece for piece, _ in _pieces(sides[1]) if piece.strip()]
    if len(left) != 1:
        raise OptionError(
            f"--formula takes one response, not {quoted(sides[1].strip())}. Put arithmetic "
            "inside I(...), and `backticks` round a name with spaces or signs."
        )
    response = Expression(left[0], resolve)
    operands: dict[str, Expression] = {}
    keys: dict[str, str] = {}

    def placeholder(operand: Expression) -> str:
        key = keys.setdefault(operand.identity, f"v{len(keys)}")
        operands.setdefault(key, operand)
        return f" {key} "

    def all_others(_: re.Match[str]) -> str:
        return f"({'+'.join(map(placeholder, other_columns(response))) or '1'})"

    algebra, previous = "", ""
    for piece, is_operand in _pieces(sides[2]):
        if is_operand:
            algebra, previous = algebra + placeholder(Expression(piece, resolve)), piece
        elif previous and (power := re.match(r"\s*(?:\^|\*\*)\s*([\d.]*)", piece)):
            # R reads x^2 as plain x and says nothing.
            raise OptionError(
                f"--formula reads ^ and ** as crossing terms. For a power of {quoted(previous)}, "
                f"write I({previous}**{power[1] or 2})."
            )
        elif _OPERATORS.fullmatch(piece):
            algebra += re.sub(r"(?<!\d)\.(?!\d)", all_others, piece)
        else:
            raise _unreadable(text)
    try:
        terms = [[factor.expr for factor in term.factors] for term in Formula(f"y ~ {algebra}").rhs]
    except (FormulaicError, SyntaxError, ValueError, TypeError, IndexError):
        raise _unreadable(text) from None
    if any(key not in operands for term in terms if term != ["1"] for key in term):
        raise _unreadable(text)
    return ParsedFormula(
        response, [[operands[key] for key in term if key != "1"] for term in terms]
    )


def _unreadable(text: str) -> OptionError:
    return OptionError(
        f"--formula cannot read {quoted(text)}. {_EXAMPLE}, with arithmetic inside I(...) "
        "and `backticks` round a name with spaces or signs."
    )


def _pieces(side: str) -> Iterator[tuple[str, bool]]:
    """The text in order, each piece with whether it is an operand: a name or a whole call."""
    position = 0
    while match := _OPERAND_START.search(side, position):
        yield side[position : match.start()], False
        position = match.end()
        if side[position:].lstrip().startswith("("):
            position = _closing_bracket(side, position)
        yield side[match.start() : position], True
    yield side[position:], False


def _closing_bracket(side: str, start: int) -> int:
    depth = 0
    for match in _BACKTICKS_OR_BRACKET.finditer(side, start):
        depth += {"(": 1, ")": -1}.get(match[0], 0)
        if not depth:
            return match.end()
    raise OptionError(f"--formula has a bracket that is not closed in {quoted(side.strip())}.")
