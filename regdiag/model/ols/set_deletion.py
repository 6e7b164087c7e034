"""Least squares without a set of rows, by updating rather than by a refit.

With X = QR, the rows of a set have the block Qᵢ of Q and the residuals e. Every update inverts
I - Qᵢ'Qᵢ or, where that is smaller, I - QᵢQᵢ'. Their eigenvalues are the shares of each direction
that the other rows keep, and rounding is magnified by 1 over the least of them.
"""

from collections.abc import Iterable

import numpy as np

from regdiag.core.arrays import Floats

# The least share that must be kept, for each purpose. An update that stands for a refit, to the
# last digits, may lose one bit.
KEEPS_ALL_DIGITS = 0.5
# A prediction or a test is still right to ten digits. Below this, the rows are really deleted.
KEEPS_TEN_DIGITS = 1e-6
# A search cannot refit each set, so it goes on until some coefficient is all but undetermined.
SINGULAR = 1e-9
# What is left below this is taken for rounding: the rows have leverage 1.
LEVERAGE_ONE = 1e-10
# With less left than this the fit is pinned to a row. It is looser, as a ridge or weights blur h.
PINNED = 1e-6


class HatComplement:
    """I - G, where G is Qᵢ'Qᵢ or QᵢQᵢ'. Leading axes run over several sets."""

    def __init__(self, gram: Floats, least_share: float) -> None:
        self._gram = gram
        held, self.directions = np.linalg.eigh(gram)
        self._shares = 1 - held
        # For each direction, a column of `directions`.
        self.is_kept = self._shares > least_share

    def inverse(self) -> Floats:
        """(I - G)⁻¹, which is NaN throughout for a set that leaves too little of a direction."""
        shares = np.where(self.is_kept, self._shares, np.nan)
        return np.asarray(self.directions / shares[..., None, :] @ self.directions.mT)

    def cholesky(self) -> Floats:
        """The upper triangle U with U'U = I - G, for one set. UR is R without its rows."""
        return np.asarray(np.linalg.cholesky(np.eye(len(self._gram)) - self._gram).T)


class SetDeletion:
    """The fit without a set whose rows come in parts, each as its block of Q and its residuals."""

    def __init__(
        self, parts: Iterable[tuple[Floats, Floats]], least_share: float = KEEPS_TEN_DIGITS
    ) -> None:
        gram = pull = np.zeros(())
        for q, errors in parts:
            gram, pull = gram + q.mT @ q, pull + q.mT @ errors[..., None]
        # (I - Qᵢ'Qᵢ)⁻¹ and Qᵢ'e. Their product is what the set adds to Q'y.
        self.inverse, self.pull = HatComplement(gram, least_share).inverse(), pull

    def residuals(self, q: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """The errors and the leverages of some rows, in the fit without the set."""
        spread = q @ self.inverse
        return errors + (spread @ self.pull)[..., 0], np.sum(spread * q, axis=-1)


def deleted_residuals(q: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """A set's errors in the fit without it, (I - QᵢQᵢ')⁻¹e, and its leverages there.

    Their product with e is what the residual sum of squares loses. NaN asks for a real refit.
    """
    if q.shape[-2] >= q.shape[-1]:
        return SetDeletion([(q, errors)]).residuals(q, errors)
    inverse = HatComplement(q @ q.mT, KEEPS_TEN_DIGITS).inverse()
    return (inverse @ errors[..., None])[..., 0], np.diagonal(inverse, axis1=-2, axis2=-1) - 1
