"""Least trimmed squares and least median of squares, on plain arrays."""

from typing import Self

import numpy as np

from regdiag.resistant.concentration import Effort, Problem, independent_rows, search
from regdiag.system import progress
from regdiag.system.arrays import Floats, Ints, Mask

_TINY = 1e-300
# Exchanging single rows looks at every pair of one inside and one outside.
_EXCHANGE_ROWS = 1000
_EXCHANGED_FITS = 10


class Trimmed(Problem):
    """A fit is a vector of coefficients."""

    task = "Searching for the robust fit"

    def __init__(self, columns: Floats, y: Floats, share: float) -> None:
        super().__init__(columns, share)
        self.y = y

    def of_rows(self, rows: Ints) -> Self:
        return type(self)(self.columns[rows], self.y[rows], self.share)

    def residuals(self, fits: Floats) -> Floats:
        return np.asarray(self.y - fits @ self.columns.T)

    def starts(self, rng: np.random.Generator, count: int) -> Floats:
        """Each passes through as many rows as it has coefficients."""
        rows = independent_rows(self.columns, rng, count)
        x = self.columns[rows]
        gram = x @ x.mT
        diagonal = np.einsum("sii->si", gram)
        diagonal += 1e-14 * diagonal + _TINY**0.5
        return np.asarray((x.mT @ np.linalg.solve(gram, self.y[rows][:, :, None]))[:, :, 0])

    def corrected(self, fits: Floats, weights: Floats | Mask, weighted_residuals: Floats) -> Floats:
        """Least squares as a correction, so that each step mends the last one's rounding."""
        pull = (weighted_residuals @ self.columns)[:, :, None]
        return np.asarray(fits + np.linalg.solve(self.moments(weights), pull)[:, :, 0])

    def step(self, fits: Floats) -> tuple[Floats, Floats]:
        residuals = self.residuals(fits)
        chosen = self.nearest(residuals**2)
        residuals *= chosen
        objective = np.einsum("ij,ij->i", residuals, residuals)
        return self.corrected(fits, chosen, residuals), np.log(objective + _TINY)

    def smallest(self, fits: Floats) -> Floats:
        """For each fit its h smallest squared residuals, the largest of them last."""
        return np.partition(self.residuals(fits) ** 2, self.h - 1, axis=1)[:, : self.h]

    def settled(self, fit: Floats, tolerance: float) -> Floats:
        fits, last = fit[None], np.inf
        for _ in range(200):
            fits, [value] = self.step(fits)
            if value >= last - tolerance:
                break
            last = value
        return np.asarray(fits[0])

    def _centred(self, fit: Floats, direction: Floats) -> Floats:
        """Moved along a direction, until it passes through the middle row of those it concerns."""
        reach = self.columns @ direction
        concerned = np.abs(reach) > 1e-4 * np.abs(reach).max()
        shifts = np.sort(self.residuals(fit[None])[0, concerned] / reach[concerned])
        middle = shifts[(len(shifts) - 1) // 2 : len(shifts) // 2 + 1]
        return np.asarray(fit + middle[np.abs(middle).argmin()] * direction)

    def completed(self, fit: Floats, tolerance: float) -> Floats:
        """Where the h rows leave a coefficient free, as when a whole level is trimmed, it is set
        by that level's rows. That can only lower the objective.
        """
        for _ in range(self.width):
            inside = self.nearest(self.residuals(fit[None]) ** 2)
            sizes, directions = np.linalg.eigh(self.moments(inside)[0])
            if sizes[0] > 1e-10 * self.h:
                break
            fit = self.settled(self._centred(fit, directions[:, 0]), tolerance)
        return fit

    def steadied(self, fit: Floats) -> Floats:
        """Where one row holds a level in place, any of its rows would do as well, even a typo."""
        inside = self.nearest(self.residuals(fit[None]) ** 2)
        rows = self.columns[inside[0]]
        directions = np.linalg.solve(self.moments(inside)[0], rows.T).T
        for direction in directions[np.einsum("ij,ij->i", rows, directions) > 1 - 1e-6]:
            fit = self._centred(fit, direction)
        return fit

    def exchanged(self, fit: Floats) -> Floats:
        """Swap a row inside for one outside while that helps (Hawkins). Steps miss such swaps."""
        for _ in range(self.n):
            residuals = self.residuals(fit[None])[0]
            inside = self.nearest(residuals[None] ** 2)[0]
            q = np.linalg.solve(np.linalg.cholesky(self.moments(inside[None])[0]), self.columns.T).T
            hat, cross = np.sum(q**2, axis=1), q[inside] @ q[~inside].T
            leaving, entering = residuals[inside, None], residuals[~inside]
            slack, stiffness = 1 - hat[inside, None], 1 + hat[~inside]
            change = entering**2 * slack - leaving**2 * stiffness + 2 * leaving * entering * cross
            determinant = slack * stiffness + cross**2
            change = np.where(determinant > 1e-6, change / np.maximum(determinant, 1e-6), 0.0)
            if not change.min(initial=0.0) < -1e-9 * float(np.sum(leaving**2)):
                break
            out, into = np.unravel_index(change.argmin(), change.shape)
            inside[[np.flatnonzero(inside)[out], np.flatnonzero(~inside)[into]]] = False, True
            trial = self.corrected(fit[None], inside[None], (residuals * inside)[None])
            trial = self.settled(trial[0], 0.0)
            if not self.smallest(trial[None]).sum() < np.sum(leaving**2):
                break
            fit = trial
        return fit


def least_trimmed_squares(
    problem: Trimmed, rng: np.random.Generator, effort: Effort, thorough: bool
) -> Floats:
    finalists = search(problem, rng, effort)
    if thorough and problem.n <= _EXCHANGE_ROWS:
        fits = [problem.completed(fit, 0.0) for fit in finalists[:_EXCHANGED_FITS]]
        finalists = np.array([problem.exchanged(fit) for fit in fits])
        finalists = finalists[np.argsort(problem.smallest(finalists).sum(axis=1), kind="stable")]
    best = problem.completed(finalists[0], effort.tolerance)
    steadied = problem.steadied(best)
    return best if steadied is best else problem.settled(steadied, effort.tolerance)


def least_median_of_squares(problem: Trimmed, rng: np.random.Generator, effort: Effort) -> Floats:
    """Minimax steps, from the best trimmed fits and the best of many elemental ones."""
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
    for _ in range(20):
        trials = _minimax(problem, fits[moving], 30)
        reached = problem.smallest(trials)[:, -1]
        better = reached < values[moving] * (1 - 1e-4)
        moving = moving[better]
        fits[moving], values[moving] = trials[better], reached[better]
        if not len(moving):
            break
    best = fits[np.argsort(values, kind="stable")[:5]]
    best = np.vstack([best, _minimax(problem, best, max(30, min(2000, 500_000 // problem.n)))])
    return problem.steadied(best[problem.smallest(best)[:, -1].argmin()])


def _minimax(problem: Trimmed, fits: Floats, rounds: int) -> Floats:
    """Towards the fits with the least largest residual on their h rows (Lawson's reweighting)."""
    residuals = problem.residuals(fits)
    weights = problem.nearest(residuals**2).astype(float)
    for _ in range(rounds):
        progress.update(problem.task)
        # The floor keeps a row that is fitted exactly, which may hold a level in place.
        sizes = np.abs(residuals) * (weights > 0)
        weights *= sizes / (sizes.max(axis=1, keepdims=True) + _TINY) + 1e-3
        weights /= weights.max(axis=1, keepdims=True)
        fits = problem.corrected(fits, weights, weights * residuals)
        residuals = problem.residuals(fits)
    return fits
