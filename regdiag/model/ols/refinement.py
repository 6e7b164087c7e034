"""The last digits of the coefficients, by iterative refinement in double-double arithmetic.

The columns, the residuals and their products are all formed in that precision, so the iteration
ends at the solution for the data as they were read, however large the residuals are. It runs in
the working columns, and the way back to the user's terms is exact.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats
from regdiag.model.design import Design, select
from regdiag.model.ols.basis import Basis
from regdiag.model.ols.double_double import DoubleDouble
from regdiag.model.ols.rank import Reduction
from regdiag.model.ols.wide import row_lengths, sparse_times

_EPSILON = float(np.finfo(float).eps)
# Up to this many values of X, refinement takes a few milliseconds and is always done.
_SMALL_CELLS = 250_000
# Beyond that, it is done where a coefficient may be wrong by more than this share.
_TOLERATED = 1e-13
_BLOCK_CELLS = 1 << 16  # values of X at a time, which stay in the processor's cache
_MOST_ROUNDS = 8  # each gains digits, so two or three usually do
# What double-double leaves uncertain, as a share of the response.
_FLOOR = 2.0**-96
# Steps that stall must have shrunk to this share of the first, or they never converged.
_CONVERGED_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Refinement:
    """Iterative refinement of the coefficients, with residuals in double-double.

    The solution in `reduction` is for y - `shift` on the columns of `basis`.
    """

    design: Design
    basis: Basis
    reduction: Reduction
    shift: float

    @cached_property
    def _way_back(self) -> Floats:
        return self.basis.to_regressors[:, self.reduction.kept]

    @cached_property
    def _norms(self) -> Floats:
        return self.reduction.column_norms[self.reduction.kept]

    @cached_property
    def _start(self) -> Floats:
        return self.reduction.r_inverse @ self.reduction.effects

    @cached_property
    def _reach(self) -> Floats:
        """How far each coefficient can move when the fitted values move by a length of 1."""
        return row_lengths(sparse_times(self._way_back, self.reduction.r_inverse))

    @cached_property
    def _gross(self) -> float:
        """The size of what is added up to give the residuals."""
        return float(np.abs(self._start) @ self._norms) + self.reduction.residual_norm

    def is_called_for(self, coefficients: Floats) -> bool:
        """Whether refinement is cheap, or the estimated error of a coefficient is too large."""
        if self.design.n * len(self._norms) <= _SMALL_CELLS:
            return True
        # The rounding of the rows tilts Q, and so lets in a part of the residuals, at random.
        tilt = self.reduction.condition * self.reduction.residual_norm / math.sqrt(self.design.n)
        error = _EPSILON * self._reach * (self._gross + tilt)
        error += _EPSILON * (np.abs(self._way_back) @ np.abs(self._start))
        return bool((error > _TOLERATED * np.abs(coefficients)).any())

    def coefficients(self) -> Floats | None:
        """The refined b, or None where the columns are too nearly dependent for it to settle."""
        inverse, working = self.reduction.r_inverse, DoubleDouble.of(self._start)
        # Each round leaves at most this share of the error.
        rate = min(1.0, 8 * _EPSILON * self.reduction.condition)
        floor, sizes, found = _FLOOR * self._gross, list[float](), None
        for _ in range(_MOST_ROUNDS):
            step = self._step(working)
            size = math.hypot(*step)
            if not size < (sizes[-1] / 2 if sizes else math.inf):
                if not sizes or not size <= max(floor, _CONVERGED_SHARE * sizes[0]):
                    return None
                doubt = 4 * size
                break
            sizes.append(size)
            working += DoubleDouble.of(inverse @ step)
            found, doubt = self._in_users_terms(working), rate * size
            if doubt <= floor or (doubt * self._reach <= _EPSILON / 8 * np.abs(found)).all():
                break
        assert found is not None
        # Show 0 rather than 3e-33, as in a balanced design.
        found[np.abs(found) < max(doubt, floor) * self._reach] = 0.0
        return found

    def _step(self, working: DoubleDouble) -> Floats:
        """Q' times the residuals of these coefficients, which is zero at the solution."""
        design, kept = self.design, self.reduction.kept
        # In these binary units, no product overflows or loses its low part.
        root = 1.0 if design.weights is None else _unit(design.root_weights.max())
        unit = _unit(self._gross * root)
        negated, sweep = working.scaled(-unit), self.basis.sweep and self.basis.sweep.among(kept)
        others = np.arange(len(kept)) if sweep is None else sweep.others
        which, total = [kept[k] for k in others], DoubleDouble.of(np.zeros(len(others)))
        of_levels = DoubleDouble.of(np.zeros(len(kept) - len(others) + 1))
        for rows in storage.chunks(design.n, max(16, _BLOCK_CELLS // max(len(others), 1))):
            progress.update("Refining the fit", rows.start / design.n)
            values = select(design.values, rows)
            columns = self.basis.doubled(values, rows.stop - rows.start, which)
            residuals = DoubleDouble.sum_of(design.y[rows], -self.shift).scaled(unit)
            if which:
                residuals += (columns * negated[others, None]).total(0)
            if sweep:
                slots = sweep.slots(values)
                effects = negated[np.append(sweep.indicators, 0)[slots]]
                residuals += effects.scaled(np.where(slots < len(sweep.codes), 1.0, 0.0))
            if design.weights is not None:
                residuals *= DoubleDouble.of(design.weights[rows] * root * root)
            total += (columns * residuals).total(1)
            if sweep:
                of_levels += residuals.totals_by(slots, len(sweep.codes) + 1)
        products = np.zeros(len(kept))
        products[others] = total.high
        if sweep:
            products[sweep.indicators] = of_levels.high[:-1]
        return np.asarray((self.reduction.r_inverse.T / root) @ products / root / unit)

    @cached_property
    def _exact_way_back(self) -> list[dict[int, Fraction]]:
        return [self.basis.exact_column(k) for k in self.reduction.kept]

    def _in_users_terms(self, working: DoubleDouble) -> Floats:
        constant = self.basis.constant
        totals = [Fraction(0)] * len(self._way_back)
        if constant is not None:
            totals = [Fraction(value) for value in (self.shift * constant).tolist()]
        parts = zip(working.high.tolist(), working.low.tolist(), self._exact_way_back, strict=True)
        for high, low, column in parts:
            value = Fraction(high) + Fraction(low)
            for position, factor in column.items():
                totals[position] += factor * value
        return np.array([float(total) for total in totals])


def _unit(size: float) -> float:
    """The power of two that brings this size near 1."""
    return math.ldexp(1.0, -math.frexp(size)[1])
