"""The graphs of a nonlinear model, as `kind_graphs.KindGraphs` lists them.

Those of the rows and the residuals are the same as for least squares.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.core.wording import printable, shortened
from regdiag.methods.prediction.means import predictor_for
from regdiag.methods.prediction.points import new_weights
from regdiag.model.design import Values
from regdiag.model.nonlinear.curve import curve_of
from regdiag.presentation.plots import (
    least_squares_graphs,
    overview_graphs,
    predictor_graphs,
    style,
)
from regdiag.presentation.plots.across import Axis
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.kind_graphs import Curves, Heights
from regdiag.presentation.plots.least_squares_graphs import (
    cook_residuals,
    plain_residuals,
    row_graphs,
)
from regdiag.presentation.plots.overview_graphs import Across
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject

__all__ = ["cook_residuals", "plain_residuals", "row_graphs"]

_COLOURS = (style.BLUE, style.PURPLE, style.GREEN, style.INK)
_DASHES = ("-", "--", "-.", ":")
# With more levels than this, their bands would hide each other.
_MOST_BANDS, _LONGEST_LABEL = 4, 44
# A pale disc behind a point shows its level, as its own shape and colour are those of its flag.
_HALO = {"linestyle": "", "marker": "o", "markersize": 8, "mew": 0, "alpha": 0.35, "zorder": 1.5}
_MOST_HALOS = 1000


def _axis(subject: Subject) -> Axis | None:
    """Of the one column that the curve is a function of."""
    names = {name for v in curve_of(subject.design).inputs.values() for name in v.sources}
    return Axis.of(subject, names.pop()) if len(names) == 1 else None


def _curves(subject: Subject, axis: Axis, grid: Floats) -> Iterator[tuple[str, Values]]:
    """The label and the values along the grid, for each level."""
    curve = curve_of(subject.design)
    values = {v: v.values({axis.name: grid}) for v in curve.inputs.values()}
    if curve.factor is None:
        yield "fit", values
        return
    for code, level in subject.design.levels[curve.factor].items():
        label = shortened(printable(f"{curve.factor.name} = {level}"), _LONGEST_LABEL)
        yield label, values | {curve.factor: np.full(len(grid), float(code))}


def _rows_of(subject: Subject, values: Values) -> Mask:
    """The rows at the level that these values have."""
    factor = curve_of(subject.design).factor
    assert factor is not None
    return np.asarray(subject.design.values[factor] == values[factor][0])


def _draw(panel: Panel, subject: Subject, axis: Axis, others: Heights, has_bands: bool) -> None:
    model, x = subject.model, subject.model.used_values(axis.name)
    grid, predictor = axis.grid(x), predictor_for(model, subject.diagnosis)
    places, level = axis.place(grid), f"{100 * (1 - subject.diagnosis.alpha):g}%"
    panel.points(axis.place(x), subject.design.y)
    curves = list(_curves(subject, axis, grid))
    for k, (label, values) in enumerate(curves):
        weights = new_weights(model, {axis.name: grid}, predictor.fitted(values, len(grid)))
        found = predictor.intervals(values, len(grid), 1.0 if weights is None else weights)
        if len(curves) <= _MOST_BANDS and not subject.fit.exact:
            panel.band(f"{level} confidence band", places, found["ci_low"], found["ci_high"])
        if len(curves) > 1:
            look = {"color": _COLOURS[k % 4], "linestyle": _DASHES[(k + k // 4) % 4], "zorder": 4}
            panel.mark(label, places, found["fitted"], **look)
            if len(curves) <= len(_COLOURS) and len(x) <= _MOST_HALOS:
                own = _rows_of(subject, values)
                panel.mark(
                    "", axis.place(x[own]), subject.design.y[own], color=_COLOURS[k], **_HALO
                )
            continue
        panel.line(label, places, found["fitted"], solid=True)
        has_weights = weights is not None or subject.design.weights is None
        limits = np.r_[found["pi_low"], np.nan, found["pi_high"]]
        if has_bands and has_weights and np.isfinite(limits).any():
            panel.reach(y=float(np.nanmin(limits)))
            panel.reach(y=float(np.nanmax(limits)))
            both = np.r_[places, np.nan, places]
            panel.line(f"{level} prediction limits", both, limits, style.BLUE)
        for name, heights in others(axis.name, grid).items():
            panel.line(shortened(printable(name), _LONGEST_LABEL), places, heights, style.GREEN)
    axis.label(panel, subject.response)


def draw_data(panel: Panel, subject: Subject, others: Heights) -> None:
    """The curve along its one predictor, or else the response against the fit."""
    if axis := _axis(subject):
        _draw(panel, subject, axis, others, has_bands=False)
    else:
        overview_graphs.draw_observed(panel, subject)


def _of_doses(subject: Subject, across: Across | None) -> Across | None:
    """The same axis, but logarithmic if the curve is drawn so along it."""
    axis = _axis(subject)
    if not (across and axis and axis.name == across.name and axis.is_logarithmic):
        return across
    return Across(f"{axis.name} (logarithmic)", axis.place(across.values), set_ticks=axis.set_ticks)


def draw_form(
    panel: Panel, subject: Subject, across: Across | None, parts: Sequence[tuple[str, Mask]] | None
) -> None:
    """The residuals with their trend."""
    least_squares_graphs.draw_form(panel, subject, _of_doses(subject, across), parts)


def draw_variance(panel: Panel, subject: Subject, across: Across | None) -> None:
    """A scale-location graph."""
    least_squares_graphs.draw_variance(panel, subject, _of_doses(subject, across))


def data_graphs(subject: Subject, others: Curves) -> Graphs:
    """The data with the curve, its confidence band and its prediction limits."""

    def heights(name: str, grid: Floats) -> dict[str, Floats]:
        values = {v: v.values({name: grid}) for v in subject.design.variables}
        return {curve.label: curve.predict(values, len(grid)) for curve in others()[:1]}

    canvas = Canvas(subject, "The data and the fit")
    draw = partial(_draw, axis=axis, has_bands=True) if (axis := _axis(subject)) else draw_data
    draw(canvas.add_panel(), subject, others=heights)
    if axis is None:
        canvas.caption = "The response against the fitted values. Look for bends."
    elif curve_of(subject.design).factor:
        canvas.caption = "The data with the curve of each level."
    yield "fitted_curve", canvas


def residual_graphs(subject: Subject) -> Graphs:
    """Residuals against the fitted values and each predictor, unless the fit is exact."""
    if subject.fit.exact:
        return
    yield from predictor_graphs.residuals_vs_fitted(subject)
    if (axis := _axis(subject)) is None or curve_of(subject.design).factor:
        yield from predictor_graphs.residuals_vs_predictors(subject)
        return
    canvas = Canvas(subject, "Residuals against the predictor")
    panel, (name, residuals) = canvas.add_panel(), plain_residuals(subject)
    panel.points(axis.place(subject.model.used_values(axis.name)), residuals)
    panel.zero_line()
    axis.label(panel, name)
    yield "residuals_vs_predictors", canvas
