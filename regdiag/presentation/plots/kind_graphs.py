"""The graphs that each kind of model draws in its own way."""

from collections.abc import Callable, Sequence
from pkgutil import resolve_name
from typing import Protocol

from regdiag.core.arrays import Floats, Mask
from regdiag.presentation.plots.canvas import Graphs
from regdiag.presentation.plots.curve_graphs import Curve
from regdiag.presentation.plots.overview_graphs import Across
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject
from regdiag.presentation.views import view_of

# Other curves than the fit's own. They may need a refit, so they wait to be asked for.
Curves = Callable[[], Sequence[Curve]]
# The same as heights by label, from the name of the only predictor and a grid of its values.
Heights = Callable[[str, Floats], dict[str, Floats]]


class KindGraphs(Protocol):
    """The functions of the module that a kind's view names."""

    def row_graphs(self, subject: Subject) -> Graphs:
        """The rows' leverage and influence."""

    def residual_graphs(self, subject: Subject) -> Graphs:
        """The residuals against the fit and the predictors."""

    def data_graphs(self, subject: Subject, others: Curves) -> Graphs:
        """The data with the fitted curve, where there is one to draw."""

    def draw_data(self, panel: Panel, subject: Subject, others: Heights) -> None:
        """The data and the fit, in one panel."""

    def draw_form(
        self,
        panel: Panel,
        subject: Subject,
        across: Across | None,
        parts: Sequence[tuple[str, Mask]] | None,
    ) -> None:
        """The mean of the residuals, by default across the fit. An interaction has `parts`."""

    def draw_variance(self, panel: Panel, subject: Subject, across: Across | None) -> None:
        """The scatter of the residuals, by default across the fit."""

    def cook_residuals(self, panel: Panel, subject: Subject) -> Floats:
        """The standardized residuals of which Cook's distance is made, for this panel."""

    def plain_residuals(self, subject: Subject) -> tuple[str, Floats]:
        """The name and values of the residuals that form a level band if the model is right."""


def graphs_of(subject: Subject) -> KindGraphs:
    """The graphs of the subject's kind of model."""
    module: KindGraphs = resolve_name(view_of(subject.design).graphs)
    return module
