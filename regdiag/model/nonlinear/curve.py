"""The nonlinear kind of model, and its mean as a function of the parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache

import numpy as np

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.options.laws import DOSE, RATIO, Law
from regdiag.model.design import Design, Values
from regdiag.model.formula.derivatives import Differentiate, degree, differentiated, is_inside
from regdiag.model.formula.expression import COMPARISONS, Expression, Node
from regdiag.model.formula.terms import Variable
from regdiag.model.kinds import ModelKind


@dataclass(frozen=True, eq=False)
class Curve(ModelKind):
    """The model y = f(x, θ) + e, with errors of variance σ²/w, for any f that a formula writes."""

    is_linear, has_normal_errors, has_linear_predictor = False, True, False

    # Of --curve; empty for --equation, whose law has no more than its equation and parameters.
    name: str
    law: Law
    tree: Node
    # The variable behind each name of the equation that is no parameter.
    inputs: Mapping[str, Variable]
    fixed: Mapping[str, float] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    # Of --compare. Each of its levels has parameters of its own, but for the `shared` ones.
    factor: Variable | None = None
    shared: frozenset[str] = frozenset()
    # Parameters that look like a mistyped column, each with that column.
    lookalikes: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def free(self) -> list[str]:
        """The parameters that are estimated."""
        return [name for name in self.law.parameters if name not in self.fixed]

    @cached_property
    def linear(self) -> list[str]:
        """Free parameters in which the equation is jointly linear."""
        found: list[str] = []
        for name in self.free:
            found += [name] * (degree(self.tree, [*found, name]) == 1)
        return found

    @cached_property
    def has_corners(self) -> bool:
        """Whether a parameter is inside abs() or a comparison, where a derivative can jump."""
        return is_inside(self.tree, self.free, (np.abs, *COMPARISONS.values()))

    @cached_property
    def has_waves(self) -> bool:
        """Whether a parameter is inside a periodic function, so that it has aliases."""
        return is_inside(self.tree, self.free, (np.sin, np.cos, np.tan))

    def misnamed(self, estimates: Mapping[str, float]) -> dict[str, str]:
        """The coefficients whose sign belies their name, each with what that means."""
        meanings = ((name, self.law.if_negative.get(name.partition("[")[0])) for name in estimates)
        return {name: meaning for name, meaning in meanings if meaning and estimates[name] < 0}


@cache
def tree_of(equation: str) -> Node:
    """The tree of one of the laws' own equations."""
    return Expression(equation, str).tree


# Each group of --by and each refit has the same tree.
_differentiated = lru_cache(differentiated)


def curve_of(design: Design) -> Curve:
    """The design's kind, for code that serves only nonlinear models."""
    assert isinstance(design.kind, Curve)
    return design.kind


class MeanFunction:
    """f(x, θ) and its gradient, for a batch of θ at once.

    θ has a column for each free parameter or, under --compare, for each parameter and level.
    """

    def __init__(self, curve: Curve, levels: Mapping[int, str]) -> None:
        self.curve, self.levels = curve, levels
        # Of each column of θ: its parameter, and the code of its level if it has one.
        self.columns: list[tuple[str, int | None]] = [
            (name, code)
            for name in curve.free
            for code in (list(levels) if levels and name not in curve.shared else [None])
        ]
        self.names = [p if code is None else f"{p}[{levels[code]}]" for p, code in self.columns]
        roles = curve.law.parameters
        self.is_linear: Mask = np.array([name in curve.linear for name, _ in self.columns])
        self.is_positive: Mask = np.array([roles[p] in (DOSE, RATIO) for p, _ in self.columns])
        self._places = {
            name: [j for j, (own, _) in enumerate(self.columns) if own == name]
            for name in curve.free
        }
        self._compiled: dict[tuple[str, ...], Differentiate] = {}

    @staticmethod
    def of(design: Design) -> "MeanFunction":
        """The mean function of a design's curve, for the levels that occur in its rows."""
        curve = curve_of(design)
        return MeanFunction(curve, design.levels[curve.factor] if curve.factor else {})

    def at_level(self, theta: Floats, code: int | None) -> dict[str, float]:
        """The value of every parameter, fixed or free, in one level's curve."""
        pairs = zip(self.columns, theta.tolist(), strict=True)
        return {**self.curve.fixed, **{p: v for (p, own), v in pairs if own in (None, code)}}

    def vector(self, named: Mapping[str, float]) -> Floats:
        """θ from values by the names of its columns or of their parameters; NaN for the rest."""
        pairs = zip(self.names, self.columns, strict=True)
        return np.array([named.get(name, named.get(p, np.nan)) for name, (p, _) in pairs])

    def __call__(
        self, theta: Floats, values: Values, by: Sequence[str] = ()
    ) -> tuple[Floats, Floats]:
        """f, as (batch, row), and its derivatives by these parameters, as (batch, column, row).

        The caller silences numpy's warnings, and looks out for an f that is not finite.
        """
        curve, key = self.curve, tuple(by)
        given = {name: values[variable] for name, variable in curve.inputs.items()}
        count = len(next(iter(given.values())))
        given |= {name: np.array(value) for name, value in curve.fixed.items()}
        level = self._level_of(values)
        for name, places in self._places.items():
            own = theta[:, places[0] : places[-1] + 1]
            given[name] = own if len(places) == 1 else own[:, level]
        if key not in self._compiled:
            self._compiled[key] = _differentiated(curve.tree, key)
        height, slopes = self._compiled[key](given)
        gradient = np.empty((len(theta), sum(len(self._places[name]) for name in by), count))
        column = 0
        for name in by:
            for k in range(size := len(self._places[name])):
                slope = slopes.get(name, 0.0)
                gradient[:, column] = slope if size == 1 else np.where(level == k, slope, 0.0)
                column += 1
        if not (finite := np.isfinite(gradient)).all():
            gradient[~finite] = 0.0
        if curve.factor:
            height = np.where(np.isin(values[curve.factor], list(self.levels)), height, np.nan)
        return height, gradient

    def _level_of(self, values: Values) -> Ints | None:
        if self.curve.factor is None:
            return None
        found = np.searchsorted(list(self.levels), values[self.curve.factor])
        return found.clip(max=len(self.levels) - 1)
