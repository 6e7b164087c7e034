"""The best subsets of each size, by branch and bound (after Furnival and Wilson).

A node has decided on the first terms, and holds the triangular factor of the others and the
response, freed of those that are in. Taking the next term strips the factor's first rows and
columns; leaving it out costs a sweep of rotations. The last diagonal element gives the least
sum of squares that the branch can reach. Thousands of nodes go through numpy at once.

Where all terms matter alike, the middle sizes have countless near ties. After a fixed amount of
work the search therefore follows only the branches that could still lead by the criterion.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from regdiag.core import progress
from regdiag.core.arrays import Floats, Ints, Mask

# The search goes depth first beyond this, which bounds its memory.
_BATCH_NUMBERS = 400_000
# In elements of factors. Beyond this, a prompt answer counts for more than the middle sizes.
_WORK_FOR_EVERY_SIZE = 4e7

# From sums of squares at some sizes, to those that are as good by the criterion at other sizes.
Exchange: TypeAlias = Callable[[Floats, Ints, Ints], Floats]


@dataclass(frozen=True, eq=False)
class _Nodes:
    # The last axis runs over the nodes.
    factors: Floats
    # A bit for each term that is in, and the count of their columns.
    members: Ints
    sizes: Ints

    @property
    def bounds(self) -> Floats:
        return np.asarray(self.factors[-1, -1] ** 2)

    def some(self, which: Mask | Ints) -> "_Nodes":
        return _Nodes(self.factors[:, :, which], self.members[which], self.sizes[which])


class _Leaders:
    """The subsets that fewer than `count` others of their size or smaller have beaten."""

    def __init__(self, count: int, largest: int, floor: float) -> None:
        self._count, self._floor = count, floor
        self.members, self._sizes, self._sums = np.empty(0, int), np.empty(0, int), np.empty(0)
        self._to_beat = np.full(largest + 2, np.inf)
        self.exchange: Exchange | None = None

    def admit(self, sizes: Ints, sums: Floats) -> Mask:
        return np.asarray(np.maximum(sums, self._floor) < self._to_beat[sizes])

    def enter(self, members: Ints, sizes: Ints, sums: Floats) -> None:
        if not len(members):
            return
        members, sizes = np.r_[self.members, members], np.r_[self._sizes, sizes]
        sums = np.maximum(np.r_[self._sums, sums], self._floor)
        order, stays = np.lexsort((sizes, sums)), np.zeros(len(sums), dtype=bool)
        for size in range(len(self._to_beat)):
            best = order[sizes[order] <= size][: self._count]
            stays[best] = True
            if len(best) == self._count:
                self._to_beat[size] = min(self._to_beat[size], sums[best[-1]])
        self.members, self._sizes, self._sums = members[stays], sizes[stays], sums[stays]
        self.tighten()

    def tighten(self) -> None:
        if self.exchange is not None and len(self._sums) >= self._count:
            nothing = np.zeros(1, int)
            last = np.sort(self.exchange(self._sums, self._sizes, nothing))[self._count - 1]
            limits = self.exchange(np.array([last]), nothing, np.arange(len(self._to_beat)))
            self._to_beat = np.minimum(self._to_beat, limits)


def best_subsets(
    triangle: Floats,
    widths: Sequence[int],
    needs: Sequence[int],
    count: int,
    floor: float,
    exchange: Exchange,
) -> tuple[list[int], bool]:
    """The `count` subsets of least RSS of each size, as bits, and whether all sizes are sure.

    `triangle` is R of the terms' columns and the response, and `needs` has the bits of the
    earlier terms that each one requires. Sums of squares below `floor` count as equal.
    """
    leaders = _Leaders(count, sum(widths), floor)
    root = _Nodes(triangle[:, :, None], np.zeros(1, int), np.zeros(1, int))
    leaders.enter(root.members, root.sizes, np.sum(triangle[:, -1:] ** 2, axis=0))
    _enter_runs(leaders, root, 0, widths, needs)
    stack, work = [(0, root)], 0
    while stack:
        depth, nodes = stack.pop()
        nodes = nodes.some(leaders.admit(nodes.sizes + 1, nodes.bounds))
        if depth > len(widths) - 2 or not len(nodes.sizes):
            continue
        progress.update("Searching the subsets")
        work += nodes.factors.size
        if work > _WORK_FOR_EVERY_SIZE and leaders.exchange is None:
            leaders.exchange = exchange
            leaders.tighten()
        width, able = widths[depth], nodes.members & needs[depth] == needs[depth]
        factors = nodes.factors
        for _ in range(width):
            factors = _without_first(factors)
        without = _Nodes(factors, nodes.members, nodes.sizes)
        _enter_runs(leaders, without, depth + 1, widths, needs)
        children = _Nodes(
            np.concatenate([nodes.factors[width:, width:, able], factors], axis=2),
            np.r_[nodes.members[able] | 1 << depth, nodes.members],
            np.r_[nodes.sizes[able] + width, nodes.sizes],
        )
        if children.factors.size <= _BATCH_NUMBERS:
            stack.append((depth + 1, children))
        else:
            # The more promising half goes first, and tightens the bounds for the other.
            halves = np.array_split(np.argsort(-children.bounds), 2)
            stack += [(depth + 1, children.some(half)) for half in halves]
    return leaders.members.tolist(), leaders.exchange is None


def _enter_runs(
    leaders: _Leaders, nodes: _Nodes, depth: int, widths: Sequence[int], needs: Sequence[int]
) -> None:
    """Each node with its next term, its next two, and so on. Every subset is one such run."""
    added = np.cumsum(widths[depth:])
    bits = np.cumsum(1 << np.arange(depth, len(widths)))
    wanted = np.bitwise_or.accumulate(np.array(needs[depth:], int))[:, None]
    sums = np.cumsum(nodes.factors[::-1, -1] ** 2, axis=0)[::-1][added]
    members, sizes = nodes.members | bits[:, None], nodes.sizes + added[:, None]
    good = leaders.admit(sizes, sums) & (members & wanted == wanted)
    leaders.enter(members[good], sizes[good], sums[good])


def _without_first(factors: Floats) -> Floats:
    """The triangular factors without their first column, by Givens rotations."""
    rest = factors[:, 1:].copy()
    for j in range(len(rest) - 1):
        upper, lower = rest[j, j:], rest[j + 1, j:]
        length = np.sqrt(upper[0] ** 2 + lower[0] ** 2)
        nothing = length == 0
        cosine, sine = (upper[0] + nothing) / (length + nothing), lower[0] / (length + nothing)
        rest[j, j:], rest[j + 1, j:] = cosine * upper + sine * lower, cosine * lower - sine * upper
    return rest[:-1]
