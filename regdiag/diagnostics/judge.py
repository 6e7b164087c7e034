"""The measures held against their limits, in one pass over the rows for each measure."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from regdiag.diagnostics.limits import Limit
from regdiag.diagnostics.measures import Measures
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.standing_out import Largest, Rankits, normal_scores
from regdiag.diagnostics.tails import off_the_line_in_tails
from regdiag.system import progress
from regdiag.system.arrays import Floats, Ints, Mask

# Enough for the lists of rows that are shown by default.
_LEADERS = 64


@dataclass(frozen=True, eq=False)
class _Scan:
    largest: Largest
    standing_out: Ints
    # By the key of each limit on this measure, a bit for each row.
    crossing: dict[str, NDArray[np.uint8]]


class Judge:
    def __init__(self, measures: Measures, limits: dict[str, Limit]) -> None:
        self.measures, self.limits = measures, limits
        self._scans: dict[str, _Scan] = {}
        self._off_the_line: dict[str, RowSet] = {}
        self._scores = lru_cache(maxsize=1)(normal_scores)

    def _scan(self, measure: str) -> _Scan:
        if measure not in self._scans:
            progress.update("Judging the rows")
            limits = {key: limit for key, limit in self.limits.items() if limit.measure == measure}

            largest = Largest(_LEADERS)
            crossed = {key: np.empty(self.measures.n, dtype=bool) for key in limits}
            for part, values in self.measures.parts(measure):
                largest.add(np.abs(values))
                for key, limit in limits.items():
                    crossed[key][part] = limit.crossed_by(values)
            bits = {key: np.packbits(mask) for key, mask in crossed.items()}
            self._scans[measure] = _Scan(largest, largest.standing_out()[0], bits)
        return self._scans[measure]

    def is_defined(self, measure: str) -> bool:
        """For any row."""
        return bool(self._scan(measure).largest.defined)

    def stands_out(self, measure: str) -> Mask:
        mask = np.zeros(self.measures.n, dtype=bool)
        mask[self._scan(measure).standing_out] = True
        return mask

    def crosses(self, key: str) -> Mask:
        bits = self._scan(self.limits[key].measure).crossing[key]
        crossed = np.unpackbits(bits, count=self.measures.n).view(bool)
        # Leverage 1 is high even where 2m/n exceeds it.
        return crossed | self.measures.deletion.leverage_one if key == "hat" else crossed

    def off_the_line(self, measure: str) -> RowSet:
        """Of a Q-Q graph, with their distances from it."""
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
        far, distances = graph.off_the_line(self._scores(len(graph.ordered)))
        low = far[far < graph.straight.midpoint].max(initial=-np.inf)
        high = far[far > graph.straight.midpoint].min(initial=np.inf)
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
        return (
            rows[scan.largest.top(_LEADERS)[0]] if scan.largest.defined == len(rows) else rows[:0]
        )

    def _sizes(self, measure: str, rows: Ints) -> Floats:
        every = self.measures.fit.design.rows
        gapless = every[-1] - every[0] == len(every) - 1
        return np.abs(
            self.measures.at(rows - every[0] if gapless else np.searchsorted(every, rows))[measure]
        )

    def largest(self, measure: str) -> RowSet:
        """The ten rows that are largest in this measure, and any that tie with them."""
        positions, sizes = self._scan(measure).largest.top()
        return RowSet(self.measures.fit.design.rows[positions], sizes)

    def text(self, key: str) -> str:
        return self.limits[key].text
