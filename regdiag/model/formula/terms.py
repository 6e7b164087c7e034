"""A model's terms, and the regressors (columns of X) that stand for them."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from regdiag.core.arrays import Floats
from regdiag.core.wording import quoted, unique_names
from regdiag.errors import RegdiagError

MAX_REGRESSORS = 5_000  # each m by m matrix then takes 200 MB


@dataclass(frozen=True, eq=False)
class Variable:
    """A column of the table, an expression in such columns, or a factor."""

    name: str
    sources: tuple[str, ...]
    # From the values of the source columns to its own; None for a column as it is.
    compute: Callable[[Mapping[str, Floats]], Floats] | None = None
    is_factor: bool = False
    # An expression as it was typed, with its backticks.
    formula: str = ""

    def values(self, columns: Mapping[str, Floats]) -> Floats:
        """Its values, from those of its source columns."""
        return columns[self.name] if self.compute is None else self.compute(columns)


# Each numeric variable with its power, and each factor with the code of one level.
Monomial: TypeAlias = frozenset[tuple[Variable, int]]
# For each factor, the name of each level by its code, with the base level first.
Levels: TypeAlias = Mapping[Variable, Mapping[int, str]]


@dataclass(frozen=True)
class Part:
    """One side of an interaction: a factor, or a product of powers of numeric variables."""

    label: str
    variables: tuple[Variable, ...]


@dataclass(frozen=True)
class Term:
    """A main effect or an interaction, which is tested as a whole. The intercept has no parts."""

    parts: tuple[Part, ...]

    @staticmethod
    def power(variable: Variable, exponent: int = 1) -> "Term":
        """The term x, or x^k, of one variable."""
        label = variable.name if exponent == 1 else f"{variable.name}^{exponent}"
        return Term((Part(label, (variable,) * exponent),))

    @cached_property
    def name(self) -> str:
        """Its parts joined by colons, or (Intercept)."""
        return ":".join(part.label for part in self.parts) or "(Intercept)"

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def powers(self) -> Counter[Variable]:
        """The power of each variable in it, in a new Counter that the caller may change."""
        return Counter(variable for part in self.parts for variable in part.variables)

    @property
    def sources(self) -> set[str]:
        """The columns that it is made of."""
        return {name for variable in self.powers for name in variable.sources}

    def is_margin_of(self, other: "Term") -> bool:
        """Whether this is a lower-order part of the other: a of a:b, or x of x^2."""
        return self.powers < other.powers


INTERCEPT = Term(())


def powers_of(variable: Variable, degree: int) -> list[Term]:
    """The terms x to x^degree. A factor has no powers, and gives one term."""
    return [
        Term.power(variable, power) for power in range(1, 2 if variable.is_factor else degree + 1)
    ]


@dataclass(frozen=True)
class Regressor:
    """One column of X: a product of powers and of indicators of levels, within a term."""

    name: str
    term: Term
    monomial: Monomial
    # The factors that are measured from their base level here, with that level.
    bases: Monomial

    @property
    def ordered_monomial(self) -> list[tuple[Variable, int]]:
        """The monomial by name, so that its product rounds alike in every run."""
        return sorted(self.monomial, key=lambda item: item[0].name)


def code_terms(terms: Sequence[Term], levels: Levels) -> list[Regressor]:
    """Treatment coding: a factor loses its base level where an earlier term already spans it."""
    regressors: list[Regressor] = []
    for position, term in enumerate(terms):
        factors = [variable for variable in term.powers if variable.is_factor]
        numeric = [(v, power) for v, power in term.powers.items() if not v.is_factor]
        contrasted = {
            f for f in factors if any(spanning_terms(term, f, itertools.islice(terms, position)))
        }
        choices = [list(levels[factor])[factor in contrasted :] for factor in factors]
        if len(regressors) + math.prod(map(len, choices)) > MAX_REGRESSORS:
            raise RegdiagError(
                f"With {quoted(term.name)} the model has more than {MAX_REGRESSORS:,} parameters. "
                + (
                    "Leave that term out; if it names the rows, give it to --id."
                    if factors
                    else "Name fewer predictors with -x."
                )
            )
        bases = frozenset((factor, next(iter(levels[factor]))) for factor in contrasted)
        # The first factor varies fastest, as in R.
        for codes in itertools.product(*reversed(choices)):
            chosen = dict(zip(factors, reversed(codes), strict=True))
            name = ":".join(_part_name(part, chosen, levels) for part in term.parts) or term.name
            regressors.append(Regressor(name, term, frozenset([*numeric, *chosen.items()]), bases))
    names = unique_names([regressor.name for regressor in regressors])
    return [replace(old, name=name) for old, name in zip(regressors, names, strict=True)]


def _part_name(part: Part, chosen: Mapping[Variable, int], levels: Levels) -> str:
    variable = part.variables[0]
    if not variable.is_factor:
        return part.label
    return f"{part.label}[{levels[variable][chosen[variable]]}]"


def spanning_terms(term: Term, factor: Variable, earlier: Iterable[Term]) -> Iterator[Term]:
    """The earlier terms whose columns can form the term without this factor."""
    margin = term.powers
    del margin[factor]
    return (
        other
        for other in earlier
        if margin <= other.powers and all(variable.is_factor for variable in other.powers - margin)
    )
