"""R of the weighted [X y]: from the rows, a block at a time, or from an R of more rows."""

import numpy as np

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats
from regdiag.model.design import Design, select
from regdiag.model.ols.basis import Basis
from regdiag.model.ols.rank import triangular_factor
from regdiag.model.ols.set_deletion import KEEPS_ALL_DIGITS, HatComplement


def factorise(design: Design, basis: Basis, y_shift: float, size: int) -> Floats:
    """R of the weighted [X y], by a tall-skinny QR factorisation (TSQR).

    Each block of `size` rows has a triangle of its own. Rows that were added to a running one,
    which is far larger than they are, would lose their last digits.
    """
    width = len(basis.order) + 1

    def factor_of(rows: slice) -> Floats:
        block = np.empty((rows.stop - rows.start, width), order="F")
        basis.evaluate(select(design.values, rows), len(block), out=block[:, :-1])
        np.subtract(design.y[rows], y_shift, out=block[:, -1])
        if design.weights is not None:
            block *= design.root_weights[rows, None]
        return triangular_factor(block)

    waiting: list[Floats] = []
    for rows in storage.chunks(design.n, size):
        progress.update("Fitting", rows.start / design.n)
        waiting.append(factor_of(rows))
        if len(waiting) * width >= size:
            waiting = [triangular_factor(np.vstack(waiting))]
    if len(waiting) > 1:
        waiting = [triangular_factor(np.vstack(waiting))]
    return np.vstack([*waiting, np.zeros((width - sum(map(len, waiting)), width))])


def downdated(triangle: Floats, q: Floats) -> Floats | None:
    """Without the rows whose rows of Q these are, unless they hold too much of some direction."""
    rest = HatComplement(q.T @ q, KEEPS_ALL_DIGITS)
    return rest.cholesky() @ triangle if rest.is_kept.all() else None
