"""The rows and terms of one fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import ROUNDING, Floats, Ints, Mask
from regdiag.core.storage import RowsOmitted
from regdiag.model.formula.smooths import Smooth, SmoothBasis
from regdiag.model.formula.terms import (
    INTERCEPT,
    Levels,
    Regressor,
    Term,
    Variable,
    code_terms,
    powers_of,
)
from regdiag.model.kinds import LEAST_SQUARES, ModelKind

# The size of a smooth term's columns is judged at so many evenly spaced values.
_GRID = 200

# The values of each numeric variable or smooth term's argument, and each factor's level codes.
Values: TypeAlias = Mapping[Variable, Floats]
Selection: TypeAlias = slice | Ints | Mask


def select(values: Values, which: Selection) -> Values:
    """The values of every variable in some rows."""
    if isinstance(values, RowsOmitted):
        values, which = values.source_of(which)
    return {variable: storage.take(column, which) for variable, column in values.items()}


@dataclass(frozen=True, eq=False)
class Design:
    """The response, terms and weights of the rows that count: complete, not excluded, weighted."""

    response: str
    terms: tuple[Term, ...]
    # Row numbers in the file, from 1 and ascending.
    rows: Ints
    y: Floats
    weights: Floats | None
    values: Values
    level_names: Mapping[Variable, Sequence[str]]
    # A code for each row, where the errors of some rows go together.
    clusters: Floats | None = None
    kind: ModelKind = LEAST_SQUARES
    # With trials, y is the share of successes.
    trials: Floats | None = None
    offset: Floats | None = None
    # What each smooth term has learnt. A part of the rows keeps it, so that deleting rows in closed
    # form and by a real fit agree. `relearnt` gives the model that those rows have by themselves.
    learnt: Mapping[Variable, SmoothBasis] = field(default_factory=dict)
    # The response as it was observed, where y is only what a curve leaves of that.
    whole: Floats | None = None
    # The estimates of a similar model by name, from which an iterative fit may start.
    near: Mapping[str, float] = field(default_factory=dict)

    @property
    def observed(self) -> Floats:
        """The response before any curve was taken off it."""
        return self.y if self.whole is None else self.whole

    @property
    def n(self) -> int:
        """The number of rows."""
        return len(self.rows)

    @cached_property
    def has_intercept(self) -> bool:
        """Whether the intercept is one of the terms."""
        return INTERCEPT in self.terms

    @cached_property
    def variables(self) -> list[Variable]:
        """The variables that the terms are made of, in order of appearance."""
        return list(dict.fromkeys(variable for term in self.terms for variable in term.powers))

    @cached_property
    def root_weights(self) -> Floats:
        """√w for each row; 1 without weights."""
        if self.weights is None:
            return np.broadcast_to(1.0, self.n)
        return np.sqrt(self.weights, out=storage.allocate(self.n))

    @cached_property
    def levels(self) -> Levels:
        """The levels that occur in these rows."""
        return {
            factor: {int(code): self.level_names[factor][int(code)] for code in self._codes(factor)}
            for factor in self.variables
            if factor.is_factor
        }

    def _codes(self, factor: Variable) -> Ints:
        present = np.zeros(len(self.level_names[factor]), dtype=bool)
        for part in storage.chunks(self.n):
            present[self.values[factor][part].astype(np.intp)] = True
        return np.flatnonzero(present)

    @cached_property
    def regressors(self) -> list[Regressor]:
        """The columns of the model matrix X, in treatment coding."""
        return code_terms(self.terms, self.levels)

    @cached_property
    def positions(self) -> dict[Term, list[int]]:
        """Each term's regressors."""
        positions: dict[Term, list[int]] = {term: [] for term in self.terms}
        for position, regressor in enumerate(self.regressors):
            positions[regressor.term].append(position)
        return positions

    @cached_property
    def variation(self) -> float:
        """The sum of squares of the response about its mean."""
        deviations = self.y - self.y[0]
        deviations -= np.average(deviations, weights=self.weights)
        return float(np.sum((self.root_weights * deviations) ** 2))

    @cached_property
    def is_constant(self) -> bool:
        """Whether the response leaves nothing to explain. Equal counts in unequal exposures do."""
        low, high = storage.extremes(self.y)
        if high - low > ROUNDING * max(abs(low), abs(high)):
            return False
        return self.offset is None or low in self.kind.mean_range or not np.ptp(self.offset)

    @property
    def has_two_values(self) -> bool:
        """Whether the response takes no more than two values."""
        if len(np.unique(self.y[:100])) > 2:
            return False
        ends = storage.extremes(self.y)
        return all(np.isin(self.y[part], ends).all() for part in storage.chunks(self.n))

    @cached_property
    def ranges(self) -> dict[Variable, tuple[float, float]]:
        """The least and the largest value of each variable."""
        return {variable: storage.extremes(self.values[variable]) for variable in self.variables}

    @cached_property
    def largest_values(self) -> Floats:
        """For each regressor, a bound on the size of its values."""
        of_columns = {
            v: np.abs(self.learnt[v].columns(np.linspace(*self.ranges[v], _GRID))).max(axis=0)
            for v in self.smooths
        }

        def largest(variable: Variable, key: int) -> float:
            if variable.smooth:
                return float(of_columns[variable][key])
            return 1.0 if variable.is_factor else max(map(abs, self.ranges[variable])) ** key

        return np.array(
            [math.prod(largest(*item) for item in r.ordered_monomial) for r in self.regressors],
            dtype=float,
        )

    @cached_property
    def smooths(self) -> dict[Variable, Smooth]:
        """The variables that are smooth terms, with what is asked of each."""
        return {variable: variable.smooth for variable in self.variables if variable.smooth}

    def relearnt(self) -> "Design":
        """The same model, with its smooth terms learnt from these very rows."""
        learnt = {v: smooth.learn(self.values[v]) for v, smooth in self.smooths.items()}
        return replace(self, learnt=learnt) if learnt else self

    @cached_property
    def overreaching(self) -> dict[Variable, int]:
        """The smooth terms that need more distinct values than these rows hold, with that count."""
        counts = {variable: len(np.unique(self.values[variable])) for variable in self.smooths}
        return {v: count for v, count in counts.items() if count <= self.smooths[v].df}

    def restrict(self, which: Selection) -> "Design":
        """The same model on some of the rows."""
        return self._with_rows(which, select(self.values, which))

    def without_rows(self, removed: Mask) -> "Design":
        """The same model less some rows. It shares these predictors for as long as it can."""
        kept = ~removed
        return self._with_rows(kept, RowsOmitted(self.values, kept))

    def _with_rows(self, which: Selection, values: Values) -> "Design":
        def part(column: Floats | None) -> Floats | None:
            return None if column is None else storage.take(column, which)

        return replace(
            self,
            rows=storage.take(self.rows, which),
            y=storage.take(self.y, which),
            weights=part(self.weights),
            values=values,
            clusters=part(self.clusters),
            trials=part(self.trials),
            offset=part(self.offset),
            whole=part(self.whole),
        )

    def prior_weights(self, which: slice | Ints) -> Floats:
        """What a row counts for under a family: its weight times its trials."""
        weights = self.root_weights[which] ** 2
        return weights if self.trials is None else weights * self.trials[which]

    def with_intercept(self) -> "Design":
        """The same model, with an intercept first if it had none."""
        return replace(self, terms=tuple(dict.fromkeys((INTERCEPT, *self.terms))))

    def with_degree(self, degree: int) -> "Design":
        """Powers 1 to `degree` of each numeric variable, for a design of plain columns."""
        terms = [term for variable in self.variables for term in powers_of(variable, degree)]
        return replace(self, terms=(*[INTERCEPT] * self.has_intercept, *terms))

    def without_terms(self, dropped: Sequence[Term]) -> "Design":
        """The same rows, for the model less these terms."""
        return replace(self, terms=tuple(term for term in self.terms if term not in dropped))
