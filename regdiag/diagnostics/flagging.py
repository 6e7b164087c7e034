"""The measures held against their limits, in few passes over the rows."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from regdiag.core import progress
from regdiag.core.arrays import Floats, Ints, Mask, mask_of
from regdiag.diagnostics.limits import ExtremeSizes, Limit
from regdiag.diagnostics.measures import Measures
from regdiag.diagnostics.qq import Rankits, off_the_line_in_tails
from regdiag.diagnostics.rowset import RowSet

# Enough for the lists of rows that are shown by default.
_LEADERS = 64


class _Bits:
    """A mask that comes in parts, kept in an eighth of the room."""

    def __init__(self) -> None:
        self._parts: list[tuple[NDArray[np.uint8], int]] = []

    def add(self, part: Mask) -> None:
        self._parts.append((np.packbits(part), len(part)))

    def mask(self) -> Mask:
        return np.concatenate([np.unpackbits(b, count=n) for b, n in self._parts]).view(bool)


class Flagger:
    """Finds the rows that cross a limit or stand out, scanning each measure at most once."""

    def __init__(self, measures: Measures, limits: dict[str, Limit]) -> None:
        self.measures, self.limits = measures, limits
        self._scans: dict[str, ExtremeSizes] = {}
        self._crossing: dict[str, _Bits] = {}
        self._off_the_line: dict[str, RowSet] = {}

    def scan(self, measures: Iterable[str]) -> None:
        """Pass over the rows for these measures, which then share their intermediate results."""
        if not (wanted := [m for m in dict.fromkeys(measures) if m not in self._scans]):
            return
        progress.update("Judging the rows")
        largest = {measure: ExtremeSizes(_LEADERS) for measure in wanted}
        limits = {key: limit for key, limit in self.limits.items() if limit.measure in largest}
        crossed = {key: _Bits() for key in limits}
        for _, rows in self.measures.in_parts(wanted):
            for measure in wanted:
                values = rows[measure]
                largest[measure].add(np.abs(values))
                for key, limit in limits.items():
                    if limit.measure == measure:
                        crossed[key].add(limit.crossed_by(values))
        self._crossing |= crossed
        self._scans |= largest

    def _scan(self, measure: str) -> ExtremeSizes:
        self.scan([measure])
        return self._scans[measure]

    def is_defined(self, measure: str) -> bool:
        """Whether the measure has a value for any row."""
        return bool(self._scan(measure).defined)

    def stands_out(self, measure: str) -> Mask:
        """For each row, whether its size is well above the mean and among the largest."""
        return mask_of(self._scan(measure).standing_out()[0], self.measures.n)

    def crosses(self, key: str) -> Mask:
        """For each row, whether it lies beyond the limit with this key."""
        self._scan(self.limits[key].measure)
        crossed = self._crossing[key].mask()
        # Leverage 1 is high even where 2m/n exceeds it.
        return crossed | self.measures.deletion.leverage_one if key == "hat" else crossed

    def off_the_line(self, measure: str) -> RowSet:
        """The rows that stand out from the line of a measure's Q-Q graph, by their distances."""
        if measure not in self._off_the_line:
            values = self.measures.fresh(measure)
            positions, distances = off_the_line_in_tails(values) or self._by_sorting(
                measure, values
            )
            rows = self.measures.fit.design.rows[positions]
            self._off_the_line[measure] = RowSet(rows, distances)
        return self._off_the_line[measure]

    def _by_sorting(self, measure: str, values: Floats) -> tuple[Ints, Floats]:
        graph = Rankits.of(values)
        far, distances = graph.off_the_line()
        low = far[far < graph.line.midpoint].max(initial=-np.inf)
        high = far[far > graph.line.midpoint].min(initial=np.inf)
        outer = [
            np.flatnonzero((v <= low) | (v >= high)) + part.start
            for part, v in self.measures.parts(measure)
        ]
        positions = np.concatenate(outer)
        positions = positions[np.isin(self.measures.at(positions)[measure], far)]
        return positions, distances[np.searchsorted(far, self.measures.at(positions)[measure])]

    def ranking(self, measure: str) -> RowSet:
        """Every row, to be ranked by the size of this measure."""
        rows = self.measures.fit.design.rows
        return RowSet(rows, partial(self._sizes, measure), partial(self._leaders, measure))

    def _leaders(self, measure: str) -> Ints:
        scan, rows = self._scan(measure), self.measures.fit.design.rows
        # An undefined measure ranks first, and a scan does not keep those.
        return rows[scan.top(_LEADERS)[0]] if scan.defined == len(rows) else rows[:0]

    def _sizes(self, measure: str, rows: Ints) -> Floats:
        every = self.measures.fit.design.rows
        return np.abs(self.measures.at(np.searchsorted(every, rows))[measure])

    def largest(self, measure: str) -> RowSet:
        """The ten rows that are largest in this measure, and any that tie with them."""
        positions, sizes = self._scan(measure).top()
        return RowSet(self.measures.fit.design.rows[positions], sizes)

    def text(self, key: str) -> str:
        """The limit with this key as a rule to show, such as 'h > 0.25'."""
        return self.limits[key].text
