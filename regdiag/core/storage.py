"""Arrays with a value for every row, in memory while that is short and in temporary files beyond.

They are ordinary arrays either way. The files have no name, so nothing is left behind however
the process ends.
"""

import mmap
import os
import threading
import time
import weakref
from collections.abc import Iterator, Mapping
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from regdiag.core import sizes
from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.files import scratch_file

MEMORY_BYTES = 200 << 20  # leaves room for libraries and work within 450 MiB
SMALL_BYTES = 1 << 20  # an array so small is not worth a file, or counting
_RELEASE_SECONDS = 0.015  # so short that a pass touches few pages in between

Array = TypeVar("Array", bound=NDArray[Any])

_in_memory: "weakref.WeakValueDictionary[int, NDArray[Any]]" = weakref.WeakValueDictionary()
Key = TypeVar("Key")


def chunks(count: int, size: int | None = None) -> Iterator[slice]:
    """Slices that cover `count` rows, `size` at a time, or by default `sizes.CHUNK`."""
    size = size or sizes.CHUNK
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def allocate(count: int, dtype: DTypeLike = float) -> NDArray[Any]:
    """An unfilled array: in memory within the budget, and else mapped to a temporary file."""
    size = count * np.dtype(dtype).itemsize
    if size <= SMALL_BYTES:
        return np.empty(count, dtype)
    # The longer the table, the more memory is needed for passing results instead.
    held = sum(array.nbytes for ref in _in_memory.valuerefs() if (array := ref()) is not None)
    budget = MEMORY_BYTES // 4 if _releaser.mapped_bytes > MEMORY_BYTES else MEMORY_BYTES
    if 5 * size <= MEMORY_BYTES and held + size <= budget:
        array = np.empty(count, dtype)
        _in_memory[id(array)] = array
        return array
    with scratch_file() as file:
        # Reserved now, because a full disk would later kill the process without a word.
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)
        else:
            for part in chunks(size, SMALL_BYTES):
                file.write(bytes(part.stop - part.start))
            file.flush()
        with file:
            mapping = mmap.mmap(file.fileno(), size)
    _releaser.watch(mapping)
    return np.frombuffer(mapping, dtype)


def take(values: Array, which: slice | Ints | Mask) -> Array:
    """values[which], where either may be long."""
    if isinstance(which, slice) or len(values) <= sizes.CHUNK >= len(which):
        return values[which]  # type: ignore[return-value]
    if which.dtype == bool and 4 * np.count_nonzero(which) < len(which):
        which = np.flatnonzero(which)
    by_mask, filled = which.dtype == bool, 0
    taken = allocate(int(np.count_nonzero(which)) if by_mask else len(which), values.dtype)
    for part in chunks(len(which)):
        if by_mask:
            piece = values[part] if which[part].all() else values[part][which[part]]
        else:
            piece = values[which[part]]
        taken[filled : filled + len(piece)] = piece
        filled += len(piece)
    release()
    return taken  # type: ignore[return-value]


def release() -> None:
    """Hand the pages of the temporary files back to the system now.

    Call it after reading scattered rows, which can touch whole files while the releaser sleeps.
    """
    _releaser.release()


def extremes(values: Floats) -> tuple[float, float]:
    """The least and the largest value that is not NaN, in one pass."""
    low = high = np.nan
    for part in chunks(len(values)):
        low, high = (
            np.fmin(low, np.fmin.reduce(values[part])),
            np.fmax(high, np.fmax.reduce(values[part])),
        )
    release()
    return float(low), float(high)


class _Releaser:
    """Hands the pages of the files back to the system, which keeps them only while it has room.

    Left alone, every page that was ever touched would count as this process's memory.
    """

    def __init__(self) -> None:
        self._mappings: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()
        self._lock, self._running = threading.Lock(), False

    @property
    def mapped_bytes(self) -> int:
        with self._lock:
            return sum(map(len, self._mappings))

    def watch(self, mapping: mmap.mmap) -> None:
        with self._lock:
            self._mappings.add(mapping)
            if hasattr(mmap, "MADV_DONTNEED") and not self._running:
                self._running = True
                threading.Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        while True:
            time.sleep(_RELEASE_SECONDS)
            self.release()
            with self._lock:
                if not self._mappings:
                    self._running = False
                    return

    def release(self) -> None:
        with self._lock:
            for mapping in self._mappings if self._running else ():
                mapping.madvise(mmap.MADV_DONTNEED)


_releaser = _Releaser()


class RowsOmitted(Mapping[Key, Floats], Generic[Key]):
    """Long columns without a few of their rows, copied only when one is wanted whole."""

    def __init__(self, columns: Mapping[Key, Floats], kept: Mask) -> None:
        self._columns, self._kept, self._copies = columns, kept, dict[Key, Floats]()
        omitted = np.flatnonzero(~kept)
        # For each omitted row, how many kept ones come before it.
        self._gaps, self._count = omitted - np.arange(len(omitted)), len(kept) - len(omitted)

    def __getitem__(self, key: Key) -> Floats:
        if key not in self._copies:
            self._copies[key] = take(self._columns[key], self._kept)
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
