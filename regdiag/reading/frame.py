"""Take a pandas DataFrame, an Arrow table or a Parquet file as a table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from regdiag.errors import RegdiagError
from regdiag.options.reading import ReadOptions
from regdiag.reading import arrow
from regdiag.reading.assembly import assemble, check_width, refuse_layout_options
from regdiag.reading.data_table import DATAFRAME, DataTable, Origin
from regdiag.reading.limits import MAX_PARQUET_CELLS
from regdiag.reading.records import LARGEST_WHOLE, Coded, Plain, RawColumn, cell_from_value
from regdiag.system import storage

_IN_MEMORY = Origin(DATAFRAME)
# With a missing value among them, these would otherwise become floats and lose digits.
_LONG_INTEGERS = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}


def is_frame(data: object) -> bool:
    """Of pandas, or of any library that offers its tables as an Arrow stream."""
    return isinstance(data, pd.DataFrame) or hasattr(data, "__arrow_c_stream__")


def as_frame(data: object) -> pd.DataFrame:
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
        raise TypeError(f"{refusal} It was tried as one: {error}.") from None


def _from_arrow(table: Any) -> pd.DataFrame:
    for j, field in enumerate(table.schema):
        # Older versions of pyarrow cannot convert the categories of polars.
        if pa.types.is_dictionary(field.type) and field.type.value_type == pa.string_view():
            texts = pa.array(table.column(j).to_pylist(), pa.string())
            table = table.set_column(j, field.name, texts.dictionary_encode())
    frame: pd.DataFrame = table.to_pandas(types_mapper=_LONG_INTEGERS.get)
    return frame


def read_frame(frame: pd.DataFrame, options: ReadOptions, origin: Origin = _IN_MEMORY) -> DataTable:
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
    table = assemble([_raw(column) for column in series], header, origin, options)
    # Categories that happen to be numbers must not be fitted as amounts.
    categorical = {
        n for n, s in zip(header, series, strict=True) if isinstance(s.dtype, pd.CategoricalDtype)
    }
    columns = [
        replace(c, kind="text") if c.name in categorical and c.kind != "empty" else c
        for c in table.columns
    ]
    columns = [replace(c, is_index=c.name in levels) for c in columns]
    return replace(table, origin=origin, columns=columns)


def _raw(series: "pd.Series[Any]") -> RawColumn:
    if pd.api.types.is_any_real_numeric_dtype(series.dtype):
        # A copy, since some tables are computed after the caller has gone on with the frame.
        numbers = storage.allocate(len(series))
        numbers[:] = series.to_numpy(np.float64, na_value=np.nan)
        low, high = storage.extremes(numbers)
        if not (pd.api.types.is_integer_dtype(series.dtype) and max(-low, high) >= LARGEST_WHOLE):
            return Plain(numbers)
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    return Coded.of("" if absent else cell_from_value(value) for value, absent in pairs)


def read_parquet(content: bytes, origin: Origin, options: ReadOptions) -> DataTable:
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
