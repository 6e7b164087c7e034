"""The graphs of `transform`."""

from dataclasses import replace

import numpy as np

from regdiag.commands.transform.output import TransformOutput
from regdiag.core.wording import printable, shortened
from regdiag.diagnostics.kinds import diagnose
from regdiag.model.build import build_model
from regdiag.presentation.plots import style
from regdiag.presentation.plots.across import Across
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.curve_graphs import curve_graphs
from regdiag.presentation.plots.index_graphs import draw_rankits
from regdiag.presentation.plots.subject import Subject


def graphs(output: TransformOutput, subject: Subject) -> Graphs:
    """The profile log-likelihood, the residuals before and after, and the fitted curve."""
    profile, columns = output.profile, output.table("path").columns
    powers, heights = np.asarray(columns["power"]), np.asarray(columns["log_likelihood"])
    canvas = Canvas(subject, f"{output.family_name} profile")
    panel = canvas.add_panel()
    panel.trace(powers, heights)
    panel.limit(f"most likely: {profile.power:.3g}", x=[profile.power])
    panel.limit(f"{output.confidence} interval above this", y=[profile.cutoff])
    x, y = np.array([profile.suggested]), np.array([profile.log_likelihood(profile.suggested)])
    panel.trace(x, y, f"suggested: {x[0]:g}", color=style.GREEN, marker="o", linewidth=0)
    panel.describe(f"Power of {subject.response}", "Log-likelihood")
    yield "transform_profile", canvas

    if not output.option or not output.is_usable:
        yield from curve_graphs(subject, {"fit without a transformation": subject.fit.predict})
        return
    options = replace(subject.model.options, power=profile.suggested, family=profile.family)
    model = build_model(subject.model.table, options)
    after = Subject(model, diagnose(model))
    canvas = Canvas(subject, "Residuals before and after", 4)
    for when, which in (("before", subject), ("after", after)):
        residuals = which.measures["standardized"]
        title = f"{when}: {shortened(printable(which.design.response), 40)}"
        fitted, name = Across("Fitted value", which.measures["fitted"]), "Standardized residual r"
        fitted.draw_residuals(canvas.add_panel(subject=which), residuals, name, title)
        draw_rankits(canvas.add_panel(subject=which), residuals, name, title)
    yield "transform_residuals", canvas
    yield from curve_graphs(after, {f"fit of {after.design.response}": after.fit.predict})
