"""The text of `influence` with several responses."""

import numpy as np

from regdiag.commands.influence.multivariate import MultivariateOutput
from regdiag.core import numerals
from regdiag.core.arrays import Ints
from regdiag.core.options.request import Request
from regdiag.presentation.sections import model_sections, row_sections
from regdiag.presentation.sections.blocks import Blocks, Grid, GridColumn, Paragraph
from regdiag.presentation.sections.grid_columns import (
    as_given,
    numbers,
    row_columns,
    row_numbers,
    selection,
    texts,
)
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
    columns = [*row_columns(cells), texts("flags", map(row_sections.strongest, cells["flags"]))]
    for name in (name for name in cells if name not in ("row", "label", "flags")):
        if name == "p_bonferroni":
            columns.append(numbers(name, cells[name], numerals.p_value))
        elif name in found.measures:
            marks = row_sections.marks(found.survey.get(name), np.asarray(cells["row"]))
            columns.append(
                GridColumn(name, row_sections.dimensionless(np.asarray(cells[name])), marks=marks)
            )
        elif name.removeprefix("residual_") in output.responses and name.startswith("residual_"):
            columns.append(numbers(name, cells[name]))
        else:
            columns.append(as_given(name, cells[name]))
    yield Paragraph(row_sections.MARKS)
    yield from selection(len(which), found.n, "rows")
    yield Grid(columns)
