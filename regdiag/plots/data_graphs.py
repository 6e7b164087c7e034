"""The data themselves: a scatter matrix and, with one predictor, the fitted curves."""

from collections.abc import Iterator

import numpy as np

from regdiag.arrays import Floats
from regdiag.model.least_squares import Fit
from regdiag.model.terms import Variable
from regdiag.plots import style
from regdiag.plots.canvas import Canvas
from regdiag.plots.predictor_graphs import axis_values, set_ticks
from regdiag.plots.subject import Subject, name_text
from regdiag.procedure import Refit
from regdiag.results.findings import removal_phrase
from regdiag.safe_text import printable
from regdiag.wording import shortened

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


def scatter_matrix(subject: Subject) -> Iterator[tuple[str, Canvas]]:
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


def single_predictor(subject: Subject) -> str | None:
    sources = subject.model.roles.predictors
    numeric = not any(variable.is_factor for variable in subject.design.variables)
    return sources[0] if len(sources) == 1 and numeric else None


def fitted_curves(subject: Subject, name: str, refit: Refit) -> Iterator[tuple[str, Canvas]]:
    x = subject.model.table.column(name, "-x").numbers[subject.rows - 1]
    canvas = Canvas(subject, "The data and the fit")
    panel = canvas.add_panel()
    panel.points(x, subject.design.y)
    grid = np.union1d(np.linspace(x.min(), x.max(), 400), x[:: max(1, len(x) // 400)])

    def curve(fit: Fit) -> Floats:
        variables = fit.design.variables
        values = {v: grid if v.compute is None else v.compute({name: grid}) for v in variables}
        with np.errstate(all="ignore"):
            return fit.predict(values, len(grid))

    heights = curve(subject.fit)
    panel.reach(y=float(np.nanmin(heights)))
    panel.reach(y=float(np.nanmax(heights)))
    panel.line("fit to all rows", grid, heights, solid=True)
    if refit.diagnosis is not None:
        label = shortened(printable(f"refit without {removal_phrase(refit)}"), 44)
        panel.line(label, grid, curve(refit.diagnosis.fit), style.GREEN)
    set_ticks(panel, subject, Variable(name, (name,)))
    panel.describe(name_text(name, 70), subject.response)
    yield "fitted_curve", canvas
