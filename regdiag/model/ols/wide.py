"""Matrix algebra for models of so many columns that it pays to use the zeros in a matrix."""

import numpy as np

from regdiag.core import sizes
from regdiag.core.arrays import Floats, Ints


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


def add_by_group(totals: Floats, groups: Ints, rows: Floats) -> None:
    """Add each of the rows to the line of `totals` that its group names."""
    if not is_wide(rows):
        np.add.at(totals, groups, rows)
        return
    from scipy.sparse import csr_array

    places = groups, np.arange(len(rows))
    members = csr_array((np.ones(len(rows)), places), (len(totals), len(rows)))
    totals += np.asarray(members @ rows)
