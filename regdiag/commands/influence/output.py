"""The tables and findings of `influence` with one response."""

from functools import partial

from regdiag.advice.inquiry import Inquiry
from regdiag.commands._survey.output import SurveyOutput
from regdiag.commands.influence import InfluenceCommand
from regdiag.commands.inputs import Inputs
from regdiag.core.notes import Note
from regdiag.core.options.request import Request
from regdiag.diagnostics.kinds import diagnose
from regdiag.presentation.findings.causes import model_first
from regdiag.presentation.output.base import Builders, ModelOutput
from regdiag.presentation.sections import model_sections
from regdiag.presentation.sections.blocks import Blocks
from regdiag.presentation.tables.row_tables import influence_functions_table


class InfluenceOutput(SurveyOutput):
    """The residuals and case-deletion diagnostics of a single response."""

    command, brief_table = InfluenceCommand, "flagged"

    def _findings(self) -> list[Note]:
        separation = self.notes_coded("separation")
        return [*separation, *model_first(self.inquiry), *self._misled, *self._row_findings()]

    def _builders(self) -> Builders:
        own = partial(influence_functions_table, self.diagnosis)
        return super()._builders() | {"influence_functions": own}

    def blocks(self, name: str, request: Request) -> Blocks:
        """One part as text. In the whole text, the equation follows the input."""
        yield from super().blocks(name, request)
        if name == "input" and not request.tables:
            yield model_sections.equation(self.diagnosis)


def influence_output(options: InfluenceCommand, inputs: Inputs) -> ModelOutput:
    """Diagnose each row, for one response or for several together."""
    model = options.load(inputs)
    if model.other_designs:
        from regdiag.commands.influence.multivariate import multivariate_output

        return multivariate_output(model, options.keep_columns)
    diagnosis = diagnose(model)
    return InfluenceOutput(
        model, diagnosis, Inquiry(model, diagnosis), keep_columns=options.keep_columns
    )
