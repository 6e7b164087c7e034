"""The graphs of a nonlinear model."""

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.methods.prediction.means import predictor_for
from regdiag.methods.prediction.points import new_weights
from regdiag.model.formula.terms import Variable
from regdiag.model.nonlinear.curve import curve_of
from regdiag.presentation.plots import overview_graphs, style
from regdiag.presentation.plots.across import Across
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.curve_graphs import Others, curve_label, values_along
from regdiag.presentation.plots.kind_graphs import KindGraphs
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.subject import Subject

_COLOURS = (style.BLUE, style.PURPLE, style.GREEN, style.INK)
_DASHES = ("-", "--", "-.", ":")
# With more levels than this, their bands would hide each other.
_MOST_BANDS = 4
# A pale disc behind a point shows its level, as its own shape and colour are those of its flag.
_HALO = {"linestyle": "", "marker": "o", "markersize": 8, "mew": 0, "alpha": 0.35, "zorder": 1.5}
_MOST_HALOS = 1000


class CurveGraphs(KindGraphs):
    """The curve with its bands, on an axis of doses if it has one. The rest is least squares'."""

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        curve = curve_of(subject.design)
        names = {name for variable in curve.inputs.values() for name in variable.sources}
        # The one column that the curve is a function of, and the factor of --compare.
        self._across = Across.predictor(subject, names.pop()) if len(names) == 1 else None
        self._factor = curve.factor

    def data_graphs(self, others: Others) -> Graphs:
        """The data with the curve, its confidence band and its prediction limits."""
        canvas = Canvas(self.subject, "The data and the fit")
        self.draw_data(canvas.add_panel(), others, has_limits=True)
        if self._across is None:
            canvas.caption = "The response against the fitted values. Look for bends."
        elif self._factor:
            canvas.caption = "The data with the curve of each level."
        yield "fitted_curve", canvas

    def draw_data(self, panel: Panel, others: Others, has_limits: bool = False) -> None:
        """The curve along its one predictor, or else the response against the fit."""
        subject, across = self.subject, self._across
        if across is None:
            overview_graphs.draw_observed(panel, subject)
            return
        grid = across.grid(across.measured)
        panel.points(across.values, subject.design.y)
        if self._factor:
            self._draw_levels(panel, across, grid, self._factor)
        else:
            self._draw_curve(panel, across, grid, has_limits)
            for name, heights in others(across.name, grid).items():
                panel.line(curve_label(name), across.place(grid), heights, style.GREEN)
        across.label(panel, subject.response)

    def _draw_curve(self, panel: Panel, across: Across, grid: Floats, has_limits: bool) -> None:
        subject, places = self.subject, across.place(grid)
        values = values_along(subject.design, across.name, grid)
        predictor = predictor_for(subject.model, subject.diagnosis)
        fitted = predictor.fitted(values, len(grid))
        weights = new_weights(subject.model, {across.name: grid}, fitted)
        found = predictor.intervals(values, len(grid), 1.0 if weights is None else weights)
        self._draw_band(panel, places, found)
        panel.line("fit", places, fitted, solid=True)
        if has_limits and (weights is not None or subject.design.weights is None):
            limits = found["pi_low"], found["pi_high"]
            panel.reach_ends(np.concatenate(limits))
            panel.envelope(f"{subject.confidence} prediction limits", places, *limits, style.BLUE)

    def _draw_levels(self, panel: Panel, across: Across, grid: Floats, factor: Variable) -> None:
        subject, design, places = self.subject, self.subject.design, across.place(grid)
        values, levels = values_along(design, across.name, grid), design.levels[factor]
        predictor = predictor_for(subject.model, subject.diagnosis)
        for k, (code, level) in enumerate(levels.items()):
            at_level = {**values, factor: np.full(len(grid), float(code))}
            found = predictor.intervals(at_level, len(grid), 1.0)
            if len(levels) <= _MOST_BANDS:
                self._draw_band(panel, places, found)
            look = {"color": _COLOURS[k % 4], "linestyle": _DASHES[(k + k // 4) % 4], "zorder": 4}
            panel.mark(curve_label(f"{factor.name} = {level}"), places, found["fitted"], **look)
            if len(levels) <= len(_COLOURS) and design.n <= _MOST_HALOS:
                own = design.values[factor] == code
                panel.mark("", across.values[own], design.y[own], color=_COLOURS[k], **_HALO)

    def _draw_band(self, panel: Panel, places: Floats, found: dict[str, Floats]) -> None:
        if not self.subject.fit.exact:
            label = f"{self.subject.confidence} confidence band"
            panel.band(label, places, found["ci_low"], found["ci_high"])
