"""The algebra of a formula's terms: + - * / : and ^, as Wilkinson and Rogers defined them."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from regdiag.errors import RegdiagError
from regdiag.model.terms import MAX_REGRESSORS

# An operand is known by its position. Signs and numbers are text.
Token: TypeAlias = int | str
# The operands of a term, in the order in which they were first written. The intercept has none.
Product: TypeAlias = tuple[int, ...]

_ONE = frozenset[int]()


@dataclass
class _Sum:
    terms: dict[frozenset[int], Product]
    # What it says of the intercept, if anything. As in R, that holds beyond its brackets.
    intercept: bool | None = None

    def add(self, other: "_Sum") -> None:
        for key, term in other.terms.items():
            self.terms.setdefault(key, term)
        self._decide(other.intercept)

    def remove(self, other: "_Sum") -> None:
        for key in other.terms:
            self.terms.pop(key, None)
        self._decide(None if other.intercept is None else not other.intercept)

    def _decide(self, intercept: bool | None) -> None:
        if intercept is not None:
            self.intercept = intercept
            if intercept:
                self.terms[_ONE] = ()
            else:
                self.terms.pop(_ONE, None)

    def times(self, other: "_Sum") -> "_Sum":
        if any(not side.terms and side.intercept is False for side in (self, other)):
            raise ValueError("a product with 0")
        terms: dict[frozenset[int], Product] = {}
        for left, first in self.terms.items():
            for right, second in other.terms.items():
                if (key := left | right) not in terms:
                    terms[key] = tuple(dict.fromkeys(first + second))
            if len(terms) > MAX_REGRESSORS:
                raise RegdiagError(
                    f"--formula crosses its terms into more than {MAX_REGRESSORS:,} parameters. "
                    "Cross fewer of them, or use a lower power."
                )
        removed = False in (self.intercept, other.intercept)
        return _Sum(terms, False if removed else True if _ONE in terms else None)


def expand(tokens: Iterable[Token]) -> list[Product]:
    """The terms, by their number of operands. ValueError if the tokens are no formula."""
    rest, model = deque(tokens), _Sum({_ONE: ()}, True)
    _sum(rest, model)
    if rest:
        raise ValueError(rest[0])
    return sorted(model.terms.values(), key=len)


def _take(rest: deque[Token], *signs: str) -> Token | None:
    return rest.popleft() if rest and rest[0] in signs else None


def _sum(rest: deque[Token], total: _Sum) -> _Sum:
    while True:
        signs = list(iter(lambda: _take(rest, "+", "-"), None))
        (total.remove if signs.count("-") % 2 else total.add)(_crossing(rest))
        if not (rest and rest[0] in ("+", "-")):
            return total


def _crossing(rest: deque[Token]) -> _Sum:
    left = _interaction(rest)
    while sign := _take(rest, "*", "/"):
        right = _interaction(rest)
        if sign == "*":
            both = left.times(right)
            left.add(right)
        elif left.terms:
            whole = tuple(dict.fromkeys(i for term in left.terms.values() for i in term))
            both = _Sum({frozenset(whole): whole}).times(right)
        else:
            raise ValueError("nothing to nest in")
        left.add(both)
    return left


def _interaction(rest: deque[Token]) -> _Sum:
    left = _power(rest)
    while _take(rest, ":"):
        left = left.times(_power(rest))
    return left


def _power(rest: deque[Token]) -> _Sum:
    result = base = _atom(rest)
    if _take(rest, "^", "**"):
        if not (rest and isinstance(text := rest.popleft(), str) and int(text) > 0):
            raise ValueError("no power")
        for _ in range(int(text) - 1):
            result, before = result.times(base), result
            if len(result.terms) == len(before.terms):
                break
    return result


def _atom(rest: deque[Token]) -> _Sum:
    match rest.popleft() if rest else None:
        case int(operand):
            return _Sum({frozenset([operand]): (operand,)})
        case "1":
            return _Sum({_ONE: ()}, True)
        case "0":
            return _Sum({}, False)
        case "(":
            inner = _sum(rest, _Sum({}))
            if _take(rest, ")"):
                return inner
    raise ValueError("no operand")
