"""Which rows answer to pointing, and what they then show."""

from collections.abc import Collection
from typing import Any

import numpy as np

from regdiag.commands.report.output import PageOutput
from regdiag.core.arrays import Ints
from regdiag.presentation.output.paged import MOST_LINKED, linked_rows
from regdiag.presentation.sections.grid_columns import as_given
from regdiag.presentation.sections.row_sections import measure_cells, strongest
from regdiag.presentation.tables.row_tables import input_cells, most_extreme, observations_table

# Where there are too many rows to link them all, about this many extreme ones are.
_EXTREME_ROWS = 400
# More predictors would make a tooltip taller than a graph.
_MOST_INPUTS = 12
_MEASURES = {
    "fitted": "fitted",
    "residual": "residual",
    "jackknife": "jackknife t",
    "hat": "leverage",
    "cook": "Cook's D",
}
_FLAG_WORDS = {"O": "outlier", "E": "high leverage", "IP": "influential", "SP": "suspicious"}


def linked_positions(output: PageOutput, named: Collection[int]) -> Ints:
    """The positions of the rows to link: all, or the extreme and the `named`."""
    diagnosis = output.diagnosis
    rows = diagnosis.design.rows
    if len(rows) <= MOST_LINKED:
        return np.arange(len(rows))
    kinds = [diagnosis.verdict.high_leverage]
    kinds += [found for line in diagnosis.survey.values() if (found := line.influential)]
    if not isinstance(output.robust, str):
        kinds += [output.robust.by_residual, output.robust.by_distance]
    # Whatever a graph may label.
    numbers = [*named, *(row for kind in kinds for row in kind.ranked(20).tolist())]
    extreme = most_extreme(diagnosis, _EXTREME_ROWS, flagged_only=False)
    return np.union1d(extreme, np.flatnonzero(np.isin(rows, numbers)))


def row_data(output: PageOutput, linked: Ints) -> dict[str, Any]:
    """What pointing shows of each linked row: its values, main measures and flags."""
    model, diagnosis = output.model, output.diagnosis
    cells = observations_table(model, diagnosis, False, linked, list(_MEASURES)).columns
    rows, columns = np.asarray(cells["row"]), []
    for name in dict.fromkeys(
        [*model.roles.response.sources, *model.roles.predictors[:_MOST_INPUTS]]
    ):
        values = input_cells(model.table.column(name, "-x"), rows - 1)
        columns.append((name, as_given(name, values).cells))
    columns += [
        (name, measure_cells(diagnosis, key, np.asarray(cells[key])))
        for key, name in _MEASURES.items()
    ]
    verdicts = [", ".join(_FLAG_WORDS[flag] for flag in strongest(own)) for own in cells["flags"]]
    return linked_rows(model, linked, columns, verdicts)
