"""Which rows are left out together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Ints, mask_of
from regdiag.core.options.values import RowRanges
from regdiag.core.wording import quoted, row_listing
from regdiag.errors import RegdiagError
from regdiag.model.build import Model, rows_mask
from regdiag.model.grouping import levels_among

NEVER = -1


@dataclass(frozen=True, eq=False)
class Folds:
    """A division of the rows into the sets that are predicted together."""

    # For each row of the design, the position of its fold's name, or NEVER.
    of_row: Ints
    names: Sequence[str | int]

    def __len__(self) -> int:
        return len(self.names)

    def merged(self, count: int, seed: int) -> "Folds":
        """These folds joined at random into fewer, none of them split."""
        return Folds(at_random(len(self), count, seed).of_row[self.of_row], range(1, count + 1))


def at_random(n: int, count: int, seed: int) -> Folds:
    """The folds of k-fold cross-validation, as equal in size as they can be."""
    of_row = np.resize(np.arange(count, dtype=np.int32), n)
    np.random.default_rng(seed).shuffle(of_row)
    return Folds(of_row, range(1, count + 1))


def by_column(model: Model, name: str) -> Folds:
    """A fold for each level of a column, for leave-one-group-out validation."""
    table, indices = model.table, model.design.rows - 1
    column, used = table.column(name, "--fold-by"), mask_of(indices, len(table))
    if len(gaps := np.flatnonzero(used & column.missing)):
        raise RegdiagError(
            f"{table.place(int(gaps[0]), column.name)}: --fold-by needs a value in every row, and "
            f"there is none in {row_listing((gaps + 1).tolist())}. Fill it in, or use --exclude."
        )
    levels, texts = levels_among(column, used), column.texts()
    if len(levels) < 2:
        raise RegdiagError(
            f"{table.origin.name}: {quoted(column.name)} has one value in the rows used, and "
            "--fold-by needs several. Name another column."
        )
    positions = np.zeros(len(texts.distinct), np.int32)
    positions[[code for _, code in levels]] = np.arange(len(levels))
    return Folds(positions[texts.codes[indices]], [text for text, _ in levels])


def held_out(model: Model, ranges: RowRanges) -> Folds:
    """One fold of the rows that --holdout names. The others are only fitted."""
    held = rows_mask(ranges, model.table, "--holdout")[model.design.rows - 1]
    if not held.any():
        raise RegdiagError(
            f"{model.table.origin.name}: --holdout names no row that is in use. Name others."
        )
    return Folds(np.where(held, 0, NEVER).astype(np.int32), ["holdout"])
