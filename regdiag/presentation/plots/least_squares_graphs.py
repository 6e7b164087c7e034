"""The graphs of a least-squares fit, as `kind_graphs.KindGraphs` lists them."""

from collections.abc import Sequence

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.presentation.plots import overview_graphs, predictor_graphs
from regdiag.presentation.plots.canvas import Graphs
from regdiag.presentation.plots.curve_graphs import (
    Curve,
    curve_graphs,
    draw_curves,
    has_one_predictor,
)
from regdiag.presentation.plots.index_graphs import index_graphs, qq_graphs
from regdiag.presentation.plots.influence_graphs import influence_graphs
from regdiag.presentation.plots.kind_graphs import Curves, Heights
from regdiag.presentation.plots.overview_graphs import Across
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject, name_text


def row_graphs(subject: Subject) -> Graphs:
    """The five graphs of influence of Meloun et al. (2002), and their Q-Q and index graphs."""
    if not subject.fit.exact:
        yield from influence_graphs(subject)
        yield from qq_graphs(subject)
    yield from index_graphs(subject)


def residual_graphs(subject: Subject) -> Graphs:
    """Residuals against the fitted values and each predictor, unless the fit is exact."""
    if not subject.fit.exact:
        yield from predictor_graphs.residuals_vs_fitted(subject)
        yield from predictor_graphs.residuals_vs_predictors(subject)


def data_graphs(subject: Subject, others: Curves) -> Graphs:
    """The fitted curve and the others, if there is only one predictor."""
    if has_one_predictor(subject.model):
        yield from curve_graphs(subject, [Curve("fit to all rows", subject.fit.predict), *others()])


def draw_data(panel: Panel, subject: Subject, others: Heights) -> None:
    """The curves along one numeric predictor, or else the response against the fit."""
    if not has_one_predictor(subject.model):
        overview_graphs.draw_observed(panel, subject)
        return
    (name,) = subject.model.roles.predictors
    x = subject.model.used_values(name)
    grid = np.linspace(x.min(), x.max(), 400)
    with np.errstate(all="ignore"):
        values = {v: v.values({name: grid}) for v in subject.design.variables}
        heights = {"fit": subject.fit.predict(values, len(grid)), **others(name, grid)}
    draw_curves(panel, subject, x, subject.design.y, grid, heights)
    panel.describe(name_text(name), subject.response)


def draw_form(
    panel: Panel, subject: Subject, across: Across | None, parts: Sequence[tuple[str, Mask]] | None
) -> None:
    """The residuals with their trend, or with a trend for each part."""
    across = across or Across.fitted(subject)
    if parts:
        overview_graphs.draw_in_parts(panel, subject, across, parts)
    else:
        overview_graphs.draw_residuals(panel, subject, across)


def draw_variance(panel: Panel, subject: Subject, across: Across | None) -> None:
    """A scale-location graph."""
    overview_graphs.draw_sizes(panel, subject, across or Across.fitted(subject))


def cook_residuals(panel: Panel, subject: Subject) -> Floats:
    """e / (s √(1 - h)), and 0 with a remark at leverage 1."""
    if (alone := subject.measures.deletion.leverage_one).any():
        panel.legend.remarks.append("A row of leverage 1 is drawn at 0 against its leverage.")
    return np.where(alone, 0.0, subject.measures["standardized"])


def plain_residuals(subject: Subject) -> tuple[str, Floats]:
    """√w e."""
    return f"Residual{subject.weighted}", subject.measures["weighted_residual"]
