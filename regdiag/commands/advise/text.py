"""The text of `advise`, which keeps to one screen."""

from regdiag.commands.advise.equation import back_transformed_equation
from regdiag.commands.advise.output import AdviseOutput
from regdiag.core.options.request import Request
from regdiag.presentation.findings.causes import cause_notes
from regdiag.presentation.sections.blocks import Blocks, Grid, Paragraph, ShellCommand, note_blocks
from regdiag.presentation.sections.grid_columns import numbers, texts
from regdiag.presentation.sections.row_sections import usual_blocks


def headings(output: AdviseOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {"input": "", "advice": "The advised model" if output.steps else "The model"}


def table_blocks(output: AdviseOutput, name: str, request: Request) -> Blocks:
    """The advised model, the steps to it, or one of its tables, as text."""
    diagnosis = output.diagnosis
    match name:
        case "advice":
            yield back_transformed_equation(output.model, diagnosis)
            if any(variable.is_curve for variable in output.model.roles.variables):
                yield Paragraph("'regdiag predict' works the spline out, with the same options.")
            if (curve := output.model.roles.curve) and curve.factor:
                yield from usual_blocks(diagnosis, "coefficients", request.top)
            yield ShellCommand(output.final.line)
        case "steps" if not output.steps:
            yield Paragraph("No step was taken.")
        case "steps":
            columns = output.table(name).columns
            grid = [numbers("Step", columns["step"], str), texts("Cause", columns["cause"])]
            grid += [
                numbers(f"Error {when}", columns[f"error_{when}"]) for when in ("before", "after")
            ]
            yield Grid(grid, details=texts("Formula", columns["formula"]))
        case "causes":
            causes = cause_notes(output.remaining, output.inquiry, in_full=True)
            yield from note_blocks(causes) if causes else [Paragraph("No cause is left.")]
        case _:
            yield from usual_blocks(diagnosis, name, request.top)
