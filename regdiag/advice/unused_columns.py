"""What a column outside the model may be: a label of groups or units, an amount, or an outcome."""

import re
from dataclasses import dataclass

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.advice.row_order import restarts
from regdiag.core.arrays import Floats, Ints
from regdiag.methods.robust.outlier_tests import resolution
from regdiag.model.column_traits import looks_like_identifier
from regdiag.reading.data_table import Column

# With more levels than this, a column stands for clusters rather than for groups.
FEW_LEVELS = 12
# Clustered standard errors need so many clusters, and a level's mean so many rows on average.
FEWEST_CLUSTERS, _ROWS_PER_LEVEL = 5, 3
# This keeps the search quick on a wide table.
_MOST_EXAMINED = 50
# A column with a larger share of gaps would leave too few rows to be a remedy.
_MOST_MISSING = 0.5
# Levels are designed, not rounded values, if their sizes differ by this share at most.
_BALANCED = 0.2
# Groups touch if the room between them is below this times sd/n: a few usual gaps between values.
_TOUCHING = 8
# A column is a near copy of another if it explains this share of that one's variation.
_COPY = 0.97
# These name what is compared, and not the subjects that it is measured on.
_TRAIT = re.compile(
    r"(?i)sex|gender|male|female|strain|species|breed|cohort|treatment|trt|diet|variety"
)


@dataclass(frozen=True, eq=False)
class Grouping:
    """An unused column that labels rows."""

    name: str
    # For each row of the candidate's table. A gap is a level here.
    codes: Ints
    levels: int
    # Whether it can be a term: it has few levels, and leaves the other terms their own effect.
    is_group: bool
    # Whether each level is a subject that is measured along a predictor, in a run of rows.
    is_unit: bool
    # Whether its header, or its place in the table, says that it labels subjects or batches.
    is_announced: bool = False


def indicators(codes: Floats | Ints) -> Floats:
    """A column of 0 and 1 for each distinct code."""
    return np.asarray(codes[:, None] == np.unique(codes), float)


def _unused(candidate: CandidateModel) -> list[Column]:
    roles, given = candidate.roles, candidate.whole.errors.cluster
    used = {*roles.response.sources, *roles.predictors, *roles.beside_terms} - {given}
    unused = [c for c in candidate.table.columns if c.name not in used and c.kind != "empty"]
    unused.sort(key=lambda column: (column.name != given, column.kind == "number"))
    return unused[:_MOST_EXAMINED]


def groupings(candidate: CandidateModel) -> list[Grouping]:
    """The unused columns that could be a factor or could name clusters."""
    return list(filter(None, (_grouping(candidate, column) for column in _unused(candidate))))


def _grouping(candidate: CandidateModel, column: Column) -> Grouping | None:
    design, rows = candidate.design, candidate.design.rows - 1
    values = column.numbers if column.written is None else column.written.codes
    codes = np.unique(values, return_inverse=True)[1]
    own, gaps, n = codes[rows], column.missing[rows], design.n
    sizes = np.unique(own, return_counts=True)[1]
    levels = len(sizes)
    # Many subjects may each have two runs, as before and after.
    in_runs = np.count_nonzero(np.diff(own)) < min(
        levels * (1 + (levels >= FEWEST_CLUSTERS)), n / 2
    )
    is_unit = bool(in_runs) and restarts(candidate, own)
    if column.name == candidate.errors.cluster:
        return Grouping(column.name, codes, levels, False, is_unit)
    if not 1 < levels <= n - max(n / 4, 3) or gaps.mean() > _MOST_MISSING or np.sort(sizes)[-2] < 2:
        return None
    # Measurements repeat too when they are rounded, but neither in runs nor equally often.
    is_trait = bool(_TRAIT.fullmatch(column.name))
    is_named = is_trait or looks_like_identifier(column.name)
    is_balanced = np.ptp(sizes) <= _BALANCED * sizes.mean()
    is_indicator = np.isin(column.numbers[rows][~gaps], (0, 1)).all()
    if column.kind == "number" and not (is_named or in_runs or is_balanced or is_indicator):
        return None
    y = design.y[~gaps]
    if design.kind.has_normal_errors and _is_cut(own[~gaps], y, y - candidate.fitted[~gaps]):
        return None
    numeric = (design.values[v] for v in design.variables if not v.is_factor)
    if levels <= n / _ROWS_PER_LEVEL and any(_copies(own, x) for x in numeric if np.ptp(x)):
        return None
    is_few = levels <= min(FEW_LEVELS, n / _ROWS_PER_LEVEL)
    is_group = is_few and not (is_unit and levels >= FEWEST_CLUSTERS and not is_trait)
    is_group = is_group and candidate.new_directions(indicators(own)).shape[1] >= levels - 1
    if not is_group and levels < FEWEST_CLUSTERS:
        return None
    is_announced = (
        is_unit or looks_like_identifier(column.name) or (column.kind == "text" and in_runs)
    )
    return Grouping(column.name, codes, levels, is_group, is_unit, bool(is_announced))


def _copies(codes: Ints, x: Floats) -> bool:
    """Whether a few levels only repeat a predictor, as occasions or classes repeat the age."""
    # Lots within a source, or animals within a dose, say more than that predictor.
    if len(np.unique(x)) < len(np.unique(codes)):
        return False
    sizes, centred = np.bincount(codes), x - x.mean()
    between = np.sum(np.bincount(codes, centred) ** 2 / np.maximum(sizes, 1))
    levels, borders = np.count_nonzero(sizes), np.count_nonzero(np.diff(codes[np.argsort(x)]))
    # Two levels that part a predictor may be before and after.
    return bool(levels <= FEW_LEVELS) and bool(
        between > _COPY * (centred @ centred) or 1 < borders < levels
    )


def _is_cut(codes: Ints, y: Floats, residuals: Floats) -> bool:
    """Whether the levels are cuts of the response, as pass and fail are of a mark.

    Groups that truly lie so far apart leave room between them, at least in the residuals.
    """

    def room(values: Floats) -> float:
        order = np.argsort(values, kind="stable")
        borders = np.flatnonzero(np.diff(codes[order]))
        if not 0 < len(borders) < len(np.unique(codes)):
            return -1.0
        return float(np.diff(values[order])[borders].max())

    touching = _TOUCHING * float(y.std()) / len(y) + resolution(y)
    return 0 <= room(y) <= touching and room(residuals) <= touching


def amounts(candidate: CandidateModel) -> dict[str, Floats]:
    """The complete unused numeric columns that are no function of the model's, nor a part of y."""
    rows, found = candidate.design.rows - 1, {}
    y = candidate.table.column(candidate.roles.response.sources[0], "-y").numbers[rows]
    for column in _unused(candidate):
        if column.kind == "number" and np.isfinite(x := column.numbers[rows]).all():
            found[column.name] = x
    if not np.isfinite(y).all():
        return found
    known = [y, *(x for v, x in candidate.design.values.items() if not v.is_factor)]
    found = {name: x for name, x in found.items() if not any(_is_function_of(k, x) for k in known)}
    parts = _parts_of(y, found)
    return {name: x for name, x in found.items() if name not in parts}


def _is_function_of(y: Floats, x: Floats) -> bool:
    """Whether x only ever rises, or only ever falls, where y rises."""
    order = np.argsort(y, kind="stable")
    rises, steps = np.diff(y[order]) > 0, np.diff(x[order])
    if not steps.any() or steps[~rises].any():
        return False
    return bool((steps >= 0).all() or (steps <= 0).all()) and _has_many(x, y)


def _has_many(x: Floats, y: Floats) -> bool:
    """Whether so many values keep their order that it is no chance."""
    return len(np.unique(x)) >= min(len(np.unique(y)), FEW_LEVELS)


def _parts_of(y: Floats, columns: dict[str, Floats]) -> list[str]:
    """The columns that add up to y, if some do."""
    below = {name: x for name, x in columns.items() if (x <= y).all() and x.min() >= 0}
    if not 1 < len(below) < len(y) - 1:
        return []
    matrix = np.column_stack(list(below.values()))
    shares = np.rint(np.linalg.lstsq(matrix, y)[0])
    is_sum = np.abs(matrix @ shares - y).max() <= len(below) * resolution(y) / 2
    return [name for name, share in zip(below, shares, strict=True) if is_sum and share]
