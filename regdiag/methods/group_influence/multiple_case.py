"""Multiple-case deletion diagnostics: what leaving out each of many sets of rows would do."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.passes import largest
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.design import Design
from regdiag.model.ols.inference import CoefficientTests, t_tests
from regdiag.model.ols.set_deletion import KEEPS_ALL_DIGITS, SINGULAR, SetDeletion

# Enough to hide the cost of a call to numpy, in 8 MB.
_BATCH_NUMBERS = 1_000_000
# Keeps a bound on its side, whatever the rounding.
_SAFETY = 1 + 1e-6


def every_set(count: int, size: int, width: int = 1) -> Iterator[Ints]:
    """All sets of `size` out of `count`, in batches with a set in each column."""
    if size == 1:
        yield from (np.arange(part.start, part.stop)[None] for part in storage.chunks(count))
        return
    sets, batch = (
        itertools.combinations(range(count), size),
        _BATCH_NUMBERS // (size * (size + width)),
    )
    while True:
        members = itertools.chain.from_iterable(itertools.islice(sets, max(batch, 1)))
        if not len(flat := np.fromiter(members, np.intp)):
            return
        yield np.ascontiguousarray(flat.reshape(-1, size).T)


@dataclass(frozen=True, eq=False)
class Pool:
    """The rows from which sets are formed."""

    # Their positions in the design.
    positions: Ints
    q: Floats
    # In units of s.
    residuals: Floats
    complement: Floats

    @staticmethod
    def of(diagnosis: Diagnosis, rows: slice | Ints) -> "Pool":
        """Gather these rows, less any of leverage 1, which only takes its own coefficient along."""
        fit, deletion = diagnosis.fit, diagnosis.measures.deletion
        positions = np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows
        if (lone := deletion.leverage_one[rows]).any():
            rows = positions = positions[~lone]
        q = fit.q_at(rows)
        residuals = storage.take(deletion.residual, rows) / fit.sigma
        return Pool(positions, q, residuals, storage.take(deletion.hat_complement, rows))

    def __len__(self) -> int:
        return len(self.positions)

    @cached_property
    def hat(self) -> Floats:
        """The pool's block of the hat matrix, QQ'."""
        return np.asarray(self.q @ self.q.T)

    def whitened(self, sets: Ints, columns: Floats) -> tuple[Floats, Floats, Mask]:
        """With LL' = I - H of each set: L, L⁻¹ times its rows of `columns`, and whether L is
        regular. The last axis runs over the sets.

        This is `HatComplement.cholesky` for millions of small sets at once, from hat elements that
        they share. A call of LAPACK for each set would take many times as long.
        """
        size, count = sets.shape
        lower, values = np.zeros((size, size, count)), columns.T[:, sets].swapaxes(0, 1).copy()
        regular = np.ones(count, dtype=bool)
        for j in range(size):
            own = self.complement[sets[j]]
            pivot = own - np.einsum("kn,kn->n", lower[j, :j], lower[j, :j])
            regular &= pivot > SINGULAR * own
            root = lower[j, j] = np.sqrt(np.where(regular, pivot, np.inf))
            values[j] = (values[j] - np.einsum("kn,kcn->cn", lower[j, :j], values[:j])) / root
            if j + 1 < size:
                done = np.einsum("ikn,kn->in", lower[j + 1 :, :j], lower[j, :j])
                lower[j + 1 :, j] = -(self.hat[sets[j + 1 :], sets[j]] + done) / root
        return lower, values, regular

    def effects(self, sets: Ints, columns: Floats) -> tuple[Floats, Floats, Floats, Mask]:
        """What each set takes from some estimates, the factors on their variances without it, what
        it takes from the sum of squares, and whether it can go at all.

        `columns` holds the residuals, and then the rows' pulls on each estimate.
        """
        _, values, regular = self.whitened(sets, columns)
        errors, pulls = values[:, 0], values[:, 1:]
        shifts, lost = np.einsum("kn,kcn->cn", errors, pulls), np.einsum("kn,kn->n", errors, errors)
        return shifts, 1 + np.einsum("kcn,kcn->cn", pulls, pulls), lost, regular

    def cook(self, sets: Ints) -> Floats:
        """Cook's distance of each set, e'(I - H)⁻¹H(I - H)⁻¹e/(ms²) in its block H.

        NaN for a set that some coefficient cannot do without.
        """
        lower, values, regular = self.whitened(sets, self.residuals[:, None])
        errors = values[:, 0]
        for j in reversed(range(len(sets))):
            errors[j] -= np.einsum("kn,kn->n", lower[j + 1 :, j], errors[j + 1 :])
            errors[j] /= lower[j, j]
        leverage = np.einsum("ij,ij->i", self.q, self.q)
        moved = np.einsum("kn,kn->n", errors**2, leverage[sets])
        for j in range(len(sets) - 1):
            across = self.hat[sets[j + 1 :], sets[j]]
            moved += 2 * errors[j] * np.einsum("kn,kn->n", across, errors[j + 1 :])
        return np.where(regular, np.maximum(moved, 0.0) / self.q.shape[1], np.nan)


def updated_tests(diagnosis: Diagnosis, gone: Design) -> CoefficientTests | None:
    """The classical tests without some of the fit's rows. None where that could lose digits."""
    fit = diagnosis.fit
    q, errors = fit.project(gone)
    deletion = SetDeletion([(q, errors)], KEEPS_ALL_DIGITS)
    inverse, pull = deletion.inverse, deletion.pull[:, 0]
    if np.isnan(inverse).any() or errors @ errors >= fit.rss / 4:
        return None
    df, rss = fit.df - gone.n, fit.rss - errors @ errors - pull @ inverse @ pull
    units = fit.sensitivity / fit.unit_errors[:, None]
    growth = np.sqrt(np.vecdot(units @ inverse, units) * rss / df)
    estimates = fit.coefficients - fit.sensitivity @ inverse @ pull
    return t_tests(fit.names, estimates, fit.unit_errors * growth, df, diagnosis.alpha)


class SequentialDeletion:
    """One coefficient as rows of a pool go one by one, by Sherman-Morrison updates."""

    def __init__(self, pool: Pool, direction: Floats, estimate: float, rss: float) -> None:
        self._q, self._first = pool.q, pool.complement
        self._residuals, self._complement = pool.residuals.copy(), pool.complement.copy()
        self._pulls, self._inverse = pool.q @ direction, np.eye(len(direction))
        self._estimate, self._variance, self._rss = estimate, 1.0, rss

    def without_each(self) -> tuple[Floats, Floats, Floats, Mask]:
        """Without each row: the estimate, its variance and the RSS, and whether the row can go."""
        able = self._complement > SINGULAR * self._first
        complement = np.where(able, self._complement, np.inf)
        errors = self._residuals / complement
        return (
            self._estimate - self._pulls * errors,
            self._variance + self._pulls**2 / complement,
            self._rss - self._residuals * errors,
            able,
        )

    def remove(self, row: int) -> None:
        """Delete a row, and update the residuals, leverages and pulls of the others."""
        complement, residual, pull = self._complement[row], self._residuals[row], self._pulls[row]
        solved = self._inverse @ self._q[row]
        hat = self._q @ solved
        self._estimate -= pull * residual / complement
        self._variance += pull**2 / complement
        self._rss -= residual**2 / complement
        self._inverse += np.outer(solved / complement, solved)
        self._residuals += hat * (residual / complement)
        self._pulls += hat * (pull / complement)
        self._complement -= hat**2 / complement
        self._complement[row] = -1.0


class DeletionBounds:
    """Bounds on how far any set of a few rows can move a t, whichever coefficient it is of.

    They follow from the largest leverages and residuals. A row of leverage 1 joins no set.
    """

    def __init__(self, diagnosis: Diagnosis, most: int) -> None:
        fit, deletion, most = diagnosis.fit, diagnosis.measures.deletion, max(most, 1)
        parts = list(storage.chunks(fit.n))
        hats = ((rows, deletion.hat[rows] * ~deletion.leverage_one[rows]) for rows in parts)
        squares = ((rows, (deletion.residual[rows] / (fit.sigma or 1.0)) ** 2) for rows in parts)
        self._hats, self._squares = largest(hats, most).values, largest(squares, most).values
        self._df = fit.df

    def leverage(self, size: int) -> float:
        """An upper bound on the eigenvalues of the hat matrix's block for a set of this size."""
        return _SAFETY * float(np.sum(self._hats[:size]))

    def sizes_of_t(self, t: float, size: int) -> tuple[float, float]:
        """The least and the most that |t| can become. Below 0, its sign may change."""
        leverage, squares = self.leverage(size), _SAFETY * float(np.sum(self._squares[:size]))
        if leverage > 0.5 or squares > self._df / 4:
            return -math.inf, math.inf
        room = 1 - leverage
        shift = math.sqrt(leverage * squares) / room
        # The variance of the estimate grows by 1/room at most, and the sum of squares only falls.
        low = (abs(t) - shift) * math.sqrt(room * (self._df - size) / self._df)
        return low, (abs(t) + shift) * math.sqrt(self._df / (self._df - squares / room))
