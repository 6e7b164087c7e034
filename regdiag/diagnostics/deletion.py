"""What leaving out each row would do: the few numbers from which every measure follows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats, Ints, Mask, mask_of
from regdiag.core.passes import filled
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.set_deletion import KEEPS_TEN_DIGITS


@dataclass(frozen=True, eq=False)
class RefittedRows:
    """The rows for which the closed forms lose their digits, and what a real refit gives."""

    positions: Ints
    complement: Floats
    rss_deleted: Floats
    # b - b(i), with a column for each regressor; NaN at leverage 1.
    shifts: Floats


@dataclass(frozen=True, eq=False)
class Deletion:
    """Each row's residual e and leverage h, and from them its leave-one-out quantities."""

    fit: Fit
    # Weighted, like everything here that derives from it.
    residual: Floats
    hat: Floats
    refitted: RefittedRows

    def substitute(self, found: Floats, exact: Floats, which: slice | Ints) -> Floats:
        """What was `found` for some rows, with the `exact` values of any refitted ones put in."""
        if len(positions := self.refitted.positions):
            n = self.fit.n
            indices = np.arange(*which.indices(n)) if isinstance(which, slice) else which % n
            places = np.searchsorted(positions, indices).clip(max=len(positions) - 1)
            among = positions[places] == indices
            found[among] = exact[places[among]]
        return found

    def complement_at(self, which: slice | Ints) -> Floats:
        """1 - h, to full relative precision; exactly 0 at leverage 1."""
        return self.substitute(1 - storage.take(self.hat, which), self.refitted.complement, which)

    def rss_deleted_at(self, which: slice | Ints, complement: Floats) -> Floats:
        """The residual sum of squares without the row; exactly 0 where that fit is exact."""
        found = _rss_deleted(self.fit, storage.take(self.residual, which), complement)
        return self.substitute(found, self.refitted.rss_deleted, which)

    @cached_property
    def hat_complement(self) -> Floats:
        """1 - h for every row, to full relative precision."""
        return filled(self.fit.n, self.complement_at)

    @cached_property
    def leverage_one(self) -> Mask:
        """For each row, whether it alone decides part of the fit, so that h = 1."""
        return mask_of(self.refitted.positions[self.refitted.complement <= 0], self.fit.n)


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

    positions = _cancelling_rows(fit, residual, hat)
    shifts = np.full((len(positions), len(fit.names)), np.nan)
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
        shifts[k] = (fit.unrefined - others.unrefined) * (not fit.exact)
    return Deletion(fit, residual, hat, RefittedRows(positions, complement, rss_deleted, shifts))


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
