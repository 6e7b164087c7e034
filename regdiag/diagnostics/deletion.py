"""What leaving out each row would do: the few numbers from which every measure follows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.passes import filled
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.set_deletion import KEEPS_TEN_DIGITS


@dataclass(frozen=True, eq=False)
class _RefittedRows:
    """The rows for which the closed forms lose their digits, and what they should give."""

    positions: Ints
    complement: Floats
    rss_deleted: Floats

    def substitute(self, found: Floats, values: Floats, which: slice | Ints, n: int) -> Floats:
        if len(self.positions):
            indices = np.arange(*which.indices(n)) if isinstance(which, slice) else which % n
            places = np.searchsorted(self.positions, indices).clip(max=len(self.positions) - 1)
            among = self.positions[places] == indices
            found[among] = values[places[among]]
        return found


@dataclass(frozen=True, eq=False)
class Deletion:
    """Each row's residual e and leverage h, and from them its leave-one-out quantities."""

    fit: Fit
    # Weighted, like everything here that derives from it.
    residual: Floats
    hat: Floats
    # b - b(i) for the rows that were really deleted.
    known_shifts: dict[int, Floats]
    _refitted: _RefittedRows

    def complement_at(self, which: slice | Ints) -> Floats:
        """1 - h, to full relative precision; exactly 0 at leverage 1."""
        refitted, found = self._refitted, 1 - storage.take(self.hat, which)
        return refitted.substitute(found, refitted.complement, which, self.fit.n)

    def rss_deleted_at(self, which: slice | Ints, complement: Floats) -> Floats:
        """The residual sum of squares without the row; exactly 0 where that fit is exact."""
        found = _rss_deleted(self.fit, storage.take(self.residual, which), complement)
        return self._refitted.substitute(found, self._refitted.rss_deleted, which, self.fit.n)

    @cached_property
    def hat_complement(self) -> Floats:
        """1 - h for every row, to full relative precision."""
        return filled(self.fit.n, self.complement_at)

    @cached_property
    def leverage_one(self) -> Mask:
        """For each row, whether it alone decides part of the fit, so that h = 1."""
        mask = np.zeros(self.fit.n, dtype=bool)
        mask[self._refitted.positions] = self._refitted.complement <= 0
        return mask


def _leaves_scatter(fit: Fit) -> bool:
    return fit.df > 1 and not fit.exact


def _rss_deleted(fit: Fit, residual: Floats, complement: Floats) -> Floats:
    if not _leaves_scatter(fit):
        return np.zeros(len(residual))
    with np.errstate(divide="ignore", invalid="ignore"):
        return fit.rss - residual**2 / complement


def _cancelling_rows(fit: Fit, residual: Floats, hat: Floats) -> Ints:
    """Those that dominate the fit, such as a value typed with nine digits too many."""
    found = [np.empty(0, np.intp)]
    for part in storage.chunks(fit.n):
        errors = residual[part]
        if hat[part].max() < 0.5 and max(errors.max(), -errors.min()) ** 2 <= fit.rss / 4:
            continue
        complement = np.maximum(1 - hat[part], 0.0)
        dominant = _rss_deleted(fit, errors, complement) < KEEPS_TEN_DIGITS * fit.rss
        cancels = (dominant & _leaves_scatter(fit)) | (complement < KEEPS_TEN_DIGITS)
        found.append(np.flatnonzero(cancels) + part.start)
    return np.concatenate(found)


def delete_each_row(fit: Fit) -> Deletion:
    """Find e and h in one pass, and refit without each row whose closed forms would cancel."""
    residual, hat = storage.allocate(fit.n), storage.allocate(fit.n)
    for rows in fit.short_blocks():
        progress.update("Measuring the rows", rows.start / fit.n)
        q, errors = fit.project(fit.design, rows)
        residual[rows] = 0.0 if fit.exact else errors
        np.einsum("ij,ij->i", q, q, out=hat[rows])

    positions, shifts = _cancelling_rows(fit, residual, hat), {}
    complement, rss_deleted = np.zeros((2, len(positions)))
    alone = _alone_in_level(fit) if len(positions) else np.zeros(0, dtype=bool)
    for k, index in enumerate(positions.tolist()):
        others = None if alone[index] else Fit(fit.design.restrict(np.arange(fit.n) != index))
        if others is None or others.m < fit.m:
            hat[index], residual[index], rss_deleted[k] = 1.0, 0.0, np.nan
            continue
        q, error = others.project(fit.design, slice(index, index + 1))
        odds = float(np.sum(q**2))
        hat[index], complement[k] = odds / (1 + odds), 1 / (1 + odds)
        if not fit.exact:
            residual[index] = error[0] / (1 + odds)
            rss_deleted[k] = others.rss * _leaves_scatter(fit)
        shifts[index] = (fit.unrefined - others.unrefined) * (not fit.exact)
    return Deletion(fit, residual, hat, shifts, _RefittedRows(positions, complement, rss_deleted))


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
