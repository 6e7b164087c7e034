"""Split a formula into its response and terms."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from regdiag.errors import OptionError
from regdiag.language.wording import quoted
from regdiag.model.algebra import Token, expand
from regdiag.model.expression import Expression

_OPERAND_START = re.compile(r"`[^`]*`|[^\W\d][\w.]*")
_BACKTICKS_OR_BRACKET = re.compile(r"`[^`]*`|[()]")
_SIGN = re.compile(r"\*\*|[\d.]+|\S")
_CALL = re.compile(r"\s*\(")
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
    operands: list[Expression] = []
    positions: dict[str, int] = {}

    def position(operand: Expression) -> int:
        if (found := positions.setdefault(operand.identity, len(operands))) == len(operands):
            operands.append(operand)
        return found

    def all_others() -> list[Token]:
        added: list[Token] = [
            t for other in other_columns(response) for t in ("+", position(other))
        ]
        return ["(", *(added or ["1"]), ")"]

    tokens, previous = list[Token](), ""
    for piece, is_operand in _pieces(sides[2]):
        if is_operand:
            tokens.append(position(Expression(previous := piece, resolve)))
        elif previous and (power := re.match(r"\s*(?:\^|\*\*)\s*([\d.]*)", piece)):
            # R reads x^2 as plain x and says nothing.
            raise OptionError(
                f"--formula reads ^ and ** as crossing terms. For a power of {quoted(previous)}, "
                f"write I({previous}**{power[1] or 2})."
            )
        else:
            for sign in _SIGN.findall(piece):
                tokens += all_others() if sign == "." else [sign]
    try:
        terms = expand(tokens)
    except (ValueError, RecursionError):
        raise _unreadable(text) from None
    return ParsedFormula(response, [[operands[i] for i in term] for term in terms])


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
        if _CALL.match(side, position):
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
