"""The data themselves, as a scatter matrix."""

import numpy as np

from regdiag.model.formula.terms import Variable
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.predictor_graphs import axis_values, set_ticks
from regdiag.presentation.plots.subject import Subject, name_text

_MOST_IN_MATRIX = 7
_MATRIX_INCHES = 7.5
_SMALLEST_PANEL_INCHES = 1.6


def _strongest(subject: Subject) -> list[Variable]:
    """The predictors with the largest |t|, in the model's order."""
    strength = dict.fromkeys(subject.design.variables, 0.0)
    sizes = np.nan_to_num(np.abs(subject.diagnosis.tests.t))
    for regressor, size in zip(subject.design.regressors, sizes, strict=True):
        for variable in regressor.term.powers:
            strength[variable] = max(strength[variable], size)
    chosen = sorted(strength, key=lambda variable: -strength[variable])[:_MOST_IN_MATRIX]
    return [variable for variable in strength if variable in chosen]


def scatter_matrix(subject: Subject) -> Graphs:
    """Each pair once, with the response along the bottom."""
    variables = _strongest(subject)
    size = len(variables)
    if not size:
        return
    inches = max(_MATRIX_INCHES / size, _SMALLEST_PANEL_INCHES)
    canvas = Canvas(subject, "Scatter matrix", size * size, size, (inches, 0.85 * inches))
    if size < len(subject.design.variables):
        canvas.legend.remarks.append(
            f"The {size} predictors with the largest |t|, of {len(subject.design.variables):,}."
        )
    values = [*(axis_values(subject, variable) for variable in variables), subject.design.y]
    names = [*(variable.name for variable in variables), subject.design.response]
    names = [name_text(name, int(10 * inches)) for name in names]
    for row in range(size):
        for column in range(row + 1):
            panel, bottom = canvas.add_panel(row * size + column), row == size - 1
            panel.points(values[column], values[row + 1])
            panel.axes.locator_params(nbins=3 if size > 3 else 5)
            set_ticks(panel, subject, variables[column])
            if not bottom:
                set_ticks(panel, subject, variables[row + 1], vertical=True)
            panel.describe(names[column] * bottom, names[row + 1] * (column == 0))
            panel.axes.tick_params(labelbottom=bottom, labelleft=column == 0)
            panel.axes.xaxis.offsetText.set_visible(bottom)
            panel.axes.yaxis.offsetText.set_visible(column == 0)
    yield "scatter_matrix", canvas
