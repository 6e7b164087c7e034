"""The report of `select`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from regdiag import figures, procedure
from regdiag.estimators.degree import CRITERION_NAMES, Candidate, DegreeSearch, search_degrees
from regdiag.model.build import Model
from regdiag.notes import Note
from regdiag.options import SelectOptions
from regdiag.results.report import Builders, Report
from regdiag.results.table import Table
from regdiag.wording import agree, listing


@dataclass(frozen=True, eq=False)
class DegreeReport(Report):
    """Its model and diagnosis are those of the chosen degree."""

    search: DegreeSearch

    def _named(self, candidate: Candidate) -> str:
        criterion = self.search.criterion
        score = candidate.score(criterion)
        value = figures.share(-score) if criterion == "adj-r2" else figures.significant(score, 5)
        return f"{candidate.degree} ({CRITERION_NAMES[criterion]} = {value})"

    def _findings(self) -> Iterator[Note]:
        search = self.search
        best, highest = search.best, search.candidates[-1].degree
        if self.diagnosis.fit.exact:
            message = f"Degree {best.degree} fits exactly, so no higher one was tried."
        elif highest == 1:
            message = "Only degree 1 was tried."
        else:
            message = (
                f"Of degrees 1 to {highest}, the global optimum is degree {self._named(best)}."
            )
            if best.degree == highest:
                message += " That is the highest tried, so a higher one may be better."
        yield Note("degree", message)
        if search.local:
            are = agree(
                len(search.local), "is a local optimum at degree", "are local optima at degrees"
            )
            yield Note("local", f"There {are} {listing([self._named(c) for c in search.local])}.")
        yield Note(
            "next",
            f"Fit it by adding --degree {best.degree} to 'regdiag fit'. Its p-values will ignore "
            "that the degree was chosen from these data.",
        )

    def _notes(self, tables: Sequence[str]) -> Iterator[Note]:
        yield from self._fit_notes("aliased", "uncentred")
        if self.diagnosis.fit.exact:
            yield Note("exact_fit", "An exact fit has no AIC or BIC, and leaves Cp undefined.")
        if degrees := [c.degree for c in self.search.candidates if math.isnan(c.summary.mep)]:
            yield Note(
                "leverage_one",
                f"MEP and predicted R² are undefined at {agree(len(degrees), 'degree', 'degrees')} "
                f"{listing(degrees)}, where the fit must pass through some row.",
            )

    def _record(self, candidate: Candidate) -> dict[str, Any]:
        summary, search = candidate.summary, self.search
        return {
            "terms": candidate.terms,
            "degree": candidate.degree,
            **{
                key: getattr(summary, key)
                for key in ("r_squared", "adj_r_squared", "r_squared_pred")
            },
            "mse": summary.sigma**2,
            "cp": candidate.cp,
            **{key: getattr(summary, key) for key in ("mep", "aic", "bic")},
            "optimum": "global"
            if candidate is search.best
            else "local"
            if candidate in search.local
            else None,
        }

    def _models(self) -> Table:
        records = [self._record(candidate) for candidate in self.search.candidates]
        return Table({key: [record[key] for record in records] for key in records[0]})

    def _builders(self) -> Builders:
        return {
            "models": self._models,
            "selected": lambda: Table.of_record(self._record(self.search.best)),
        }


def select_report(model: Model, options: SelectOptions) -> Report:
    search = search_degrees(model, options.max_degree, options.criterion or "mep")
    model = replace(model, design=model.design.with_degree(search.best.degree))
    return DegreeReport("select", model, procedure.diagnose(model), search)
