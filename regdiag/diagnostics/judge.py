"""The measures held against their limits, in one pass over the rows for each measure."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from regdiag.diagnostics.limits import Limit
from regdiag.diagnostics.measures import Measures
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.standing_out import Largest, Rankits, normal_scores
from regdiag.system import progress
from regdiag.system.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class _Scan:
    defined: bool
    largest: tuple[Ints, Floats]
    standing_out: Ints
    # By the key of each limit on this measure.
    crossing: dict[str, Ints]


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

            largest, parts = Largest(), {key: list[Ints]() for key in limits}
            for part, values in self.measures.parts(measure):
                largest.add(np.abs(values))
                for key, limit in limits.items():
                    parts[key].append(np.flatnonzero(limit.crossed_by(values)) + part.start)
            found = {key: np.concatenate(positions) for key, positions in parts.items()}
            self._scans[measure] = _Scan(
                bool(largest.defined), largest.top(), largest.standing_out()[0], found
            )
        return self._scans[measure]

    def _mask(self, positions: Ints) -> Mask:
        mask = np.zeros(self.measures.n, dtype=bool)
        mask[positions] = True
        return mask

    def is_defined(self, measure: str) -> bool:
        """For any row."""
        return self._scan(measure).defined

    def stands_out(self, measure: str) -> Mask:
        return self._mask(self._scan(measure).standing_out)

    def crosses(self, key: str) -> Mask:
        crossed = self._mask(self._scan(self.limits[key].measure).crossing[key])
        # Leverage 1 is high even where 2m/n exceeds it.
        return crossed | self.measures.deletion.leverage_one if key == "hat" else crossed

    def off_the_line(self, measure: str) -> RowSet:
        """Of a Q-Q graph, with their distances from it."""
        if measure not in self._off_the_line:
            graph = Rankits.of(self.measures.fresh(measure))
            far, distances = graph.off_the_line(self._scores(len(graph.ordered)))
            low, high = (
                far[far < graph.midpoint].max(initial=-np.inf),
                far[far > graph.midpoint].min(initial=np.inf),
            )
            outer = [
                np.flatnonzero((v <= low) | (v >= high)) + part.start
                for part, v in self.measures.parts(measure)
            ]
            positions = np.concatenate(outer)
            positions = positions[np.isin(self.measures.at(positions)[measure], far)]
            order = np.searchsorted(far, self.measures.at(positions)[measure])
            rows = self.measures.fit.design.rows[positions]
            self._off_the_line[measure] = RowSet(rows, distances[order])
        return self._off_the_line[measure]

    def ranking(self, measure: str) -> RowSet:
        """Every row, to be ranked by the size of this measure."""
        return RowSet(self.measures.fit.design.rows, partial(self._sizes, measure))

    def _sizes(self, measure: str, rows: Ints) -> Floats:
        every = self.measures.fit.design.rows
        gapless = every[-1] - every[0] == len(every) - 1
        return np.abs(
            self.measures.at(rows - every[0] if gapless else np.searchsorted(every, rows))[measure]
        )

    def largest(self, measure: str) -> RowSet:
        """The ten rows that are largest in this measure, and any that tie with them."""
        positions, sizes = self._scan(measure).largest
        return RowSet(self.measures.fit.design.rows[positions], sizes)

    def text(self, key: str) -> str:
        return self.limits[key].text
