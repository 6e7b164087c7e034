"""R of the weighted [X y]: from the rows, a block at a time, or from an R of more rows."""

from collections.abc import Iterator

import numpy as np

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats
from regdiag.model.design import Design, Values, select
from regdiag.model.ols.basis import Basis
from regdiag.model.ols.rank import stacked_factor, triangular_factor
from regdiag.model.ols.set_deletion import KEEPS_ALL_DIGITS, HatComplement
from regdiag.model.ols.sweep import SweptRows


def factorise(design: Design, basis: Basis, y_shift: float, size: int) -> Floats:
    """R of the weighted [X y], from blocks of `size` rows."""
    sweep = basis.sweep
    which = range(len(basis.order)) if sweep is None else sweep.others.tolist()

    def blocks() -> Iterator[tuple[slice, Values, Floats]]:
        for rows in storage.chunks(design.n, size):
            progress.update("Fitting", rows.start / design.n)
            values = select(design.values, rows)
            block = np.empty((rows.stop - rows.start, len(which) + 1), order="F")
            basis.evaluate(values, len(block), which, out=block[:, :-1])
            np.subtract(design.y[rows], y_shift, out=block[:, -1])
            yield rows, values, block

    def weighted() -> Iterator[Floats]:
        for rows, _, block in blocks():
            if design.weights is not None:
                block *= design.root_weights[rows, None]
            yield block

    if sweep is None:
        return stacked_factor(weighted(), len(which) + 1, size)
    root = design.root_weights
    return triangular_factor(
        sweep.root(
            lambda: (SweptRows(sweep.slots(v), x, root[rows] ** 2) for rows, v, x in blocks()),
            extra=1,
        )
    )


def downdated(triangle: Floats, q: Floats) -> Floats | None:
    """Without the rows whose rows of Q these are, unless they hold too much of some direction."""
    rest = HatComplement(q.T @ q, KEEPS_ALL_DIGITS)
    return rest.cholesky() @ triangle if rest.is_kept.all() else None
