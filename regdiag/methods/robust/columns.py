"""The matrix that a robust search works on, whether or not there is room to keep it."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Ints, Mask, stretches
from regdiag.core.passes import is_long
from regdiag.model.design import select
from regdiag.model.ols.basis import Basis
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.rank import triangular_factor

# Only a rough basis is needed, which so many rows give.
_CONDITIONING_ROWS = 5000


class Columns:
    """A matrix that is read by rows. That of a long table is formed anew for each pass."""

    def __init__(self, read: Callable[[slice | Ints], Floats], n: int, width: int) -> None:
        self.read, self.n, self.width = read, n, width
        self.is_long = is_long(n)

    @staticmethod
    def holding(matrix: Floats) -> "Columns":
        """Wrap a matrix that is already in memory."""
        return Columns(matrix.__getitem__, *matrix.shape)

    @cached_property
    def whole(self) -> Floats:
        """The whole matrix, for a table that is not long."""
        return self.read(slice(0, self.n))

    @cached_property
    def pilot(self) -> tuple[Ints, Floats]:
        """A sample of a long table's rows, and their positions."""
        rows = stretches(self.n, sizes.CHUNK // 2, 1)
        return rows, self.read(rows)

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """The matrix a block of rows at a time; in one block if it is not long."""
        if not self.is_long:
            return iter([(slice(0, self.n), self.whole)])
        parts = storage.chunks(self.n, sizes.QR_BLOCK)
        return ((rows, self.read(rows)) for rows in parts)

    def of_rows(self, rows: Ints) -> "Columns":
        """The matrix of these rows, which is kept in memory unless it is long."""
        if is_long(len(rows)):
            return Columns(lambda some: self.read(rows[some]), len(rows), self.width)
        return Columns.holding(self.read(rows) if self.is_long else self.whole[rows])

    def stored(self, chosen: Mask) -> "Columns":
        """These rows, for so many passes that it pays to keep them."""
        matrix = storage.allocate(int(chosen.sum()) * self.width).reshape(self.width, -1).T
        count = 0
        for rows, block in self.blocks():
            own = chosen_rows(block, chosen[rows])
            matrix[count : count + len(own)] = own
            count += len(own)
        return Columns.holding(matrix)

    def each(self, values_of: Callable[[slice, Floats], Floats]) -> Floats:
        """What a function gives for each block, joined along the last axis."""
        if not self.is_long:
            return values_of(slice(0, self.n), self.whole)
        joined = None
        for rows, block in self.blocks():
            values = values_of(rows, block)
            joined = np.empty((*values.shape[:-1], self.n)) if joined is None else joined
            joined[..., rows] = values
        assert joined is not None
        return joined

    def summed(self, values_of: Callable[[slice, Floats], Floats]) -> Floats:
        """What a function gives for each block, added up."""
        return np.asarray(sum(values_of(rows, block) for rows, block in self.blocks()))


def chosen_rows(block: Floats, chosen: Mask | Floats) -> Floats:
    """Some rows of a block, in its memory order: a long table's keeps each column together."""
    rows = np.flatnonzero(chosen)
    return block.take(rows, axis=0) if block.flags.c_contiguous else block.T.take(rows, axis=1).T


def matmul_keep_order(block: Floats, matrix: Floats) -> Floats:
    """block @ matrix, in the block's memory order."""
    return block @ matrix if block.flags.c_contiguous else (matrix.T @ block.T).T


def cross_products(block: Floats, weights: Mask | Floats) -> Floats:
    """X'WX of a block, for weights or for a choice of rows."""
    if weights.dtype == bool:
        chosen = chosen_rows(block, weights)
        return np.asarray(chosen.T @ chosen)
    return np.asarray(block.T @ (block * weights[:, None]))


def working_columns(fit: Fit) -> Columns:
    """The fit's unweighted X in its well-conditioned basis, without aliased columns."""
    if not is_long(fit.n):
        return Columns.holding(fit.working_columns())
    design, basis = fit.design, Basis(fit.design)
    kept = [k for k, position in enumerate(basis.order) if position not in fit.aliased]

    def read(rows: slice | Ints) -> Floats:
        if isinstance(rows, slice):
            values, count = select(design.values, rows), rows.stop - rows.start
        else:
            # Rows that lie close together are then taken from short columns, which is quicker.
            span = slice(rows.min(), rows.max() + 1)
            values, count = select(select(design.values, span), rows - span.start), len(rows)
        columns = basis.evaluate(values, count)
        return columns[:, kept] if fit.aliased else columns

    return Columns(read, fit.n, fit.m)


def well_conditioned(fit: Fit, working: Columns) -> Columns:
    """The weighted X in a basis that is orthonormal on the bulk of the rows, despite far ones."""
    design = fit.design

    def weighted(rows: slice | Ints) -> Floats:
        columns = working.read(rows)
        return columns if design.weights is None else columns * design.root_weights[rows, None]

    part = weighted(_conditioning_rows(fit))
    back = np.diag([1 / np.median(size[size > 0]) for size in np.abs(part).T])
    part = part @ back
    for _ in range(4):
        lengths = np.linalg.norm(part, axis=1)
        usual = float(np.median(lengths[lengths > 0]))
        pulled_in = part / np.maximum(lengths / (3 * usual), 1.0)[:, None]
        step = np.linalg.inv(triangular_factor(pulled_in)) * np.sqrt(len(part))
        part, back = part @ step, back @ step
        if np.linalg.norm(part, axis=1).max() < 30 * np.sqrt(len(back)):
            break
    if not working.is_long:
        return Columns.holding(weighted(slice(0, fit.n)) @ back)
    return Columns(lambda rows: matmul_keep_order(weighted(rows), back), fit.n, fit.m)


def _conditioning_rows(fit: Fit) -> Ints | slice:
    """A sample by leverage, which spans every direction, even that of a rare level."""
    if fit.n <= _CONDITIONING_ROWS:
        return slice(0, fit.n)
    rng, factor = np.random.default_rng(0), max(_CONDITIONING_ROWS / fit.m, 10)
    drawn = (rng.random(len(q)) < factor * np.vecdot(q, q) for _, q in fit.q_blocks())
    return np.flatnonzero(np.concatenate(list(drawn)))
