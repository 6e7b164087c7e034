"""What the order of the rows stands for: time, a sorting, or one series for each subject."""

import numpy as np

from regdiag.advice.candidate_model import CandidateModel
from regdiag.core.arrays import Floats, Ints

# Values are sorted if under this share of their steps go the other way.
_AGAINST_THE_ORDER = 0.1
# A predictor is a replicated setting if it changes in under this share of the steps.
_REPLICATED = 0.75
# A column can be a clock if it moves in this share of the steps, as a year does in monthly rows.
_TICKS = 0.05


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
    """The text column in whose blocks the rows stand, if no column shows an order in time."""
    rows, labels = candidate.design.rows - 1, list[str]()
    for column in candidate.table.columns:
        if column.kind == "text":
            codes = column.texts().codes[rows]
            runs = 1 + np.count_nonzero(np.diff(codes))
            if 1 < runs <= min(2 * len(np.unique(codes)), len(rows) / 2):
                labels.append(column.name)
        elif column.kind != "empty" and column.name not in candidate.roles.response.sources:
            values = column.numbers[rows]
            ticks = np.count_nonzero(np.diff(values) > 0)
            is_clock = ticks >= _TICKS * len(rows) and not (np.diff(values) < 0).any()
            if is_clock or column.kind != "number":
                return ()
    return tuple(labels[:1])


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
