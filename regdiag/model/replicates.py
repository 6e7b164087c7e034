"""Rows that have the same predictor values."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from regdiag.core import storage
from regdiag.core.arrays import Ints
from regdiag.core.passes import filled
from regdiag.model.design import Design


@dataclass(frozen=True, eq=False)
class Replicates:
    # The number of each row's set, or -1 for a row without a replicate.
    sets: Ints
    count: int


def replicates(design: Design) -> Replicates:
    """By a hash of each row, which takes one sort instead of one for each predictor."""
    attempts = (_by_hash(design, seed) for seed in itertools.count())
    return next(found for found in attempts if _are_alike(design, found))


def _hashes(design: Design, rows: slice, seed: int) -> NDArray[np.uint64]:
    mixed = np.full(rows.stop - rows.start, seed, np.uint64)
    for variable in design.variables:
        # Adding 0 turns -0 into 0.
        mixed ^= np.add(design.values[variable][rows], 0.0, dtype=float).view(np.uint64)
        for _ in range(2):
            mixed ^= mixed >> np.uint64(32)
            mixed *= np.uint64(0x9E3779B97F4A7C15)
    return mixed


def _by_hash(design: Design, seed: int) -> Replicates:
    hashes = filled(design.n, lambda rows: _hashes(design, rows, seed), np.uint64)
    ordered = np.sort(hashes)
    again = ordered[1:] == ordered[:-1]
    repeated = ordered[1:][again & ~np.r_[False, again[:-1]]]
    if not len(repeated):
        return Replicates(np.broadcast_to(-1, design.n), 0)

    def numbers(rows: slice) -> Ints:
        places = np.searchsorted(repeated, hashes[rows]).clip(max=len(repeated) - 1)
        return np.where(repeated[places] == hashes[rows], places, -1)

    return Replicates(filled(design.n, numbers, np.intp), len(repeated))


def _are_alike(design: Design, found: Replicates) -> bool:
    """Two different rows can share a hash, if very rarely."""
    typical = np.empty(found.count + 1)
    for variable in design.variables if found.count else ():
        values = design.values[variable]
        for part in storage.chunks(design.n):
            typical[found.sets[part]] = values[part]
        for part in storage.chunks(design.n):
            sets = found.sets[part]
            if ((typical[sets] != values[part]) & (sets >= 0)).any():
                return False
    return True
