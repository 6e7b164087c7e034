"""Find the columns that depend on earlier ones, from a triangular factor alone."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.model.ols.wide import is_wide, upper_inverse

# A column is dependent if less than this share of it, after centring, is new. R's 1e-7 on raw
# columns is what makes it drop time stamps and the tenth power of NIST's Filip.
DEPENDENT_SHARE = 1e-10


@dataclass(frozen=True, eq=False)
class Reduction:
    """The factorisation of the independent columns, with the response carried along."""

    kept: list[int]
    r_inverse: Floats
    # Q'X: every column, dependent or not, along the kept columns' directions.
    coordinates: Floats
    # Q'y: the response along each kept column's new direction.
    effects: Floats
    residual_norm: float
    # For each dependent column, its coefficients on the columns kept before it.
    dependent: dict[int, Floats]
    column_norms: Floats

    @property
    def condition(self) -> float:
        """The condition number of the kept columns at unit length, or up to √m times more."""
        return float(np.linalg.norm(self.r_inverse * self.column_norms[self.kept, None]))


def triangular_factor(matrix: Floats) -> Floats:
    """R of matrix = QR."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def stacked_factor(blocks: Iterable[Floats], width: int, size: int) -> Floats:
    """The square R of blocks of about `size` rows, by a tall-skinny QR factorisation (TSQR).

    Each block has a triangle of its own. Rows that were added to a running one, which is far
    larger than they are, would lose their last digits.
    """
    waiting: list[Floats] = []
    for triangle in map(triangular_factor, blocks):
        waiting.append(triangle)
        if len(waiting) * width >= size:
            waiting = [triangular_factor(np.vstack(waiting))]
    if len(waiting) > 1:
        waiting = [triangular_factor(np.vstack(waiting))]
    return np.vstack([*waiting, np.zeros((width - sum(map(len, waiting)), width))])


def reduce(triangle: Floats, relative_noise: Floats) -> Reduction:
    """Go through R of [X y] from the left, so that of two dependent columns the later goes."""
    r = triangle.copy()
    count = len(relative_noise)
    norms = np.linalg.norm(r[:, :count], axis=0)
    noise = norms * relative_noise
    inverse = np.zeros((count, count))
    kept = list(range(_leading_inverse(r, norms, noise, inverse) if is_wide(inverse) else 0))
    dependent = {}
    for j in range(len(kept), count):
        k = len(kept)
        if norms[j] <= noise[j]:
            r[:, j] = 0.0
        on_kept = inverse[:k, :k] @ r[:k, j]
        explicable = DEPENDENT_SHARE * norms[j] + noise[j] + np.abs(on_kept) @ noise[kept]
        if np.linalg.norm(r[k : j + 1, j]) <= explicable:
            dependent[j] = on_kept
            r[k:, j] = 0.0
            continue
        if k < j:
            _reflect(r[k : j + 1, j:])
            r[k + 1 :, j] = 0.0
        inverse[:k, k] = -on_kept / r[k, j]
        inverse[k, k] = 1 / r[k, j]
        kept.append(j)
    m = len(kept)
    residual_norm = float(np.linalg.norm(r[m:, -1]))
    return Reduction(kept, inverse[:m, :m], r[:m, :-1], r[:m, -1], residual_norm, dependent, norms)


def _leading_inverse(r: Floats, norms: Floats, noise: Floats, inverse: Floats) -> int:
    """How many leading columns `reduce` would keep, found all at once. Fills in their inverse."""

    def leading(passed: Mask) -> int:
        return int(np.argmin(np.append(passed, False)))

    new, own = np.abs(np.diag(r)[: len(norms)]), DEPENDENT_SHARE * norms + noise
    if not (k := leading(new > own)):
        return 0
    found = upper_inverse(r[:k, :k])
    # Above the diagonal, a column of the inverse is minus its coefficients over its new part.
    inherited = noise[:k] @ np.abs(np.triu(found, 1)) * new[:k]
    k = leading(new[:k] > own[:k] + inherited)
    inverse[:k, :k] = found[:k, :k]
    return k


def _reflect(block: Floats) -> None:
    """One Householder step, in place, that leaves the first column with its top element only."""
    mirror = block[:, 0].copy()
    mirror[0] += np.copysign(np.linalg.norm(mirror), mirror[0])
    mirror /= np.linalg.norm(mirror)
    block -= 2 * np.outer(mirror, mirror @ block)
