"""The graphs that each kind of model may draw in its own way."""

from collections.abc import Sequence
from pkgutil import resolve_name
from typing import TypeAlias

import numpy as np

from regdiag.core.arrays import Floats, Mask
from regdiag.presentation.plots import overview_graphs, predictor_graphs
from regdiag.presentation.plots.across import Across
from regdiag.presentation.plots.canvas import Graphs
from regdiag.presentation.plots.curve_graphs import Curves, Others, curve_graphs, has_one_predictor
from regdiag.presentation.plots.index_graphs import index_graphs, qq_graphs
from regdiag.presentation.plots.influence_graphs import influence_graphs
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject
from regdiag.presentation.views import view_of

# The rows of an interaction, each part with its label.
Split: TypeAlias = Sequence[tuple[str, Mask]]


class KindGraphs:
    """The graphs of a least-squares fit. The view of another kind names a subclass."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject

    def row_graphs(self) -> Graphs:
        """The five graphs of influence of Meloun et al. (2002), and their Q-Q and index graphs."""
        if not self.subject.fit.exact:
            yield from influence_graphs(self.subject)
            yield from qq_graphs(self.subject)
        yield from index_graphs(self.subject)

    def residual_graphs(self) -> Graphs:
        """Residuals against the fitted values and each predictor, unless the fit is exact."""
        if not self.subject.fit.exact:
            yield from predictor_graphs.residuals_vs_fitted(self.subject)
            yield from predictor_graphs.residuals_vs_predictors(self.subject)

    def data_graphs(self, others: Others) -> Graphs:
        """The data with the fitted curve and the others, where there is one to draw."""
        return curve_graphs(self.subject, {"fit to all rows": self.subject.fit.predict}, others)

    def draw_data(self, panel: Panel, others: Others) -> None:
        """The curves along one numeric predictor, or else the response against the fit."""
        subject = self.subject
        if has_one_predictor(subject.model):
            curves = Curves(subject, {"fit": subject.fit.predict}, others)
            curves.draw(panel, subject.design.y, subject.response)
        else:
            overview_graphs.draw_observed(panel, subject)

    def draw_form(self, panel: Panel, across: Across | None, parts: Split | None) -> None:
        """The residuals with their trend, or with one for each of an interaction's `parts`."""
        across = across or Across.fitted(self.subject)
        if parts:
            overview_graphs.draw_in_parts(panel, self.subject, across, parts)
        else:
            overview_graphs.draw_residuals(panel, self.subject, across)

    def draw_variance(self, panel: Panel, across: Across | None) -> None:
        """The scatter of the residuals, as a scale-location graph."""
        overview_graphs.draw_sizes(panel, self.subject, across or Across.fitted(self.subject))

    def cook_residuals(self, panel: Panel) -> Floats:
        """The residuals in Cook's distance, e / (s √(1 - h)); 0 with a remark at leverage 1."""
        if (alone := self.subject.measures.deletion.leverage_one).any():
            panel.legend.remarks.append("A row of leverage 1 is drawn at 0 against its leverage.")
        return np.where(alone, 0.0, self.subject.measures["standardized"])

    def plain_residuals(self) -> tuple[str, Floats]:
        """The name and values of the residuals that form a level band if the model is right."""
        return f"Residual{self.subject.weighted}", self.subject.measures["weighted_residual"]


def graphs_of(subject: Subject) -> KindGraphs:
    """The graphs of the subject's kind of model."""
    found: KindGraphs = resolve_name(view_of(subject.design).graphs)(subject)
    return found
