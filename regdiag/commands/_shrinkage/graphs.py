"""The graphs of `gpcr` and `ridge`."""

import itertools
import math

import numpy as np
from matplotlib.ticker import FuncFormatter

from regdiag.commands._shrinkage.output import ShrinkageOutput
from regdiag.core.wording import printable, shortened
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.curve_graphs import curve_graphs
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.style import CRITERIA
from regdiag.presentation.plots.subject import Subject
from regdiag.presentation.plots.ticks import logarithmic_ticks, power_of_ten

# As many as there are looks to tell them apart; the other paths are grey.
_NAMED_PATHS = 12
_PATH_LOOKS = list(
    itertools.product(("-", "--", ":"), (style.BLUE, style.VERMILION, style.GREEN, style.PURPLE))
)
# A standardised slope beyond this would flatten the rest, so the axis turns logarithmic.
_LARGEST_LINEAR = 20


def graphs(output: ShrinkageOutput, subject: Subject) -> Graphs:
    """The criteria and the standardised slopes along the path, and the fitted curves."""
    path = {value: fit for value, fit in output.path.items() if value > 0}
    x = np.log10(list(path))

    def finish(panel: Panel, name: str) -> None:
        # The path is flat towards 0, so its left end stands for least squares.
        chosen = math.log10(output.value) if output.value else float(x[0])
        panel.limit(f"chosen: {output.setting}", x=[chosen], colour=style.GREY)
        logarithmic_ticks(panel.axes.xaxis)
        panel.describe(output.parameter, name)

    canvas = Canvas(subject, f"{output.title}: the fit against {output.parameter}", len(CRITERIA))
    far = output.off_the_graph(np.array([fit.summary.mep for fit in path.values()]))
    for key, name in CRITERIA.items():
        panel = canvas.add_panel()
        panel.trace(x[~far], np.array([getattr(fit.summary, key) for fit in path.values()])[~far])
        finish(panel, name)
    yield f"{output.command.name}_criteria", canvas

    canvas = Canvas(subject, output.path_graph[1])
    panel, slopes = canvas.add_panel(), np.array([fit.standardised for fit in path.values()]).T
    names = [subject.fit.names[j] for j in output.chosen.components.spectrum.positions]
    named = np.sort(np.argsort(-np.abs(slopes).max(axis=1))[:_NAMED_PATHS]).tolist()
    squeezed = np.abs(slopes).max() > _LARGEST_LINEAR
    for j, values in enumerate(np.arcsinh(slopes / 2) / math.log(10) if squeezed else slopes):
        if j in named:
            dashes, colour = _PATH_LOOKS[named.index(j)]
            panel.trace(
                x, values, shortened(printable(names[j]), 28), color=colour, linestyle=dashes
            )
        else:
            panel.trace(x, values, color=style.GREY, linewidth=0.4, zorder=2)
    if squeezed:
        panel.axes.locator_params(axis="y", integer=True, nbins=10)
        panel.axes.yaxis.set_major_formatter(
            FuncFormatter(lambda v, _: ("−" if v < 0 else "") + power_of_ten(abs(v)) if v else "0")
        )
    panel.zero_line()
    finish(panel, "Standardised slope" + (" (logarithmic beyond ±10)" if squeezed else ""))
    yield output.path_graph[0], canvas
    if not subject.fit.aliased:
        fits = {f"{output.title} at {output.setting}": output.chosen.predict}
        yield from curve_graphs(subject, fits | {"least squares": subject.fit.predict})
