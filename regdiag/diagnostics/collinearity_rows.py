"""Rows that hide or create collinearity: the condition number without each of them."""

from dataclasses import dataclass

import numpy as np

from regdiag.diagnostics.collinearity import Collinearity
from regdiag.diagnostics.deletion import delete_each_row
from regdiag.model.least_squares import Fit
from regdiag.model.spectrum import centred_spectrum
from regdiag.system.arrays import Floats, Ints

# A row matters if the condition number is this many times larger, or smaller, without it.
FACTOR = 2.0
# Each row costs an SVD. Beyond this much work, only those of highest leverage are examined.
_WORK = 2e8
_MOST_ROWS, _FEWEST_ROWS = 20_000, 25
# Beyond this, the update has no correct digits left.
LARGEST_CONDITION = 1e24


@dataclass(frozen=True, eq=False)
class RowEffects:
    # Positions in the design, ascending.
    examined: Ints
    # Infinite where the columns are dependent without the row; NaN beyond LARGEST_CONDITION.
    condition_numbers: Floats
    # No row that was not examined changes the condition number by more than this factor.
    bound: float


def row_effects(collinearity: Collinearity) -> RowEffects:
    fit, matrix = collinearity.centred, collinearity.spectrum.matrix
    design, measures = fit.design, collinearity.diagnosis.measures
    deletion = measures.deletion if fit is measures.fit else delete_each_row(fit)
    weights = design.root_weights**2
    # Leaving a row out shrinks the centred cross-products along one direction, to this share.
    remaining = deletion.hat_complement / np.maximum(1 - weights / weights.sum(), 1e-300)
    count = int(np.clip(_WORK / len(matrix) ** 3, _FEWEST_ROWS, _MOST_ROWS))
    order = np.argsort(remaining, kind="stable")
    examined = np.sort(order[:count])
    numbers = np.full(len(examined), np.inf)
    regular = np.flatnonzero(deletion.hat_complement[examined] >= 1e-6)
    for batch in np.array_split(regular, 1 + len(regular) * matrix.size // 2_000_000):
        rows = examined[batch]
        if len(rows):
            q = fit.project(design.restrict(rows), slice(None))[0][:, 1:]
            numbers[batch] = _without(matrix, q, remaining[rows])
    for index in np.flatnonzero(np.isin(examined, list(deletion.known_shifts))).tolist():
        if index not in regular:
            others = Fit(design.restrict(np.arange(fit.n) != examined[index]))
            numbers[index] = centred_spectrum(others).condition_number
    bound = float(remaining[order[count]]) if count < fit.n else 1.0
    return RowEffects(examined, numbers, max(bound, 1e-100) ** -2)


def _without(matrix: Floats, q: Floats, remaining: Floats) -> Floats:
    directions = q / np.maximum(np.linalg.norm(q, axis=1, keepdims=True), 1e-300)
    shrink = (1 - np.sqrt(remaining))[:, None] * directions
    updated = matrix - shrink[:, :, None] * (directions @ matrix)[:, None, :]
    singular = np.linalg.svd(
        updated / np.linalg.norm(updated, axis=1, keepdims=True), compute_uv=False
    )
    numbers = (singular[:, 0] / np.maximum(singular[:, -1], 1e-100)) ** 2
    return np.where(numbers < LARGEST_CONDITION, numbers, np.nan)
