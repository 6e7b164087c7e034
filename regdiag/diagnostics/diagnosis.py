"""Steps 2 and 3 for one fit."""

from functools import cached_property

import numpy as np

from regdiag.diagnostics.limits import limits_for
from regdiag.diagnostics.measures import Measures
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.survey import Judge, SurveyLine, survey
from regdiag.diagnostics.verdict import COUNTED_GROUPS, Verdict, reach_verdict
from regdiag.model.inference import summarise, t_tests
from regdiag.model.least_squares import Fit


class Diagnosis:
    def __init__(self, fit: Fit, alpha: float) -> None:
        self.fit, self.design, self.alpha = fit, fit.design, alpha
        self.tests = t_tests(
            fit.names, fit.coefficients, fit.sigma * fit.unit_errors, fit.df, alpha
        )
        self.measures = Measures(fit)
        self.limits = limits_for(fit.n, fit.m)
        press = float(np.sum(self.measures["predicted"] ** 2))
        self.summary = summarise(fit, press, self.tests.t_critical)
        self._judge = Judge(self.measures, self.limits)

    @cached_property
    def _counted(self) -> list[SurveyLine]:
        return list(survey(self._judge, COUNTED_GROUPS))

    @cached_property
    def survey(self) -> dict[str, SurveyLine]:
        return {line.key: line for line in [*self._counted, *survey(self._judge, "X")]}

    @cached_property
    def by_influence(self) -> RowSet:
        """Every row, to be ranked by Cook's distance or, where that is withheld, by leverage."""
        return RowSet(self.design.rows, self.measures["hat" if self.fit.exact else "cook"])

    @cached_property
    def verdict(self) -> Verdict:
        return reach_verdict(self._judge, self._counted, self.by_influence, self.alpha)
