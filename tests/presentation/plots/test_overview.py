"""The overview says what was planted, and never anything against the findings."""

from functools import cache

import numpy as np
import pandas as pd
import planted
import pytest
from support import ROOT, figures, random_frame, sample

import regdiag
from regdiag.presentation.plots.loess import loess

TOPICS = {
    **dict.fromkeys(("curvature", "response_scale", "interaction", "group"), "Form"),
    **dict.fromkeys(("outliers", "influential"), "Influence"),
    **dict.fromkeys(("autocorrelation", "clusters"), "Independence"),
    **dict.fromkeys(("binary_response", "count_response"), "Normality"),
    "unequal_variance": "Variance",
    "collinearity": "Collinearity",
}
SAMPLES = sorted(path.stem for path in (ROOT / "sample_data").glob("*.csv"))


class Overview:
    def __init__(self, data, **options):
        self.result = regdiag.fit(data, **options)
        graphs = figures(self.result)
        name, self.figure = next(graphs)
        graphs.close()
        assert name == "overview"
        self.headline, self.finding, self.source = (
            " ".join(text.get_text().split()) for text in self.figure.texts
        )
        self.panels = {
            axes.get_title().partition(":")[0].lstrip("✓✗↳! "): axes for axes in self.figure.axes
        }

    def signed(self, sign):
        return {topic for topic, axes in self.panels.items() if axes.get_title()[0] == sign}

    def marked(self, topic, marker):
        lines = self.panels[topic].lines
        return [x for line in lines if line.get_marker() == marker for x in line.get_xdata()]

    def agrees_with_the_findings(self):
        causes, findings = self.result.causes, self.result.findings
        assert self.signed("✗") == {TOPICS[cause] for cause in causes.cause}
        assert self.finding.startswith(findings.message[0][:200]) or not len(causes)
        assert self.headline.startswith("✗") == bool(len(causes))
        blames_rows = "Influence" in self.signed("✗")
        symptom = "symptom" in set(findings.code) and not blames_rows
        assert ("Influence" in self.signed("↳")) == symptom


@pytest.mark.slow
# A run sheet makes no model by default.
@pytest.mark.parametrize("name", sorted({*SAMPLES} - {"hplc_run"}))
def test_every_sample_has_six_verdicts_that_agree_with_its_findings(name):
    overview = Overview(sample(name))
    overview.agrees_with_the_findings()
    assert len(overview.panels) == 6
    assert {"Form", "Variance", "Normality", "Influence"} < overview.panels.keys()


@pytest.mark.slow
@pytest.mark.parametrize("shape", planted.SHAPES)
def test_a_planted_fault_is_in_its_own_panel(shape):
    overview = Overview(planted.table(shape, 0, 100), response="y", predictors=["x", "z"])
    overview.agrees_with_the_findings()
    causes = planted.SHAPES[shape][1]
    if None in causes:
        assert (overview.headline, len(overview.signed("✓"))) == ("✓ No fault shows", 6)
    else:
        assert overview.signed("✗") & {TOPICS[cause] for cause in causes}


@pytest.mark.parametrize(
    ("shape", "symptoms"),
    [("growth", {"Variance", "Normality", "Influence"}), ("pass_or_fail", {"Variance"})],
)
def test_what_a_cause_brings_with_it_is_called_a_symptom(shape, symptoms):
    overview = Overview(planted.table(shape, 0, 100), response="y", predictors=["x", "z"])
    assert overview.signed("↳") >= symptoms


@pytest.mark.parametrize(
    ("shape", "topic", "across"), [("second_lot", "Form", "lot"), ("arch", "Form", "x")]
)
def test_a_cause_is_drawn_against_its_column(shape, topic, across):
    overview = Overview(planted.table(shape, 0, 100), response="y", predictors=["x", "z"])
    assert overview.panels[topic].get_xlabel() == across


def test_the_rows_of_hawkins_bradu_and_kass_are_marked_and_not_those_that_they_swamp():
    overview = Overview(sample("hbk"))
    assert overview.marked("Independence", "^") == list(range(1, 11))
    assert overview.marked("Independence", "o")[-4:] == [11, 12, 13, 14]


def test_the_contour_parts_the_rows_by_cooks_distance():
    overview = Overview(sample("hbk"))
    lines = overview.panels["Influence"].lines
    h, r = next(line for line in lines if line.get_linestyle() == "--").get_xydata()[:300].T
    np.testing.assert_allclose(r**2 * h / (4 * (1 - h)), 1)


def test_what_the_options_allow_for_is_no_fault_and_gets_no_tick():
    overview = Overview(planted.table("funnel", 0, 100), predictors=["x", "z"], se="hc3")
    assert overview.panels["Variance"].get_title() == "Variance: allowed for"


@pytest.mark.parametrize(
    ("y", "headline"),
    [([2, 4, 6, 10], "The fit is exact"), ([2, 4.5, 6, 11], "The model is not judged")],
)
def test_what_cannot_be_judged_gets_no_tick(y, headline):
    overview = Overview(pd.DataFrame({"x": [1, 2, 3, 5], "y": y}))
    assert (overview.headline, overview.signed("✓")) == (headline, set())


def test_a_family_has_no_verdict_on_normality():
    rng, frame = np.random.default_rng(0), random_frame(1, n=300, predictors=2)
    frame["y"] = rng.negative_binomial(3, 3 / (3 + np.exp(2 + 0.3 * frame.x1)))
    overview = Overview(frame, family="poisson")
    assert overview.panels.keys() == {"Form", "Variance", "Influence", "Collinearity"}
    assert overview.signed("✗") == {"Variance"}
    frame["y"] = (frame.x1 > 0).astype(int)
    assert Overview(frame, family="binomial").headline == "✗ The model separates the rows"


def test_a_trend_follows_a_line_exactly_and_leaves_its_band_as_often_as_it_says():
    rng = np.random.default_rng(0)
    x = rng.exponential(size=50)
    line = loess(x, 3 - 2 * x)
    np.testing.assert_allclose(line.y, 3 - 2 * line.x, atol=1e-8)
    trends = [loess(x, rng.normal(size=50)) for _ in range(300)]
    assert np.std([trend.y / trend.error for trend in trends]) == pytest.approx(1, abs=0.07)


@cache
def dilution_series():
    doses = np.repeat([0, *10.0 ** np.arange(-11, -4)], 4)
    y = 20 + 70 / (1 + doses / 1e-8) + np.random.default_rng(0).normal(0, 2, len(doses))
    return regdiag.fit(pd.DataFrame({"dose": doses, "y": y}))


def test_an_advised_law_of_doses_is_drawn_on_their_axis():
    assert "--curve" in dilution_series().causes.remedy[0]
    assert dilution_series().figure().axes[0].get_xlabel() == "dose (logarithmic)"


@pytest.mark.parametrize("dpi", [60, 72, 85, 100, 150])
def test_the_finding_stays_on_the_page_at_any_resolution(dpi):
    figure = dilution_series().figure()
    figure.set_dpi(dpi)
    renderer = figure.canvas.get_renderer()
    assert max(text.get_window_extent(renderer).x1 for text in figure.texts) < figure.bbox.width
