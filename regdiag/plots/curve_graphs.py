"""With one predictor: the data and the fitted curves, also in the response's original units."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from regdiag.arrays import Floats
from regdiag.model.build import Model
from regdiag.model.design import Values
from regdiag.model.power import transformed
from regdiag.model.terms import Variable
from regdiag.plots import style
from regdiag.plots.canvas import Canvas
from regdiag.plots.predictor_graphs import set_ticks
from regdiag.plots.subject import Subject, name_text
from regdiag.safe_text import printable
from regdiag.wording import shortened

_COLOURS = (style.INK, style.GREEN, style.GREY, style.GREY)


@dataclass(frozen=True)
class Curve:
    label: str
    predict: Callable[[Values, int], Floats]


def has_one_predictor(model: Model) -> bool:
    return len(model.roles.predictors) == 1 and not any(v.is_factor for v in model.design.variables)


def curve_graphs(subject: Subject, curves: Sequence[Curve]) -> Iterator[tuple[str, Canvas]]:
    """The first curve is drawn solid."""
    model = subject.model
    if not has_one_predictor(model):
        return
    name = model.roles.predictors[0]
    x = _column(subject, name)
    grid = np.union1d(np.linspace(x.min(), x.max(), 400), x[:: max(1, len(x) // 400)])
    values = {
        v: grid if v.compute is None else v.compute({name: grid}) for v in subject.design.variables
    }
    with np.errstate(all="ignore"):
        heights = {c.label: c.predict(values, len(grid)) for c in curves[: len(_COLOURS)]}
    draw = partial(_draw, subject, name, x, grid)
    yield "fitted_curve", draw("The data and the fit", subject.response, subject.design.y, heights)
    response = model.roles.response
    if subject.design.response not in response.sources and len(response.sources) == 1:
        y = _column(subject, response.sources[0])
        if back := _inverse(model, y):
            original = {label: back(height) for label, height in heights.items()}
            canvas = draw(
                "The fit in the original units", name_text(response.sources[0]), y, original
            )
            canvas.legend.remarks.append(
                "Transformed back, a curve follows the median, not the mean."
            )
            yield "fitted_curve_original_units", canvas


def _column(subject: Subject, name: str) -> Floats:
    return subject.model.table.column(name, "-x").numbers[subject.rows - 1]


def _inverse(model: Model, y: Floats) -> Callable[[Floats], Floats] | None:
    """By interpolation, which serves --power and a formula's left side alike."""
    low, high, response = y.min(), y.max(), model.roles.response
    room = (high - low) / 4
    wide = np.linspace(low - room, high + room, 4000)
    for grid in (np.r_[wide, y], np.r_[np.linspace(low, high, 4000), y]):
        if low > 0:
            grid = np.r_[grid[grid > 0], np.geomspace(low / 100, high, 2000)]
        grid = np.unique(grid)
        image = grid if response.compute is None else response.compute({response.sources[0]: grid})
        image = transformed(image, model.options.power, model.options.family)
        grid, image = grid[np.isfinite(image)], image[np.isfinite(image)]
        step = 1 if image[-1] > image[0] else -1
        if (np.diff(image[::step]) >= 0).all():
            break
    else:
        return None
    return lambda heights: np.interp(heights, image[::step], grid[::step], np.nan, np.nan)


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
    panel = canvas.add_panel()
    panel.points(x, y)
    for position, (label, height) in enumerate(heights.items()):
        if not position and np.isfinite(height).any():
            panel.reach(y=float(np.nanmin(height)))
            panel.reach(y=float(np.nanmax(height)))
        panel.line(shortened(printable(label), 44), grid, height, _COLOURS[position], not position)
    set_ticks(panel, subject, Variable(name, (name,)))
    panel.describe(name_text(name, 70), response)
    return canvas
