"""A command's whole result. Its tables are built when they are first asked for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from regdiag import procedure
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.build import Model
from regdiag.notes import Note
from regdiag.options import RefitOptions
from regdiag.results import caveats, findings, model_tables, row_tables
from regdiag.results.table import Table
from regdiag.table_names import TABLES


@dataclass(frozen=True, eq=False)
class Report:
    command: str
    model: Model
    diagnosis: Diagnosis
    refit: procedure.Refit | None = None
    keep_columns: bool = False

    @property
    def default_tables(self) -> Sequence[str]:
        return ("input", *TABLES[self.command].default)

    @cached_property
    def findings(self) -> list[Note]:
        found = list(findings.row_findings(self.model, self.diagnosis))
        if self.refit is None:
            return found
        changed = findings.refit_findings(self.diagnosis, self.refit)
        return [*findings.model_findings(self.diagnosis), *found, *changed]

    def notes(self, tables: Sequence[str]) -> list[Note]:
        """What a reader of these tables needs to know."""
        notes = [*caveats.model_notes(self.model), *caveats.fit_notes(self.diagnosis)]
        if self.refit is not None:
            notes += caveats.refit_notes(self.diagnosis, self.refit)
        if "observations" in tables:
            notes.append(caveats.recursive_note(self.diagnosis))
        return notes

    def table(self, name: str) -> Table:
        return self._builders[name]()

    @cached_property
    def _builders(self) -> Mapping[str, Callable[[], Table]]:
        model, diagnosis, refit = self.model, self.diagnosis, self.refit
        per_fit: dict[str, Callable[[Diagnosis], Table]] = {
            "coefficients": model_tables.coefficients_table,
            "summary": model_tables.summary_table,
            "anova": model_tables.anova_table,
            "survey": model_tables.survey_table,
            "verdict": model_tables.verdict_table,
            "dfbetas": row_tables.dfbetas_table,
            "influence_functions": row_tables.influence_functions_table,
            "input": partial(model_tables.input_table, model),
            "observations": partial(
                row_tables.observations_table, model, keep_columns=self.keep_columns
            ),
        }
        builders = {name: partial(build, diagnosis) for name, build in per_fit.items()}
        if refit is None:
            return builders

        def repeated(name: str) -> Table:
            if refit.diagnosis is None:
                return builders[name]().as_absent()
            return per_fit[name](refit.diagnosis)

        for name in ("coefficients", "summary", "verdict"):
            builders[f"refit_{name}"] = partial(repeated, name)
        builders["removed"] = partial(model_tables.removed_table, refit)
        builders["changes"] = partial(model_tables.changes_table, refit.changes)
        return builders


def fit_report(model: Model, options: RefitOptions) -> Report:
    diagnosis = procedure.diagnose(model)
    return Report("fit", model, diagnosis, procedure.refit(model, diagnosis, options))


def influence_report(model: Model, keep_columns: bool) -> Report:
    return Report("influence", model, procedure.diagnose(model), keep_columns=keep_columns)
