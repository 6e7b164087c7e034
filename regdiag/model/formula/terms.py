"""A model's terms, and the regressors (columns of X) that stand for them."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from regdiag.core.arrays import Floats
from regdiag.core.wording import quoted, unique_names
from regdiag.errors import RegdiagError
from regdiag.model.formula.smooths import Smooth

MAX_REGRESSORS = 5_000  # each m by m matrix then takes 200 MB


@dataclass(frozen=True, eq=False)
class Variable:
    """A column of the table, an expression in such columns, or a factor.

    With a `smooth`, it is a term such as ns(log(x), 3), as `writing.smoothed` makes. Its name and
    values are still those of log(x), so that it is drawn and predicted like any other predictor.
    """

    name: str
    sources: tuple[str, ...]
    # From the values of the source columns to its own; None for a column as it is.
    compute: Callable[[Mapping[str, Floats]], Floats] | None = None
    is_factor: bool = False
    # An expression as it was typed, with its backticks.
    formula: str = ""
    smooth: Smooth | None = None
    # Of a smooth term, the same variable without it.
    argument: "Variable | None" = None

    @property
    def label(self) -> str:
        """Its name as a term."""
        return self.formula.replace("`", "") if self.smooth else self.name

    @property
    def plain(self) -> "Variable":
        """The argument of a smooth term, and otherwise itself."""
        return self.argument or self

    @property
    def is_coded(self) -> bool:
        """Whether it has columns of its own and no powers, as a factor or a smooth term does."""
        return self.is_factor or self.smooth is not None

    @property
    def is_curve(self) -> bool:
        """Whether it is a smooth term of several columns, none of which means anything alone."""
        return self.smooth is not None and self.smooth.df > 1

    def values(self, columns: Mapping[str, Floats]) -> Floats:
        """Its values, from those of its source columns."""
        return columns[self.name] if self.compute is None else self.compute(columns)


# Each numeric variable with its power, each factor with the code of one level, and each smooth term
# with the position of one of its columns.
Monomial: TypeAlias = frozenset[tuple[Variable, int]]
# For each factor, the name of each level by its code, with the base level first.
Levels: TypeAlias = Mapping[Variable, Mapping[int, str]]


@dataclass(frozen=True)
class Part:
    """One side of an interaction: a factor, a smooth term, or a product of numeric powers."""

    label: str
    variables: tuple[Variable, ...]


@dataclass(frozen=True)
class Term:
    """A main effect or an interaction, which is tested as a whole. The intercept has no parts."""

    parts: tuple[Part, ...]

    @staticmethod
    def power(variable: Variable, exponent: int = 1) -> "Term":
        """The term x, or x^k, of one variable."""
        label = variable.label if exponent == 1 else f"{variable.name}^{exponent}"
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

    @property
    def has_curve(self) -> bool:
        """Whether it holds a smooth term of several columns, and so is judged only as a whole."""
        return any(variable.is_curve for variable in self.powers)

    def is_margin_of(self, other: "Term") -> bool:
        """Whether this is a lower-order part of the other: a of a:b, or x of x^2."""
        return self.powers < other.powers


INTERCEPT = Term(())


def powers_of(variable: Variable, degree: int) -> list[Term]:
    """The terms x to x^degree. A factor or a smooth term has no powers, and gives one term."""
    return [
        Term.power(variable, power) for power in range(1, 2 if variable.is_coded else degree + 1)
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

    def is_anchored_by(self, term: Term, smooths: Set[Variable]) -> bool:
        """Whether its coefficient depends on what these smooth variables of a term have learnt.

        The term's own do, and so do those that hold where its smooths are 0: the intercept, levels
        that stand in for that, and the lower parts of an interaction.
        """
        own, contrasted = self.term.powers, dict(self.bases)
        adds_up = all(v.is_factor and v not in contrasted for v in own - term.powers)
        return adds_up and all(variable in smooths for variable in term.powers - own)


def code_terms(terms: Sequence[Term], levels: Levels) -> list[Regressor]:
    """Treatment coding: a factor loses its base level where an earlier term already spans it."""
    regressors: list[Regressor] = []
    for position, term in enumerate(terms):
        factors = [variable for variable in term.powers if variable.is_factor]
        numeric = [(v, power) for v, power in term.powers.items() if not v.is_coded]
        contrasted = {
            f for f in factors if any(spanning_terms(term, f, itertools.islice(terms, position)))
        }
        coded = [variable for variable in term.powers if variable.is_coded]
        choices = [
            range(v.smooth.df) if v.smooth else list(levels[v])[v in contrasted :] for v in coded
        ]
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
            chosen = dict(zip(coded, reversed(codes), strict=True))
            name = ":".join(_part_name(part, chosen, levels) for part in term.parts) or term.name
            regressors.append(Regressor(name, term, frozenset([*numeric, *chosen.items()]), bases))
    names = unique_names([regressor.name for regressor in regressors])
    return [replace(old, name=name) for old, name in zip(regressors, names, strict=True)]


def _part_name(part: Part, chosen: Mapping[Variable, int], levels: Levels) -> str:
    variable = part.variables[0]
    if variable.is_curve:
        return f"{part.label}[{chosen[variable] + 1}]"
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
