"""The graphs of `predict`."""

import numpy as np

from regdiag.commands.predict.inverse import CalibrationOutput
from regdiag.commands.predict.output import PredictOutput
from regdiag.core.arrays import Floats
from regdiag.methods.prediction.points import new_weights
from regdiag.methods.prediction.predictor import Predictor
from regdiag.model.design import Values
from regdiag.presentation.plots import style
from regdiag.presentation.plots.across import Across
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.curve_graphs import has_one_predictor, no_others, values_along
from regdiag.presentation.plots.kind_graphs import graphs_of
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject

# More bars would merge into a block.
_MOST_POINTS = 500
# Fieller's interval can be far wider than the data, and is cut this share of their range beyond.
_REACH = 0.5
_STAR = {"marker": "*", "markersize": 9, "color": style.PURPLE}


def _band(
    panel: Panel, places: Floats, predictor: Predictor, values: Values, weights: Floats | None
) -> None:
    found = predictor.intervals(values, len(places), 1.0 if weights is None else weights)
    panel.line("fit", places, found["fitted"], solid=True)
    for kind, name, colour in (("ci", "confidence", style.GREY), ("pi", "prediction", style.BLUE)):
        label = f"{panel.subject.confidence} {name} limits"
        panel.envelope(label, places, found[f"{kind}_low"], found[f"{kind}_high"], colour)


def _bars(panel: Panel, label: str, x: Floats, y: Floats, ends: Floats, upright: bool) -> None:
    """Estimates, each with a line from one end of its interval to the other."""
    x, y, ends = x[:_MOST_POINTS], y[:_MOST_POINTS], ends[:, :_MOST_POINTS]
    # Under a family, green dots are the shares in bins.
    look = style.DOTS if panel.subject.design.kind.has_normal_errors else style.DOTS | _STAR
    panel.mark(label, x, y, **look)
    known = np.isfinite(ends).all(axis=0)
    if upright:
        panel.axes.vlines(x[known], *ends[:, known], color=look["color"], zorder=6)
        return
    low, high = panel.axes.dataLim.intervalx
    shown = ends[:, known].clip(low - _REACH * (high - low), high + _REACH * (high - low))
    panel.axes.hlines(y[known], *shown, color=look["color"], zorder=6)
    if (shown != ends[:, known]).any():
        panel.legend.remarks.append("An interval goes on further than it is drawn.")


def graphs(output: PredictOutput | CalibrationOutput, subject: Subject) -> Graphs:
    """The fit with its bands, and each prediction or sample with its interval."""
    if not subject.design.kind.has_normal_errors:
        return _on_the_curve(output, subject)
    if isinstance(output, PredictOutput):
        return _predictions(output, subject)
    return _calibration(output, subject)


def _on_the_curve(output: PredictOutput | CalibrationOutput, subject: Subject) -> Graphs:
    """Under a family. The points can be shown only where the curve is against their predictor."""
    model = output.model
    for name, canvas in graphs_of(subject).data_graphs(no_others):
        panel, label = canvas.panels[0], f"estimate, with its {output.confidence} interval"
        if not has_one_predictor(model) or model.roles.offset:
            yield name, canvas
        elif isinstance(output, PredictOutput):
            found, x = output.estimates, output.points.sources[model.roles.predictors[0]]
            ends = np.array([found["ci_low"], found["ci_high"]])
            _bars(panel, label, x, found["fitted"], ends, upright=True)
            yield "predictions", canvas
        else:
            columns = output.table("calibration").columns
            y, x, low, high = (
                np.array(columns[key]) for key in ("y", "estimate", "ci_low", "ci_high")
            )
            _bars(panel, label, x, y, np.array([low, high]), upright=False)
            yield "calibration", canvas


def _predictions(output: PredictOutput, subject: Subject) -> Graphs:
    model, points, estimates = output.model, output.points, output.estimates
    ends = np.array([estimates["pi_low"], estimates["pi_high"]])
    label = f"new point and its {output.confidence} PI"
    canvas = Canvas(subject, "Predictions")
    panel = canvas.add_panel()
    if has_one_predictor(model):
        name = model.roles.predictors[0]
        x = points.columns[name].numbers[points.complete]
        axis = Across.predictor(subject, name, x)
        panel.points(axis.values, subject.design.y)
        grid, new = axis.grid(np.r_[axis.measured, x[np.isfinite(x)]]), axis.place(x)
        values = values_along(subject.design, name, grid)
        weights = new_weights(model, {name: grid}, output.predictor.fitted(values, len(grid)))
        _band(panel, axis.place(grid), output.predictor, values, weights)
        if weights is None and subject.design.weights is not None:
            canvas.legend.remarks.append("The prediction limits are for weight 1.")
        axis.label(panel, subject.response)
    else:
        design, largest = subject.design, output.predictor.largest_leverage
        new = output.predictor.remoteness(points.values, points.count)
        panel.points(output.predictor.remoteness(design.values, design.n), design.y)
        panel.limit("extrapolation beyond this", x=[largest])
        panel.describe("Leverage", subject.response)
    _bars(panel, label, new, estimates["fitted"], ends, upright=True)
    if points.count > _MOST_POINTS:
        canvas.legend.remarks.append(f"Only the first {_MOST_POINTS} new points are drawn.")
    yield "predictions", canvas


def _calibration(output: CalibrationOutput, subject: Subject) -> Graphs:
    calibration, name = output.calibration, output.calibration.name
    found = [
        (s.modelled.mean(), x.estimate, x.ci_low, x.ci_high)
        for s in output.samples
        for x in s.solutions
    ]
    levels, estimates, *ends = np.array(found).T
    canvas = Canvas(subject, "Calibration")
    panel, y = canvas.add_panel(), subject.design.y
    if not has_one_predictor(output.model):
        y = calibration.height(calibration.x) + subject.measures["residual"]
        canvas.legend.remarks.append("The standards are adjusted to the values of --at.")
    x = np.r_[estimates, *ends]
    axis = Across.predictor(subject, name, x)
    panel.points(axis.place(calibration.x), y)
    grid = axis.grid(np.r_[calibration.x, x[np.isfinite(x)]])
    values, weights = calibration.values(grid), calibration.weights(grid)
    _band(panel, axis.place(grid), calibration.predictor, values, weights)
    label = f"sample, with its {output.confidence} interval"
    _bars(panel, label, axis.place(estimates), levels, axis.place(np.array(ends)), upright=False)
    axis.label(panel, subject.response)
    yield "calibration", canvas
