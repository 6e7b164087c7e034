import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import MIXED, R_REMEDIES, assert_as_printed, codes, random_frame, record, sample

import regdiag

SHIFTED = pd.read_csv(MIXED).assign(y=lambda frame: frame.y - 35)
MODELS = {
    "steroid": (sample("hydroxypregnenolone"), {"degree": 8}),
    "biomass": (sample("biomass"), {}),
    "weights": (MIXED, {"formula": "c ~ a + g", "weights": "w"}),
    "yeo_johnson": (SHIFTED, {"formula": "y ~ a + b"}),
    "yeo_johnson_positive": (MIXED, {"formula": "c ~ a + b", "family": "yeo-johnson"}),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_profile_agrees_with_mass_and_car(name):
    (data, options), expected = MODELS[name], R_REMEDIES["profiles"][name]
    result = regdiag.transform(data, **options)
    found = result.transform[["power", "ci_low", "ci_high"]].iloc[0]
    # R's values come from a grid with steps of 0.0005.
    np.testing.assert_allclose(found, [expected["power"], *expected["interval"]], atol=5e-4)
    heights = np.interp(expected["powers"], result.path.power, result.path.log_likelihood)
    # The two differ by a constant.
    assert np.ptp(heights - expected["log_likelihood"]) < 1e-7


def test_the_case_study():
    result = regdiag.transform(sample("hydroxypregnenolone"), degree=8)
    found = record(result.transform)
    assert_as_printed([found["power"], found["ci_low"], found["ci_high"]], "0.0404 -0.151 0.233")
    assert found["suggested"] == 0
    assert "--power 0" in result.findings.message[1]
    frame = pd.read_csv(sample("hydroxypregnenolone"))
    for when, y in (("before", frame.concentration), ("after", np.log(frame.concentration))):
        residuals = y - np.polynomial.Polynomial.fit(frame.age, y, 8)(frame.age)
        assert found[f"skewness_{when}"] == pytest.approx(stats.skew(residuals))
        assert found[f"kurtosis_{when}"] == pytest.approx(stats.kurtosis(residuals, fisher=False))


def test_yeo_johnson_in_other_commands():
    result = regdiag.fit(SHIFTED, predictors="a,b", power=0.5, family="yeo-johnson")
    np.testing.assert_allclose(
        result.coefficients.estimate, R_REMEDIES["yeo_johnson_fit"], rtol=1e-8
    )
    for power in (0, 2, -1):
        y = regdiag.influence(
            SHIFTED, predictors="a", power=power, family="yeo-johnson"
        ).observations.y
        np.testing.assert_allclose(y, stats.yeojohnson(SHIFTED.y, power))


def test_zeros_choose_yeo_johnson_and_say_so():
    result = regdiag.transform(SHIFTED, predictors="a,b")
    assert record(result.transform)["family"] == "yeo-johnson"
    assert "family" in codes(result)


def test_negating_the_response_mirrors_the_yeo_johnson_power():
    frame = pd.read_csv(MIXED)
    powers = [
        regdiag.transform(
            frame.assign(c=sign * frame.c), formula="c ~ a", family="yeo-johnson"
        ).transform.power[0]
        for sign in (1, -1)
    ]
    assert sum(powers) == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e13])
def test_the_unit_of_the_response_does_not_matter(unit):
    frame = pd.read_csv(sample("biomass"))
    found = regdiag.transform(frame.assign(biomass=frame.biomass * unit)).transform
    pd.testing.assert_frame_equal(found, regdiag.transform(frame).transform, rtol=1e-5)


@pytest.mark.parametrize(("power", "y"), [(1, lambda x: 2 * x + 1), (0, np.exp), (0.5, np.square)])
def test_an_exact_law_is_found(power, y):
    x = np.arange(1.0, 9)
    result = regdiag.transform(pd.DataFrame({"x": x, "y": y(x)}))
    assert record(result.transform)["suggested"] == power
    assert "exact_fit" in codes(result)


def test_a_response_that_hardly_varies_needs_no_power():
    result = regdiag.transform(random_frame(1).assign(y=lambda frame: frame.y + 1e4))
    assert record(result.transform)["suggested"] == 1
    assert result.transform[["ci_low", "ci_high"]].isna().all(axis=None)
    assert "wide_interval" in codes(result)


def test_a_power_that_rests_on_one_outlier_is_questioned():
    frame = pd.read_csv(sample("premiums"))
    frame.loc[20, "premium"] *= 10
    assert (
        "check row 21 first"
        in regdiag.transform(frame).findings.set_index("code").message["outliers"]
    )
