"""Nonlinear fits against R's nls, NIST's certified values, and identities."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import ROOT, SHARED, codes

import regdiag
from regdiag.core import sizes
from regdiag.core.options.laws import LAWS
from regdiag.model.formula.derivatives import differentiated
from regdiag.model.nonlinear.curve import tree_of

CURVES = ROOT / "tests" / "reference" / "curves.csv"
R = json.loads(CURVES.with_name("r_curves.json").read_text())
NIST = SHARED / "nonlinear" / "nist"
CERTIFIED = json.loads((NIST / "certified.json").read_text()) if NIST.exists() else {}
FRAME = pd.read_csv(CURVES)
DOSES = np.repeat([0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10], 3)


def of_law(law, **options):
    return {"response": law, "predictors": "x", "curve": law, **options}


def noisy(x, mean, sd, seed=0):
    return pd.DataFrame({"x": x, "y": mean + np.random.default_rng(seed).normal(0, sd, len(x))})


def estimates(result):
    return result.coefficients.set_index("term").estimate.to_dict()


def assert_columns(table, expected, names, rel=1e-5):
    for name in names.split():
        assert list(table[name]) == pytest.approx(expected[name], rel=rel), name


@pytest.mark.parametrize("law", LAWS)
def test_each_law_has_the_values_of_r_without_a_start(law):
    result, expected = regdiag.fit(CURVES, **of_law(law, refit_without=[3, 12])), R["laws"][law]
    assert list(result.coefficients.term) == expected["term"]
    assert_columns(result.coefficients, expected, "estimate std_error profile_low profile_high")
    assert_columns(result["observations"], expected, "hat cook jackknife", 1e-4)
    assert result.summary.rss[0] == pytest.approx(expected["rss"], rel=1e-9)
    assert result.summary.press[0] == pytest.approx(expected["press"], rel=1e-4)
    refit = result.refit_coefficients.estimate
    assert list(refit) == pytest.approx(expected["without_3_and_12"], rel=1e-5)


@pytest.mark.parametrize("law", LAWS)
def test_predictions_and_their_inverse_have_the_errors_of_the_delta_method(law):
    expected = R["laws"][law]
    ahead = regdiag.predict(CURVES, **of_law(law, at="x=5")).predictions
    assert ahead.fitted[0] == pytest.approx(expected["at_5"], rel=1e-6)
    assert ahead.se_fitted[0] == pytest.approx(expected["se_at_5"], rel=1e-5)
    back = regdiag.predict(CURVES, **of_law(law, inverse=expected["at_5"])).calibration
    variance = expected["rss"] / (len(FRAME) - len(expected["term"])) + expected["se_at_5"] ** 2
    assert list(back.estimate) == pytest.approx([5], rel=1e-5)
    assert back.std_error[0] == pytest.approx(variance**0.5 / abs(expected["slope_at_5"]), rel=1e-4)


def test_validation_refits_the_curve():
    result = regdiag.validate(CURVES, **of_law("4pl", folds=len(FRAME)))
    assert list(result.observations.predicted) == pytest.approx(R["laws"]["4pl"]["left_out"], 1e-6)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("fixed", {"fix": {"bottom": 1}}),
        ("weighted", {"weights": "1/x"}),
        ("reweighted", {"weights": "1/fitted^2"}),
    ],
)
def test_held_parameters_and_weights(case, options):
    table = regdiag.fit(CURVES, **of_law("4pl", **options)).coefficients
    assert_columns(table.dropna(subset="std_error"), R[case], "estimate std_error")
    assert len(table) == 4


def test_levels_are_compared_as_by_anova_of_nls():
    result = regdiag.fit(CURVES, **of_law("4pl", compare="batch"))
    assert list(result.comparison.term) == ["bottom", "top", "ec50", "hill", "all"]
    assert_columns(result.comparison, R["comparison"], "f p", 1e-4)
    alone = regdiag.fit(CURVES, **of_law("4pl", where='batch == "b"'))
    assert estimates(result)["ec50[b]"] == pytest.approx(estimates(alone)["ec50"], rel=1e-7)


def test_each_level_is_profiled_and_refitted_as_if_alone():
    """Two copies of one table have its RSS in each level, but twice the degrees of freedom."""
    twice = pd.concat([FRAME.assign(g="a"), FRAME.assign(g="b")])
    result = regdiag.fit(twice, **of_law("4pl", compare="g"))
    assert result.summary.press[0] == pytest.approx(2 * R["laws"]["4pl"]["press"], rel=1e-4)
    alpha = 2 * stats.t.sf(stats.t.ppf(0.975, 32), 16)
    alone = regdiag.fit(FRAME, **of_law("4pl", alpha=alpha)).coefficients
    assert_columns(result.coefficients[1::2], alone.to_dict("list"), "profile_low profile_high")


def test_replicates_give_the_test_for_lack_of_fit():
    anova = regdiag.fit(CURVES, **of_law("4pl")).anova.set_index("source")
    assert anova.f["Lack of fit"] == pytest.approx(R["lack_of_fit"], rel=1e-6)


def test_an_equation_is_the_same_as_its_law():
    result = regdiag.fit(CURVES, equation="`4pl` ~ b + (t - b)/(1 + (x/c)^h)", start="h=1")
    bottom, top, ec50, hill = R["laws"]["4pl"]["estimate"]
    expected = {"b": bottom, "t": top, "c": ec50, "h": -hill}
    assert estimates(result) == pytest.approx(expected, rel=1e-5)


def test_a_curve_that_is_linear_has_the_rows_of_least_squares():
    curve = regdiag.influence(CURVES, **of_law("logarithmic")).observations
    line = regdiag.influence(CURVES, formula="logarithmic ~ log10(x)").observations
    pd.testing.assert_frame_equal(curve, line, rtol=1e-7)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e-9, 1e6), (1e5, 1e-8)])
def test_units_do_not_change_the_fit(law, x_unit, y_unit):
    frame = pd.DataFrame({"x": FRAME.x * x_unit, "y": FRAME[law] * y_unit})
    residuals = regdiag.influence(frame, curve=law).observations.residual / y_unit
    assert residuals @ residuals == pytest.approx(R["laws"][law]["rss"], rel=1e-8)


@pytest.mark.parametrize("hill", [1.4, -1.4])
def test_a_dose_of_zero_is_at_its_plateau(hill):
    with np.errstate(divide="ignore"):
        frame = noisy(DOSES, 5 + 90 / (1 + (0.3 / DOSES) ** hill), 2)
    result = regdiag.fit(frame, curve="4pl")
    near_zero = regdiag.fit(frame.assign(x=DOSES.clip(1e-30)), curve="4pl").coefficients
    assert_columns(result.coefficients, near_zero.to_dict("list"), "estimate std_error")
    plateau = estimates(result)["bottom" if hill > 0 else "top"]
    assert result["observations"].fitted[0] == pytest.approx(plateau)


def test_the_half_way_dose_is_half_way():
    result = regdiag.fit(CURVES, **of_law("5pl"))
    dose, named = result.derived.estimate[0], estimates(result)
    height = regdiag.predict(CURVES, **of_law("5pl", at=f"x={dose}")).predictions.fitted[0]
    assert height == pytest.approx((named["top"] + named["bottom"]) / 2)
    own = "`5pl` ~ b + (t - b)/(1 + (2^(1/a) - 1)*(half/x)^h)^a"
    direct = regdiag.fit(CURVES, equation=own, start="h=4,a=0.4,half=2").coefficients
    error = direct.set_index("term").std_error["half"]
    assert result.derived.std_error[0] == pytest.approx(error, rel=1e-5)


def test_a_long_table_takes_short_cuts_to_the_same_fit(monkeypatch):
    x = np.linspace(0, 10, 6000)
    frame = noisy(x, 2 + 8 * np.exp(-0.4 * x), 0.1)
    monkeypatch.setattr(sizes, "CURVE_SEARCH", len(x))
    whole = regdiag.fit(frame, curve="decay").coefficients.to_dict("list")
    monkeypatch.setattr(sizes, "CURVE_SEARCH", 100)
    monkeypatch.setattr(sizes, "LONG_CURVE", 1000)
    quick = regdiag.fit(frame, curve="decay").coefficients
    assert_columns(quick, whole, "estimate std_error", 1e-6)
    for end in ("profile_low", "profile_high"):
        distances = np.subtract(whole[end], whole["estimate"])
        assert list(quick[end] - quick.estimate) == pytest.approx(distances, rel=3e-4)


@pytest.mark.parametrize(
    "text",
    [
        "a*x^b/(1 + exp(-b*x))^a",
        "atan(a*x) + sqrt(a + x)*tan(b/9)",
        "log(a*x) - log10(b + x)*log2(a) + log1p(b*x)",
        "abs(a - x)*sin(b*x) + cos(a - b)*(x > b)",
        "(a*(x - 1))^2 + (1 + (a/x)^b)^a",
    ],
)
def test_derivatives_are_those_of_central_differences(text):
    function, step = differentiated(tree_of(text), ("a", "b")), 1e-6
    at = {"x": np.array([0.5, 1.0, 3.0]), "a": np.array(1.3), "b": np.array(0.7)}
    for name, slope in function(at)[1].items():
        above, below = (function({**at, name: at[name] + each})[0] for each in (step, -step))
        assert slope == pytest.approx((above - below) / (2 * step), rel=1e-7, abs=1e-8)


def test_formulas_know_atan_and_pi():
    angles = regdiag.fit(CURVES, formula="power ~ I(atan(x)*180/pi)").coefficients
    line = np.polyfit(np.degrees(np.arctan(FRAME.x)), FRAME.power, 1)
    assert list(angles.estimate) == pytest.approx(line[::-1])


def test_a_profile_that_jumps_still_closes():
    """No dose lies within the step, so it may be anywhere between 1 and 10, but not beyond."""
    x = np.repeat([0, 0.01, 0.1, 1, 10, 100, 1000], 3)
    result = regdiag.fit(noisy(x, 100 / (1 + (x / 3) ** 2.5), 5, seed=2), curve="4pl")
    limits = result.coefficients.set_index("term")
    assert np.isnan(limits.profile_low["hill"])
    assert 0.9 < limits.profile_low["ec50"] < limits.profile_high["ec50"] < 11
    assert "open_interval" in codes(result)


def test_an_open_interval_has_no_root():
    x = np.arange(1.0, 9)
    frame = noisy(x, 30 * x / (40 + x), 0.2)
    result = regdiag.fit(frame, curve="michaelis-menten")
    rss, km = result.summary.rss[0], result.coefficients.iloc[1]

    def excess(value):
        held = np.linalg.lstsq((x / (value + x))[:, None], frame.y)[1][0]
        return (held - rss) / (rss / 6) - stats.t.ppf(0.975, 6) ** 2

    assert excess(1e12) < 0
    assert np.isnan(km.profile_high)
    assert km.profile_low == pytest.approx(optimize.brentq(excess, 1, km.estimate), rel=1e-5)


def test_exchangeable_parameters_follow_the_start_or_else_are_noted():
    x = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 9, 12, 24])
    frame = noisy(x, 12 * (np.exp(-0.1 * x) - np.exp(-1.5 * x)), 0.1)
    equation = "y ~ c*ka*ke/(ka - ke)*(exp(-ke*x) - exp(-ka*x))"
    plain = regdiag.fit(frame, equation=equation)
    slow = regdiag.fit(frame, equation=equation, start="ka=0.01,ke=9")
    assert estimates(plain)["ka"] == pytest.approx(1.5, rel=0.1)
    assert estimates(slow)["ke"] == pytest.approx(estimates(plain)["ka"])
    assert "exchangeable" in codes(plain) - codes(slow)


@pytest.mark.parametrize("period", [4.1, 12.3, 40])
def test_a_wave_is_not_taken_for_its_alias(period):
    x = 60 * np.arange(100.0)
    frame = noisy(x, 10 + 3 * np.sin(2 * np.pi * x / 60 / period + 4), 0.3)
    result = regdiag.fit(frame, equation="y ~ c + a*sin(2*pi*x/T + p)")
    assert estimates(result)["T"] == pytest.approx(60 * period, rel=0.01)


@pytest.mark.slow
@pytest.mark.skipif(not CERTIFIED, reason="needs the reference material beside the project")
@pytest.mark.parametrize("name", CERTIFIED or ["absent"])
@pytest.mark.parametrize("start", ["start1", "start2", pytest.param(None, marks=pytest.mark.slow)])
def test_nist(name, start):
    case = CERTIFIED[name]
    options = {"equation": case["equation"], "start": case.get(start), "refit_without": "none"}
    result = regdiag.fit(NIST / case["file"], **options)
    # Lanczos1's residuals are rounding.
    assert result.summary.rss[0] == pytest.approx(case["rss"], rel=1e-8, abs=1e-26)
    if start:
        assert estimates(result) == pytest.approx(case["estimate"], rel=1e-8, abs=0)
