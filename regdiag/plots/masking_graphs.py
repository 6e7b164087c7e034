"""The graphs of `robust`, `groups` and `fragility`, and of `influence` with several responses."""

import math
from dataclasses import replace

import numpy as np

from regdiag.diagnostics.multivariate import TITLES
from regdiag.diagnostics.verdict import Verdict
from regdiag.joint.fragility import CHANGES, Goal
from regdiag.plots import style
from regdiag.plots.canvas import Canvas, Graphs
from regdiag.plots.curve_graphs import Curve, curve_graphs
from regdiag.plots.subject import Subject
from regdiag.plots.ticks import level_ticks
from regdiag.resistant.regression import CUTOFF
from regdiag.results.fragility_report import FragilityReport
from regdiag.results.groups_report import GroupsReport
from regdiag.results.multivariate_report import MultivariateReport
from regdiag.results.robust_report import RobustReport
from regdiag.wording import listing

_CLASS_LABELS = ("regular", "", "good leverage", "vertical outlier", "bad leverage")
_MOST_LINES = 12


def robust_graphs(report: RobustReport, ols: Subject) -> Graphs:
    robust, distances = report.robust, report.distances
    outliers = report.by_residual.subset(robust.outliers)
    either = report.by_residual.subset(report.classes > 0)
    verdict = Verdict(
        either, outliers, report.by_distance.subset(distances.far), outliers, lambda: either
    )
    looks = [replace(s, label=label) for s, label in zip(style.SYMBOLS, _CLASS_LABELS, strict=True)]
    subject = Subject(ols.model, ols.diagnosis, verdict, looks)

    canvas = Canvas(subject, "Outlier map")
    panel = canvas.add_panel()
    if distances.failure:
        panel.points(subject.rows.astype(float), robust.standardized)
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
    curves = [
        Curve("robust fit", robust.refit.predict),
        Curve("least squares", subject.fit.predict),
    ]
    yield from curve_graphs(subject, curves)


def joint_graphs(report: GroupsReport | FragilityReport, subject: Subject) -> Graphs:
    if isinstance(report, GroupsReport):
        return group_graphs(report, subject)
    return fragility_graphs(report, subject)


def group_graphs(report: GroupsReport, subject: Subject) -> Graphs:
    joint, singles = report.groups.cook[:_MOST_LINES], report.singles[:_MOST_LINES]
    if not len(joint):
        return
    canvas = Canvas(subject, f"The strongest sets of {report.size}")
    panel, places = canvas.add_panel(), np.arange(len(joint), dtype=float)
    panel.axes.hlines(places, 0, joint, color=style.GREY, linewidth=0.5)
    alone = {"marker": "o", "markersize": 4, "linewidth": 0, "color": style.GREY}
    panel.trace(singles.ravel(), np.repeat(places, report.size), "each row alone", **alone)
    panel.trace(joint, places, "together", marker="D", linewidth=0, color=style.VERMILION)
    panel.limit("D > 1", x=[1.0])
    names = [listing(report.rows(i), 4, last=", ") for i in range(len(joint))]
    panel.axes.set_yticks(places, names)
    panel.axes.invert_yaxis()
    panel.describe("Cook's distance D", "Rows")
    yield "groups", canvas


def fragility_graphs(report: FragilityReport, subject: Subject) -> Graphs:
    positions = sorted(
        {goal.position for goal in report.search.found},
        key=lambda j: (min(report.size(Goal(j, change)) for change in CHANGES), j),
    )
    if not positions:
        return
    canvas, shown = (
        Canvas(subject, "Rows that it takes to change a coefficient"),
        positions[:_MOST_LINES],
    )
    panel, places = canvas.add_panel(), np.arange(len(shown), dtype=float)
    for change, marker, colour, shift in zip(
        CHANGES, "oD", (style.VERMILION, style.BLUE), (-0.1, 0.1), strict=True
    ):
        sizes = np.array([report.size(Goal(j, change)) for j in shown])
        found = sizes < math.inf
        panel.axes.hlines(places[found] + shift, 0, sizes[found], color=colour, linewidth=0.6)
        panel.trace(
            sizes[found],
            places[found] + shift,
            f"its {change}",
            marker=marker,
            linewidth=0,
            color=colour,
        )
    panel.axes.update_datalim([(0, -0.5), (1, len(shown) - 0.5)])
    level_ticks(panel.axes.yaxis, [subject.fit.names[j] for j in shown], None)
    panel.axes.invert_yaxis()
    panel.axes.locator_params(axis="x", integer=True)
    panel.describe(f"Rows removed, of {subject.fit.n:,}")
    if len(report.search.found) < len(report.search.goals) or len(shown) < len(positions):
        canvas.legend.remarks.append("Only the smallest sets that were found are drawn.")
    yield "fragility", canvas


def multivariate_graphs(report: MultivariateReport, first: Subject) -> Graphs:
    found = report.found
    subject, limits = Subject(first.model, first.diagnosis, found.verdict), found.limits
    canvas = Canvas(subject, "Distance against leverage, for all responses")
    panel = canvas.add_panel()
    panel.points(found.measures["hat"], found.measures["distance_external"])
    panel.limit(f"O: {limits['distance_external'].text}", y=[limits["distance_external"].high])
    if limits["hat"].high < 1:
        panel.limit(f"E: {limits['hat'].text}", x=[limits["hat"].high])
    panel.describe(TITLES["hat"], TITLES["distance_external"])
    yield "williams_graph", canvas
    keys = [key for key in TITLES if key != "hat"]
    canvas = Canvas(subject, "Index graphs of influence, for all responses", len(keys))
    for key in keys:
        panel, limit = canvas.add_panel(), limits[key]
        panel.points(subject.rows.astype(float), found.measures[key])
        panel.limit("", y=[level for level in (limit.low, limit.high) if math.isfinite(level)])
        panel.axes.locator_params(axis="x", integer=True)
        panel.describe("Row", TITLES[key], f"limit: {limit.text}")
    yield "index_measures", canvas
