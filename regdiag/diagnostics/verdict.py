"""From the survey to one verdict per row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.survey import Judge, SurveyLine

COUNTED_GROUPS = "ABCD"
LINES_FOR_SUSPICION = 3
FLAGS = {"SP": "suspicious", "IP": "influential", "O": "outliers", "E": "high_leverage"}


@dataclass(frozen=True, eq=False)
class Verdict:
    suspicious: RowSet
    influential: RowSet
    outliers: RowSet
    high_leverage: RowSet
    confirmed: RowSet

    @property
    def by_flag(self) -> dict[str, RowSet]:
        return {flag: getattr(self, name) for flag, name in FLAGS.items()}


def reach_verdict(
    judge: Judge, counted: Sequence[SurveyLine], by_influence: RowSet, alpha: float
) -> Verdict:
    measures = judge.measures
    rows, t = measures.fit.design.rows, np.abs(measures["jackknife"])
    outliers, high_leverage = judge.crosses("outlier"), judge.crosses("hat")
    influential = outliers | high_leverage | judge.crosses("dffits")
    votes = np.zeros(len(rows), dtype=np.int8)
    for line in counted:
        if line.suspicious is not None:
            votes[line.suspicious.positions(rows)] += 1
    confirmed = outliers.copy()
    confirmed[outliers] = measures.bonferroni(t[outliers]) < alpha
    return Verdict(
        suspicious=by_influence.subset(influential | (votes >= LINES_FOR_SUSPICION)),
        influential=by_influence.subset(influential),
        outliers=RowSet(rows, t).subset(outliers),
        high_leverage=RowSet(rows, measures["hat"]).subset(high_leverage),
        confirmed=RowSet(rows, t).subset(confirmed),
    )
