"""The graphs of `collinearity`, `gpcr`, `ridge` and `transform`."""

import itertools
import math
from dataclasses import replace

import numpy as np
from matplotlib.ticker import FuncFormatter

from regdiag.commands.collinearity.output import CollinearityOutput
from regdiag.commands.transform.output import TransformOutput
from regdiag.diagnostics.collinearity_rows import FACTOR
from regdiag.language.safe_text import printable
from regdiag.language.wording import shortened
from regdiag.model.build import build_model
from regdiag.plots import style
from regdiag.plots.canvas import Canvas, Graphs
from regdiag.plots.curve_graphs import Curve, curve_graphs
from regdiag.plots.index_graphs import draw_rankits
from regdiag.plots.panel import Panel
from regdiag.plots.scatter_matrix import scatter_matrix
from regdiag.plots.subject import Subject
from regdiag.plots.ticks import logarithmic_ticks, power_of_ten
from regdiag.procedure import refitting as procedure
from regdiag.shrinking.output import ShrinkageOutput

CRITERIA = {"r_squared": "R²", "r_squared_pred": "Predicted R²", "mep": "MEP", "aic": "AIC"}
_NAMED_PATHS = 12
_FEWEST_POINTS = 15
_PATH_LOOKS = list(
    itertools.product(("-", "--", ":"), (style.BLUE, style.VERMILION, style.GREEN, style.PURPLE))
)


def collinearity_graphs(output: CollinearityOutput, subject: Subject) -> Graphs:
    yield from condition_graph(output, subject)
    yield from scatter_matrix(subject)


def condition_graph(output: CollinearityOutput, subject: Subject) -> Graphs:
    canvas = Canvas(subject, "The condition number without each row")
    panel, whole = canvas.add_panel(), output.found.spectrum.condition_number
    numbers = np.full(subject.fit.n, np.nan)
    numbers[output.rows.examined] = output.rows.condition_numbers
    heights = panel.readable(np.r_[whole / FACTOR, whole, whole * FACTOR, numbers])
    panel.points(subject.rows.astype(float), heights[3:])
    strong = np.abs(np.log(output.ratios)) >= math.log(FACTOR)
    panel.also_label(output.by_effect.subset(strong))
    panel.axes.locator_params(axis="x", integer=True)
    panel.curve(
        f"all rows: K = {whole:.4g}", lambda x: np.full_like(x, heights[1]), style.GREY, solid=True
    )
    panel.limit(f"a factor of {FACTOR:g}", y=(heights[0], heights[2]))
    panel.describe("Row", "K without the row")
    yield "collinearity_influence", canvas


def shrinkage_graphs(output: ShrinkageOutput, subject: Subject) -> Graphs:
    path = {value: fit for value, fit in output.path.items() if value > 0}
    x = np.log10(list(path))

    def finish(panel: Panel, name: str) -> None:
        # The path is flat towards 0, so its left end stands for least squares.
        chosen = math.log10(output.value) if output.value else float(x[0])
        panel.limit(f"chosen: {output.setting}", x=[chosen], colour=style.GREY)
        logarithmic_ticks(panel.axes.xaxis)
        panel.describe(output.parameter, name)

    canvas = Canvas(subject, f"{output.title}: the fit against {output.parameter}", len(CRITERIA))
    # A large k multiplies MEP, which would flatten the dip that the graph is there to show.
    meps = np.array([fit.summary.mep for fit in path.values()])
    far = (meps > 3 * max(meps[0], output.chosen.summary.mep)) & (output.command == "ridge")
    far &= (~far).sum() >= _FEWEST_POINTS
    for key, name in CRITERIA.items():
        panel = canvas.add_panel()
        panel.trace(x[~far], np.array([getattr(fit.summary, key) for fit in path.values()])[~far])
        finish(panel, name)
    yield f"{output.command}_criteria", canvas

    canvas = Canvas(
        subject, "GPCR coefficient paths" if output.command == "gpcr" else "Ridge trace"
    )
    panel, slopes = canvas.add_panel(), np.array([fit.standardised for fit in path.values()]).T
    names = [subject.fit.names[j] for j in output.chosen.components.spectrum.positions]
    named = np.sort(np.argsort(-np.abs(slopes).max(axis=1))[:_NAMED_PATHS]).tolist()
    squeezed = np.abs(slopes).max() > 20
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
    yield "gpcr_coefficients" if output.command == "gpcr" else "ridge_trace", canvas
    if not subject.fit.aliased:
        chosen = Curve(f"{output.title} at {output.setting}", output.chosen.predict)
        yield from curve_graphs(subject, [chosen, Curve("least squares", subject.fit.predict)])


def transform_graphs(output: TransformOutput, subject: Subject) -> Graphs:
    profile, columns = output.profile, output.table("path").columns
    powers, heights = np.asarray(columns["power"]), np.asarray(columns["log_likelihood"])
    canvas = Canvas(subject, f"{output.family_name} profile")
    panel = canvas.add_panel()
    panel.trace(powers, heights)
    panel.limit(f"most likely: {profile.power:.3g}", x=[profile.power])
    panel.limit(f"{output.confidence} interval above this", y=[profile.cutoff])
    at_suggested = (
        np.array([profile.suggested]),
        np.array([profile.log_likelihood(profile.suggested)]),
    )
    panel.trace(
        *at_suggested,
        f"suggested: {profile.suggested:g}",
        color=style.GREEN,
        marker="o",
        linewidth=0,
    )
    panel.describe(f"Power of {subject.response}", "Log-likelihood")
    yield "transform_profile", canvas

    if not output.option or not output.is_usable:
        yield from curve_graphs(
            subject, [Curve("fit without a transformation", subject.fit.predict)]
        )
        return
    options = replace(subject.model.options, power=profile.suggested, family=profile.family)
    model = build_model(subject.model.table, options)
    after = Subject(model, procedure.diagnose(model))
    canvas = Canvas(subject, "Residuals before and after", 4)
    for when, which in (("before", subject), ("after", after)):
        residuals, title = (
            which.measures["standardized"],
            f"{when}: {shortened(printable(which.design.response), 40)}",
        )
        panel = canvas.add_panel(subject=which)
        panel.points(which.measures["fitted"], residuals)
        panel.zero_line()
        panel.describe("Fitted value", "Standardized residual r", title)
        panel = canvas.add_panel(subject=which)
        draw_rankits(panel, residuals)
        panel.describe("Normal quantile", "Standardized residual r", title)
    yield "transform_residuals", canvas
    yield from curve_graphs(after, [Curve(f"fit of {after.design.response}", after.fit.predict)])
