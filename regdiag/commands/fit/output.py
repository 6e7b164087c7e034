"""The tables and findings of `fit`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

from regdiag.commands.fit import FitCommand
from regdiag.commands.fit.findings import model_findings, unused_factors
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.findings import caveats
from regdiag.findings.assumptions import assumptions_warning
from regdiag.findings.collinearity import collinearity_warning
from regdiag.findings.refit import refit_findings
from regdiag.language.notes import Note, Notes
from regdiag.model.build import Model
from regdiag.output import Builders, Text
from regdiag.procedure.fitting import diagnose, fit_robustly
from regdiag.procedure.refitting import Refit, refit_model
from regdiag.surveying.output import SurveyOutput, masking_finder
from regdiag.system.parallel import meanwhile
from regdiag.tables import model_tables
from regdiag.tables.table import Table

_MANY_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class FitOutput(SurveyOutput):
    command = FitCommand
    refit: Refit

    def comparison(self) -> Refit:
        return self.refit

    @cached_property
    def _collinearity(self) -> list[Note]:
        return list(collinearity_warning(self.diagnosis))

    def _findings(self) -> Notes:
        yield from self._misled
        yield from model_findings(self.diagnosis)
        yield from unused_factors(self.model)
        # Masked outliers make any assumption seem to fail.
        yield from () if self._misled else assumptions_warning(self.diagnosis)
        yield from self._collinearity
        yield from self._row_findings()
        yield from refit_findings(self.diagnosis, self.refit)

    def _own_notes(self) -> Notes:
        yield from (replace(note, routine=True) for note in self._collinearity)
        yield from caveats.refit_notes(self.diagnosis, self.refit)

    def _of_refit(self, build: Callable[[Diagnosis], Table]) -> Table:
        after = self.refit.diagnosis
        return build(after) if after else build(self.diagnosis).as_absent()

    def _builders(self) -> Builders:
        return super()._builders() | {
            "coefficients": partial(model_tables.coefficients_table, self.diagnosis),
            "summary": partial(model_tables.summary_table, self.diagnosis),
            "anova": partial(model_tables.anova_table, self.diagnosis),
            "removed": partial(model_tables.removed_table, self.refit),
            "refit_coefficients": partial(self._of_refit, model_tables.coefficients_table),
            "refit_summary": partial(self._of_refit, model_tables.summary_table),
            "refit_verdict": partial(self._of_refit, model_tables.verdict_table),
            "changes": partial(model_tables.changes_table, self.refit.changes),
        }

    def text(self) -> Text:
        from . import text

        return text


def fit_output(model: Model, options: FitCommand, whole: bool = False) -> FitOutput:
    """`whole` says that every table will be wanted, so that none need wait to be asked for."""
    diagnosis, wanted = diagnose(model), options.refit_without == "robust"
    robust = fit_robustly(model, diagnosis) if wanted else None
    find_masking = masking_finder(diagnosis, robust)
    removal = (options.refit_without, options.refit_drop, robust)
    if not whole or diagnosis.fit.n < _MANY_ROWS:
        refit = refit_model(model, diagnosis, *removal)
    else:
        _prepare(diagnosis.verdict)
        with meanwhile(
            lambda: _prepare(find_masking(), diagnosis.survey, diagnosis.verdict.suspicious)
        ):
            refit = refit_model(model, diagnosis, *removal)
            _prepare(refit.diagnosis and refit.diagnosis.verdict.suspicious)
    return FitOutput(model, diagnosis, find_masking, refit, refit_is_robust=wanted)


def _prepare(*_: object) -> None:
    """Its arguments are cached as they are worked out."""
