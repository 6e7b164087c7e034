"""Samples of unknown amount: their readings, and what a curve makes of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import quoted, row_listing
from regdiag.errors import RegdiagError
from regdiag.methods.calibration.curve import Curve
from regdiag.methods.calibration.detection_limits import DECISION, QUANTIFICATION
from regdiag.model.build import Model, check_numeric
from regdiag.model.roles import label_among
from regdiag.reading.data_table import DataTable, file_rows, part_of
from regdiag.reading.stacking import source_of

BELOW_DETECTION, BELOW_QUANTIFICATION = "below detection", "below quantification"
ABOVE_RANGE, IN_RANGE = "above range", "in range"
# Rounding must not put a reading of the highest standard out of range.
_SLACK = 1e-9


@dataclass(frozen=True)
class Sample:
    """An unknown: its replicate readings, and the factor by which it was diluted."""

    label: str
    readings: Sequence[float]
    dilution: float = 1.0


def split_off_samples(model: Model) -> tuple[Model, DataTable]:
    """The model of the standards, and the samples: the rows with a signal but no amount."""
    table, roles, gaps = model.table, model.roles, model.missing - 1
    amount, is_sample = roles.predictors[0], np.ones(len(gaps), dtype=bool)
    others = [roles.response.name, *(roles.condition.columns if roles.condition else ())]
    for name in dict.fromkeys([amount, *others]):
        is_sample &= table.column(name, "-x").missing[gaps] == (name == amount)
    counts = dict(model.missing_by_column)
    counts[amount] = counts.get(amount, 0) - int(is_sample.sum())
    counts = {name: count for name, count in counts.items() if count}
    standards = replace(model, missing=model.missing[~is_sample], missing_by_column=counts)
    return standards, part_of(table, gaps[is_sample])


def dilutions(table: DataTable, name: str | None) -> Floats:
    """Each row's factor of dilution. An empty cell means that the sample was not diluted."""
    if name is None:
        return np.ones(len(table))
    column = table.column(name, "--dilution")
    if (bad := ~(column.numbers > 0) & ~column.missing).any() or column.kind in ("date", "time"):
        first = np.array([bad.argmax()])
        raise RegdiagError(
            f"{table.place(int(first[0]), column.name)}: a dilution is a factor above 0, not "
            f"{quoted(column.texts().at(first)[0] or '')}. Write 10 for 1 in 10."
        )
    return np.where(column.missing, 1.0, column.numbers)


def samples_in(table: DataTable, model: Model, dilution: str | None, option: str) -> list[Sample]:
    """The unknowns of a table. With --id, the rows of one name and one dilution are replicates."""
    if not len(table):
        return []
    signal, by_id = table.column(model.roles.response.name, option), model.options.id
    every = np.arange(len(table))
    check_numeric(table, signal, every >= 0)
    if by_id is None:
        column = label_among(table, model.roles, [signal.name])
    else:
        column = table.column(by_id, "--id")
    names = column.texts().at(every) if column else [None] * len(table)
    found: dict[tuple[object, float], tuple[str, list[float]]] = {}
    cells = file_rows(table).tolist(), signal.numbers.tolist(), dilutions(table, dilution).tolist()
    for name, row, reading, factor in zip(names, *cells, strict=True):
        if not np.isnan(reading):
            row, name = source_of(table, row, name)
            key = name if by_id and name else row
            found.setdefault((key, factor), (name or f"row {row}", []))[1].append(reading)
    return [Sample(label, readings, factor) for (_, factor), (label, readings) in found.items()]


def notes_on(table: DataTable, signal: str) -> Notes:
    """A note on the rows without a reading in a file of unknowns, or on its having no rows."""
    gaps = file_rows(table)[table.column(signal, "--unknowns").missing].tolist()
    if gaps or not len(table):
        place = f"in {row_listing(gaps)}" if gaps else "for these standards"
        yield Note("new_missing", f"{table.origin.name} has no reading {place}.")


class Unknowns:
    """The samples as arrays: each one's count of readings, their mean and their scatter."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        self.samples = list(samples)
        self.counts = np.array([len(sample.readings) for sample in self.samples], float)
        self.dilution = np.array([sample.dilution for sample in self.samples], float)
        readings = np.array([y for sample in self.samples for y in sample.readings], float)
        which = np.repeat(np.arange(len(self)), self.counts.astype(int))
        self.signal = np.bincount(which, readings, len(self)) / self.counts
        # Of each one's readings about their mean.
        self.squares = np.bincount(which, (readings - self.signal[which]) ** 2, len(self))

    def __len__(self) -> int:
        return len(self.samples)

    def labels(self, which: Mask) -> list[str]:
        """The names of the marked samples."""
        return [self.samples[i].label for i in np.flatnonzero(which).tolist()]


def least_quantified(curve: Curve, limits: Mapping[str, float]) -> float:
    """The low end of the working range: the limit of quantification, or the lowest standard."""
    if curve.low < 0:
        return curve.low
    limit = limits[QUANTIFICATION]
    return float(curve.x[curve.x > 0].min()) if np.isnan(limit) else max(limit, curve.low)


def statuses(curve: Curve, limits: Mapping[str, float], x: Floats) -> list[str]:
    """Where each amount lies against the range. The decision limit judges detection (ISO 11843)."""
    slack = _SLACK * (curve.high - curve.low)
    x = np.where(np.isnan(x), np.inf if 2 * curve.vertex > curve.low + curve.high else -np.inf, x)
    tests = {
        ABOVE_RANGE: x > curve.high + slack,
        BELOW_DETECTION: x < limits[DECISION],
        BELOW_QUANTIFICATION: x < least_quantified(curve, limits) - slack,
    }
    found: list[str] = np.select(list(tests.values()), list(tests), IN_RANGE).tolist()
    return found
