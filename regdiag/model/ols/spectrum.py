"""Principal components of the predictors, from the fit's triangular factor rather than the rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regdiag.core.arrays import Floats, Ints
from regdiag.model.ols.least_squares import Fit
from regdiag.model.ols.wide import row_lengths

# Below this ratio of singular values, the usual algorithm leaves the small ones too few digits.
_WIDE_RANGE = 1e-7


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Columns of unit length, and their SVD: matrix = left @ diag(singular) @ right.T.

    The matrix holds the columns' coordinates in the fit's Q, so it has the same inner products
    as the columns themselves. Components come largest first, and null ones are left out.
    """

    # The regressors that the columns stand for.
    positions: Ints
    lengths: Floats
    matrix: Floats

    @cached_property
    def _svd(self) -> tuple[Floats, Floats, Floats]:
        """It waits to be asked for, as it takes far longer than the fit of a wide model."""
        right, singular, left_t = np.linalg.svd(self.matrix.T, full_matrices=False)
        if singular[-1] > _WIDE_RANGE * singular[0]:
            return left_t.T, singular, right
        from scipy.linalg.lapack import dgejsv  # slow to import, and rarely needed

        # Jacobi's method keeps the relative precision of a graded matrix, which powers give.
        singular, right, left, work, *_ = dgejsv(self.matrix.T, joba=2, jobr=0, jobp=0)
        return left, singular * (work[0] / work[1]), right

    @property
    def left(self) -> Floats:
        """The components' directions in Q, as columns."""
        return self._svd[0]

    @property
    def singular(self) -> Floats:
        """The singular values."""
        return self._svd[1]

    @property
    def right(self) -> Floats:
        """The components' loadings, as columns."""
        return self._svd[2]

    @property
    def eigenvalues(self) -> Floats:
        """The squared singular values: the eigenvalues of the columns' cross-products."""
        return self.singular**2

    @property
    def condition_number(self) -> float:
        """K = λmax/λmin, which is the square of the largest condition index."""
        return float((self.singular[0] / self.singular[-1]) ** 2)


def varying_regressors(fit: Fit) -> Ints:
    """The positions of all regressors but the intercept and its constant aliases."""
    regressors = fit.design.regressors
    constant = {
        aliased
        for aliased, parts in fit.dependencies.items()
        if not any(regressors[j].term.parts for j in parts)
    }
    return np.array(
        [j for j, r in enumerate(regressors) if r.term.parts and j not in constant], int
    )


def centred_spectrum(fit: Fit, with_aliased: bool = False) -> Spectrum:
    """The spectrum of the predictors' correlation matrix. The intercept is Q's first column."""
    positions = varying_regressors(fit)
    if not with_aliased:
        positions = np.setdiff1d(positions, fit.aliased).astype(int)
    return _decompose(fit.coordinates[1:], positions)


def uncentred_spectrum(fit: Fit) -> Spectrum:
    """Belsley's spectrum: that of the columns as they are, the intercept among them."""
    return _decompose(fit.coordinates, np.flatnonzero(~np.isnan(fit.coefficients)))


def _decompose(coordinates: Floats, positions: Ints) -> Spectrum:
    columns = coordinates[:, positions]
    lengths = row_lengths(columns.T)
    return Spectrum(positions, lengths, columns / lengths)
