"""Matrix algebra for models of so many columns that it pays to use the zeros in a matrix."""

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import Floats


def is_wide(matrix: Floats) -> bool:
    """Whether a matrix is large enough to be worth the import of scipy's sparse algebra."""
    return bool(min(matrix.shape) >= sizes.WIDE_MATRIX)


def sparse_times(sparse: Floats, matrix: Floats) -> Floats:
    """The product of two matrices, of which the first is mostly zeros."""
    if not is_wide(sparse):
        return sparse @ matrix
    from scipy.sparse import csr_array

    return np.asarray(csr_array(sparse) @ matrix)


def upper_inverse(triangle: Floats) -> Floats:
    """The inverse of an upper triangle that has no zero on its diagonal."""
    from scipy.linalg.lapack import dtrtri

    return np.asarray(dtrtri(triangle.T, lower=1)[0].T)


def row_lengths(matrix: Floats) -> Floats:
    """The Euclidean length of each row, even where its squares would overflow or vanish."""
    if not is_wide(matrix):
        return np.asarray(np.hypot.reduce(matrix, axis=1, initial=0.0))
    largest = np.maximum(matrix.max(axis=1), -matrix.min(axis=1))
    scaled = matrix / np.where(largest > 0, largest, 1.0)[:, None]
    return np.asarray(largest * np.sqrt(np.vecdot(scaled, scaled)))
