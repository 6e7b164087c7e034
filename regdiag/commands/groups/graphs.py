"""The graph of `groups`."""

import numpy as np

from regdiag.commands.groups.output import GroupsOutput
from regdiag.core.wording import listing
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.subject import Subject

# More labels would overlap on the axis.
_MOST_LINES = 12


def graphs(output: GroupsOutput, subject: Subject) -> Graphs:
    """The joint Cook's distance of the strongest sets, beside those of their rows alone."""
    joint, singles = output.groups.cook[:_MOST_LINES], output.singles[:_MOST_LINES]
    if not len(joint):
        return
    canvas = Canvas(subject, f"The strongest sets of {output.size}")
    panel, places = canvas.add_panel(), np.arange(len(joint), dtype=float)
    panel.axes.hlines(places, 0, joint, color=style.GREY, linewidth=0.5)
    alone = {"marker": "o", "markersize": 4, "linewidth": 0, "color": style.GREY}
    panel.trace(singles.ravel(), np.repeat(places, output.size), "each row alone", **alone)
    panel.trace(joint, places, "together", marker="D", linewidth=0, color=style.VERMILION)
    panel.limit("D > 1", x=[1.0])
    names = [listing(output.rows(i), 4, last=", ") for i in range(len(joint))]
    panel.axes.set_yticks(places, names)
    panel.axes.invert_yaxis()
    panel.describe("Cook's distance D", "Rows")
    yield "groups", canvas
