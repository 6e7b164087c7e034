"""The graph of `advise`."""

from regdiag.commands.advise.output import AdviseOutput
from regdiag.diagnostics.glm.diagnosis import GlmDiagnosis
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.family_graphs import quantile_residuals
from regdiag.presentation.plots.subject import Subject


def graphs(output: AdviseOutput, final: Subject) -> Graphs:
    first = Subject(output.first.model, output.first.diagnosis)
    shown = {"Before": first, "After": final} if output.steps else {"": final}
    title = "Residuals before and after" if output.steps else "Residuals against fitted values"
    canvas = Canvas(final, title, len(shown), panel_inches=(4.2, 3.6))
    for when, subject in shown.items():
        panel, diagnosis = canvas.add_panel(subject=subject), subject.diagnosis
        name, residuals = f"Residual{subject.weighted}", subject.measures["weighted_residual"]
        if isinstance(diagnosis, GlmDiagnosis) and not diagnosis.glm.family.is_quasi:
            name, residuals = "Quantile residual", quantile_residuals(diagnosis.glm)
        panel.points(subject.measures["fitted"], residuals)
        panel.zero_line()
        panel.describe(f"Fitted {subject.response}", name, when)
    yield "advice_residuals", canvas
