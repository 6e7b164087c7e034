"""R of the weighted [X y]: from the rows, a block at a time."""

from collections.abc import Iterator

import numpy as np

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats
from regdiag.model.design import Design, Values, select
from regdiag.model.ols.basis import Basis
from regdiag.model.ols.rank import stacked_factor, triangular_factor
from regdiag.model.ols.sweep import SweptRows


def factorise(design: Design, basis: Basis, y_shift: float, size: int) -> Floats:
    """R of the weighted [X y], from blocks of `size` rows."""
    root = short_root(design, basis, y_shift, size)
    return root if basis.sweep is None else triangular_factor(root)


def short_root(design: Design, basis: Basis, y_shift: float, size: int) -> Floats:
    """A short matrix with the cross-products of the weighted [X y].

    It is triangular or, with a swept factor, sparse.
    """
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
    return sweep.root(
        lambda: (SweptRows(sweep.slots(v), x, root[rows] ** 2) for rows, v, x in blocks()), extra=1
    )
