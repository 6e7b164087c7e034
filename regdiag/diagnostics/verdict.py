"""From the survey to one verdict per row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from regdiag.diagnostics.flagging import Flagger
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.survey import SurveyLine, flags_of

COUNTED_GROUPS = "ABCD"
LINES_FOR_SUSPICION = 3  # some row stands out in every line, so one or two mean little
FLAGS = {"SP": "suspicious", "IP": "influential", "O": "outliers", "E": "high_leverage"}


@dataclass(frozen=True, eq=False)
class Verdict:
    """The influential rows (IP), outliers (O), rows of high leverage (E) and confirmed outliers."""

    influential: RowSet
    outliers: RowSet
    high_leverage: RowSet
    confirmed: RowSet
    # Only this one takes the whole survey, so it waits until it is asked for.
    find_suspicious: Callable[[], RowSet]

    @cached_property
    def suspicious(self) -> RowSet:
        """The rows that are influential, or stand out in several lines of the survey (SP)."""
        return self.find_suspicious()

    @property
    def by_flag(self) -> dict[str, RowSet]:
        """The rows under each of the flags SP, IP, O and E."""
        return {flag: getattr(self, name) for flag, name in FLAGS.items()}


class Judged(Protocol):
    """The rows of a fit, of one response or several, with what the diagnostics say of them."""

    @property
    def survey(self) -> Mapping[str, SurveyLine]:
        """The rows that each diagnostic flags, by its key."""

    @property
    def verdict(self) -> Verdict:
        """The flags that each row gets in the end."""

    @property
    def by_influence(self) -> RowSet:
        """Every row, to be ranked by its influence."""


def reach_verdict(flagger: Flagger, by_influence: RowSet, alpha: float) -> Verdict:
    """Flag O by the studentized residual, E by leverage, and IP by either or by DFFITS.

    An outlier is confirmed if its Bonferroni p is below alpha.
    """
    flagger.scan([residual := flagger.limits["outlier"].measure, "hat", "dffits"])
    outliers, high_leverage = flagger.crosses("outlier"), flagger.crosses("hat")
    influential = outliers | high_leverage | flagger.crosses("dffits")

    def find_suspicious() -> RowSet:
        votes = np.zeros(len(influential), dtype=np.int8)
        for _, flags in flags_of(flagger, COUNTED_GROUPS):
            if flags.suspicious is not None:
                votes += flags.suspicious
        return by_influence.subset(influential | (votes >= LINES_FOR_SUSPICION))

    found = flagger.ranking(residual).subset(outliers)
    return Verdict(
        influential=by_influence.subset(influential),
        outliers=found,
        high_leverage=flagger.ranking("hat").subset(high_leverage),
        confirmed=found.subset(
            flagger.measures.at(np.flatnonzero(outliers))["p_bonferroni"] < alpha
        ),
        find_suspicious=find_suspicious,
    )
