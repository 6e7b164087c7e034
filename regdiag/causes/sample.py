"""The rows on which the contest is held."""

import numpy as np

from regdiag.model.design import Design
from regdiag.model.least_squares import Fit
from regdiag.reading.data_table import DataTable
from regdiag.system import storage
from regdiag.system.arrays import Ints, stretches

_STRETCHES, _STRETCH_ROWS = 80, 25
# A row this many times the usual error away is worth a word, however many rows there are.
GROSS = 10.0
_MOST_GROSS_ROWS = 20


def chosen_rows(design: Design) -> Ints:
    """All of a small table. Of a large one a sample, and the few gross rows that it would miss."""
    if design.n <= 2 * _STRETCHES * _STRETCH_ROWS:
        return design.rows
    sample = stretches(design.n, _STRETCHES, _STRETCH_ROWS)
    if not np.ptp(storage.take(design.y, sample)):
        sample = np.union1d(sample, np.flatnonzero(design.y != design.y[sample[0]])[: len(sample)])
    if design.family:
        return design.rows[sample]
    errors = Fit(design.restrict(sample)).errors(design)
    limit, gross = GROSS * 1.4826 * np.median(np.abs(storage.take(errors, sample))), sample[:0]
    for part in storage.chunks(design.n):
        gross = np.r_[gross, np.flatnonzero(np.abs(errors[part]) > limit) + part.start]
        gross = gross[np.argsort(-np.abs(errors[gross]))[:_MOST_GROSS_ROWS]]
    return storage.take(design.rows, np.union1d(sample, gross))


def table_of(table: DataTable, rows: Ints) -> DataTable:
    columns = []
    for column in table.columns:
        columns.append(column.take(rows - 1))
        storage.release()
    return DataTable(table.origin, columns)
