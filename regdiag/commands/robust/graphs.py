"""The graphs of `robust`."""

from regdiag.commands.robust.output import RobustOutput
from regdiag.methods.robust.regression import CUTOFF
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.curve_graphs import curve_graphs
from regdiag.presentation.plots.subject import Marks, Subject

_CLASS_LABELS = {0: "regular", 2: "good leverage", 3: "vertical outlier", 4: "bad leverage"}


def graphs(output: RobustOutput, ols: Subject) -> Graphs:
    """The outlier map, the robust residuals against the jackknife ones, and both curves."""
    robust, distances = output.robust, output.distances
    outliers = output.by_residual.subset(robust.outliers)
    either = output.by_residual.subset(output.classes > 0)
    marks = Marks(either, outliers, output.by_distance.subset(distances.far), _CLASS_LABELS)
    subject = Subject(ols.model, ols.diagnosis, marks)
    subject.linked = ols.linked

    canvas = Canvas(subject, "Outlier map")
    panel = canvas.add_panel()
    if distances.failure:
        panel.by_row(robust.standardized)
    else:
        panel.points(distances.values, robust.standardized)
        panel.limit(f"robust distance > {distances.limit:.3g}", x=[distances.limit])
    panel.zero_line()
    panel.limit(f"|robust residual| > {CUTOFF:g}", y=(-CUTOFF, CUTOFF))
    panel.describe("Row" if distances.failure else "Robust distance", "Robust residual")
    yield "outlier_map", canvas

    canvas = Canvas(subject, "Robust residuals against those of least squares")
    panel, limit = canvas.add_panel(), subject.limits["outlier"]
    panel.points(subject.measures["jackknife"], robust.standardized)
    panel.limit(f"|robust residual| > {CUTOFF:g}", y=(-CUTOFF, CUTOFF))
    panel.limit(f"least squares: {limit.text}", x=(limit.low, limit.high))
    panel.describe("Jackknife residual t of least squares", "Robust residual")
    yield "robust_vs_ols", canvas
    fits = {"robust fit": robust.estimate.predict, "least squares": subject.fit.predict}
    yield from curve_graphs(subject, fits)
