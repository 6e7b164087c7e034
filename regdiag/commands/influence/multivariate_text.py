"""The text of `influence` with several responses."""

import numpy as np

from regdiag.commands.influence.multivariate import MultivariateOutput
from regdiag.core import numerals
from regdiag.core.arrays import Ints
from regdiag.core.options.request import Request
from regdiag.presentation.sections import model_sections, row_sections
from regdiag.presentation.sections.blocks import Blocks, Grid, GridColumn, Paragraph
from regdiag.presentation.sections.grid_columns import row_numbers, selection
from regdiag.presentation.tables.row_tables import most_extreme


def headings(_: MultivariateOutput) -> dict[str, str]:
    """The heading of each part of the whole text, in order."""
    return {"observations": "Measures for each row", "survey": "Survey", "verdict": "Verdict"}


def table_blocks(output: MultivariateOutput, name: str, request: Request) -> Blocks:
    """The joint measures, their survey, the verdict or DFBETAS, as text."""
    found, limits = output.found, output.found.limits
    which = most_extreme(found, request.table_top(found.n), flagged_only=False)
    if name == "observations":
        if not request.tables:
            yield from map(model_sections.equation, found.diagnoses)
        yield from _observations(output, which)
    elif name == "survey":
        lines = list(found.survey.values())
        yield row_sections.survey_grid(
            sorted(lines, key=lambda line: line.group), request.top, False
        )
    elif name == "verdict":
        yield row_sections.verdict_fields(found.verdict, request.top)
        yield Paragraph(
            f"O: {limits['distance_external'].text}. Confirmed: O with Bonferroni p < "
            f"{output.diagnosis.alpha:g}. E: {limits['hat'].text}. IP: O, E or "
            f"{limits['welsch_kuh'].text}."
        )
    else:
        (_, rows), *terms = output.table(name).columns.items()
        grid = [GridColumn(n, row_sections.dimensionless(np.asarray(c)[which])) for n, c in terms]
        yield Grid.of(row_numbers(np.asarray(rows)[which]), *grid)
        yield from selection(len(which), found.n, "rows")


def _observations(output: MultivariateOutput, which: Ints) -> Blocks:
    found, cells = output.found, output.observations(which).columns
    shown = {key: row_sections.dimensionless(np.asarray(cells[key])) for key in found.measures}
    shown["p_bonferroni"] = list(map(numerals.p_value, cells["p_bonferroni"]))
    for key in (f"residual_{response}" for response in output.responses):
        shown[key] = list(map(numerals.significant, cells[key]))
    yield Paragraph(row_sections.MARKS)
    yield from selection(len(which), found.n, "rows")
    yield row_sections.measures_grid(found, cells, shown, {})
