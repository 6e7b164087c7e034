"""Bytes into pyarrow and numbers out of it, without two of its side effects."""

from typing import Any

import numpy as np
import pyarrow as pa

from regdiag.core.arrays import Floats


def reader(content: bytes | memoryview) -> Any:
    """An Arrow stream over a copy of the bytes.

    A pyarrow thread that frees Python's memory during exit aborts the process.
    """
    buffer = pa.allocate_buffer(len(content), pa.system_memory_pool())
    np.frombuffer(buffer, np.uint8)[:] = np.frombuffer(content, np.uint8)
    return pa.BufferReader(buffer)


def view(array: Any, dtype: type[Any]) -> Any:
    """The values of an Arrow array for numpy, without a copy, and ignoring nulls."""
    # Array.to_numpy would import pandas, which doubles the start-up time.
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def floats(array: Any) -> Floats:
    """An Arrow array of doubles for numpy, with NaN for null."""
    values: Floats = view(array, np.float64)
    if not array.null_count:
        return values
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return np.where(bits[array.offset : array.offset + len(array)], values, np.nan)
