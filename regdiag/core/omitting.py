"""Long columns without a few of their rows, copied only when one is wanted whole."""

from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Ints, Mask

Key = TypeVar("Key")


class Omitting(Mapping[Key, Floats], Generic[Key]):
    def __init__(self, columns: Mapping[Key, Floats], kept: Mask) -> None:
        self._columns, self._kept, self._copies = columns, kept, dict[Key, Floats]()
        omitted = np.flatnonzero(~kept)
        # For each omitted row, how many kept ones come before it.
        self._gaps, self._count = omitted - np.arange(len(omitted)), len(kept) - len(omitted)

    def __getitem__(self, key: Key) -> Floats:
        if key not in self._copies:
            self._copies[key] = storage.take(self._columns[key], self._kept)
        return self._copies[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def source_of(
        self, which: slice | Ints | Mask
    ) -> tuple[Mapping[Key, Floats], slice | Ints | Mask]:
        """Where these rows are to be had: a few in the original columns, and many in copies."""
        if isinstance(which, slice):
            span = range(self._count)[which]
            if not 0 < len(span) <= sizes.CHUNK or span.step != 1:
                return self, which
            first, last = np.searchsorted(self._gaps, [span[0], span[-1]], "right").tolist()
            if first == last:
                return self._columns, slice(span.start + first, span.stop + first)
            which = np.arange(span.start, span.stop)
        if which.dtype == bool or len(which) > sizes.CHUNK or (which < 0).any():
            return self, which
        return self._columns, which + np.searchsorted(self._gaps, which, "right")
