"""The graphs of `select`."""

from collections.abc import Iterator

import numpy as np

from regdiag.commands.select.output import DegreeOutput, SelectOutput, StepOutput
from regdiag.core.arrays import Floats
from regdiag.model.ols.least_squares import Fit
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.curve_graphs import curve_graphs, has_one_predictor
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.style import CRITERIA
from regdiag.presentation.plots.subject import Subject

_SUBSET_CRITERIA = {"adj_r_squared": "Adjusted R²", "cp": "Cp", "mep": "MEP", "bic": "BIC"}


def graphs(output: SelectOutput, subject: Subject) -> Graphs:
    """The criteria against the degree, the step or the size of the subset."""
    if isinstance(output, DegreeOutput):
        return _degree_graphs(output, subject)
    if isinstance(output, StepOutput):
        return _step_graph(output, subject)
    return _subset_graph(output, subject)


def _panels(
    output: SelectOutput, canvas: Canvas, criteria: dict[str, str], across: str
) -> Iterator[tuple[Panel, str, Floats]]:
    """A panel for each criterion, with its value for each model."""
    columns = output.table("models").columns
    # Overfitting can drive MEP up by orders of magnitude, which would flatten the rest.
    wild = np.array(columns["r_squared_pred"]) < -1
    wild[output.scores.index(output.best)] = False
    if wild.any():
        canvas.legend.remarks.append("MEP is left off where predicted R² is below −1.")
    for key, name in criteria.items():
        panel, values = canvas.add_panel(), np.array(columns[key], dtype=float)
        if key in ("mep", "r_squared_pred"):
            values[wild] = np.nan
        if key == "mep" or (key == "cp" and values.min() > 0):
            values = panel.readable(values)
        panel.axes.locator_params(axis="x", integer=True, nbins=10, min_n_ticks=1)
        panel.describe(across, name)
        yield panel, key, values


def _degree_graphs(output: DegreeOutput, subject: Subject) -> Graphs:
    search, canvas = output.search, Canvas(subject, "The fit by degree", len(CRITERIA))
    for panel, _, values in _panels(output, canvas, CRITERIA, "Degree"):
        panel.trace(np.array(list(search.scores), float), values, marker="o", markersize=3.5)
        panel.limit(f"global optimum: {search.lowest}", x=[search.lowest])
        if search.local:
            panel.limit(f"local: {', '.join(map(str, search.local))}", x=search.local)
    yield "degree_criteria", canvas
    if has_one_predictor(subject.model):
        why = "global optimum" if search.best == search.lowest else "best by level"
        fits = {f"degree {search.best} ({why})": subject.fit.predict}
        for degree in search.local:
            fits[f"degree {degree} (local)"] = Fit(subject.design.with_degree(degree)).predict
        yield from curve_graphs(subject, fits)


def _step_graph(output: StepOutput, subject: Subject) -> Graphs:
    canvas = Canvas(subject, "The fit after each step", len(CRITERIA))
    for panel, _, values in _panels(output, canvas, CRITERIA, "Step"):
        panel.trace(np.arange(len(values), dtype=float), values, marker="o", markersize=3.5)
    yield "step_criteria", canvas


def _subset_graph(output: SelectOutput, subject: Subject) -> Graphs:
    canvas = Canvas(subject, "The subsets by size", len(_SUBSET_CRITERIA))
    sizes = np.array([score.m for score in output.scores], dtype=float)
    steps = np.unique(sizes)
    for panel, key, values in _panels(output, canvas, _SUBSET_CRITERIA, "Parameters m"):
        best = np.fmax if key == "adj_r_squared" else np.fmin
        panel.trace(
            sizes, values, "a model", color=style.GREY, marker="o", markersize=2, linewidth=0
        )
        heights = np.array([best.reduce(values[sizes == size]) for size in steps])
        panel.trace(steps, heights, "the best of each size")
        panel.trace(sizes[:1], values[:1], "chosen", color=style.VERMILION, marker="D", linewidth=0)
    yield "subset_criteria", canvas
