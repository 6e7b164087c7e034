"""The graphs of a GLM."""

import numpy as np

from regdiag.core.arrays import Floats, Ints
from regdiag.diagnostics.glm.diagnosis import GlmDiagnosis
from regdiag.methods.prediction.means import predictor_for
from regdiag.model.distributions import normal_quantile
from regdiag.model.glm.irls import GlmFit
from regdiag.presentation.plots import overview_graphs, style
from regdiag.presentation.plots.across import Across
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.curve_graphs import Others, has_one_predictor, values_along
from regdiag.presentation.plots.index_graphs import draw_rankits, index_graph
from regdiag.presentation.plots.kind_graphs import KindGraphs, Split
from regdiag.presentation.plots.panel import Panel
from regdiag.presentation.plots.predictor_graphs import along_variables
from regdiag.presentation.plots.subject import Subject, name_text
from regdiag.presentation.views import view_of

# In standard errors: the reach of chance, and what is left of 0 once IRLS has converged.
_CHANCE, _ROUNDING = 2, 1e-4
_MEASURES = {
    "residual": "Deviance residual",
    "jackknife": "Jackknife residual t",
    "hat": "Leverage h",
    "cook": "Cook's D",
}


def _bins(x: Floats) -> Ints:
    """Of about equal counts. Rows with one value stay together."""
    count = int(np.clip(np.sqrt(len(x)), 3, 30))
    if len(distinct := np.unique(x[:10_000])) <= count and np.isin(x, distinct).all():
        return np.searchsorted(distinct, x)
    edges = np.unique(np.quantile(x, np.linspace(0, 1, count + 1)[1:-1]))
    return np.unique(np.searchsorted(edges, x), return_inverse=True)[1]


def _averages(bins: Ints, weights: Floats, values: Floats) -> Floats:
    return np.asarray(np.bincount(bins, weights * values) / np.bincount(bins, weights))


def quantile_residuals(glm: GlmFit) -> Floats:
    """Dunn and Smyth's randomised quantile residuals, which are normal if the family is right."""
    design, means = glm.design, glm.family.link.mean(glm.eta)
    trials = np.ones(design.n) if design.trials is None else design.trials
    counts = np.rint(design.y * trials)
    up_to = glm.family.distribution.cdf(counts, trials, means)
    own = np.exp(glm.family.distribution.logpmf(counts, trials, means))
    shares = (up_to - own * np.random.default_rng(0).random(design.n)).clip(1e-15, 1 - 1e-15)
    return np.where(glm.separated, np.nan, normal_quantile(shares))


class GlmGraphs(KindGraphs):
    """Binned and quantile residuals, and the graphs of Pregibon (1981)."""

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        assert isinstance(subject.diagnosis, GlmDiagnosis)
        self._glm = glm = subject.diagnosis.glm
        self._has_residuals = bool(glm.df) and not glm.separated.all()
        # Whether each row has a known distribution, which quantile residuals need.
        self._has_likelihood = not glm.family.is_quasi and glm.design.weights is None

    def row_graphs(self) -> Graphs:
        """Pregibon's change in deviance against leverage, and the measures by row."""
        subject, glm, limits = self.subject, self._glm, self.subject.limits
        if not self._has_residuals:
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

    def residual_graphs(self) -> Graphs:
        """Binned residuals against the fit and each predictor, and quantile residuals."""
        if not self._has_residuals:
            return
        canvas = Canvas(self.subject, "Binned residuals against fitted values")
        self._draw_binned(canvas.add_panel(), Across.fitted(self.subject))
        yield "binned_residuals", canvas
        title = "Binned residuals against each predictor"
        yield from along_variables(self.subject, "binned_by_predictor", title, self._draw_binned)
        if self._has_likelihood:
            canvas = Canvas(self.subject, "Q-Q graph of quantile residuals")
            self.draw_variance(canvas.add_panel(), None)
            yield "quantile_residuals", canvas

    def _draw_binned(self, panel: Panel, across: Across) -> None:
        """Observed less fitted in each bin, over what chance would give."""
        glm, x, bins = self._glm, across.values, _bins(across.values)
        weights, means = glm.design.prior_weights(slice(None)), glm.means(slice(None))
        excess = np.bincount(bins, weights * (glm.design.y - means))
        variances = weights * glm.family.distribution.variance(means)
        variance = glm.dispersion * np.bincount(bins, variances)
        sizes = excess / np.sqrt(np.where(variance > 0, variance, np.nan))
        panel.trace(_averages(bins, weights, x), sizes, "the rows of a bin together", **style.DOTS)
        panel.zero_line()
        panel.axes.update_datalim([(0, -_CHANCE), (0, _CHANCE)], updatex=False)
        panel.limit("about 95% of bins lie within", y=(-_CHANCE, _CHANCE))
        # With the canonical link, the equations of the fit are these sums for a factor's levels.
        is_forced = not (np.abs(sizes) > _ROUNDING).any()
        across.label(panel, "Observed − fitted, in s.e.", "the fit makes these 0" * is_forced)

    def data_graphs(self, others: Others) -> Graphs:
        """The fitted curve over what was observed; with several predictors, along their sum."""
        if not self._glm.separated.all():
            canvas = Canvas(self.subject, "The data and the fit")
            self.draw_data(canvas.add_panel(), others)
            yield "fitted_curve", canvas

    def draw_data(self, panel: Panel, others: Others) -> None:
        """The mean over the observed shares or counts, with its band along one predictor."""
        subject, glm, model = self.subject, self._glm, self.subject.model
        if glm.separated.all():
            overview_graphs.draw_observed(panel, subject)
            return
        if has_one_predictor(model) and glm.design.offset is None:
            across = Across.predictor(subject, model.roles.predictors[0])
            grid = across.grid(across.values)
            values = values_along(glm.design, across.name, grid)
            band = predictor_for(model, subject.diagnosis).intervals(values, len(grid), 1.0)
            curve, label = band["fitted"], f"{subject.confidence} confidence limits"
            panel.envelope(label, grid, band["ci_low"], band["ci_high"], style.GREY)
        else:
            across = Across("Linear predictor", np.where(glm.separated, np.nan, glm.eta))
            grid = across.grid(across.values)
            curve = glm.family.link.mean(grid)
        x, y = across.values, subject.design.y
        panel.points(x, y)
        panel.line("fit", grid, curve, solid=True)
        if glm.is_of_single_trials:
            known = ~np.isnan(x)
            weights = glm.design.prior_weights(slice(None))[known]
            middles, shares = (_averages(_bins(x[known]), weights, v[known]) for v in (x, y))
            panel.mark("observed share in a bin", middles, shares, **style.DOTS)
        chance = name_text(view_of(model.design).mean_name(model))
        across.label(panel, chance if glm.family.is_binomial else subject.response)

    def draw_form(self, panel: Panel, across: Across | None, parts: Split | None) -> None:
        """Binned residuals. An interaction shows best across the fit."""
        self._draw_binned(
            panel, across if across and parts is None else Across.fitted(self.subject)
        )

    def draw_variance(self, panel: Panel, across: Across | None) -> None:
        """A Q-Q graph of quantile residuals or, without a likelihood, a scale-location graph."""
        if self._has_likelihood:
            draw_rankits(panel, quantile_residuals(self._glm), "Quantile residual")
            panel.curve("the law of the family", np.positive, style.BLUE)
        else:
            super().draw_variance(panel, None)

    def cook_residuals(self, panel: Panel) -> Floats:
        """The standardized Pearson residuals."""
        measures, hat = self.subject.measures, self.subject.measures["hat"]
        with np.errstate(divide="ignore", invalid="ignore"):
            sizes = np.sqrt(measures["cook"] * self.subject.fit.m * (1 - hat) / hat)
        return np.asarray(np.copysign(sizes, measures["residual"]))

    def plain_residuals(self) -> tuple[str, Floats]:
        """Quantile residuals or, in a quasi family, those of the deviance."""
        if self._glm.family.is_quasi:
            return "Residual", self.subject.measures["residual"]
        return "Quantile residual", quantile_residuals(self._glm)
