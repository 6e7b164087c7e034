"""The graphs of a GLM, as `kind_graphs.KindGraphs` lists them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from regdiag.core.arrays import Floats, Ints, Mask
from regdiag.diagnostics.glm.diagnosis import GlmDiagnosis
from regdiag.methods.prediction.means import predictor_for
from regdiag.model.distributions import normal_quantile
from regdiag.model.formula.terms import Variable
from regdiag.model.glm.irls import GlmFit
from regdiag.presentation.plots import overview_graphs, style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.curve_graphs import has_one_predictor
from regdiag.presentation.plots.index_graphs import draw_rankits, index_graph
from regdiag.presentation.plots.kind_graphs import Curves, Heights
from regdiag.presentation.plots.overview_graphs import Across
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.predictor_graphs import axis_values, pages, set_ticks
from regdiag.presentation.plots.subject import Subject, name_text
from regdiag.presentation.views import view_of

_MEASURES = {
    "residual": "Deviance residual",
    "jackknife": "Jackknife residual t",
    "hat": "Leverage h",
    "cook": "Cook's D",
}
_DOTS: dict[str, Any] = {
    "marker": "o",
    "markersize": 4,
    "linewidth": 0,
    "color": style.GREEN,
    "zorder": 6,
}


def _glm(subject: Subject) -> GlmFit:
    assert isinstance(subject.diagnosis, GlmDiagnosis)
    return subject.diagnosis.glm


def _bins(x: Floats) -> Ints:
    """Of about equal counts. Rows with one value stay together."""
    count = int(np.clip(np.sqrt(len(x)), 3, 30))
    if len(distinct := np.unique(x[:10_000])) <= count and np.isin(x, distinct).all():
        return np.searchsorted(distinct, x)
    edges = np.unique(np.quantile(x, np.linspace(0, 1, count + 1)[1:-1]))
    return np.unique(np.searchsorted(edges, x), return_inverse=True)[1]


def _averages(bins: Ints, weights: Floats, values: Floats) -> Floats:
    return np.asarray(np.bincount(bins, weights * values) / np.bincount(bins, weights))


def draw_binned(panel: Panel, glm: GlmFit, x: Floats, name: str) -> None:
    """Observed less fitted in each bin, over what chance would give."""
    weights, means, bins = glm.design.prior_weights(slice(None)), glm.means(slice(None)), _bins(x)
    excess = np.bincount(bins, weights * (glm.design.y - means))
    variance = glm.dispersion * np.bincount(bins, weights * glm.family.distribution.variance(means))
    sizes = excess / np.sqrt(np.where(variance > 0, variance, np.nan))
    panel.trace(_averages(bins, weights, x), sizes, "the rows of a bin together", **_DOTS)
    panel.zero_line()
    panel.limit("about 95% of bins lie within", y=(-2, 2))
    panel.describe(name, "Observed − fitted, in s.e.")


def quantile_residuals(glm: GlmFit) -> Floats:
    """Dunn and Smyth's randomised quantile residuals, which are normal if the family is right."""
    design, means = glm.design, glm.family.link.mean(glm.eta)
    trials = np.ones(design.n) if design.trials is None else design.trials
    counts = np.rint(design.y * trials)
    up_to = glm.family.distribution.cdf(counts, trials, means)
    own = np.exp(glm.family.distribution.logpmf(counts, trials, means))
    shares = (up_to - own * np.random.default_rng(0).random(design.n)).clip(1e-15, 1 - 1e-15)
    return np.where(glm.separated, np.nan, normal_quantile(shares))


def residual_graphs(subject: Subject) -> Graphs:
    """Binned residuals against the fit and each predictor, and quantile residuals."""
    glm = _glm(subject)
    if glm.separated.all() or not glm.df:
        return
    canvas = Canvas(subject, "Binned residuals against fitted values")
    draw_binned(
        canvas.add_panel(),
        glm,
        glm.means(slice(None)),
        f"Fitted {name_text(view_of(subject.model.design).mean_name(subject.model), 60)}",
    )
    yield "binned_residuals", canvas

    def draw(panel: Panel, variable: Variable) -> None:
        draw_binned(panel, glm, axis_values(subject, variable), name_text(variable.name))
        set_ticks(panel, subject, variable)

    title, variables = "Binned residuals against each predictor", subject.design.variables
    yield from pages(subject, "binned_by_predictor", title, variables, draw)
    if has_likelihood(glm):
        canvas = Canvas(subject, "Q-Q graph of quantile residuals")
        draw_quantile_residuals(canvas.add_panel(), glm)
        yield "quantile_residuals", canvas


def has_likelihood(glm: GlmFit) -> bool:
    """Whether each row has a known distribution, which quantile residuals need."""
    return not glm.family.is_quasi and glm.design.weights is None


def draw_quantile_residuals(panel: Panel, glm: GlmFit) -> None:
    """Their Q-Q graph, with the line that they follow if the family is right."""
    draw_rankits(panel, quantile_residuals(glm))
    panel.curve("the law of the family", np.positive, style.BLUE)
    panel.describe("Normal quantile", "Quantile residual")


def row_graphs(subject: Subject) -> Graphs:
    """Pregibon's change in deviance against leverage, and the measures by row."""
    glm, limits = _glm(subject), subject.limits
    if glm.separated.all() or not glm.df:
        return
    canvas = Canvas(subject, "Change in deviance against leverage")
    panel = canvas.add_panel()
    panel.points(subject.measures["hat"], subject.measures["deviance_change"], "cook")
    panel.limit(f"high leverage: {limits['hat'].text}", x=[limits["hat"].high])
    if not glm.family.is_quasi and glm.frequencies is None:
        panel.limit(f"outlier: {limits['outlier'].text}", y=[limits["outlier"].high ** 2])
    panel.describe("Leverage h", "Fall in deviance without the row")
    yield "deviance_vs_leverage", canvas
    yield "index_measures", index_graph(subject, "Index graphs", _MEASURES)


def data_graphs(subject: Subject, others: Curves) -> Graphs:
    """The fitted curve over what was observed; with several predictors, along their sum."""
    if not _glm(subject).separated.all():
        canvas = Canvas(subject, "The data and the fit")
        draw_data(canvas.add_panel(), subject, lambda *_: {})
        yield "fitted_curve", canvas


def draw_data(panel: Panel, subject: Subject, others: Heights) -> None:
    """The mean over the observed shares or counts, with its band along one predictor."""
    glm, model, y = _glm(subject), subject.model, subject.design.y
    if glm.separated.all():
        overview_graphs.draw_observed(panel, subject)
        return
    if has_one_predictor(model) and glm.design.offset is None:
        name = model.roles.predictors[0]
        x = model.used_values(name)
        grid = np.linspace(x.min(), x.max(), 400)
        values = {v: v.values({name: grid}) for v in glm.design.variables}
        band = predictor_for(model, subject.diagnosis).intervals(values, len(grid), 1.0)
        curve, label = band["fitted"], f"{100 * (1 - subject.diagnosis.alpha):g}% confidence limits"
        limits = np.r_[band["ci_low"], np.nan, band["ci_high"]]
        panel.line(label, np.r_[grid, np.nan, grid], limits, style.GREY)
        set_ticks(panel, subject, Variable(name, (name,)))
    else:
        name, x = "Linear predictor", np.where(glm.separated, np.nan, glm.eta)
        grid = np.linspace(np.nanmin(x), np.nanmax(x), 400)
        curve = glm.family.link.mean(grid)
    panel.points(x, y)
    panel.line("fit", grid, curve, solid=True)
    if glm.is_of_single_trials:
        known = ~np.isnan(x)
        weights = glm.design.prior_weights(slice(None))[known]
        middles, shares = (_averages(_bins(x[known]), weights, v[known]) for v in (x, y))
        panel.mark("observed share in a bin", middles, shares, **_DOTS)
    panel.describe(
        name_text(name, 70), name_text(view_of(model.design).mean_name(model).removeprefix("mean "))
    )


def draw_form(
    panel: Panel, subject: Subject, across: Across | None, parts: Sequence[tuple[str, Mask]] | None
) -> None:
    """Binned residuals. An interaction shows best across the fit."""
    if across is None or parts is not None:
        name = view_of(subject.design).mean_name(subject.model)
        across = replace(Across.fitted(subject), name=f"Fitted {name}")
    draw_binned(panel, _glm(subject), across.values, name_text(across.name))
    across.set_ticks(panel)


def draw_variance(panel: Panel, subject: Subject, across: Across | None) -> None:
    """A Q-Q graph of quantile residuals or, without a likelihood, a scale-location graph."""
    if has_likelihood(_glm(subject)):
        draw_quantile_residuals(panel, _glm(subject))
    else:
        overview_graphs.draw_sizes(panel, subject, Across.fitted(subject))


def cook_residuals(panel: Panel, subject: Subject) -> Floats:
    """The standardized Pearson residuals."""
    measures, hat = subject.measures, subject.measures["hat"]
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes = np.sqrt(measures["cook"] * subject.fit.m * (1 - hat) / hat)
    return np.asarray(np.copysign(sizes, measures["residual"]))


def plain_residuals(subject: Subject) -> tuple[str, Floats]:
    """Quantile residuals or, in a quasi family, those of the deviance."""
    if _glm(subject).family.is_quasi:
        return "Residual", subject.measures["residual"]
    return "Quantile residual", quantile_residuals(_glm(subject))
