"""Take a pandas DataFrame as a table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from regdiag.errors import OptionError, RegdiagError
from regdiag.options import ReadOptions
from regdiag.reading.cells import cell_from_value, column_from_cells, column_from_numbers
from regdiag.reading.layout import assemble
from regdiag.reading.numbers import NumberStyle
from regdiag.reading.table import Column, DataTable, Origin


def read_frame(frame: pd.DataFrame, options: ReadOptions) -> DataTable:
    for name in ("sheet", "sep", "encoding", "header_row", "no_header"):
        if getattr(options, name):
            raise OptionError(f"{name} is for files, not for a DataFrame. Leave it out.")
    if frame.empty:
        raise RegdiagError("The DataFrame is empty. Give a table with rows of data.")
    decimal = options.decimal or ("," if options.thousands == "." else ".")
    style = NumberStyle(decimal, options.thousands, options.na)
    header = [str(name) for name in frame.columns]
    columns = [_column(series, style) for _, series in frame.items()]
    if frame.index.nlevels == 1 and not pd.api.types.is_numeric_dtype(frame.index):
        header.insert(0, "" if frame.index.name is None else str(frame.index.name))
        columns.insert(0, _column(frame.index.to_series(), style))
    return assemble(columns, header, Origin("DataFrame"), [])


def _column(series: "pd.Series[Any]", style: NumberStyle) -> Column:
    if pd.api.types.is_any_real_numeric_dtype(series.dtype):
        return column_from_numbers(series.to_numpy(np.float64, na_value=np.nan), style)
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    column = column_from_cells(("" if absent else cell_from_value(v) for v, absent in pairs), style)
    # Categories that happen to be numbers must not be fitted as amounts.
    categorical = isinstance(series.dtype, pd.CategoricalDtype) and column.kind != "empty"
    return replace(column, kind="text") if categorical else column
