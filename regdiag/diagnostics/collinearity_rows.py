"""The predictors' correlation matrix without each row: its eigenvalues and first component."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import ROUNDING_OF_FORMULA, Floats, Ints
from regdiag.core.passes import largest, total
from regdiag.diagnostics.collinearity import Collinearity
from regdiag.diagnostics.deletion import delete_each_row
from regdiag.diagnostics.limits import exceeds
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.set_deletion import KEEPS_TEN_DIGITS
from regdiag.model.ols.spectrum import centred_spectrum

# A row matters if the condition number is this many times larger, or smaller, without it.
FACTOR = 2.0
# Each row costs an SVD. Beyond this much work, only those of highest leverage are examined.
_WORK = 2e8
_FEWEST_ROWS = 25  # however dear, enough to fill the list that is shown
_BATCH_NUMBERS = 2_000_000  # values of the updated matrices held at a time, to bound memory
# Beyond this, the update has no correct digits left.
LARGEST_CONDITION = 1e24


class RowEffects:
    """Collinearity-influential rows, by rank-one downdates of the correlation matrix.

    `examined` are positions in the design, ascending.
    """

    def __init__(self, collinearity: Collinearity) -> None:
        self._fit, self._spectrum = fit, spectrum = collinearity.centred, collinearity.spectrum
        measures = collinearity.diagnosis.measures
        deletion = measures.deletion if fit is measures.fit else delete_each_row(fit)
        weights, complement = fit.design.root_weights, deletion.hat_complement
        whole = total(fit.n, lambda part: weights[part] ** 2)

        def remaining(rows: slice | Ints) -> Floats:
            """Without a row, the centred cross-products shrink along one direction to this."""
            return complement[rows] / np.maximum(1 - weights[rows] ** 2 / whole, 1e-300)

        affordable = _WORK / len(spectrum.matrix) ** 3
        count = int(np.clip(affordable, _FEWEST_ROWS, sizes.COLLINEARITY_INFLUENCE))
        order = largest(((part, -remaining(part)) for part in storage.chunks(fit.n)), count + 1)
        self.examined: Ints = np.sort(order.positions[:count])
        self._remaining = remaining(self.examined)
        self._is_regular = complement[self.examined] >= KEEPS_TEN_DIGITS
        self._is_refitted = ~(self._is_regular | deletion.leverage_one[self.examined])
        # No row that was not examined changes the condition number by more than this factor.
        self.bound = max(-float(order.values[count]), 1e-100) ** -2 if count < fit.n else 1.0

    def _matrices(self) -> Iterator[tuple[Ints, Floats]]:
        """For batches of the examined rows, the columns without each. A row that alone keeps the
        columns independent has none.
        """
        fit, matrix = self._fit, self._spectrum.matrix
        regular = np.flatnonzero(self._is_regular)
        for part in storage.chunks(len(regular), 1 + _BATCH_NUMBERS // matrix.size):
            batch = regular[part]
            q = fit.q_at(self.examined[batch])[:, 1:]
            directions = q / np.maximum(np.linalg.norm(q, axis=1, keepdims=True), 1e-300)
            shrink = (1 - np.sqrt(self._remaining[batch]))[:, None] * directions
            updated = matrix - shrink[:, :, None] * (directions @ matrix)[:, None, :]
            yield batch, updated / np.linalg.norm(updated, axis=1, keepdims=True)
        for index in np.flatnonzero(self._is_refitted)[:, None]:
            others = Fit(fit.design.restrict(np.arange(fit.n) != self.examined[index[0]]))
            yield index, centred_spectrum(others).matrix[None]

    @cached_property
    def eigenvalues(self) -> tuple[Floats, Floats]:
        """The largest and the smallest eigenvalue without each row; 0 means dependent columns."""
        ends = np.full(len(self.examined), np.nan), np.zeros(len(self.examined))
        for batch, matrices in self._matrices():
            squares = np.linalg.svd(matrices, compute_uv=False) ** 2
            is_known = squares[:, -1] * LARGEST_CONDITION > squares[:, 0]
            ends[0][batch], ends[1][batch] = (
                squares[:, 0],
                np.where(is_known, squares[:, -1], np.nan),
            )
        return ends

    @cached_property
    def condition_numbers(self) -> Floats:
        """λmax/λmin without each row: infinite for dependent columns, and NaN beyond the limit."""
        top, bottom = self.eigenvalues
        return np.where(bottom == 0, np.inf, top / np.where(bottom == 0, 1.0, bottom))

    @property
    def has_first_component(self) -> bool:
        """Whether the largest eigenvalue is distinct. Between equal ones, rounding would choose."""
        top = self._spectrum.eigenvalues[:2]
        return len(top) == 1 or bool(exceeds(top[:1] / top[1:], 1.0)[0])

    @cached_property
    def angles(self) -> Floats:
        """The degrees by which the first principal component turns without each row."""
        first, angles = self._spectrum.right[:, 0], np.full(len(self.examined), np.nan)
        for batch, matrices in self._matrices() if self.has_first_component else ():
            turned = np.linalg.eigh(matrices.mT @ matrices)[1][:, :, -1]
            along = turned @ first
            across = np.linalg.norm(turned - along[:, None] * first, axis=1)
            angles[batch] = np.degrees(
                np.arctan2(across * (across > ROUNDING_OF_FORMULA), np.abs(along))
            )
        return angles
