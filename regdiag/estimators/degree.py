"""Compare polynomials of rising degree, on the same rows."""

import math
from dataclasses import dataclass

import numpy as np

from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.errors import RegdiagError
from regdiag.model.build import Model
from regdiag.model.fitting import check_degree, distinct_values, fit_design
from regdiag.model.inference import Summary
from regdiag.options import DEFAULT_MAX_DEGREE

CRITERION_NAMES = {"mep": "MEP", "aic": "AIC", "bic": "BIC", "cp": "Cp", "adj-r2": "adjusted R²"}


@dataclass(frozen=True, eq=False)
class Candidate:
    degree: int
    terms: list[str]
    summary: Summary
    cp: float

    def score(self, criterion: str) -> float:
        """Lower is better, and nothing beats an exact fit."""
        if self.summary.sigma == 0:
            return -math.inf
        if criterion == "adj-r2":
            return -self.summary.adj_r_squared
        return self.cp if criterion == "cp" else float(getattr(self.summary, criterion))


@dataclass(frozen=True, eq=False)
class DegreeSearch:
    candidates: list[Candidate]
    criterion: str
    best: Candidate
    # Better than both neighbours, but not the best.
    local: list[Candidate]


def search_degrees(model: Model, max_degree: int | None, criterion: str) -> DegreeSearch:
    design, alpha = model.design, model.options.alpha
    if max_degree is not None:
        check_degree(model, max_degree, "--max-degree")
    summaries: list[tuple[list[str], Summary]] = []
    highest = max_degree or min(DEFAULT_MAX_DEGREE, max(distinct_values(design).values()) - 1)
    for degree in range(1, max(highest, 1) + 1):
        raised = design.with_degree(degree)
        # Unasked, stop while there is still something left to judge the fit by.
        if max_degree is None and summaries and len(raised.regressors) > design.n - 2:
            break
        summary = Diagnosis(fit_design(raised, model), alpha).summary
        summaries.append(([term.name for term in raised.terms if term.parts], summary))
        if summary.sigma == 0:
            break
    variance = summaries[-1][1].sigma ** 2 or math.nan
    candidates = [
        Candidate(degree, terms, s, s.sigma**2 * s.df_resid / variance - s.n + 2 * s.m)
        for degree, (terms, s) in enumerate(summaries, start=1)
    ]
    scores = np.array([candidate.score(criterion) for candidate in candidates])
    if np.isnan(scores).all():
        raise RegdiagError(
            f"{model.table.origin.name}: a row of leverage 1 leaves MEP undefined at every degree. "
            "Use --criterion aic; 'regdiag fit' names the row."
        )
    best = candidates[int(np.nanargmin(scores))]
    dips = np.flatnonzero((scores[1:-1] < scores[:-2]) & (scores[1:-1] < scores[2:])) + 1
    local = [candidates[i] for i in dips.tolist() if candidates[i] is not best]
    return DegreeSearch(candidates, criterion, best, local)
