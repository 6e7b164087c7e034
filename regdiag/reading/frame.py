"""Take a pandas DataFrame, an Arrow table or a Parquet file as a table."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from regdiag.core import storage
from regdiag.core.options.reading import ReadOptions
from regdiag.errors import RegdiagError
from regdiag.reading import arrow
from regdiag.reading.assembly import assemble, check_width, refuse_layout_options
from regdiag.reading.data_table import DATAFRAME, Column, DataTable, Origin, Texts
from regdiag.reading.limits import MAX_PARQUET_CELLS
from regdiag.reading.records import (
    LARGEST_WHOLE,
    Cell,
    Coded,
    Plain,
    RawColumn,
    cell_from_value,
    cell_text,
)

_IN_MEMORY = Origin(DATAFRAME)
# With a missing value among them, these would otherwise become floats and lose digits.
_LONG_INTEGERS = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}


def is_frame(data: object) -> bool:
    """Whether this is a table of pandas, or of any library that offers an Arrow stream."""
    return isinstance(data, pd.DataFrame) or hasattr(data, "__arrow_c_stream__")


def as_frame(data: object) -> pd.DataFrame:
    """A table of pandas, polars or Arrow as a pandas DataFrame. Anything else is a TypeError."""
    if isinstance(data, pd.DataFrame):
        return data
    refusal = (
        f"Give a path, a pandas or polars DataFrame, or an Arrow table, not {type(data).__name__}."
    )
    if not is_frame(data):
        raise TypeError(refusal)
    try:
        return _from_arrow(pa.RecordBatchReader.from_stream(data).read_all())
    except pa.ArrowException as error:
        if hasattr(data, "get_columns"):
            return pd.concat(map(_from_polars, data.get_columns()), axis=1)
        raise TypeError(f"{refusal} It was tried as one: {error}.") from None


def _from_polars(column: Any) -> pd.DataFrame:
    """polars has types that Arrow lacks, such as Int128."""
    try:
        return _from_arrow(pa.RecordBatchReader.from_stream(column.to_frame()).read_all())
    except pa.ArrowException:
        return pd.DataFrame({column.name: column.to_list()}, dtype=object)


def _from_arrow(table: Any) -> pd.DataFrame:
    for j, field in enumerate(table.schema):
        # Older versions of pyarrow cannot convert the categories of polars.
        if pa.types.is_dictionary(field.type) and field.type.value_type == pa.string_view():
            chunks = [
                pa.DictionaryArray.from_arrays(
                    chunk.indices.cast(pa.int32()),
                    pa.array(chunk.dictionary.to_pylist(), pa.string()),
                    ordered=field.type.ordered,
                )
                for chunk in table.column(j).chunks
            ]
            kind = pa.dictionary(pa.int32(), pa.string(), field.type.ordered)
            table = table.set_column(j, field.name, pa.chunked_array(chunks, kind))
    frame: pd.DataFrame = table.to_pandas(types_mapper=_LONG_INTEGERS.get)
    return frame


def read_frame(frame: pd.DataFrame, options: ReadOptions, origin: Origin = _IN_MEMORY) -> DataTable:
    """A copy of a DataFrame as typed columns, among them an index that has labels or a name."""
    refuse_layout_options(options, origin)
    name = origin.name
    if frame.empty:
        raise RegdiagError(f"{name} is empty. Give a table with rows of data.")
    check_width(frame.shape[1], origin)
    header = [str(column) for column in frame.columns]
    series = [column for _, column in frame.items()]
    if frame.index.nlevels == 1 and not pd.api.types.is_numeric_dtype(frame.index):
        header.insert(0, "" if frame.index.name is None else str(frame.index.name))
        series.insert(0, frame.index.to_series())
    # Any other named index comes last, and is there for those who ask for it.
    levels = {
        str(n): i for i, n in enumerate(frame.index.names) if n is not None and str(n) not in header
    }
    header += levels
    series += [frame.index.get_level_values(i).to_series() for i in levels.values()]
    series = list(map(_with_pandas_categories, series))
    table = assemble([_raw(column) for column in series], header, origin, options)
    columns = [
        replace(_as_factor(c, series[c.position].dtype), is_index=c.name in levels)
        for c in table.columns
    ]
    return replace(table, origin=origin, columns=columns)


def _with_pandas_categories(series: "pd.Series[Any]") -> "pd.Series[Any]":
    dtype = series.dtype
    if isinstance(dtype, pd.ArrowDtype) and pa.types.is_dictionary(dtype.pyarrow_dtype):
        return _from_arrow(pa.table({"cells": pa.array(series)}))["cells"]
    return series


def _as_factor(column: Column, dtype: object) -> Column:
    """Categories that happen to be numbers must not be fitted as amounts."""
    if not isinstance(dtype, pd.CategoricalDtype) or column.kind == "empty":
        return column
    if not dtype.ordered:
        return replace(column, kind="text")
    texts, categories = column.texts(), _cells(dtype.categories.to_series())
    rank = {cell_text(cell): i for i, cell in enumerate(categories)}
    order = np.argsort([rank[text] for text in texts.distinct])
    codes = storage.take(np.append(np.argsort(order), -1), texts.codes)
    written = Texts(codes, [texts.distinct[i] for i in order])
    return replace(column, kind="text", written=written, ordered=True)


def _narrow_float(dtype: Any) -> Any:
    """numpy's type for the values, if they are floats of less than double precision."""
    if isinstance(dtype, pd.CategoricalDtype):
        dtype = dtype.categories.dtype
    plain = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))
    return plain.type if plain in (np.dtype(np.float32), np.dtype(np.float16)) else None


def _raw(series: "pd.Series[Any]") -> RawColumn:
    narrow = _narrow_float(series.dtype)
    if pd.api.types.is_any_real_numeric_dtype(series.dtype) and narrow is not np.float16:
        # A copy, since some tables are computed after the caller has gone on with the frame.
        numbers = storage.allocate(len(series))
        numbers[:] = series.to_numpy(np.float64, na_value=np.nan)
        for part in storage.chunks(len(numbers)) if narrow else ():
            # As in `cell_from_value`, by way of the shortest decimal.
            decimals = pa.array(numbers[part].astype(np.float32)).cast(pa.string())
            numbers[part] = arrow.floats(decimals.cast(pa.float64()))
        low, high = storage.extremes(numbers)
        if not (pd.api.types.is_integer_dtype(series.dtype) and max(-low, high) >= LARGEST_WHOLE):
            return Plain(numbers)
    return Coded.of(_cells(series))


def _cells(series: "pd.Series[Any]") -> Iterator[Cell]:
    narrow = _narrow_float(series.dtype)
    for value, absent in zip(series.tolist(), series.isna().tolist(), strict=True):
        yield "" if absent else cell_from_value(narrow(value) if narrow else value)


def read_parquet(content: bytes, origin: Origin, options: ReadOptions) -> DataTable:
    """The table of a Parquet file, within the limits on size."""
    from pyarrow import parquet

    name = origin.name
    try:
        file = parquet.ParquetFile(arrow.reader(content))
        check_width(file.metadata.num_columns, origin)
        if file.metadata.num_rows * file.metadata.num_columns > MAX_PARQUET_CELLS:
            raise RegdiagError(
                f"{name} has more than {MAX_PARQUET_CELLS:,} cells, the limit. "
                "Keep only the columns of the model."
            )
        frame = _from_arrow(file.read())
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise RegdiagError(
            f"{name} cannot be opened as Parquet ({error}). Write it again."
        ) from None
    return read_frame(frame, options, origin)
