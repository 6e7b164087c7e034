"""With one predictor: the data and the fitted curves, also in the response's original units."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.core.wording import printable, shortened
from regdiag.model.build import Model
from regdiag.model.design import Design, Values
from regdiag.model.response_scale import ResponseScale
from regdiag.presentation.plots import style
from regdiag.presentation.plots.across import Across
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject, name_text

# Fits to draw by their labels, each as its predictions at a count of points.
Fits: TypeAlias = Mapping[str, Callable[[Values, int], Floats]]
# Further curves by their labels, from the name of the only predictor and a grid of its values.
# They may need a refit, so they wait to be asked for.
Others: TypeAlias = Callable[[str, Floats], dict[str, Floats]]

_COLOURS = (style.INK, style.GREEN, style.GREY, style.GREY)
LONGEST_LABEL = 44  # two fit side by side in the legend


def no_others(name: str, grid: Floats) -> dict[str, Floats]:
    """The `Others` of a graph that shows the fit alone."""
    return {}


def has_one_predictor(model: Model) -> bool:
    """Whether the model has one predictor, and no factor, so that its fit is a curve."""
    return len(model.roles.predictors) == 1 and not any(v.is_factor for v in model.design.variables)


def curve_label(label: str) -> str:
    """A label that may hold names from the data, fit for the legend."""
    return shortened(printable(label), LONGEST_LABEL)


def values_along(design: Design, name: str, grid: Floats) -> Values:
    """The design's numeric variables along a grid of the one column that they are made of."""
    return {v: v.values({name: grid}) for v in design.variables if not v.is_factor}


def heights_of(fits: Fits, design: Design, name: str, grid: Floats) -> dict[str, Floats]:
    """The predictions of these fits of the design, along a grid of its only predictor."""
    with np.errstate(all="ignore"):
        values = values_along(design, name, grid)
        return {label: predict(values, len(grid)) for label, predict in fits.items()}


class Curves:
    """Fits along the only predictor. Of the four at most, the first is solid and in sight."""

    def __init__(self, subject: Subject, fits: Fits, others: Others = no_others) -> None:
        (name,) = subject.model.roles.predictors
        self._across = across = Across.predictor(subject, name)
        x = across.measured
        self._grid = grid = np.union1d(across.grid(x), x[:: max(1, len(x) // style.CURVE_POINTS)])
        with np.errstate(all="ignore"):
            self._heights = heights_of(fits, subject.design, name, grid) | others(name, grid)

    def draw(
        self, panel: Panel, y: Floats, response: str, scale: ResponseScale | None = None
    ) -> None:
        """The points and the curves, which a `scale` turns back into the original units."""
        panel.points(self._across.values, y)
        places = self._across.place(self._grid)
        for (label, z), colour in zip(self._heights.items(), _COLOURS, strict=False):
            heights, is_first = scale.back(scale.reaches(z)) if scale else z, colour == style.INK
            if is_first:
                panel.reach_ends(heights)
            panel.line(curve_label(label), places, heights, colour, solid=is_first)
        self._across.label(panel, response)


def curve_graphs(subject: Subject, fits: Fits, others: Others = no_others) -> Graphs:
    """The data with these fits, and again in the original units if need be."""
    if not has_one_predictor(subject.model):
        return
    curves, canvas = Curves(subject, fits, others), Canvas(subject, "The data and the fit")
    curves.draw(canvas.add_panel(), subject.design.y, subject.response)
    yield "fitted_curve", canvas
    scale = ResponseScale(subject.model)
    if scale.is_transformed and scale.is_invertible:
        canvas = Canvas(subject, "The fit in the original units")
        curves.draw(canvas.add_panel(), scale.measured, name_text(scale.name), scale)
        canvas.legend.remarks.append("Transformed back, a curve follows the median, not the mean.")
        yield "fitted_curve_original_units", canvas
