"""What leaving out each row would do: the few numbers from which every measure follows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from regdiag.arrays import Floats, Mask
from regdiag.model.least_squares import Fit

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

    @property
    def leverage_one(self) -> Mask:
        return self.hat_complement <= 0

    @property
    def predicted(self) -> Floats:
        return self.residual / np.where(self.leverage_one, np.nan, self.hat_complement)

    def shifts(self) -> Iterator[tuple[slice, Floats]]:
        """b - b(i) for every row, a block at a time."""
        predicted = self.predicted
        for rows, q in self.fit.q_blocks():
            block = (q * predicted[rows, None]) @ self.fit.sensitivity.T
            for index, shift in self.known_shifts.items():
                if rows.start <= index < rows.stop:
                    block[index - rows.start] = shift
            yield rows, block


def delete_each_row(fit: Fit) -> Deletion:
    residual, hat = np.empty(fit.n), np.empty(fit.n)
    for rows in fit.blocks():
        q, residual[rows] = fit.project(fit.design, rows)
        hat[rows] = np.einsum("ij,ij->i", q, q)
    if fit.exact:
        residual[:] = 0.0
    complement = np.maximum(1 - hat, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        rss_deleted = fit.rss - residual**2 / complement
    delicate = complement < _CANCELLATION
    if fit.df > 1 and not fit.exact:
        delicate |= rss_deleted < _CANCELLATION * fit.rss
    alone = _alone_in_level(fit) if delicate.any() else delicate
    shifts = {}
    for index in np.flatnonzero(delicate).tolist():
        others = None if alone[index] else Fit(fit.design.restrict(np.arange(fit.n) != index))
        if others is None or others.m < fit.m:
            hat[index], complement[index], residual[index] = 1.0, 0.0, 0.0
            continue
        q, error = others.project(fit.design, slice(index, index + 1))
        odds = float(np.sum(q**2))
        hat[index], complement[index] = odds / (1 + odds), 1 / (1 + odds)
        if not fit.exact:
            residual[index], rss_deleted[index] = error[0] / (1 + odds), others.rss
        shifts[index] = (fit.coefficients - others.coefficients) * (not fit.exact)
    if fit.df == 1 or fit.exact:
        rss_deleted[:] = 0.0
    rss_deleted[complement == 0] = np.nan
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
