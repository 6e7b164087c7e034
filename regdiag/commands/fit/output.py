"""The tables and findings of `fit`."""

from collections.abc import Callable, Sequence
from dataclasses import field
from functools import cached_property, partial
from typing import TYPE_CHECKING

from regdiag.advice.candidate_remedy import COLLINEARITY
from regdiag.advice.inquiry import Inquiry
from regdiag.commands._survey.output import SurveyOutput
from regdiag.commands.fit import FitCommand
from regdiag.commands.fit.findings import (
    is_worth_telling,
    model_findings,
    refit_caution,
    rows_in_brief,
    rows_in_full,
    unused_factors,
)
from regdiag.commands.inputs import Inputs
from regdiag.core import sizes
from regdiag.core.notes import Note, Notes
from regdiag.core.shell import quote
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.methods.fitting import fit_robustly
from regdiag.methods.refitting import Refit, refit_model
from regdiag.model.build import Model
from regdiag.presentation.findings import caveats
from regdiag.presentation.findings.assumptions import assumptions_warning
from regdiag.presentation.findings.causes import (
    Advice,
    all_advice,
    cause_notes,
    cause_warnings,
    causes_table,
    slight_misfit,
)
from regdiag.presentation.findings.refit import refit_findings
from regdiag.presentation.output.base import UNSEEN, Builders, NextStep
from regdiag.presentation.tables import model_tables
from regdiag.presentation.tables.table import Table
from regdiag.presentation.views.view import OWN_TABLES

if TYPE_CHECKING:
    from regdiag.commands.fit.measurement_error import AttenuationCorrection


class FitOutput(SurveyOutput):
    """A fit with its tests, the survey of its rows, the causes of its faults, and a refit."""

    command = FitCommand
    refit: Refit
    refit_was_asked: bool
    is_whole: bool = field(default=False, kw_only=True)
    correction: "AttenuationCorrection | None" = field(default=None, kw_only=True)

    @property
    def default_tables(self) -> Sequence[str]:
        """The usual tables, any correction of --x-error, and those of the kind of model."""
        return (
            *super().default_tables,
            *["measurement_error"] * bool(self.correction),
            *self.view.own_tables,
        )

    @property
    def brief_table(self) -> str:
        """The coefficients, or their correction under --x-error."""
        return "measurement_error" if self.correction else self.main_table

    def comparison(self) -> Refit:
        """The refit that a graph shows: as the options ask, or else without the blamed rows."""
        first = self.inquiry.first
        if self.refit_was_asked or not (first and first.rows and first.mended):
            return self.refit
        return Refit(first.rows, [], first.mended.diagnosis, [], [])

    @cached_property
    def advice(self) -> list[Advice]:
        """Each cause in words with its remedy, in the order in which to mend them."""
        return all_advice(self.inquiry)

    def _sequel(self) -> NextStep:
        cluster = self.model.errors.cluster
        folds = [f"--fold-by {quote(cluster)}"] if cluster else []
        return self.then(UNSEEN, "validate", *folds, "--brief")

    def _findings(self) -> Notes:
        inquiry = self.inquiry
        yield from self.notes_coded("separation")
        if self._withholds_faults:
            yield from cause_notes(self.advice[:1], inquiry)
        else:
            yield from self._faults()
        yield from model_findings(self.diagnosis)
        yield from self.correction.findings() if self.correction else ()
        if self.refit_was_asked or is_worth_telling(self.refit, inquiry):
            yield from refit_findings(self.diagnosis, self.refit)

    @property
    def _withholds_faults(self) -> bool:
        """Whether the model was hardly meant, so that its further faults would bury that doubt."""
        return bool(self.inquiry.first and self._doubts_about_data())

    def _faults(self) -> Notes:
        yield from cause_notes(self.advice, self.inquiry)
        yield from slight_misfit(self.inquiry)
        yield from rows_in_brief(self.inquiry)

    def _findings_for_scripts(self) -> Notes:
        yield from self._faults() if self._withholds_faults else ()
        yield from unused_factors(self.inquiry)
        yield from rows_in_full(self.inquiry)
        yield from refit_findings(self.diagnosis, self.refit, refit_caution(self.inquiry))
        if self.inquiry.first:
            yield from assumptions_warning(self.diagnosis, ", in this fit as it stands")

    def _notes(self) -> Notes:
        for note in super()._notes():
            if note.code == "overdispersion" and self.inquiry.explains_overdispersion:
                fault = self.view.overdispersion(self.diagnosis)
                note = Note(note.code, fault, "That is a symptom, which goes with its cause.")
            yield note
        found = (each for each in self.advice if each.cause.name == COLLINEARITY)
        yield from (Note(COLLINEARITY, *each.sentences, routine=True) for each in found)
        yield from cause_warnings(self.inquiry)
        yield from self.correction.notes() if self.correction else ()
        yield from self.view.analysis_notes(self.diagnosis, self._spares_terms)
        for note in caveats.refit_notes(self.diagnosis, self.refit):
            # These are no news where nobody asked for the refit.
            is_echo = note.code in ("refit_overdispersion", "no_refit") and not self.refit_was_asked
            yield note.changed(routine=True) if is_echo else note

    @property
    def _spares_terms(self) -> bool:
        """Whether to spare any further fits for each term, which take ten times all the rest."""
        return self.is_whole and self.model.design.n >= sizes.TERM_DEVIANCES

    def _of_refit(self, build: Callable[[Diagnosis], Table]) -> Table:
        after = self.refit.diagnosis
        return build(after) if after else build(self.diagnosis).as_absent()

    def _builders(self) -> Builders:
        return super()._builders() | {
            "causes": lambda: causes_table(self.advice),
            "anova": partial(self.view.analysis_of_terms, self.diagnosis, self._spares_terms),
            "measurement_error": self.correction.table if self.correction else Table.nothing,
            **{name: partial(self.view.own_table, self.diagnosis, name) for name in OWN_TABLES},
            "removed": partial(model_tables.removed_table, self.refit),
            "refit_coefficients": partial(self._of_refit, model_tables.coefficients_table),
            "refit_summary": partial(self._of_refit, model_tables.summary_table),
            "refit_verdict": partial(self._of_refit, model_tables.verdict_table),
            "changes": partial(model_tables.changes_table, self.refit.changes),
        }


def correction_for(
    model: Model, diagnosis: Diagnosis, options: FitCommand
) -> "AttenuationCorrection | None":
    """The correction for the errors of --x-error, or None without that option."""
    if not options.x_error:
        return None
    from regdiag.commands.fit.measurement_error import AttenuationCorrection

    return AttenuationCorrection(model, diagnosis, options.stated_errors)


def fit_output(options: FitCommand, inputs: Inputs) -> FitOutput:
    """Fit and diagnose the model, and refit it without the chosen rows and terms."""
    model = options.load(inputs)
    diagnosis = diagnose(model)
    robust = fit_robustly(model, diagnosis) if options.refit_without == "robust" else None
    inquiry = Inquiry(model, diagnosis)
    refit = refit_model(model, diagnosis, options.refit_without, options.refit_drop, robust)
    correction, asked = correction_for(model, diagnosis, options), options.asks_for_refit
    return FitOutput(
        model, diagnosis, inquiry, refit, asked, is_whole=inputs.all_wanted, correction=correction
    )
