"""What the order of the rows stands for: time, a sorting, or one series for each subject."""

import re

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.core.arrays import Floats, Ints
from regdiag.model.column_traits import looks_like_identifier
from regdiag.reading.data_table import Column

# Values are sorted if under this share of their steps go the other way.
_AGAINST_THE_ORDER = 0.1
# A predictor is a replicated setting if it changes in under this share of the steps.
_REPLICATED = 0.75
# A column can be a clock if it moves in this share of the steps, as a year does in monthly rows.
_TICKS = 0.05
# Rows stand in blocks if a column has at most so many runs for each row, and for each value.
_IN_BLOCKS, _RUNS_PER_LEVEL = 0.5, 2
# Counters with these words give the order of measuring, and not only that of listing.
_OF_TIME = re.compile(r"(?i)run|order|trial|obs|exp")


def is_sorted(values: Floats) -> bool:
    """Whether the values nearly always rise, or nearly always fall, where they change."""
    rises, falls = (np.count_nonzero(sense * np.diff(values) > 0) for sense in (1, -1))
    return bool(min(rises, falls) < _AGAINST_THE_ORDER * (rises + falls))


def is_sorted_by_setting(candidate: CandidateModel) -> bool:
    """Whether the rows are listed by the replicated values of a predictor, and so not by time."""
    names = (v.sources[0] for v in candidate.whole.roles.variables if not v.is_factor)
    numbers = (
        candidate.column(n) for n in names if candidate.table.column(n, "-x").kind == "number"
    )
    return any(is_sorted(x) and np.mean(np.diff(x) != 0) < _REPLICATED for x in numbers)


def listed_by(candidate: CandidateModel) -> tuple[str, ...]:
    """The label or setting in whose blocks the rows stand, if no column shows an order in time."""
    rows, roles, labels = candidate.design.rows - 1, candidate.roles, list[str]()
    for column in candidate.table.columns:
        if column.kind == "empty" or column.name in roles.response.sources:
            continue
        is_text = column.kind == "text"
        values = (column.texts().codes if is_text else column.numbers)[rows].astype(float)
        if not is_text and _is_clock(column, values):
            return ()
        runs = 1 + np.count_nonzero(np.diff(values))
        # A yes or no that changes now and then, as a working day does, is no block.
        most = min(_IN_BLOCKS * len(rows), _RUNS_PER_LEVEL * len(np.unique(values)))
        if (is_text or column.name in roles.predictors) and 1 < runs <= most:
            labels.append(column.name)
    return tuple(labels[:1])


def _is_clock(column: Column, values: Floats) -> bool:
    """Whether it holds dates, or numbers that only rise and are no mere identifiers."""
    if column.kind != "number":
        return True
    if looks_like_identifier(column.name) and not _OF_TIME.search(column.name):
        return False
    steps = np.diff(values)
    return bool(np.mean(steps > 0) >= _TICKS and not (steps < 0).any())


def restarts(candidate: CandidateModel, codes: Ints) -> bool:
    """Whether a predictor rises within each run of these codes, and starts again with the next."""
    is_border = np.diff(codes) != 0
    for variable in candidate.whole.roles.variables:
        if not variable.is_factor and is_border.any():
            steps = np.diff(candidate.column(variable.sources[0]))
            if (steps[~is_border] >= 0).all() and (steps[is_border] < 0).mean() > 0.5:
                return True
    return False


def units_in_model(candidate: CandidateModel) -> Ints | None:
    """The codes of a factor whose levels are series of their own, for each row of the table."""
    design = candidate.design
    for codes in (design.values[v].astype(np.intp) for v in design.variables if v.is_factor):
        if restarts(candidate, codes):
            found = np.zeros(len(candidate.table), np.intp)
            found[design.rows - 1] = codes
            return found
    return None
