"""The graphs of `calibrate`."""

import numpy as np

from regdiag.commands.calibrate.output import CalibrateOutput
from regdiag.core.arrays import Floats
from regdiag.methods.calibration.acceptance import MORE_AT_THE_LOWEST
from regdiag.methods.calibration.detection_limits import DETECTION
from regdiag.presentation.plots import style
from regdiag.presentation.plots.across import Across
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Marks, Subject, name_text
from regdiag.presentation.plots.ticks import logarithmic_ticks

# More marks of one kind than this would hide the curve.
_MOST_MARKS = 500
# Over a range of this ratio, the low standards would lie on one spot.
_WIDE = 100
# A second panel shows so many of the lowest levels, beside blanks only if it magnifies so much.
_LOW_LEVELS, _MAGNIFIED = 3, 3
_DASH = {"marker": "_", "markersize": 16, "mew": 1.2, "linewidth": 0, "color": style.VERMILION}
_BLANK = style.Symbol("blank", "v", style.BLUE, 5.0, filled=False)
_CONTROL = style.Symbol("control", "s", style.PURPLE, 5.0, filled=False)
_UNKNOWN = style.Symbol("unknown", "o", style.GREEN, 4.0)


def graphs(output: CalibrateOutput, subject: Subject) -> Graphs:
    """The curve with its band, blanks, controls and unknowns, and how the standards read back."""
    run, curve = output.run, output.curve
    labels = ("standard", "reads back too far off", "to check")
    marks = Marks.graded(
        curve.rows, curve.re_percent, run.acceptance.failing, run.suspected, *labels
    )
    subject = Subject(output.model, output.diagnosis, marks)
    axis = Across.predictor(subject, output.x_name)
    is_wide = output.reads_back and curve.low >= 0 and curve.high >= _WIDE * curve.lowest
    levels = curve.replicates.levels
    # Blanks that give limits of their own fill the panel, and need the larger scale.
    count = 1 if run.blanks.sd > 0 and not is_wide else _LOW_LEVELS
    top = levels[levels > 0][:count].max(initial=0)
    has_low_end = not axis.is_logarithmic and bool(
        is_wide or (len(run.blanks) and 0 < top <= curve.high / _MAGNIFIED)
    )
    canvas = Canvas(subject, "The calibration curve", 1 + has_low_end, panel_inches=(3.6, 3.4))
    canvas.caption = "A new reading should fall between the outer lines. A bar is an unknown."
    _curve(canvas.add_panel(), output, axis, np.inf)
    if has_low_end:
        _curve(canvas.add_panel(), output, axis, top)
    yield "calibration_curve", canvas
    yield _errors(output, subject, is_wide)


def _mark(panel: Panel, symbol: style.Symbol, x: Floats, y: Floats, label: str = "") -> None:
    if (shown := np.flatnonzero(np.isfinite(x + y))[:_MOST_MARKS]).size:
        panel.mark(label or symbol.label, x[shown], y[shown], **symbol.look(), zorder=6)


def _name_standards(panel: Panel, output: CalibrateOutput) -> None:
    """A legend names the usual rows only beside flagged ones, but here other marks need that."""
    run = output.run
    if (len(run.controls) or len(run.blanks)) and not (run.suspect or run.acceptance.failing.any()):
        panel.legend.lines["standard"] = style.SYMBOLS[0].look()


def _curve(panel: Panel, output: CalibrateOutput, axis: Across, top: float) -> None:
    run, curve, place = output.run, output.curve, axis.place
    if np.isinf(top):
        panel.points(place(curve.x), curve.y)
    else:
        some = np.flatnonzero(curve.x <= top)[:_MOST_MARKS]
        panel.trace(curve.x[some], curve.y[some], **style.SYMBOLS[0].look())
        for kind in (1, 3):
            flagged = some[panel.subject.symbols[some] == kind]
            panel.mark("", curve.x[flagged], curve.y[flagged], **style.SYMBOLS[kind].look(0.85))
    zeros = place(np.zeros(len(run.blanks)))
    if np.isfinite(zeros).all():
        _mark(panel, _BLANK, zeros, run.blanks.y)
    elif len(zeros):
        panel.limit("mean of the blanks", y=[run.blanks.mean], colour=style.GREY)
    x = run.controls.x / run.controls.dilution
    signals = run.sheet.signals.column.numbers[run.controls.rows - 1]
    _mark(panel, _CONTROL, place(np.where(x <= top, x, np.nan)), signals)
    drawn = _unknowns(panel, output, axis, top)
    ends = np.r_[curve.low, min(top, curve.high), drawn, [0.0] * (len(zeros) > 0)]
    _band(panel, output, axis, axis.grid(ends))
    if output.reads_back and not run.fault:
        _limits(panel, output, axis, top)
    _name_standards(panel, output)
    axis.label(panel, name_text(curve.design.response), "" if np.isinf(top) else "the low end")


def _band(panel: Panel, output: CalibrateOutput, axis: Across, grid: Floats) -> None:
    panel.line("curve", axis.place(grid), output.curve.height(grid), solid=True)
    tail = output.options.alpha / 2
    sides = {f"{output.confidence} band": tail, "": 1 - tail}
    for label, share in () if output.curve.exact else sides.items():
        signals = output.run.mixture.signal_beyond(grid, share)
        panel.line(label, axis.place(grid), signals, style.GREY, solid=True)


def _limits(panel: Panel, output: CalibrateOutput, axis: Across, top: float) -> None:
    run = output.run
    ends = [x for x in run.covered if x <= top]
    panel.limit("ends of the range", x=axis.place(np.array(ends)).tolist(), colour=style.BLUE)
    if run.blanks.sd > 0:
        panel.limit("detected from here", y=[run.threshold], colour=style.VERMILION)
    elif 0 < (limit := run.limits[DETECTION]) <= top:
        half, at = axis.place(np.array([limit / 2, limit])).tolist()
        # An axis of doses has no place for what lies far below them.
        panel.limit("limit of detection", x=[at] * (half < at), colour=style.VERMILION)


def _unknowns(panel: Panel, output: CalibrateOutput, axis: Across, top: float) -> Floats:
    """Draw those near the standards, and give their amounts."""
    curve = output.curve
    (x, _, low, high), y = output.measured, output.unknowns.signal
    if output.reads_back:
        span = curve.high - curve.low
        near = (x <= min(top, curve.high + span)) & (x >= curve.low - span)
    else:
        x, low, high, y, near = -x, -high, -low, np.zeros(1), np.isfinite(x)
        panel.zero_line()
    shown = np.flatnonzero(near & np.isfinite(axis.place(x)))[:_MOST_MARKS]
    label = f"unknown, with its {output.confidence} interval"
    _mark(panel, _UNKNOWN, axis.place(x[shown]), y[shown], label)
    # On a plateau an interval may be endless, and must not flatten the rest.
    places = axis.place(np.r_[curve.low, curve.high, x[shown]])
    room = np.ptp(places) / 10 if output.reads_back else np.inf
    left, right = (axis.place(ends[shown]) for ends in (low, high))
    left, right = np.fmax(left, places.min() - room), np.fmin(right, places.max() + room)
    if len(shown) and not curve.exact:
        panel.axes.hlines(y[shown], left, right, color=style.GREEN, zorder=6)
    return np.asarray(x[shown])


def _errors(output: CalibrateOutput, subject: Subject, is_wide: bool) -> tuple[str, Canvas]:
    curve, controls, reads_back = output.curve, output.run.controls, output.reads_back
    canvas = Canvas(subject, "How the standards read back" if reads_back else "Residuals")
    canvas.caption = "A level band is sound. A bow means a bend, and a funnel the wrong weights."
    panel = canvas.add_panel()

    def place(x: Floats) -> Floats:
        return np.log10(np.where(x > 0, x, np.nan)) if is_wide else x

    if is_wide:
        logarithmic_ticks(panel.axes.xaxis)
    panel.zero_line()
    if not reads_back:
        panel.points(curve.x, curve.y - curve.height(curve.x))
        panel.describe(name_text(output.x_name, 70), "Residual")
        return "residuals", canvas
    panel.points(place(curve.x), curve.re_percent)
    _mark(panel, _CONTROL, place(controls.x / controls.dilution), controls.re_percent)
    _name_standards(panel, output)
    accept = output.options.accept
    panel.axes.update_datalim([(0, -accept), (0, accept)], updatex=False)
    panel.limit(f"±{accept:g}%", y=[-accept, accept])
    wider, lowest = accept + MORE_AT_THE_LOWEST, place(np.full(2, curve.lowest))
    panel.mark(f"±{wider:g}% at the lowest", lowest, np.array([-wider, wider]), **_DASH)
    panel.describe(name_text(output.x_name, 70), "Relative error, %")
    return "relative_errors", canvas
