"""The sets of rows with the largest joint Cook distance."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from regdiag.core import progress, storage
from regdiag.core.arrays import Floats, Ints, stretches
from regdiag.core.passes import TopK, is_long, largest
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.methods.group_influence.multiple_case import Pool, every_set
from regdiag.methods.robust.regression import RobustFit, is_possible, robust_fit

# More sets than anyone reads, and beside them room for those of rows that are harmless alone.
MOST_KEPT, _MOST_HIDDEN = 10_000, 100
# In sets times their size squared: about three seconds.
_WORK = 4e7
# The search holds the hat matrix of its candidates, and tries each in every exchange.
_MOST_CANDIDATES = 400
# In more dimensions the hull is slow to find, and most rows are on it.
_HULL_DIMENSIONS = 4
# Partners are sought for so many leading rows, and exchanges for so many leading sets.
_SEEDS, _IMPROVED_SETS = 40, 20
# Widens the bound that screens out partners, so that rounding drops none that would reach it.
_SCREEN_MARGIN = 1.001


@dataclass(frozen=True, eq=False)
class Groups:
    """The sets of one size with the largest joint Cook distance, and how they were sought."""

    # Positions in the design, a set in each row, by falling distance.
    members: Ints
    cook: Floats
    examined: int
    # How many of those some coefficient cannot do without.
    singular: int
    # How the candidates were chosen, and how many there were. Empty for an exhaustive search.
    sources: list[str]
    candidates: int


class _Best:
    def __init__(self, pool: Pool, size: int) -> None:
        self.pool = pool
        self.sets: Ints = np.empty((size, 0), np.intp)
        self.cook: Floats = np.empty(0)
        self.examined = self.singular = 0
        self._harmless = pool.cook(np.arange(len(pool))[None]) <= 1

    def examine(self, batches: Iterable[Ints], total: int | None = None) -> None:
        for sets in batches:
            cook = self.pool.cook(sets)
            self.examined += len(cook)
            self.singular += int(np.isnan(cook).sum())
            progress.update("Examining sets of rows", total and self.examined / total)
            good = cook >= (self.cook[MOST_KEPT - 1] if len(self.cook) >= MOST_KEPT else 0.0)
            good[cook > 1] |= self._harmless[sets[:, cook > 1]].all(axis=0)
            sets, cook = np.hstack([self.sets, sets[:, good]]), np.r_[self.cook, cook[good]]
            if total is None:
                sets, first = np.unique(sets, axis=1, return_index=True)
                cook = cook[first]
            order = np.argsort(-cook, kind="stable")
            # One gross row is in thousands of strong sets, which must not crowd out hidden ones.
            hidden = (cook[order] > 1) & self._harmless[sets[:, order]].all(axis=0)
            order = order[
                (np.arange(len(order)) < MOST_KEPT) | (hidden & (hidden.cumsum() <= _MOST_HIDDEN))
            ]
            self.sets, self.cook = sets[:, order], cook[order]

    def groups(self, sources: list[str]) -> Groups:
        members = np.sort(self.pool.positions[self.sets.T], axis=1)
        return Groups(members, self.cook, self.examined, self.singular, sources, len(self.pool))


def joint_influence(diagnosis: Diagnosis, size: int, robust: RobustFit | None = None) -> Groups:
    """Rank sets of rows by Cook's distance: all if affordable, or else those of candidates.

    On a long table, a `robust` fit that is at hand spares the quick one.
    """
    n, count = diagnosis.fit.n, max(_MOST_CANDIDATES, 2 * size)
    if size == 1 and n > 2 * MOST_KEPT:
        # Every row's own distance is known already.
        leaders = largest(diagnosis.measures.parts("cook"), 2 * MOST_KEPT).positions
        able = n - int(diagnosis.measures.deletion.leverage_one.sum())
        found = _exhaustive(Pool.of(diagnosis, np.sort(leaders)), size)
        return replace(found, examined=able, candidates=able)
    if size == 1 or math.comb(n, size) * size**2 <= _WORK:
        return _exhaustive(Pool.of(diagnosis, np.arange(n)), size)
    rankings = dict(_rankings(diagnosis, count, robust if is_long(n) else None))
    pool = Pool.of(diagnosis, _in_turn(rankings.values(), count))
    return _search(pool, size, rankings.values()).groups(list(rankings))


def _exhaustive(pool: Pool, size: int) -> Groups:
    best = _Best(pool, size)
    best.examine(every_set(len(pool), size), math.comb(len(pool), size))
    return best.groups([])


def _in_turn(rankings: Iterable[Ints], count: int) -> Ints:
    lists = list(rankings)
    places = np.concatenate([np.arange(len(ranking)) for ranking in lists])
    merged = np.concatenate(lists)[np.argsort(places, kind="stable")]
    return np.array(list(dict.fromkeys(merged.tolist()))[:count], np.intp)


def _rankings(
    diagnosis: Diagnosis, count: int, given: RobustFit | None
) -> Iterator[tuple[str, Ints]]:
    fit, measures = diagnosis.fit, diagnosis.measures
    by_cook, by_leverage = (
        largest(measures.parts(key), count).positions for key in ("cook", "hat")
    )
    yield "large single distances", by_cook
    seeds = Pool.of(diagnosis, _in_turn([by_cook, by_leverage], _SEEDS))
    yield (
        "large off-diagonal hat elements",
        _in_turn([_partners(diagnosis, seeds, count), by_leverage], count),
    )
    few = 1 < fit.m + 1 - fit.design.has_intercept <= _HULL_DIMENSIONS
    if few and (hull := hull_rows(diagnosis, np.union1d(by_cook, by_leverage))) is not None:
        yield (
            "the convex hull",
            hull[largest([(slice(0, len(hull)), measures.at(hull)["cook"])], count).positions],
        )
    if is_possible(fit):
        robust = given or robust_fit(fit, quick=True)
        outliers, hat = robust.outliers, measures["hat"]
        pulls = (
            (rows, np.abs(robust.residuals[rows]) * np.sqrt(hat[rows]) * outliers[rows])
            for rows in storage.chunks(fit.n)
        )
        if outliers.any():
            yield "robust outliers", largest(pulls, min(count, int(outliers.sum()))).positions


def hull_rows(diagnosis: Diagnosis, far: Ints) -> Ints | None:
    """The vertices of the convex hull of predictors and residuals; None if those lie in a plane.

    `far` are rows that are likely to be among them.
    """
    from scipy.spatial import ConvexHull, QhullError  # slow to import

    fit = diagnosis.fit

    def points(rows: slice | Ints) -> Floats:
        q = fit.q_at(rows)
        residuals = diagnosis.measures.at(rows)["normalized"] / math.sqrt(fit.n)
        return np.column_stack([q[:, int(fit.design.has_intercept) :], residuals])

    try:
        if not is_long(fit.n):
            return np.asarray(ConvexHull(points(slice(None))).vertices)
        rows = np.union1d(far, stretches(fit.n, min(len(far), fit.n), 1))
        hull = ConvexHull(corners := points(rows))
        for part in storage.chunks(fit.n):
            # The ball within the hull so far holds most rows, and none of those is a corner.
            radius, new = -hull.equations[:, -1].max(), points(part)
            outside = np.flatnonzero(np.linalg.norm(new, axis=1) >= radius)
            rows, first = np.unique(np.r_[rows[hull.vertices], outside + part.start], True)
            corners = np.vstack([corners[hull.vertices], new[outside]])[first]
            hull = ConvexHull(corners)
        return np.asarray(rows[hull.vertices])
    except QhullError:
        return None


def _partners(diagnosis: Diagnosis, seeds: Pool, count: int) -> Ints:
    """Two rows add to each other if their hat element has the sign of their residuals' product."""
    fit, leaders = diagnosis.fit, TopK(count)
    pulls = seeds.q.T * (seeds.residuals / seeds.complement)
    strongest = _SCREEN_MARGIN * float(np.linalg.norm(pulls, axis=0).max(initial=0.0))
    for rows in fit.blocks():
        measures = diagnosis.measures.at(rows)
        errors = np.nan_to_num(measures["predicted"])
        able = np.flatnonzero(
            np.abs(errors) * np.sqrt(measures["hat"]) * strongest >= leaders.floor
        )
        q = fit.project(fit.design.restrict(rows).restrict(able))[0]
        leaders.add(able + rows.start, (q @ pulls * errors[able, None]).max(axis=1, initial=0.0))
    return leaders.positions


def _search(pool: Pool, size: int, rankings: Iterable[Ints]) -> _Best:
    """Every set of the leading candidates, and then exchanges of one member for any candidate."""
    best, count = _Best(pool, size), len(pool)
    if count < size:
        return best
    lead = max(
        c for c in range(size, count + 1) if c == size or math.comb(c, size) * size**2 <= _WORK / 8
    )
    best.examine(every_set(lead, size))
    if lead == count:
        return best
    index = {position: i for i, position in enumerate(pool.positions.tolist())}
    heads = [[index[p] for p in ranking.tolist() if p in index][:size] for ranking in rankings]
    # Rows that mask each other are close together, so each row's neighbours are a start.
    points = np.column_stack([pool.q, pool.residuals / math.sqrt(len(pool))])
    near = [np.argsort(np.sum((points - point) ** 2, axis=1))[:size] for point in points]
    starts = np.sort([*(head for head in heads if len(head) == size), *near], axis=1)
    best.examine([starts.T])
    tried: set[tuple[int, ...]] = set()
    for _ in range(max(1, int(_WORK / (count * size**3)))):
        leaders = (tuple(members) for members in best.sets.T[:_IMPROVED_SETS].tolist())
        if (members := next((m for m in leaders if m not in tried), None)) is None:
            break
        tried.add(members)
        best.examine(_exchanges(members, count))
    return best


def _exchanges(members: tuple[int, ...], count: int) -> Iterator[Ints]:
    others = np.setdiff1d(np.arange(count), members)
    sets = np.tile(np.array(members)[:, None, None], (1, len(members), len(others)))
    sets[np.arange(len(members)), np.arange(len(members))] = others
    flat = np.sort(sets.reshape(len(members), -1), axis=0)
    return iter(np.array_split(flat, 1 + flat.size * len(members) // 2_000_000, axis=1))
