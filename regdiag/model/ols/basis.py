"""Well-conditioned columns that span the same space as a design's regressors.

Wherever the model's other terms allow it, x becomes x - c0, x² becomes (x - c0)(x - c1), and so
on, with the c taken from the data (a Newton basis on Leja points). The subtractions are exact
for nearby values, so an offset such as a time stamp costs no digits, in powers and interactions
too. A matrix takes the coefficients back to the user's terms. The columns of a smooth term are
well conditioned already, and multiply the rest as a factor's indicators do.
"""

import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import TypeVar

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import ROUNDING, Floats
from regdiag.core.wording import quoted
from regdiag.errors import RegdiagError
from regdiag.model.design import Design, Values
from regdiag.model.formula.terms import Monomial, Regressor, Variable
from regdiag.model.ols.double_double import DoubleDouble
from regdiag.model.ols.sweep import Sweep

# Squares and products of values within 2 to the power of plus or minus this are still floats.
_LARGEST_EXPONENT = 480
_SAMPLE = 1 << 14  # so many values show well enough where a column lies
# Up to this magnification of rounding, its exact size decides nothing.
_PLAIN = 100.0

# A sum of regressors, as the factor for each position.
Combination = dict[int, float]
Number = TypeVar("Number", float, Fraction)


@dataclass(frozen=True)
class Centring:
    """Where one variable is measured from, and in which binary unit."""

    nodes: Sequence[float]
    spread_exponent: int
    size_exponent: int
    # How much the subtraction magnifies the rounding of the values as they were read.
    magnification: float


def centre(
    values: Floats, weights: Floats | None, ends: tuple[float, float], count: int = 1
) -> Centring:
    """Choose `count` nodes to measure a variable from, and its binary unit.

    `ends` are the least and the largest value.
    """
    step = 1 + len(values) // _SAMPLE
    # A spaced sample will do for a plain column. One that hardly changes in it may do so elsewhere.
    if step > 1 and weights is None:
        found = _centre(storage.take(values, np.arange(0, len(values), step)), None, ends, count)
        if 0 < found.magnification < _PLAIN:
            return found
    return _centre(values, weights, ends, count)


def _centre(
    values: Floats, weights: Floats | None, ends: tuple[float, float], count: int
) -> Centring:
    size_exponent, total, mass = math.frexp(max(map(abs, ends)))[1], 0.0, 0.0
    heaviest = 1.0 if weights is None else weights.max()

    def parts() -> Iterator[tuple[slice, Floats]]:
        return (
            (part, np.ldexp(values[part], -size_exponent)) for part in storage.chunks(len(values))
        )

    def extreme(score: Callable[[Floats], Floats]) -> float:
        """The first value, or end, that scores highest."""
        pieces = itertools.chain((piece for _, piece in parts()), [np.ldexp(ends, -size_exponent)])
        leaders = np.array([piece[score(piece).argmax()] for piece in pieces])
        return float(leaders[score(leaders).argmax()])

    for part, piece in parts():
        shares = np.ones(len(piece)) if weights is None else weights[part] / heaviest
        total, mass = total + float(piece @ shares), mass + float(shares.sum())
    nodes = [extreme(lambda piece: -np.abs(piece - total / mass))]
    reach = float(np.abs(np.ldexp(ends, -size_exponent) - nodes[0]).max())
    while len(nodes) < count:
        nodes.append(
            extreme(
                lambda piece: np.prod([np.abs(piece - x) / (reach or 1) for x in nodes], axis=0)
            )
        )
    size = spread = 0.0
    exact = size_exponent <= 53
    for part, piece in parts():
        exact = exact and bool((values[part] == np.rint(values[part])).all())
        size, spread = size + float(piece @ piece), spread + float(np.sum((piece - nodes[0]) ** 2))
    return Centring(
        [math.ldexp(node, size_exponent) for node in nodes],
        size_exponent + math.frexp(reach)[1],
        size_exponent,
        0.0 if exact or not spread else math.sqrt(size / spread),
    )


def check_range(name: str, *exponents: int) -> None:
    """Refuse values whose binary exponents are so large that squares overflow or vanish."""
    if max(map(abs, exponents)) > _LARGEST_EXPONENT:
        raise RegdiagError(
            f"The values of {quoted(name)} are too large or too small to compute with. "
            "Express them in another unit, or use a lower power."
        )


class Basis:
    """Well-conditioned columns that span X: a Newton basis on Leja points.

    Working column k stands for regressor order[k], and is X @ to_regressors[:, k].
    """

    def __init__(self, design: Design, only: Sequence[Regressor] | None = None) -> None:
        self._regressors = design.regressors if only is None else only
        self._levels = design.levels
        self._position: dict[Monomial, int] = {}
        self._powers = [_powers(regressor) for regressor in self._regressors]
        highest: dict[Variable, int] = {}
        for position, regressor in enumerate(self._regressors):
            self._position.setdefault(regressor.monomial, position)
            for variable, power in self._powers[position].items():
                highest[variable] = max(power, highest.get(variable, 0))
        highest |= dict.fromkeys(design.smooths, 1)
        self._learnt = {variable: design.learnt[variable] for variable in design.smooths}
        self._centrings = {
            variable: centre(
                design.values[variable], design.weights, design.ranges[variable], power
            )
            for variable, power in highest.items()
        }
        self._shifts = [self._most_shifts(position) for position in range(len(self._regressors))]
        expansions = [self._expand(position, float) for position in range(len(self._regressors))]
        self.order = _lower_terms_first(expansions)
        self.to_regressors = np.column_stack([self._dense(expansions[j]) for j in self.order])
        constant = self._resolve(frozenset())
        # The coefficients that give a column of ones, where the model can form one.
        self.constant = None if constant is None else self._dense(constant)
        self.relative_noise = np.array([self._noise(position) for position in self.order])
        self._recipes = [
            (
                [(v, node, math.ldexp(1.0, -e)) for v, node, e in self._linear_factors(position)],
                [item for item in self._regressors[position].monomial if item[0].is_coded],
            )
            for position in self.order
        ]
        lone = {
            k: coded[0] for k, (f, coded) in enumerate(self._recipes) if not f and len(coded) == 1
        }
        indicators = {k: item for k, item in lone.items() if item[0].is_factor}
        self.sweep = Sweep.of(indicators, len(self.order))

    def evaluate(
        self,
        values: Values,
        count: int,
        which: Sequence[int] | None = None,
        out: Floats | None = None,
    ) -> Floats:
        """The working columns, or some of them, at `count` points, unweighted."""
        recipes = self._recipes if which is None else [self._recipes[k] for k in which]
        columns = np.empty((count, len(recipes)), order="F") if out is None else out
        for column, (factors, _) in zip(columns.T, recipes, strict=True):
            if factors:
                np.subtract(values[factors[0][0]], factors[0][1], out=column)
            else:
                column[:] = 1.0
        columns *= np.array([factors[0][2] if factors else 1.0 for factors, _ in recipes])
        smooth = self._smooth_columns(values)
        for k, (factors, coded) in enumerate(recipes):
            for variable, node, unit in factors[1:]:
                columns[:, k] *= (values[variable] - node) * unit
            for v, key in coded:
                columns[:, k] *= smooth[v][:, key] if v.smooth else values[v] == key
        return columns

    def _smooth_columns(self, values: Values) -> dict[Variable, Floats]:
        return {variable: own.columns(values[variable]) for variable, own in self._learnt.items()}

    def doubled(self, values: Values, count: int, which: Sequence[int]) -> DoubleDouble:
        """Some working columns at `count` points in double-double, each as a row."""
        shape, recipes = (len(which), count), [self._recipes[k] for k in which]
        columns = DoubleDouble(np.ones(shape), np.zeros(shape))
        for depth in range(max((len(factors) for factors, _ in recipes), default=0)):
            deep = [k for k, (factors, _) in enumerate(recipes) if len(factors) > depth]
            variables, nodes, units = zip(*(recipes[k][0][depth] for k in deep), strict=True)
            raw = np.array([values[variable] for variable in variables])
            factor = DoubleDouble.sum_of(raw, -np.array(nodes)[:, None]).scaled(
                np.array(units)[:, None]
            )
            product = columns[deep] * factor if depth else factor
            columns.high[deep], columns.low[deep] = product.high, product.low
        smooth = self._smooth_columns(values)
        for k, (_, coded) in enumerate(recipes):
            for variable, key in coded:
                if variable.smooth:
                    product = columns[k] * DoubleDouble.of(smooth[variable][:, key])
                    columns.high[k], columns.low[k] = product.high, product.low
                else:
                    elsewhere = values[variable] != key
                    columns.high[k, elsewhere] = columns.low[k, elsewhere] = 0.0
        return columns

    def exact_column(self, k: int) -> dict[int, Fraction]:
        """to_regressors[:, k], without rounding."""
        return self._expand(self.order[k], Fraction)

    def _linear_factors(self, position: int) -> Iterator[tuple[Variable, float, int]]:
        """The column's numeric part is the product of (variable - node) / 2**exponent."""
        for variable, power in self._powers[position].items():
            centring, shifts = self._centrings[variable], self._shifts[position][variable]
            for node in centring.nodes[:shifts]:
                yield variable, node, centring.spread_exponent
            yield from [(variable, 0.0, centring.size_exponent)] * (power - shifts)

    def _most_shifts(self, position: int) -> dict[Variable, int]:
        """How many of each variable's factors can be centred without leaving the model's span."""
        powers = self._powers[position]
        shifts = dict.fromkeys(powers, 0)
        for variable, power in powers.items():
            while shifts[variable] < power:
                trial = shifts | {variable: shifts[variable] + 1}
                lower = itertools.product(*(range(p - trial[v], p + 1) for v, p in powers.items()))
                if any(self._lowered(position, low) is None for low in lower):
                    break
                shifts = trial
        return shifts

    def _expand(self, position: int, number: type[Number]) -> dict[int, Number]:
        regressor = self._regressors[position]
        powers, factors = self._powers[position], list(self._linear_factors(position))
        size = sum(self._centrings[variable].size_exponent for variable, _, _ in factors)
        check_range(regressor.name, size, sum(exponent for _, _, exponent in factors))
        result: dict[int, Number] = {}
        for lower, share in _multiplied_out(factors, list(powers), number):
            leading = lower == tuple(powers.values())
            parts = {position: 1.0} if leading else self._lowered(position, lower)
            assert parts is not None  # _most_shifts made sure of it
            for j, factor in parts.items():
                result[j] = result.get(j, number(0)) + share * number(factor)
        return result

    def _lowered(self, position: int, powers: Sequence[int]) -> Combination | None:
        """The regressor with these powers in place of its own."""
        numeric = [item for item in zip(self._powers[position], powers, strict=True) if item[1]]
        coded = [item for item in self._regressors[position].monomial if item[0].is_coded]
        return self._resolve(frozenset(numeric + coded))

    def _resolve(self, monomial: Monomial) -> Combination | None:
        """The monomial as a sum of regressors, using that a factor's indicators add up to 1."""
        if monomial in self._position:
            return {self._position[monomial]: 1.0}
        held = dict(monomial)
        for factor, levels in self._levels.items():
            rest = frozenset(item for item in monomial if item[0] is not factor)
            if factor not in held:
                found = [self._position.get(rest | {(factor, level)}) for level in levels]
                if None not in found:
                    return {position: 1.0 for position in found if position is not None}
            elif held[factor] == next(iter(levels)):
                whole = self._resolve(rest)
                others = [self._resolve(rest | {(factor, level)}) for level in list(levels)[1:]]
                if whole is not None and None not in others:
                    negated = [{j: -v for j, v in other.items()} for other in others if other]
                    return _sum([whole, *negated])
        return None

    def _noise(self, position: int) -> float:
        shifted = [v for v, count in self._shifts[position].items() if count]
        shifted += [v for v in self._regressors[position].term.powers if v.smooth]
        return ROUNDING * (1 + sum(self._centrings[v].magnification for v in shifted))

    def _dense(self, combination: Combination) -> Floats:
        column = np.zeros(len(self._regressors))
        column[list(combination)] = list(combination.values())
        return column


def _powers(regressor: Regressor) -> dict[Variable, int]:
    return {v: power for v, power in regressor.term.powers.items() if not v.is_coded}


def _multiplied_out(
    factors: Sequence[tuple[Variable, float, int]], variables: list[Variable], number: type[Number]
) -> Iterator[tuple[tuple[int, ...], Number]]:
    """The product of linear factors: the powers of the variables, and their coefficient."""
    polynomials = [_polynomial([f[1:] for f in factors if f[0] is v], number) for v in variables]
    for chosen in itertools.product(*map(enumerate, polynomials)):
        if all(share for _, share in chosen):
            product = reduce(operator.mul, (share for _, share in chosen), number(1))
            yield tuple(power for power, _ in chosen), product


def _polynomial(factors: Sequence[tuple[float, int]], number: type[Number]) -> list[Number]:
    """The coefficients of the product of (x - node) / 2**exponent, from the constant upwards."""
    found = [number(1)]
    for node, exponent in factors:
        unit, zero = number(math.ldexp(1.0, -exponent)), [number(0)]
        pairs = itertools.pairwise(zero + found + zero)
        found = [lower * unit - own * (number(node) * unit) for lower, own in pairs]
    return found


def _sum(combinations: Sequence[Combination]) -> Combination:
    total: Combination = {}
    for combination in combinations:
        for position, factor in combination.items():
            total[position] = total.get(position, 0.0) + factor
    return total


def _lower_terms_first(expansions: Sequence[Combination]) -> list[int]:
    """The user's order, except that a column follows those it was centred with."""
    order: dict[int, None] = {}

    def visit(position: int) -> None:
        if position not in order:
            for lower in sorted(expansions[position].keys() - {position}):
                visit(lower)
            order[position] = None

    for position in range(len(expansions)):
        visit(position)
    return list(order)
