"""Least trimmed squares and least median of squares, on plain arrays."""

from collections.abc import Callable
from typing import Self

import numpy as np

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.methods.robust.columns import Columns
from regdiag.methods.robust.concentration import (
    MOST_STEPS,
    Band,
    ConcentrationProblem,
    Effort,
    band_share,
    elemental_sets,
    sampling_error,
    search,
    with_ridge,
)
from regdiag.model.ols.rank import triangular_factor
from regdiag.model.ols.set_deletion import PINNED

# Keeps an exact fit from a division by 0, or the logarithm of 0.
TINY = 1e-300
# An exchange looks at every pair of a row inside and one outside, so few rows and fits get it.
_EXCHANGE_ROWS, _EXCHANGED_FITS = 1000, 10
# Lawson's iteration is slow, so each of so many minimax steps gets only so many rounds of it.
_MINIMAX_STEPS, _LAWSON_ROUNDS = 20, 30
# Keeps a singular elemental set solvable, and moves any other only in its last digits.
_ELEMENTAL_RIDGE = 1e-14
# A band is so many sampling errors wide on each side, which leaves the fit room to move.
_BAND_ERRORS = 1.3
# A direction concerns the rows that it moves by this share of the most. The rest is its error.
_CONCERNED = 1e-4
# With less information for each kept row, those rows leave a direction undetermined.
_UNDETERMINED = 1e-10
# The share that an exchange must gain, lest rounding make it cycle, and a dear minimax step.
_EXCHANGE_GAIN, _MINIMAX_GAIN = 1e-9, 1e-4
# Added to Lawson's factors, it keeps a row that is fitted exactly, and may hold a level.
_LAWSON_FLOOR = 1e-3


class TrimmedRegression(ConcentrationProblem):
    """Regression on the h rows with the smallest residuals. A fit is a vector of coefficients."""

    task = "Searching for the robust fit"

    def __init__(self, columns: Columns, y: Floats, share: float) -> None:
        super().__init__(columns, share)
        self.y = y
        # The length of the longest row, once a band has seen them all.
        self._longest = 0.0

    def of_rows(self, rows: Ints) -> Self:
        """The regression on a subsample, with the same share of its rows trimmed."""
        return type(self)(self.columns.of_rows(rows), storage.take(self.y, rows), self.share)

    def residuals(self, fits: Floats) -> Floats:
        """y - Xb, with a row for each fit."""
        return self.columns.each(lambda rows, block: self.y[rows] - fits @ block.T)

    def starts(self, rng: np.random.Generator, count: int) -> Floats:
        """Elemental fits, each through as many random rows as it has coefficients."""
        rows = elemental_sets(self.columns.whole, rng, count)
        x = self.columns.whole[rows]
        gram = x @ x.mT
        diagonal = np.einsum("sii->si", gram)
        diagonal += _ELEMENTAL_RIDGE * diagonal + TINY**0.5
        return np.asarray((x.mT @ np.linalg.solve(gram, self.y[rows][:, :, None]))[:, :, 0])

    def _normal_equations(self, weights: Floats | Mask, residuals: Floats) -> tuple[Floats, Floats]:
        """For each fit, X'WX and X'We."""
        pulls = self.columns.summed(lambda rows, x: (weights[:, rows] * residuals[:, rows]) @ x)
        return self.moments(weights), pulls

    def corrected(self, fits: Floats, weights: Floats | Mask, residuals: Floats) -> Floats:
        """Least squares as a correction, so that each step mends the last one's rounding."""
        return fits + _solved(*self._normal_equations(weights, residuals))

    def fitted_to(self, chosen: Mask) -> Floats:
        """Least squares on these rows."""
        stack = np.empty((0, self.width + 1))
        for rows, block in self.columns.blocks():
            own = np.column_stack([block, self.y[rows]])[chosen[rows]]
            stack = np.vstack([triangular_factor(stack), own]) if len(stack) else own
        return np.asarray(np.linalg.lstsq(stack[:, :-1], stack[:, -1])[0], float)

    def neighbourhood(self, fit: Floats) -> Callable[[Floats], Floats | None]:
        """Sums [X e]'[X e] for the fits within a radius of this one.

        A move of the fit changes no residual by more than its size times the row's length.
        """
        (rows, pilot), h = self.columns.pilot, self.h
        sizes, error = np.abs(self.y[rows] - pilot @ fit), _BAND_ERRORS * sampling_error(len(rows))
        low, high = np.quantile(sizes, np.clip([self.share - error, self.share + error], 0, 1))
        slack = np.maximum(low - sizes, sizes - high)
        slack /= np.maximum(np.linalg.norm(pilot, axis=1), TINY**0.25)
        if not (radius := np.quantile(slack, band_share(self.n, self.width))) > 0:
            return lambda _: None

        def sides(y: Floats, block: Floats) -> tuple[Floats, Mask, Mask]:
            residuals, lengths = y - block @ fit, np.sqrt(np.einsum("ij,ij->i", block, block))
            self._longest = max(self._longest, float(lengths.max()))
            sizes, reach = np.abs(residuals), radius * lengths
            return np.vstack([block.T, residuals]).T, sizes + reach < low, sizes - reach > high

        band = Band(sides(self.y[rows], block) for rows, block in self.columns.blocks())

        def sums(other: Floats) -> Floats | None:
            if np.linalg.norm(other - fit) > radius:
                return None
            mix = np.r_[fit - other, 1.0]
            if (found := band.sums(np.abs(band.rows @ mix), h, low, high)) is not None:
                # The last column turns from the residuals of the first fit to those of the other.
                found[:, -1] = np.r_[found[:-1] @ mix, max(mix @ found @ mix, 0.0)]
            return found

        return sums

    def _inside(self, fits: Floats) -> tuple[Floats, Floats, Floats]:
        """For each fit, X'X, X'e and e'e of its h rows."""
        if (sums := self.banded_sums(fits)) is not None:
            return with_ridge(sums[None, :-1, :-1], self.h), sums[None, :-1, -1], sums[-1:, -1]
        residuals = self.residuals(fits)
        chosen = self.nearest(residuals**2)
        residuals *= chosen
        objective = np.einsum("ij,ij->i", residuals, residuals)
        return *self._normal_equations(chosen, residuals), objective

    def step(self, fits: Floats) -> tuple[Floats, Floats]:
        """A C-step: least squares on each fit's h rows, and the log of their RSS before it."""
        moments, pulls, objective = self._inside(fits)
        return fits + _solved(moments, pulls), np.log(objective + TINY)

    def smallest(self, fits: Floats) -> Floats:
        """For each fit its h smallest squared residuals, the largest of them last."""
        squares = self.residuals(fits)
        np.square(squares, out=squares).partition(self.h - 1, axis=1)
        return squares[:, : self.h]

    def converged(self, fit: Floats, tolerance: float) -> Floats:
        """The fit after steps until the log of the objective gains no more than the tolerance."""
        fits, last = fit[None], np.inf
        for _ in range(MOST_STEPS):
            fits, [value] = self.step(fits)
            if value >= last - tolerance:
                break
            last = value
        return np.asarray(fits[0])

    def _centred(self, fit: Floats, direction: Floats) -> Floats:
        """Moved along a direction, until it passes through the middle row of those it concerns."""
        reach = self.columns.each(lambda _, block: block @ direction)
        concerned = np.abs(reach) > _CONCERNED * np.abs(reach).max()
        shifts = np.sort(self.residuals(fit[None])[0, concerned] / reach[concerned])
        middle = shifts[(len(shifts) - 1) // 2 : len(shifts) // 2 + 1]
        return np.asarray(fit + middle[np.abs(middle).argmin()] * direction)

    def completed(self, fit: Floats, tolerance: float) -> Floats:
        """Where the h rows leave a coefficient free, as when a whole level is trimmed, it is set
        by that level's rows. That can only lower the objective.
        """
        for _ in range(self.width):
            sizes, directions = np.linalg.eigh(self._inside(fit[None])[0][0])
            if sizes[0] > _UNDETERMINED * self.h:
                break
            fit = self.converged(self._centred(fit, directions[:, 0]), tolerance)
        return fit

    def steadied(self, fit: Floats) -> Floats:
        """The fit, with any level that one row holds in place moved to its middle row.

        Any of that level's rows would give the same objective, even a typo.
        """
        moments = self._inside(fit[None])[0][0]
        if 0 < self._longest**2 < np.linalg.eigvalsh(moments)[0] / 2:
            return fit
        inside = self.nearest(self.residuals(fit[None]) ** 2)[0]
        for rows, block in self.columns.blocks():
            held = block[inside[rows]]
            directions = np.linalg.solve(moments, held.T).T
            for direction in directions[np.einsum("ij,ij->i", held, directions) > 1 - PINNED]:
                fit = self._centred(fit, direction)
        return fit

    def exchanged(self, fit: Floats) -> Floats:
        """Swap a row inside for one outside while that helps (Hawkins). Steps miss such swaps."""
        for _ in range(self.n):
            residuals = self.residuals(fit[None])[0]
            inside = self.nearest(residuals[None] ** 2)[0]
            q = np.linalg.solve(
                np.linalg.cholesky(self.moments(inside[None])[0]), self.columns.whole.T
            ).T
            hat, cross = np.sum(q**2, axis=1), q[inside] @ q[~inside].T
            leaving, entering = residuals[inside, None], residuals[~inside]
            slack, stiffness = 1 - hat[inside, None], 1 + hat[~inside]
            change = entering**2 * slack - leaving**2 * stiffness + 2 * leaving * entering * cross
            determinant = slack * stiffness + cross**2
            change = np.where(determinant > PINNED, change / np.maximum(determinant, PINNED), 0.0)
            if not change.min(initial=0.0) < -_EXCHANGE_GAIN * float(np.sum(leaving**2)):
                break
            out, into = np.unravel_index(change.argmin(), change.shape)
            inside[[np.flatnonzero(inside)[out], np.flatnonzero(~inside)[into]]] = False, True
            trial = self.corrected(fit[None], inside[None], residuals[None])
            trial = self.converged(trial[0], 0.0)
            if not self.smallest(trial[None]).sum() < np.sum(leaving**2):
                break
            fit = trial
        return fit


def _solved(moments: Floats, pulls: Floats) -> Floats:
    return np.asarray(np.linalg.solve(moments, pulls[:, :, None])[:, :, 0])


def least_trimmed_squares(
    problem: TrimmedRegression, rng: np.random.Generator, effort: Effort, thorough: bool
) -> Floats:
    """The coefficients with the least sum of the h smallest squared residuals, by FAST-LTS."""
    finalists = search(problem, rng, effort)
    if thorough and problem.n <= _EXCHANGE_ROWS:
        fits = [problem.completed(fit, 0.0) for fit in finalists[:_EXCHANGED_FITS]]
        finalists = np.array([problem.exchanged(fit) for fit in fits])
        finalists = finalists[np.argsort(problem.smallest(finalists).sum(axis=1), kind="stable")]
    best = problem.completed(finalists[0], effort.tolerance)
    steadied = problem.steadied(best)
    return best if steadied is best else problem.converged(steadied, effort.tolerance)


def least_median_of_squares(
    problem: TrimmedRegression, rng: np.random.Generator, effort: Effort
) -> Floats:
    """The coefficients with the least h-th smallest squared residual (Rousseeuw, 1984).

    Minimax steps start from the best trimmed fits and the best of many elemental ones.
    """
    count = max(1, min(effort.finalists, 200_000 // problem.n))
    sample = problem.of_rows(rng.permutation(problem.n)[: max(1000, 20 * problem.width)])
    candidates = [
        [problem.completed(fit, effort.tolerance) for fit in search(problem, rng, effort)[:count]]
    ]
    for _ in range(10):
        progress.update(problem.task)
        starts = sample.starts(rng, max(effort.starts // 2, 1))
        candidates.append(list(starts[np.argsort(sample.smallest(starts)[:, -1])[: count // 4]]))
    fits = np.array([fit for batch in candidates for fit in batch])
    values, moving = problem.smallest(fits)[:, -1], np.arange(len(fits))
    for _ in range(_MINIMAX_STEPS):
        trials = _minimax(problem, fits[moving], _LAWSON_ROUNDS)
        reached = problem.smallest(trials)[:, -1]
        better = reached < values[moving] * (1 - _MINIMAX_GAIN)
        moving = moving[better]
        fits[moving], values[moving] = trials[better], reached[better]
        if not len(moving):
            break
    best = fits[np.argsort(values, kind="stable")[:5]]
    rounds = max(_LAWSON_ROUNDS, min(2000, 500_000 // problem.n))
    best = np.vstack([best, _minimax(problem, best, rounds)])
    return problem.steadied(best[problem.smallest(best)[:, -1].argmin()])


def _minimax(problem: TrimmedRegression, fits: Floats, rounds: int) -> Floats:
    """Towards the fits with the least largest residual on their h rows (Lawson's reweighting)."""
    inside = problem.nearest(problem.residuals(fits) ** 2)
    if not problem.columns.is_long:
        return _reweighted(problem, fits, inside.astype(float), rounds)
    trials = []
    for fit, own in zip(fits, inside, strict=True):
        half = TrimmedRegression(problem.columns.stored(own), storage.take(problem.y, own), 1.0)
        trials.append(_reweighted(half, fit[None], np.ones((1, half.n)), rounds)[0])
    return np.array(trials)


def _reweighted(problem: TrimmedRegression, fits: Floats, weights: Floats, rounds: int) -> Floats:
    residuals = problem.residuals(fits)
    for _ in range(rounds):
        progress.update(problem.task)
        sizes = np.abs(residuals) * (weights > 0)
        weights *= sizes / (sizes.max(axis=1, keepdims=True) + TINY) + _LAWSON_FLOOR
        weights /= weights.max(axis=1, keepdims=True)
        fits = problem.corrected(fits, weights, residuals)
        residuals = problem.residuals(fits)
    return fits
