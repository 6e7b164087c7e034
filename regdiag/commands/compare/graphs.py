"""The graphs of `compare`."""

import math

import numpy as np

from regdiag.commands.compare.output import NAMES, STRONG_PULL, CompareOutput
from regdiag.methods.comparison.comparison import DEMING, OLS, PASSING_BABLOK, WEIGHTED
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.subject import Marks, Subject, name_text

_COLOURS = {OLS: style.VERMILION, DEMING: style.BLUE, WEIGHTED: style.BLUE}
_COLOURS |= {PASSING_BABLOK: style.GREEN}
# Between the bars of the intervals, as a share of the range of the data.
_BAR_GAP = 0.04


def graphs(output: CompareOutput, subject: Subject) -> Graphs:
    """The lines against identity, and the Bland-Altman plot."""
    subjects = output.subjects
    pulling = subjects.spread(output.comparison.pull_sizes >= STRONG_PULL)
    labels = ("sample", "pulls the slope", "far off the line")
    marks = Marks.graded(
        subject.rows, subjects.pairs.residuals, pulling, subjects.outliers, *labels
    )
    subject = Subject(output.model, output.diagnosis, marks)
    yield "lines", _lines(output, subject)
    yield "bland_altman", _differences(output, subject)


def _lines(output: CompareOutput, subject: Subject) -> Canvas:
    canvas, comparison = Canvas(subject, "The lines against identity"), output.comparison
    canvas.caption = "Methods that agree follow identity. A tilt is a proportional bias."
    panel = canvas.add_panel()
    panel.points(output.subjects.pairs.x, output.subjects.pairs.y)
    panel.curve("identity", np.positive, style.GREY)
    for method, line in output.lines.items():
        if not math.isnan(line.slope):
            suits = method == comparison.suited
            label = NAMES[method] + " (suits)" * suits
            height = np.poly1d([line.slope, line.intercept])
            panel.curve(label, height, style.INK if suits else _COLOURS[method], solid=suits)
    panel.describe(name_text(output.x_name, 70), subject.response)
    return canvas


def _differences(output: CompareOutput, subject: Subject) -> Canvas:
    canvas, pairs = Canvas(subject, "Bland-Altman"), output.subjects.pairs
    canvas.caption = "A level band is sound. A funnel asks for --percent; a slope is a bias."
    panel, record = canvas.add_panel(), output.agreement
    means = (pairs.x + pairs.y) / 2
    panel.points(means, output.differences)
    panel.zero_line()
    if record["sd"] > 0:
        panel.limit(f"mean, {record['bias']:.3g}", y=[record["bias"]], colour=style.INK)
        limits = [record["lower"], record["upper"]]
        panel.limit(f"limits of agreement, {limits[0]:.3g} and {limits[1]:.3g}", y=limits)
        # Side by side beyond the points, as with few pairs the three intervals overlap.
        for place, key in enumerate(("lower", "bias", "upper"), start=1):
            x = np.full(2, means.max() + place * _BAR_GAP * np.ptp(means))
            ends = np.array([record[f"{key}_low"], record[f"{key}_high"]])
            colour = style.INK if key == "bias" else style.VERMILION
            panel.mark("", x, ends, color=colour, marker="_", markersize=7)
        canvas.legend.remarks.append(f"The bars are their {output.confidence} intervals.")
    difference = f"{output.model.design.response} − {output.x_name}"
    unit = ", % of the mean" * output.options.percent
    panel.describe("Mean of the two methods", name_text(difference + unit, 44))
    return canvas
