"""Partial residuals: what the data say about one predictor, given the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.diagnostics.measures import Measures
from regdiag.model.design import Design
from regdiag.model.formula.terms import Variable
from regdiag.model.ols.least_squares import Fit

_BLOCK_ROWS = 4096  # predicted at a time, so that their columns take little memory


def added_variable(measures: Measures, position: int) -> tuple[Floats, Floats]:
    """A regressor and the response, each freed of the other regressors (and weighted).

    The slope of one on the other is the regressor's coefficient.
    """
    fit = measures.fit
    scale = fit.unit_errors[position]
    direction = fit.sensitivity[position] / scale
    x = np.concatenate([q @ direction for _, q in fit.q_blocks()]) / scale
    return x, measures["weighted_residual"] + fit.coefficients[position] * x


def added_term(measures: Measures, positions: Sequence[int]) -> tuple[Floats, Floats]:
    """What these regressors together add to the fit of the others, and that plus the residuals.

    This is Sall's (1990) leverage plot: its slope is 1, and the sum of squares of the first is
    that of the regressors' F test.
    """
    fit = measures.fit
    own = np.linalg.qr(fit.sensitivity[positions].T / fit.unit_errors[positions]).Q
    effects = own @ (own.T @ fit.effects)
    x = np.concatenate([q @ effects for _, q in fit.q_blocks()])
    return x, measures["weighted_residual"] + x


@dataclass(frozen=True, eq=False)
class Component:
    """What one variable, with all its powers, adds to the fit; zero on average."""

    fit: Fit
    variable: Variable
    level: float = 0.0

    def __call__(self, values: Floats) -> Floats:
        design = self.fit.design
        parts = []
        # Differences of predictions keep their digits where the coefficients of powers cancel.
        for block in np.array_split(values, -(-len(values) // _BLOCK_ROWS)):
            held = {v: np.broadcast_to(design.values[v][0], len(block)) for v in design.variables}
            parts.append(self.fit.predict(held | {self.variable: block}, len(block)))
        return np.concatenate(parts) - self.level


def additive_variables(design: Design) -> list[Variable]:
    """The variables in no interaction: only their effects have a shape of their own."""
    crossed = {v for term in design.terms if len(term.powers) > 1 for v in term.powers}
    return [variable for variable in design.variables if variable not in crossed]


def component(fit: Fit, variable: Variable) -> Component:
    """The line of a variable's component-plus-residual plot, centred on its weighted mean."""
    raw = Component(fit, variable)(fit.design.values[variable])
    return Component(fit, variable, float(np.average(raw, weights=fit.design.weights)))
