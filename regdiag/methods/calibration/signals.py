"""A table's signals: over any internal standard, and with the reason for each that is absent."""

import re
from dataclasses import dataclass, replace

import numpy as np

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.names import folded
from regdiag.core.wording import unique_names
from regdiag.errors import RegdiagError
from regdiag.model.build import check_numeric
from regdiag.model.distributions import MAD_TO_SD
from regdiag.reading.data_table import Column, DataTable, Texts, file_rows

# What instruments write in place of a signal that is too small, or too large.
_NO_PEAK = re.compile(
    r"n ?[./]? ?[df]\.?|not (detected|found)|no (peak|signal|c[tq])|undet(\.|ected|ermined)?"
    r"|bdl|< ?(lod|m?dl)"
)
_OVERFLOW = re.compile(r"ovr?flw?|over(flow|range)?|sat(\.|urated)?")
# Laboratories commonly allow an internal standard to be off by half. One that is off by the second
# share is named too, if that is so many standard deviations of the rest.
_FAR_OFF, _OFF, _STANDS_OUT = 0.5, 0.3, 5.0


def _cells_like(pattern: re.Pattern[str], column: Column) -> Mask:
    found = np.zeros(len(column.numbers), bool)
    if column.written is not None and (stray := column.stray).any():
        codes, distinct = column.written.codes, column.written.distinct
        alike = [
            c for c in np.unique(codes[stray]).tolist() if pattern.fullmatch(folded(distinct[c]))
        ]
        found = np.isin(codes, alike)
    return found


def with_column(table: DataTable, column: Column) -> DataTable:
    """The table with this column in place of that of its name, or else after the others."""
    columns = {each.name: each for each in table.columns} | {column.name: column}
    return replace(table, columns=list(columns.values()))


def without_words(table: DataTable, name: str, option: str) -> DataTable:
    """The table with gaps where this column says that there is no peak, or too high a one."""
    column = table.column(name, option)
    worded = _cells_like(_NO_PEAK, column) | _cells_like(_OVERFLOW, column)
    if column.written is None or not worded.any():
        return table
    written = Texts(np.where(worded, -1, column.written.codes), column.written.distinct)
    return with_column(table, replace(column, kind="number", written=written))


@dataclass(frozen=True, eq=False)
class Signals:
    """The signal of each row of a table. It is NaN where the row has none."""

    # With a column of ratios, if there is an internal standard.
    table: DataTable
    column: Column
    internal: Column | None
    # The rows in which the instrument says that the signal is beyond its range.
    overflows: Mask

    @staticmethod
    def of(table: DataTable, name: str, internal: str | None, considered: Mask) -> "Signals":
        """Read them, and refuse any other text in the considered rows."""
        given = table.column(name, "-y")
        table = without_words(table, name, "-y")
        column, divisor = table.column(name, "-y"), None
        check_numeric(table, column, considered)
        if internal is not None:
            table = without_words(table, internal, "--internal-standard")
            divisor = table.column(internal, "--internal-standard")
            check_numeric(table, divisor, considered)
            if fault := column.fault or divisor.fault:
                raise RegdiagError(fault)
            ratios = column.numbers / np.where(divisor.numbers > 0, divisor.numbers, np.nan)
            [name] = unique_names([f"{column.name}/{divisor.name}"], table.names)
            column = Column(name, "number", ratios)
            table = with_column(table, column)
        return Signals(table, column, divisor, _cells_like(_OVERFLOW, given))

    def lacks_internal(self, indices: Ints) -> Mask:
        """Whether each of these rows should have an internal standard, and has none."""
        if self.internal is None:
            return np.zeros(len(indices), bool)
        return ~(self.internal.numbers[indices] > 0)


@dataclass(frozen=True)
class UsualResponse:
    """The median response of the internal standard in the standards, and how far it may stray."""

    median: float
    share: float

    @staticmethod
    def of(responses: Floats) -> "UsualResponse":
        """The median and the allowed share, from the responses in the standards and their MAD."""
        median = float(np.median(responses))
        spread = MAD_TO_SD * float(np.median(np.abs(responses / median - 1)))
        return UsualResponse(median, min(max(_STANDS_OUT * spread, _OFF), _FAR_OFF))

    def strays(self, signals: Signals, indices: Ints) -> dict[int, float]:
        """The numbers of those rows in which it is far off, each with its share of the usual."""
        assert signals.internal is not None
        shares = np.nan_to_num(signals.internal.numbers[indices]) / self.median
        far = np.abs(shares - 1) > self.share
        return dict(
            zip(file_rows(signals.table, indices[far]).tolist(), shares[far].tolist(), strict=True)
        )
