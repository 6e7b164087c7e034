"""With one predictor: the data and the fitted curves, also in the response's original units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.core.wording import printable, shortened
from regdiag.model.build import Model
from regdiag.model.design import Values
from regdiag.model.formula.terms import Variable
from regdiag.model.response_scale import ResponseScale
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.predictor_graphs import set_ticks
from regdiag.presentation.plots.subject import Subject, name_text

_COLOURS = (style.INK, style.GREEN, style.GREY, style.GREY)


@dataclass(frozen=True)
class Curve:
    """A fit to draw: its label, and its predictions at a count of points."""

    label: str
    predict: Callable[[Values, int], Floats]


def has_one_predictor(model: Model) -> bool:
    """Whether the model has one predictor, and no factor, so that its fit is a curve."""
    return len(model.roles.predictors) == 1 and not any(v.is_factor for v in model.design.variables)


def curve_graphs(subject: Subject, curves: Sequence[Curve]) -> Graphs:
    """The data with these curves, the first solid, and again in the original units if need be."""
    model = subject.model
    if not has_one_predictor(model):
        return
    name = model.roles.predictors[0]
    x = model.used_values(name)
    grid = np.union1d(np.linspace(x.min(), x.max(), 400), x[:: max(1, len(x) // 400)])
    values = {v: v.values({name: grid}) for v in subject.design.variables}
    with np.errstate(all="ignore"):
        heights = {c.label: c.predict(values, len(grid)) for c in curves[: len(_COLOURS)]}
    draw = partial(_draw, subject, name, x, grid)
    yield "fitted_curve", draw("The data and the fit", subject.response, subject.design.y, heights)
    scale = ResponseScale(model)
    if scale.is_transformed and scale.is_invertible:
        original = {label: scale.back(scale.reaches(z)) for label, z in heights.items()}
        canvas = draw(
            "The fit in the original units", name_text(scale.name), scale.measured, original
        )
        canvas.legend.remarks.append("Transformed back, a curve follows the median, not the mean.")
        yield "fitted_curve_original_units", canvas


def _draw(
    subject: Subject,
    name: str,
    x: Floats,
    grid: Floats,
    title: str,
    response: str,
    y: Floats,
    heights: dict[str, Floats],
) -> Canvas:
    canvas = Canvas(subject, title)
    draw_curves(panel := canvas.add_panel(), subject, x, y, grid, heights)
    panel.describe(name_text(name, 70), response)
    return canvas


def draw_curves(
    panel: Panel, subject: Subject, x: Floats, y: Floats, grid: Floats, heights: dict[str, Floats]
) -> None:
    """The points, and each curve's heights over the grid. The first is solid and in sight."""
    (name,) = subject.model.roles.predictors
    panel.points(x, y)
    for position, (label, height) in enumerate(heights.items()):
        if not position and np.isfinite(height).any():
            panel.reach(y=float(np.nanmin(height)))
            panel.reach(y=float(np.nanmax(height)))
        panel.line(shortened(printable(label), 44), grid, height, _COLOURS[position], not position)
    set_ticks(panel, subject, Variable(name, (name,)))
