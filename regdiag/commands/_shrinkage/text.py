"""The text of `gpcr` and `ridge`."""

from functools import partial

from regdiag.commands._shrinkage.output import PATH_STATISTICS, ShrinkageOutput
from regdiag.core import numerals
from regdiag.core.options.request import Request
from regdiag.model.ols.inference import Estimate
from regdiag.presentation.sections import model_sections
from regdiag.presentation.sections.blocks import Blocks, Grid
from regdiag.presentation.sections.grid_columns import (
    chosen_column,
    criteria_columns,
    eigenvalue_columns,
    numbers,
    path_blocks,
)


def headings(output: ShrinkageOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {
        "coefficients": f"{output.title} at {output.setting}",
        "ols_coefficients": "Beside ordinary least squares",
        "components": "Components" * ("components" in output.command.tables),
        "path": f"The fit against {output.parameter}",
    }


def table_blocks(output: ShrinkageOutput, name: str, request: Request) -> Blocks:
    """One table of a shrinkage fit, of least squares beside it, or of the path."""
    both: dict[str, Estimate] = {"OLS": output.diagnosis, output.title: output.chosen}
    match name:
        case "coefficients":
            if not request.tables:
                yield model_sections.equation(output.chosen)
            yield from model_sections.coefficient_blocks(output.chosen)
        case "ols_coefficients" if not request.tables:
            yield Grid(model_sections.side_by_side(output.chosen.tests.term, both))
            yield from model_sections.summary_blocks(both)
        case "ols_coefficients":
            yield from model_sections.coefficient_blocks(output.diagnosis)
        case "summary":
            yield from model_sections.summary_blocks({output.setting: output.chosen})
        case "ols_summary":
            yield from model_sections.summary_blocks({"OLS": output.diagnosis})
        case "components":
            table, show = output.table(name), partial(numerals.fixed, decimals=4)
            weights = numbers("Weight", table.columns["weight"], show)
            breakpoints = numbers("Whole up to P", table.columns["breakpoint"])
            yield Grid.of(*eigenvalue_columns(table), weights, breakpoints)
        case "path":
            yield from _shrinkage_path(output, request)


def _shrinkage_path(output: ShrinkageOutput, request: Request) -> Blocks:
    columns, best = output.table("path").columns, list(output.path).index(output.value)
    values = [f"{value:.3g}" for value in columns[output.parameter]]
    grid = Grid.of(
        chosen_column(output.parameter, values, best),
        *criteria_columns(columns, PATH_STATISTICS),
        numbers("Significant slopes", columns["significant_slopes"], str),
    )
    return path_blocks(grid, best, "chosen", request)
