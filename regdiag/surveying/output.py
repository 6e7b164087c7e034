"""The tables and findings of `fit` and `influence`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

from regdiag.command_options import FitOptions, RobustOptions
from regdiag.commands.check import output as check_output
from regdiag.commands.collinearity import output as collinearity_output
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.findings import caveats
from regdiag.findings import rows as findings
from regdiag.findings.masking import masking_notes, masking_table
from regdiag.language.notes import Note
from regdiag.model.build import Model
from regdiag.output.base import Builders, ModelOutput
from regdiag.procedure import refitting as procedure
from regdiag.resistant.masking import Masking, masking, quick_masking
from regdiag.resistant.regression import RobustFit
from regdiag.system.parallel import meanwhile
from regdiag.tables import model_tables, row_tables
from regdiag.tables.table import Table

_MANY_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class FitOutput(ModelOutput):
    family = "fit"
    find_masking: Callable[[], Masking | None]
    # None for `influence`.
    refit: procedure.Refit | None = None
    keep_columns: bool = False
    refit_is_robust: bool = False

    @property
    def masking(self) -> Masking | None:
        return self.find_masking()

    @cached_property
    def _masking_notes(self) -> list[Note]:
        return list(masking_notes(self.model, self.diagnosis, self.masking, self.refit_is_robust))

    @property
    def fails_strict(self) -> bool:
        return bool(self.diagnosis.verdict.confirmed or (self.masking and self.masking.hidden))

    @cached_property
    def _collinearity(self) -> list[Note]:
        return list(collinearity_output.brief_warning(self.diagnosis))

    def _findings(self) -> Iterator[Note]:
        misled = [note for note in self._masking_notes if not note.routine]
        yield from misled
        if self.refit is not None:
            yield from findings.model_findings(self.diagnosis)
            yield from caveats.unused_factors(self.model)
            # Masked outliers make any assumption seem to fail.
            yield from () if misled else check_output.brief_warning(self.diagnosis)
            yield from self._collinearity
        sure = self.masking.confirmed if self.masking else None
        for note in findings.row_findings(self.model, self.diagnosis, sure):
            doubted = misled and note.code == "outliers"
            yield (
                replace(note, message=f"By least squares alone: {note.message}")
                if doubted
                else note
            )
        if self.refit is not None:
            yield from findings.refit_findings(self.diagnosis, self.refit)

    def _notes(self, tables: Sequence[str]) -> Iterator[Note]:
        yield from self._masking_notes
        yield from caveats.fit_notes(self.diagnosis)
        if self.refit is not None:
            yield from (replace(note, routine=True) for note in self._collinearity)
            yield from caveats.refit_notes(self.diagnosis, self.refit)
        if "observations" in tables:
            yield caveats.recursive_note(self.diagnosis)

    def _builders(self) -> Builders:
        model, diagnosis, refit = self.model, self.diagnosis, self.refit
        per_fit: dict[str, Callable[[Diagnosis], Table]] = {
            "coefficients": model_tables.coefficients_table,
            "summary": model_tables.summary_table,
            "anova": model_tables.anova_table,
            "survey": model_tables.survey_table,
            "verdict": model_tables.verdict_table,
            "dfbetas": row_tables.dfbetas_table,
            "influence_functions": row_tables.influence_functions_table,
            "observations": partial(
                row_tables.observations_table, model, keep_columns=self.keep_columns
            ),
        }
        builders: Builders = {name: partial(build, diagnosis) for name, build in per_fit.items()}
        builders["masking"] = lambda: masking_table(self.masking)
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


def masking_finder(
    diagnosis: Diagnosis, robust: RobustFit | None = None
) -> Callable[[], Masking | None]:
    """By the full robust fit where there is one anyway."""
    return cache(lambda: masking(diagnosis, robust) if robust else quick_masking(diagnosis))


def fit_output(model: Model, options: FitOptions, whole: bool = False) -> ModelOutput:
    """`whole` says that every table will be wanted, so that none need wait to be asked for."""
    diagnosis, wanted = procedure.diagnose(model, options.se), options.without == "robust"
    robust = procedure.fit_robustly(model, diagnosis, RobustOptions()) if wanted else None
    find_masking = masking_finder(diagnosis, robust)
    if not whole or diagnosis.fit.n < _MANY_ROWS:
        refit = procedure.refit(model, diagnosis, options, robust)
    else:
        _prepare(diagnosis.verdict)
        with meanwhile(
            lambda: _prepare(find_masking(), diagnosis.survey, diagnosis.verdict.suspicious)
        ):
            refit = procedure.refit(model, diagnosis, options, robust)
            _prepare(refit.diagnosis and refit.diagnosis.verdict.suspicious)
    return FitOutput("fit", model, diagnosis, find_masking, refit, refit_is_robust=wanted)


def _prepare(*_: object) -> None:
    """Its arguments are cached as they are worked out."""


def influence_output(model: Model, keep_columns: bool) -> ModelOutput:
    if model.other_designs:
        from regdiag.commands.influence.multivariate import multivariate_output

        return multivariate_output(model, keep_columns)
    diagnosis = procedure.diagnose(model)
    return FitOutput(
        "influence", model, diagnosis, masking_finder(diagnosis), keep_columns=keep_columns
    )
