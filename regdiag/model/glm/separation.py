"""Rows that a model can predict without error, by letting coefficients grow without end."""

import numpy as np

from regdiag.core.arrays import Floats, Mask

# A linear programme on all of many rows is slow, and few of them bind it.
_FIRST_ROWS, _ADDED_ROWS = 2000, 500
# In units of the columns, which are of order 1.
_BROKEN, _CLEAR = 1e-9, 1e-7
# The tightest that HiGHS takes. It must keep the constraints to less than _BROKEN.
_FEASIBILITY = 1e-10


def separated_rows(columns: Floats, sides: Floats) -> Mask:
    """`sides` is +1 or -1 for a row at that end of its range, and 0 for any other.

    A direction separates if it moves no row but towards its own end. One need not move all the rows
    that can be moved, so the search goes on among the rest.
    """
    found = np.zeros(len(sides), dtype=bool)
    while (sides[~found] != 0).any():
        rest = np.flatnonzero(~found)
        moved = _moved(_on_unit_scale(columns[rest]), sides[rest])
        if not moved.any():
            break
        found[rest[moved]] = True
    return found


def _on_unit_scale(columns: Floats) -> Floats:
    """Neither a column's unit nor a row's distance decides what counts as rounding."""
    sizes = [np.median(size[size > 0]) if size.any() else 1.0 for size in np.abs(columns.T)]
    scaled = columns / sizes
    return np.asarray(scaled / np.maximum(np.abs(scaled).max(axis=1, keepdims=True), 1.0))


def _moved(columns: Floats, sides: Floats) -> Mask:
    """By a linear programme on some of the rows, to which those that it offends are added."""
    from scipy.optimize import linprog  # slow to import, and seldom needed

    held = np.zeros(len(sides), dtype=bool)
    held[:: 1 + len(sides) // _FIRST_ROWS] = True
    while True:
        ends, inner = held & (sides != 0), columns[held & (sides == 0)]
        direction = linprog(
            -(sides @ columns) / len(sides),
            A_ub=-sides[ends, None] * columns[ends],
            b_ub=np.zeros(ends.sum()),
            A_eq=inner,
            b_eq=np.zeros(len(inner)),
            bounds=(-1, 1),
            options={
                "primal_feasibility_tolerance": _FEASIBILITY,
                "dual_feasibility_tolerance": _FEASIBILITY,
            },
        ).x
        if direction is None:
            return np.zeros(len(sides), dtype=bool)
        moves = columns @ direction
        offence = np.where(held, 0.0, np.where(sides == 0, np.abs(moves), -sides * moves))
        if offence.max() <= _BROKEN:
            return np.asarray(sides * moves > _CLEAR)
        worst = np.argsort(-offence)[:_ADDED_ROWS]
        held[worst[offence[worst] > _BROKEN]] = True
