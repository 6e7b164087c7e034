"""Samples of unknown amount, and their readings."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import quoted, row_listing
from regdiag.errors import RegdiagError
from regdiag.methods.calibration.signals import Signals
from regdiag.model.build import Model
from regdiag.model.roles import label_among
from regdiag.reading.data_table import DataTable, file_rows, part_of
from regdiag.reading.stacking import source_of

BELOW_DETECTION, BELOW_QUANTIFICATION = "below detection", "below quantification"
ABOVE_RANGE, IN_RANGE, NO_PEAK = "above range", "in range", "no peak"


@dataclass(frozen=True)
class Sample:
    """An unknown: its replicate readings, and the factor by which it was diluted."""

    label: str
    readings: Sequence[float]
    dilution: float = 1.0
    # For each replicate without a reading, the status that this means; None if the fault may lie
    # with the injection.
    gaps: Sequence[str | None] = ()
    # Whether the internal standard is far off in any replicate.
    strays: bool = False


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


def samples_in(
    signals: Signals, indices: Ints, model: Model, dilution: str | None, strays: Collection[int]
) -> list[Sample]:
    """The unknowns in these rows. With --id, those of one name and one dilution are replicates.

    `strays` are the numbers of the rows whose internal standard is far off.
    """
    if not len(indices):
        return []
    table, by_id = part_of(signals.table, indices), model.options.id
    if by_id is None:
        column = label_among(table, model.roles, [signals.column.name])
    else:
        column = table.column(by_id, "--id")
    names = column.texts().at(np.arange(len(table))) if column else [None] * len(table)
    reasons = np.where(signals.overflows[indices], ABOVE_RANGE, NO_PEAK)
    reasons = np.where(signals.lacks_internal(indices), "", reasons)
    rows, factors = file_rows(table).tolist(), dilutions(table, dilution).tolist()
    replicates: dict[tuple[object, float], list[int]] = {}
    labels = []
    for i, cell in enumerate(zip(rows, names, strict=True)):
        row, name = source_of(table, *cell)
        labels.append(name or f"row {row}")
        replicates.setdefault((name if by_id and name else row, factors[i]), []).append(i)
    y = signals.column.numbers[indices].tolist()
    return [
        Sample(
            labels[own[0]],
            [y[i] for i in own if not math.isnan(y[i])],
            factors[own[0]],
            [str(reasons[i]) or None for i in own if math.isnan(y[i])],
            any(rows[i] in strays for i in own),
        )
        for own in replicates.values()
    ]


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
        # NaN for one that has no reading.
        self.signal = np.bincount(which, readings, len(self)) / np.where(
            self.counts, self.counts, np.nan
        )
        # Of each one's readings about their mean.
        self.squares = np.bincount(which, (readings - self.signal[which]) ** 2, len(self))

    def __len__(self) -> int:
        return len(self.samples)

    def labels(self, which: Mask) -> list[str]:
        """The names of the marked samples."""
        return [self.samples[i].label for i in np.flatnonzero(which).tolist()]
