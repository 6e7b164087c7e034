"""The rows on which the contest is held."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from regdiag.core import sizes, storage
from regdiag.core.arrays import Floats, Ints, stretches
from regdiag.diagnostics.kinds import diagnose_unchecked
from regdiag.errors import RegdiagError
from regdiag.model.design import Design
from regdiag.model.distributions import MAD_TO_SD
from regdiag.reading.data_table import DataTable

# Runs of neighbours, in which serial correlation still shows.
_STRETCH_ROWS = 25
# A row this many times the usual error away is worth a word, however many rows there are.
GROSS = 10.0
# A deviance residual grows only with the root of a count, so a gross one is less far out.
_GROSS_DEVIANCE = 6.0
# More would change the share of outliers in the sample by over a hundredth.
_MOST_GROSS_ROWS = 20


def chosen_rows(design: Design, near: Mapping[str, float]) -> Ints:
    """All of a small table. Of a large one a sample, and the few gross rows that it would miss."""
    if design.n <= sizes.REMEDY_SEARCH:
        return design.rows
    design = replace(design, near=near)
    sample = stretches(design.n, sizes.REMEDY_SEARCH // (2 * _STRETCH_ROWS), _STRETCH_ROWS)
    if not np.ptp(storage.take(design.y, sample)):
        sample = np.union1d(sample, np.flatnonzero(design.y != design.y[sample[0]])[: len(sample)])
    gross = sample[:0]
    with suppress(RegdiagError):
        gross = _gross_rows(design, sample)
        # A gross row of the sample distorts its fit, and would hide those outside.
        if np.isin(gross, sample).any():
            gross = _gross_rows(design, np.setdiff1d(sample, gross))
    return storage.take(design.rows, np.union1d(sample, gross))


def _gross_rows(design: Design, sample: Ints) -> Ints:
    """The positions of the rows that lie furthest from the sample's fit, if that is far."""
    errors, limit = _errors(design, sample)
    gross = sample[:0]
    for part in storage.chunks(design.n):
        gross = np.r_[gross, np.flatnonzero(np.abs(errors[part]) > limit) + part.start]
        gross = gross[np.argsort(-np.abs(errors[gross]))[:_MOST_GROSS_ROWS]]
    return gross


def _errors(design: Design, sample: Ints) -> tuple[Floats, float]:
    """Each row's residual from the sample's fit, and the size beyond which one is gross."""
    fitted = diagnose_unchecked(design.restrict(sample), alpha=0.05)
    errors = fitted.residuals_of(design)
    usual = MAD_TO_SD * float(np.median(np.abs(storage.take(errors, sample))))
    if design.kind.has_normal_errors:
        return errors, GROSS * usual
    # Where events are rare, most residuals are far smaller than the distribution allows.
    return errors, _GROSS_DEVIANCE * max(usual, min(fitted.scale, 1.0))


def table_of(table: DataTable, rows: Ints) -> DataTable:
    """A table of only these rows, numbered from 1 again."""
    columns = []
    for column in table.columns:
        columns.append(column.take(rows - 1))
        storage.release()
    return DataTable(table.origin, columns)
