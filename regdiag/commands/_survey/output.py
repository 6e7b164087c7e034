"""The tables and findings on the rows of a least-squares fit."""

from collections.abc import Sequence
from dataclasses import field
from functools import cached_property

from regdiag.advice.inquiry import Inquiry
from regdiag.core.notes import LEAST_SQUARES_ALONE, Note, Notes
from regdiag.core.wording import listing
from regdiag.diagnostics.partial_residuals import additive_variables
from regdiag.methods.refitting import Refit, refit_model
from regdiag.methods.robust.masking import Masking
from regdiag.presentation.findings import caveats
from regdiag.presentation.findings.rows import masking_notes, masking_table, row_findings
from regdiag.presentation.output.base import Builders, ModelOutput
from regdiag.presentation.tables import model_tables
from regdiag.presentation.tables.row_tables import dfbetas_table, observations_table


class SurveyOutput(ModelOutput):
    """A fit with the diagnostics of each row, and the check for masking."""

    inquiry: Inquiry
    keep_columns: bool = field(default=False, kw_only=True)

    @property
    def masking(self) -> Masking | None:
        """What a robust fit shows of masked outliers, or None if none was made."""
        return self.inquiry.masking

    @cached_property
    def _masking_notes(self) -> list[Note]:
        return list(masking_notes(self.model, self.diagnosis, self.masking))

    @property
    def _misled(self) -> list[Note]:
        return [note for note in self._masking_notes if not note.routine]

    @property
    def fails_strict(self) -> bool:
        """Whether there is a confirmed or a masked outlier."""
        return bool(self.diagnosis.verdict.confirmed or (self.masking and self.masking.hidden))

    def comparison(self) -> Refit:
        """The refit that a graph shows beside the fit."""
        return refit_model(self.model, self.diagnosis)

    def _row_findings(self) -> Notes:
        sure = self.masking.confirmed if self.masking else None
        for note in row_findings(self.model, self.diagnosis, sure):
            is_doubted = self._misled and note.code == "outliers"
            yield note.within(LEAST_SQUARES_ALONE) if is_doubted else note

    def _notes(self) -> Notes:
        yield from self._masking_notes
        yield from caveats.fit_notes(self.diagnosis)

    def _table_notes(self, tables: Sequence[str]) -> Notes:
        if "observations" in tables and self.view.has_measure("recursive"):
            yield caveats.recursive_note(self.diagnosis)

    def _builders(self) -> Builders:
        model, diagnosis = self.model, self.diagnosis
        return super()._builders() | {
            "survey": lambda: model_tables.survey_table(diagnosis),
            "masking": lambda: masking_table(self.masking),
            "observations": lambda: observations_table(model, diagnosis, self.keep_columns),
            "dfbetas": lambda: dfbetas_table(diagnosis),
        }

    def graph_notes(self) -> Notes:
        """Which graphs are not drawn, and why."""
        design = self.diagnosis.design
        if not design.kind.is_linear:
            return
        if self.diagnosis.fit.exact:
            yield Note(
                "plots_omitted", "The fit is exact, so the graphs of residuals are not drawn."
            )
        additive = additive_variables(design)
        if names := [variable.name for variable in design.variables if variable not in additive]:
            yield Note(
                "plots_omitted",
                f"There is no component-plus-residual plot for {listing(names)}: "
                "in an interaction, a predictor has no effect of its own.",
            )
