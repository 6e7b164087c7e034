"""What leaving out each row would do: the few numbers from which every measure follows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.model.least_squares import Fit
from regdiag.system import storage
from regdiag.system.arrays import Floats, Ints, Mask

# The closed forms subtract nearly equal numbers for a row that dominates the fit, such as a
# value typed with nine digits too many. Below this share, the row is really deleted instead.
_CANCELLATION = 1e-6


@dataclass(frozen=True, eq=False)
class Deletion:
    fit: Fit
    # Weighted, like everything here that derives from it.
    residual: Floats
    hat: Floats
    # 1 - h, to full relative precision; exactly 0 at leverage 1.
    hat_complement: Floats
    # The residual sum of squares without the row; exactly 0 where that fit is exact.
    rss_deleted: Floats
    # b - b(i) for the rows that were really deleted.
    known_shifts: dict[int, Floats]

    @cached_property
    def leverage_one(self) -> Mask:
        return self.hat_complement <= 0


def delete_each_row(fit: Fit) -> Deletion:
    residual, hat, complement, rss_deleted = (storage.allocate(fit.n) for _ in range(4))
    scatter_left = fit.df > 1 and not fit.exact

    def fill(rows: slice) -> Ints:
        """Returns the rows for which the closed forms lose their digits."""
        q, errors = fit.project(fit.design, rows)
        residual[rows] = 0.0 if fit.exact else errors
        hat[rows] = np.einsum("ij,ij->i", q, q)
        complement[rows] = np.maximum(1 - hat[rows], 0.0)
        with np.errstate(divide="ignore", invalid="ignore"):
            rss_deleted[rows] = fit.rss - errors**2 / complement[rows] if scatter_left else 0.0
        dominant = (rss_deleted[rows] < _CANCELLATION * fit.rss) & scatter_left
        return np.asarray(
            np.flatnonzero(dominant | (complement[rows] < _CANCELLATION)) + rows.start
        )

    delicate = np.concatenate(
        [fill(rows) for rows in fit.reported_blocks("Measuring the rows")]
    ).tolist()
    alone = _alone_in_level(fit) if delicate else np.zeros(0, dtype=bool)
    shifts = {}
    for index in delicate:
        others = None if alone[index] else Fit(fit.design.restrict(np.arange(fit.n) != index))
        if others is None or others.m < fit.m:
            hat[index], complement[index], residual[index] = 1.0, 0.0, 0.0
            rss_deleted[index] = np.nan
            continue
        q, error = others.project(fit.design, slice(index, index + 1))
        odds = float(np.sum(q**2))
        hat[index], complement[index] = odds / (1 + odds), 1 / (1 + odds)
        if not fit.exact:
            residual[index], rss_deleted[index] = error[0] / (1 + odds), others.rss * scatter_left
        shifts[index] = (fit.unrefined - others.unrefined) * (not fit.exact)
    return Deletion(fit, residual, hat, complement, rss_deleted, shifts)


def _alone_in_level(fit: Fit) -> Mask:
    """Rows with a level, or a cell of an interaction, to themselves: leverage 1 without a refit."""
    design = fit.design
    alone = np.zeros(fit.n, dtype=bool)
    for term in design.terms:
        if term.parts and all(variable.is_factor for variable in term.powers):
            cells = np.column_stack([design.values[factor] for factor in term.powers])
            _, cell, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
            alone |= counts[cell.ravel()] == 1
    return alone
