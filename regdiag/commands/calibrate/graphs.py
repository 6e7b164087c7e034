"""The graphs of `calibrate`."""

import numpy as np

from regdiag.commands.calibrate.output import CalibrateOutput
from regdiag.core.arrays import Floats
from regdiag.methods.calibration.detection_limits import DETECTION, QUANTIFICATION
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject, marked, name_text
from regdiag.presentation.plots.ticks import logarithmic_ticks

# More bars than this would hide the curve.
_MOST_UNKNOWNS = 500
# Over a range of this ratio, the low standards would lie on one spot.
_WIDE = 100


def graphs(output: CalibrateOutput, subject: Subject) -> Graphs:
    """The curve with its band and the unknowns, and how the standards read back."""
    acceptance, curve = output.acceptance, output.curve
    suspect = acceptance.suspect.members if acceptance.suspect else np.zeros(len(curve.x), bool)
    labels = ("standard", "reads back too far off", "to check")
    subject = marked(subject, acceptance.failing, suspect, labels, curve.re_percent)
    positive = curve.x[curve.x > 0]
    is_wide = output.reads_back and curve.low >= 0 and curve.high >= _WIDE * positive.min()
    canvas = Canvas(subject, "The calibration curve", 1 + is_wide, panel_inches=(3.6, 3.4))
    canvas.caption = "A new reading should fall between the outer lines. A bar is an unknown."
    _curve(canvas.add_panel(), output, subject, np.inf)
    if is_wide:
        _curve(canvas.add_panel(), output, subject, np.unique(positive)[:3].max())
    yield "calibration_curve", canvas
    yield _errors(output, subject, is_wide)


def _curve(panel: Panel, output: CalibrateOutput, subject: Subject, top: float) -> None:
    curve, t = output.curve, output.diagnosis.tests.t_critical
    shown = curve.x <= top
    if np.isinf(top):
        panel.points(curve.x, curve.y)
    else:
        some = np.flatnonzero(shown)[:_MOST_UNKNOWNS]
        panel.trace(curve.x[some], curve.y[some], **style.SYMBOLS[0].look())
        for kind in (1, 3):
            flagged = some[subject.symbols[some] == kind]
            panel.mark("", curve.x[flagged], curve.y[flagged], **style.SYMBOLS[kind].look(0.85))

    def band(x: Floats, side: int) -> Floats:
        return curve.height(x) + side * t * curve.uncertainty(x)

    panel.curve("curve", curve.height, solid=True)
    if not curve.exact:
        panel.curve(f"{output.confidence} band", lambda x: band(x, 1), style.GREY, solid=True)
        panel.curve("", lambda x: band(x, -1), style.GREY, solid=True)
    for key, name, colour in (
        (DETECTION, "detection", style.VERMILION),
        (QUANTIFICATION, "quantification", style.BLUE),
    ):
        if (limit := output.limits[key]) <= top:
            panel.limit(f"limit of {name}", x=[limit], colour=colour)
    x, error = (values[:_MOST_UNKNOWNS] for values in output.measured)
    y = output.unknowns.signal[:_MOST_UNKNOWNS]
    if not output.reads_back:
        x, y = -x, np.zeros(1)
        panel.zero_line()
    span = curve.high - curve.low
    near = (x <= min(top, curve.high + span)) & (x >= curve.low - span) | (not output.reads_back)
    if (near := near & np.isfinite(x)).any():
        x, y, reach = x[near], y[near], np.nan_to_num(t * error[near])
        label = f"unknown, with its {output.confidence} interval"
        panel.mark(label, x, y, marker="o", markersize=4, linewidth=0, color=style.GREEN, zorder=6)
        panel.axes.hlines(y, x - reach, x + reach, color=style.GREEN, zorder=6)
    title = "" if np.isinf(top) else "the low end"
    panel.describe(name_text(output.x_name, 40), name_text(curve.design.response), title)


def _errors(output: CalibrateOutput, subject: Subject, is_wide: bool) -> tuple[str, Canvas]:
    curve, reads_back = output.curve, output.reads_back
    canvas = Canvas(subject, "How the standards read back" if reads_back else "Residuals")
    canvas.caption = "A level band is sound. A bow means a bend, and a funnel the wrong weights."
    panel, x = canvas.add_panel(), curve.x
    if is_wide:
        x = np.log10(np.where(x > 0, x, np.nan))
        logarithmic_ticks(panel.axes.xaxis)
    panel.zero_line()
    if not reads_back:
        panel.points(x, curve.y - curve.height(curve.x))
        panel.describe(name_text(output.x_name, 70), "Residual")
        return "residuals", canvas
    panel.points(x, curve.re_percent)
    accept = output.options.accept
    panel.axes.update_datalim([(0, -accept), (0, accept)], updatex=False)
    panel.limit(output.tolerance, y=[-accept, accept])
    panel.describe(name_text(output.x_name, 70), "Relative error, %")
    return "relative_errors", canvas
