"""The graph of `advise`."""

from regdiag.commands.advise.output import AdviseOutput
from regdiag.presentation.plots.across import Across
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.kind_graphs import graphs_of
from regdiag.presentation.plots.subject import Subject


def graphs(output: AdviseOutput, final: Subject) -> Graphs:
    """The residuals against the fitted values, before and after the changes."""
    first = Subject(output.first.model, output.first.diagnosis)
    shown = {"Before": first, "After": final} if output.steps else {"": final}
    title = "Residuals before and after" if output.steps else "Residuals against fitted values"
    canvas = Canvas(final, title, len(shown), panel_inches=(4.2, 3.6))
    for when, subject in shown.items():
        name, residuals = graphs_of(subject).plain_residuals()
        panel = canvas.add_panel(subject=subject)
        Across.fitted(subject).draw_residuals(panel, residuals, name, when)
    yield "advice_residuals", canvas
