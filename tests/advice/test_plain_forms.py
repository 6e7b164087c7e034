"""The advised form is the plainest that is adequate, and its shape is said in words."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from support import sample, told

import regdiag

UNWRITTEN = r"abs\(|\*\*[3-9]|log\([^()]*\)\*\*"
DOSES = np.repeat([0, 0.3, 1, 2, 4, 8, 16, 40], 4)


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def advised(x, y, **others):
    frame = pd.DataFrame({"x": x, **others, "y": y})
    result = regdiag.advise(frame, formula=f"y ~ {' + '.join(['x', *others])}")
    options = " ".join(result.advice.options[0][1:])
    assert not re.search(UNWRITTEN, options)
    return options, result.findings.message[0], result


def number_in(message, pattern):
    return float(re.search(pattern.replace("#", r"(-?[\d.]*\d)"), message)[1])


def test_growth_gets_a_logarithm_and_its_doubling_time():
    x = np.linspace(0, 20, 40)
    options, said, _ = advised(x, 5 * 2 ** (x / 3.1) * np.exp(0.05 * noise(40)))
    assert options == "log(y) ~ x"
    assert number_in(said, "doubling every # units of x") == pytest.approx(3.1, rel=0.03)
    assert "With ln y in place of y" in said


def test_a_power_law_is_told_its_power():
    x = np.geomspace(1, 500, 40)[np.random.default_rng(0).permutation(40)]
    options, said, _ = advised(x, 3 * x**0.6 * np.exp(0.1 * noise(40)))
    assert options == "log(y) ~ log(x)"
    assert number_in(said, "as x to the power #") == pytest.approx(0.6, abs=0.03)


def test_a_dose_response_gets_its_law_and_does_not_rise_again():
    y = 0.5 + 7 / (1 + (DOSES / 3) ** 3) + 0.25 * noise(32)
    options, said, _ = advised(DOSES, y)
    assert options == "y ~ x --curve 4pl"
    assert number_in(said, "half-way at x = #") == pytest.approx(3, rel=0.1)


def test_a_decay_to_a_plateau_gets_its_law():
    x = np.random.default_rng(1).uniform(0, 10, 40)
    options, said, _ = advised(x, 20 + 60 * np.exp(-0.5 * x) + 0.5 * noise(40))
    assert options == "y ~ x --curve decay"
    assert number_in(said, "levels off towards #") == pytest.approx(20, abs=1)


def test_a_slight_bend_is_given_no_plateau_beyond_the_data():
    x = np.random.default_rng(1).uniform(0, 10, 40)
    assert advised(x, 50 + 10 * x - 0.1 * x**2 + 0.1 * noise(40))[0] == "y ~ x + I(x**2)"


def test_a_peak_gets_a_square_and_its_place():
    x = np.random.default_rng(1).uniform(0, 10, 40)
    options, said, _ = advised(x, 80 - (x - 4) ** 2 + noise(40))
    assert options == "y ~ x + I(x**2)"
    assert number_in(said, "peaks near x = #") == pytest.approx(4, abs=0.2)
    assert "With x² added" in said


@pytest.mark.parametrize("seed", range(4))
def test_no_curve_turns_on_a_plateau(seed):
    x, z = np.random.default_rng(seed).uniform(1, 10, (2, 60))
    y = 60 - 50 * np.exp(-0.7 * x) + z + noise(60, seed + 9)
    *_, result = advised(x, y, z=z)
    grid = pd.DataFrame({"x": np.linspace(x.min(), x.max(), 50), "z": 5.0})
    frame = pd.DataFrame({"x": x, "z": z, "y": y})
    found = regdiag.predict(frame, formula=result.advice.formula[0], new=grid).predictions
    curve = found.get("original_fitted", found.fitted)
    assert curve.max() - curve.iloc[-1] < 0.05 * np.ptp(curve)


def test_a_wave_gets_a_spline():
    x = np.random.default_rng(1).uniform(0, 10, 80)
    options, said, _ = advised(x, 20 + 3 * np.sin(x) + 0.5 * noise(80))
    assert options.startswith("y ~ ns(x, ")
    assert "rises and falls along x" in said


def test_precise_data_keep_the_plain_form_and_its_slight_misfit_is_no_cause():
    x = np.linspace(0, 1, 50)
    frame = pd.DataFrame({"x": x, "y": 9 * np.exp(-2 * x + 0.2 * x**2 + 0.002 * noise(50))})
    first, pasted = (regdiag.fit(frame, formula=f) for f in ("y ~ x", "log(y) ~ x"))
    assert list(first.causes.remedy) == [["fit", "--formula", "log(y) ~ x"]]
    assert regdiag.fit(frame, formula="log(y) ~ x + I(x**2)").coefficients.p[2] < 1e-20
    assert len(pasted.causes) == 0
    assert "slight_misfit" in told(first)
    assert told(pasted)[0] == "slight_misfit"
    assert "No other fault shows" in pasted.findings.message[1]


def test_the_steroid_gets_a_logarithm_and_a_smooth_curve(cli):
    result = regdiag.advise(sample("hydroxypregnenolone"))
    assert result.advice.formula[0].startswith("log(concentration) ~ ns(")
    assert "collinearity" not in result.advice.remaining[0]
    assert "spline(" in cli("advise", sample("hydroxypregnenolone")).stdout


def test_the_squares_of_a_design_come_together():
    edges = [p for p in itertools.product([-1, 0, 1], repeat=3) if p.count(0) == 1]
    a, b, c = np.array(edges + [(0, 0, 0)] * 3, float).T
    y = 50 + 4 * a + 6 * a**2 + 6 * b**2 + 6 * c**2 + 2 * noise(15)
    frame = pd.DataFrame({"x": a, "b": b, "c": c, "y": y})
    alone = (regdiag.fit(frame, formula=f"y ~ x + b + c + I({v}**2)") for v in "xbc")
    assert min(each.coefficients.p[4] for each in alone) > 0.002
    assert advised(a, y, b=b, c=c)[0] == "y ~ x + b + c + I(x**2) + I(b**2) + I(c**2)"


def test_centre_points_do_not_say_whose_square_it_is():
    a, b = np.array([*itertools.product([-1, 1], repeat=2)] * 2 + [(0, 0)] * 4, float).T
    _, said, _ = advised(a, 50 + 3 * a + b - 8 * b**2 + 0.5 * noise(12), b=b)
    assert "cannot tell that square from" in said
    assert "peaks" not in said


def test_an_equation_reads_as_mathematics(cli, write):
    x, z = np.random.default_rng(0).uniform(1, 9, (2, 20))
    path = write(pd.DataFrame({"x": x, "z": z, "y": x + z + noise(20) + 9}).to_csv(index=False))
    text = cli("fit", path, "--formula", "log(y) ~ x + I(x**2) + sqrt(z) + x:I(1/z)").stdout
    equation = " ".join(re.search(r"  ln y = .*?\n\n", text, re.DOTALL)[0].split())
    assert re.findall(r"\d \* (.+?)(?: [-+] |$)", equation) == ["x", "x²", "√z", "x * (1/z)"]


def test_the_overview_draws_the_advised_law():
    frame = pd.DataFrame({"x": DOSES, "y": 0.5 + 7 / (1 + (DOSES / 3) ** 3) + 0.25 * noise(32)})
    drawn = regdiag.fit(frame).figure("overview").axes[0].get_lines()
    ends = regdiag.predict(frame, curve="4pl", new=pd.DataFrame({"x": [0, 40]})).predictions.fitted
    heights = (pd.Series(line.get_ydata()).dropna().to_numpy() for line in drawn)
    assert any(np.allclose(each[[0, -1]], ends) for each in heights)


@pytest.mark.parametrize("seed", range(5))
def test_the_top_dose_of_a_geometric_series_is_no_cluster_of_outliers(seed):
    x = np.repeat([0.0, 0, 10, 20, 40, 80, 160, 320], 4)
    y = 0.9 + 3 / (1 + (x / 60) ** 2.7) + 0.35 * noise(32, seed)
    assert regdiag.fit(pd.DataFrame({"x": x, "y": y})).causes.cause[0] in (
        "curvature",
        "response_scale",
    )


def test_numbered_groups_get_a_factor_and_no_spline():
    rail = np.repeat(np.arange(1, 7), 3)
    options, _, _ = advised(rail, np.array([54, 32, 85, 96, 50, 83])[rail - 1] + 4 * noise(18))
    assert options == "y ~ C(x)"


def test_two_low_giants_give_a_power_law_no_plateau():
    x = np.r_[np.geomspace(4, 37, 62), 48, 56]
    y = 0.15 * x**2.5 * np.exp(0.15 * noise(64)) * np.r_[np.ones(62), 0.7, 0.5]
    options, message, result = advised(x, y)
    assert options == "log(y) ~ log(x)"
    assert result.steps.error_after[0] > result.steps.error_before[0]
    assert "but the largest grow" in message


def test_a_dilution_series_over_decades_mostly_gets_a_law_of_doses():
    x = np.repeat(np.r_[0, 10.0 ** np.arange(-11, -4)], 6)
    found = [advised(x, 3500 + 2500 / (1 + x / 5e-9) + 450 * noise(48, s))[0] for s in range(6)]
    assert found.count("y ~ x --curve 4pl") >= 5


def test_a_needed_square_stays_under_a_quasi_family():
    rng, x = np.random.default_rng(0), np.linspace(0, 4, 60)
    y = rng.poisson(np.exp(2 + 2 * x - 0.5 * x**2) * rng.gamma(8, 1 / 8, 60))
    result = regdiag.fit(pd.DataFrame({"x": x, "y": y}), formula="y ~ x", family="poisson")
    assert list(result.causes.cause) == ["curvature", "unequal_variance"]


def test_a_decay_over_calendar_years_gets_no_amplitude_at_year_zero():
    years = np.arange(1987, 2008)
    options, _, _ = advised(years, 1.4 + np.exp(-0.15 * (years - 1987)) + 0.03 * noise(21))
    assert options != "y ~ x"
    assert "--curve" not in options


def test_a_swapped_row_comes_before_a_scale_that_a_square_through_it_would_favour():
    height = 170 + 9 * noise(200, 1)
    weight = 65 * np.exp(0.017 * (height - 170) + 0.12 * noise(200))
    height[11], weight[11] = 57, 166
    causes = regdiag.fit(pd.DataFrame({"x": height, "y": weight}), formula="y ~ x").causes
    assert (causes.cause[0], causes.rows[0][0]) == ("outliers", 12)
