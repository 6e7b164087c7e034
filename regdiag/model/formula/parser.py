"""Split a formula into its response and terms."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass

from regdiag.core.wording import quoted
from regdiag.errors import OptionError
from regdiag.model.formula.algebra import Expansion, MisreadError, Token
from regdiag.model.formula.expression import Expression
from regdiag.model.formula.smooth_call import PACKAGE, SmoothCall, read_operand

_LEXEME = re.compile(
    rf"(?P<operand>`[^`]*`|(?:{PACKAGE}(?=\w+\s*\())?[^\W\d][\w.]*)"
    r"|%in%|\*\*|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\S"
)
_BACKTICKS_OR_BRACKET = re.compile(r"`[^`]*`|[()]")
_CALL = re.compile(r"\s*\(")
_EXAMPLE = "Write it like 'y ~ a + b + a:b + I(a**2) + C(g) + log(c)'"
_ROLES = {
    "/": "reads / as nesting terms",
    "*": "reads * as crossing terms",
    ":": "reads : as crossing terms",
    "^": "reads ^ and ** as crossing terms",
    "**": "reads ^ and ** as crossing terms",
    "-": "reads - as leaving a term out",
}


@dataclass(frozen=True)
class ParsedFormula:
    """The two sides of a formula."""

    response: Expression
    # Each term as the operands that it multiplies; the intercept has none.
    terms: list[list[Expression | SmoothCall]]
    # The text of each nesting of amounts, such as a/b, which may have been meant as a ratio.
    ratios: tuple[str, ...]


def parse_formula(
    text: str,
    resolve: Callable[[str], str],
    other_columns: Callable[[Expression], Sequence[Expression]],
    is_factor: Callable[[Expression], bool],
) -> ParsedFormula:
    """Read a Wilkinson-Rogers formula, and refuse arithmetic that stands outside I(...).

    `resolve` turns a typed name into a column's, and `other_columns` gives the operands for which
    '.' stands, given the response.
    """
    sides = re.fullmatch(r"((?:`[^`]*`|[^~`])+)~((?:`[^`]*`|[^~`])+)", text)
    if not sides or not sides[1].strip() or not sides[2].strip():
        raise OptionError(f"--formula needs a response, one ~ and the terms. {_EXAMPLE}.")
    if len(list(_lexemes(left := sides[1].strip()))) != 1:
        raise OptionError(
            f"--formula takes one response, not {quoted(left)}. Put arithmetic inside I(...), as "
            f"in I({left}), and `backticks` round a name with spaces or signs."
        )
    response = Expression(left, resolve)
    right = _RightSide(sides[2], resolve, lambda: other_columns(response), is_factor)
    try:
        found = Expansion(right.tokens, right.amounts, right.complements)
    except MisreadError as error:
        raise right.refusal(error.position) or _unreadable(text) from None
    except (ValueError, RecursionError):
        raise _unreadable(text) from None
    terms = [[right.operands[i] for i in term] for term in found.terms]
    return ParsedFormula(response, terms, tuple(dict.fromkeys(map(right.around, found.ratios))))


class _RightSide:
    """The tokens behind the ~, each with its place in the text."""

    def __init__(
        self,
        text: str,
        resolve: Callable[[str], str],
        others: Callable[[], Sequence[Expression]],
        is_factor: Callable[[Expression], bool],
    ) -> None:
        self._text, self._positions = text, dict[str, int]()
        self.operands: list[Expression | SmoothCall] = []
        self.tokens: list[Token] = []
        self._spans: list[slice] = []
        for span, is_operand in _lexemes(text):
            added: list[Token] = [word := text[span]]
            if is_operand:
                added = [self._position(read_operand(word, resolve))]
            elif word == ".":
                summed: list[Token] = [
                    t for other in others() for t in ("+", self._position(other))
                ]
                added = ["[", *(summed or ["1"]), "]"]
            elif word == "%in%":
                raise OptionError("--formula has no %in%. For x %in% g, write g:x or g/x.")
            elif word in "[]":
                raise _unreadable(text.strip())
            self.tokens += added
            self._spans += [span] * len(added)
        self.amounts = {
            i
            for i, operand in enumerate(self.operands)
            if isinstance(operand, SmoothCall) or not is_factor(operand)
        }

    def _position(self, operand: Expression | SmoothCall) -> int:
        found = self._positions.setdefault(operand.identity, len(self.operands))
        if found == len(self.operands):
            self.operands.append(operand)
        return found

    def complements(self, operand: int) -> list[int]:
        own = self.operands[operand]
        opposite = own.complement if isinstance(own, Expression) else None
        return [self._position(opposite)] if opposite else []

    def _extent(self, position: int) -> tuple[int, int]:
        """The first and last token of the arithmetic at a position.

        In brackets that are only crossed with other terms, as in g*(a + a^2), that is one summand.
        """
        first, last = _summand(self.tokens, self.amounts, position)
        depths = _depths(self.tokens)
        outside = (self.tokens[i] for i in range(first, last + 1) if not depths[i])
        is_crossed = all(isinstance(t, int) or t in ("*", ":", ")") for t in outside)
        if is_crossed and depths[position] > 0 and 0 in depths[position:]:
            start = max((i + 2 for i in range(position) if not depths[i]), default=1)
            inner = self.tokens[start : depths.index(0, position)]
            low, high = _summand(inner, self.amounts, position - start)
            if high - low + 1 < len(inner):
                return start + low, start + high
        return first, last

    def around(self, position: int) -> str:
        first, last = self._extent(position)
        return self._text[self._spans[first].start : self._spans[last].stop]

    def refusal(self, position: int) -> OptionError | None:
        """The error that says which I(...) to type; None where that is no arithmetic either."""
        typed = self.around(position)
        # Names in backticks stay as they are.
        arithmetic = re.sub(r"`[^`]*`|[:^]", lambda m: {":": "*", "^": "**"}.get(m[0], m[0]), typed)
        first, last = self._extent(position)
        operands = {token for token in self.tokens[first : last + 1] if isinstance(token, int)}
        if not operands or not operands <= self.amounts or self.tokens[first] in ("*", ":", "/"):
            return None
        role = _ROLES.get(str(self.tokens[position]), "takes no number but 0 and 1 as a term")
        remedy = f"Write I({arithmetic}) for that"
        if any(isinstance(self.operands[operand], SmoothCall) for operand in operands):
            remedy = "Put arithmetic inside the term, as in ns(x / 2, 3), or use poly(x, 2)"
        return OptionError(
            f"--formula {role}, so {quoted(typed)} is not arithmetic there. {remedy}."
        )


def _depths(tokens: Sequence[Token]) -> list[int]:
    return list(itertools.accumulate((t in ("(", "[")) - (t in (")", "]")) for t in tokens))


def _summand(tokens: Sequence[Token], amounts: Set[int], position: int) -> tuple[int, int]:
    """The first and last token of the summand at a position, as far as it has no factor."""
    depths = _depths(tokens)

    def stops(i: int) -> bool:
        is_sum = tokens[i] in ("+", "-") and tokens[i - 1] not in ("^", "**", "*", "/")
        is_factor = isinstance(tokens[i], int) and tokens[i] not in amounts
        return not depths[i] and i != position and ((is_sum and i > 0) or is_factor)

    stop = [i for i in range(len(tokens)) if stops(i)]
    first = max((i + 1 for i in stop if i < position), default=0)
    last = min((i - 1 for i in stop if i > position), default=len(tokens) - 1)
    if first > 1 and not any(isinstance(token, int) for token in tokens[first : last + 1]):
        # A number alone belongs to the summand before it.
        first = _summand(tokens, amounts, first - 2)[0]
    first += first < position and tokens[first] in ("*", ":", "/")
    return first, last - (last > position and tokens[last] in ("*", ":", "/"))


def _unreadable(text: str) -> OptionError:
    return OptionError(
        f"--formula cannot read {quoted(text)}. {_EXAMPLE}, with arithmetic inside I(...) "
        "and `backticks` round a name with spaces or signs."
    )


def _lexemes(side: str) -> Iterator[tuple[slice, bool]]:
    """Where each sign, number, name or call stands, and whether it is one of the last two."""
    position = 0
    while match := _LEXEME.search(side, position):
        position = match.end()
        if match["operand"] and _CALL.match(side, position):
            position = _closing_bracket(side, position)
        yield slice(match.start(), position), bool(match["operand"])


def _closing_bracket(side: str, start: int) -> int:
    depth = 0
    for match in _BACKTICKS_OR_BRACKET.finditer(side, start):
        depth += {"(": 1, ")": -1}.get(match[0], 0)
        if not depth:
            return match.end()
    raise OptionError(f"--formula has a bracket that is not closed in {quoted(side.strip())}.")
