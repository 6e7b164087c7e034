"""The algebra of a formula's terms: + - * / : and ^, as Wilkinson and Rogers defined them."""

import itertools
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass
from typing import TypeAlias

from regdiag.errors import RegdiagError
from regdiag.model.formula.terms import MAX_REGRESSORS

# An operand is known by its position. Signs and numbers are text. The operands for which a
# formula's '.' stands are summed between the signs [ and ].
Token: TypeAlias = int | str
# The operands of a term, in the order in which they were first written. The intercept has none.
Product: TypeAlias = tuple[int, ...]

_ONE = frozenset[int]()


@dataclass
class _Sum:
    terms: dict[frozenset[int], Product]
    # What it says of the intercept, if anything. As in R, that holds beyond its brackets.
    intercept: bool | None = None
    # Whether it holds a '.'. The same formula may then serve other tables, where no sign is idle.
    is_open: bool = False

    @property
    def operands(self) -> frozenset[int]:
        return _ONE.union(*self.terms)

    def add(self, other: "_Sum") -> None:
        self.is_open |= other.is_open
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
        intercept = False if removed else True if _ONE in terms else None
        return _Sum(terms, intercept, self.is_open or other.is_open)


def _is_difference(total: _Sum, removed: _Sum) -> bool:
    """Whether a - removes nothing, or takes a plain term along with a product that is not there."""
    if total.is_open:
        return False
    takes_plain = any(len(key) == 1 and key in total.terms for key in removed.terms)
    lacks_product = any(len(key) > 1 and key not in total.terms for key in removed.terms)
    return not removed.operands & total.operands or (takes_plain and lacks_product)


class MisreadError(ValueError):
    """The token at `position` does nothing, or has no place, in the algebra of terms."""

    def __init__(self, position: int) -> None:
        self.position = position


class Expansion:
    """The terms that a formula's tokens stand for, by recursive descent.

    `amounts` are the numeric operands. An operator that has no effect on those can only have been
    meant as arithmetic, and raises MisreadError. Any other fault raises ValueError.
    `complements` has, for an operand that is a comparison, the operand of the opposite one.
    """

    def __init__(
        self, tokens: Sequence[Token], amounts: Set[int], complements: Callable[[int], list[int]]
    ) -> None:
        self._tokens, self._next = tokens, 0
        self._amounts, self._complements = amounts, complements
        # The position of each / that stands between amounts, and so may be meant as a ratio.
        self.ratios: list[int] = []
        model = self._sum(_Sum({_ONE: ()}, True))
        if self._next < len(tokens):
            raise ValueError(tokens[self._next])
        self.terms: list[Product] = sorted(model.terms.values(), key=len)

    def _peek(self) -> Token | None:
        return self._tokens[self._next] if self._next < len(self._tokens) else None

    def _take(self, *signs: str) -> Token | None:
        token = self._peek() if self._peek() in signs else None
        self._next += token is not None
        return token

    def _are_amounts(self, operands: Set[int]) -> bool:
        return bool(operands) and operands <= self._amounts

    def _sum(self, total: _Sum) -> _Sum:
        while True:
            start, signs = self._next, list(iter(lambda: self._take("+", "-"), None))
            right = self._crossing()
            if signs.count("-") % 2 == 0:
                total.add(right)
            elif self._are_amounts(right.operands) and _is_difference(total, right):
                raise MisreadError(start)
            else:
                total.remove(right)
            if self._peek() not in ("+", "-"):
                return total

    def _crossing(self) -> _Sum:
        left = self._interaction()
        while sign := self._take("*", "/"):
            position, right = self._next - 1, self._interaction()
            if sign == "*":
                both = self._product(left, right, position)
                left.add(right)
            else:
                both = self._nested(left, right, position)
            left.add(both)
        return left

    def _nested(self, outer: _Sum, inner: _Sum, position: int) -> _Sum:
        """As in R, a comparison is two groups here, each with its own inner terms."""
        before = self._tokens[position - 1]
        is_one = before == "1" and self._tokens[position - 2] not in ("^", "**")
        if not outer.operands or is_one:
            raise MisreadError(position)
        whole = dict.fromkeys(i for term in outer.terms.values() for i in term)
        sides = [[*self._complements(operand), operand] for operand in whole]
        numerator = {before} if isinstance(before, int) else outer.operands
        if self._are_amounts(inner.operands | numerator) and max(map(len, sides)) == 1:
            self.ratios.append(position)
        cells = itertools.islice(itertools.product(*sides), MAX_REGRESSORS + 1)
        return self._product(_Sum({frozenset(cell): cell for cell in cells}), inner, position)

    def _product(self, left: _Sum, right: _Sum, position: int) -> _Sum:
        product = left.times(right)
        is_idle = product.terms.keys() <= left.terms.keys() | right.terms.keys()
        if is_idle and self._are_amounts(left.operands & right.operands) and not product.is_open:
            raise MisreadError(position)
        return product

    def _interaction(self) -> _Sum:
        left = self._power()
        while self._take(":"):
            position = self._next - 1
            left = self._product(left, self._power(), position)
        return left

    def _power(self) -> _Sum:
        is_bare, base = isinstance(self._peek(), int), self._atom()
        if not self._take("^", "**"):
            return base
        position, text, result = self._next - 1, self._peek(), base
        if is_bare or not (isinstance(text, str) and text.isdecimal() and int(text) > 0):
            raise MisreadError(position)
        self._next += 1
        for _ in range(int(text) - 1):
            result, before = result.times(base), result
            if len(result.terms) == len(before.terms):
                break
        is_idle = int(text) > 1 and len(result.terms) == len(base.terms)
        if is_idle and self._are_amounts(base.operands) and not base.is_open:
            raise MisreadError(position)
        return result

    def _atom(self) -> _Sum:
        token, self._next = self._peek(), self._next + 1
        match token:
            case int(operand):
                return _Sum({frozenset([operand]): (operand,)})
            case "1":
                return _Sum({_ONE: ()}, True)
            case "0":
                return _Sum({}, False)
            case "(" | "[":
                inner = self._sum(_Sum({}, is_open=token == "["))
                if self._take(")" if token == "(" else "]"):
                    return inner
            case str(number) if number[0].isdecimal() or number[0] == ".":
                raise MisreadError(self._next - 1)
        raise ValueError("no operand")
