"""Weights by a rule, correlated errors and base levels, against R."""

import numpy as np
import pandas as pd
import pytest
from support import MIXED, R_ERRORS, codes, record

import regdiag

MODEL = {"formula": "y ~ a + b + g"}
FITS = {
    "hac": MODEL | {"se": "hac"},
    "hac_weighted": MODEL | {"se": "hac", "lags": 7, "weights": "w"},
    "cluster": MODEL | {"cluster": "k"},
    "cluster_weighted": MODEL | {"cluster": "k", "weights": "w"},
    "expression": MODEL | {"weights": "w/a^2"},
    "fitted": {"formula": "y ~ a + b", "weights": "1/fitted^2"},
    "reference": {"formula": "y ~ a + g", "reference": "g=mid"},
}


@pytest.mark.parametrize("block", [5, 8192])
@pytest.mark.parametrize("name", FITS)
def test_coefficients_agree_with_r(name, block, monkeypatch):
    monkeypatch.setattr("regdiag.core.sizes.QR_BLOCK", block)
    found = regdiag.fit(MIXED, **FITS[name]).coefficients
    for column, values in R_ERRORS["fits"][name].items():
        assert list(found[column]) == pytest.approx(values, rel=1e-6)


@pytest.mark.parametrize("name", FITS)
def test_the_refit_is_the_fit_without_those_rows(name):
    refit = regdiag.fit(MIXED, refit_without="1-4", **FITS[name]).refit_coefficients
    pd.testing.assert_frame_equal(
        refit, regdiag.fit(MIXED, exclude="1-4", **FITS[name]).coefficients
    )


def test_no_lags_is_hc1():
    hac, hc1 = (regdiag.fit(MIXED, **MODEL, **o) for o in ({"se": "hac", "lags": 0}, {"se": "hc1"}))
    pd.testing.assert_frame_equal(hac.coefficients, hc1.coefficients)


@pytest.mark.parametrize("name", R_ERRORS["se_fitted"])
def test_predict_takes_the_same_standard_errors(name):
    options = FITS.get(name, MODEL | {"se": name})
    found = record(regdiag.predict(MIXED, at="a=10,b=1,g=high", **options).predictions)
    assert found["se_fitted"] == pytest.approx(R_ERRORS["se_fitted"][name])
    critical = regdiag.fit(MIXED, **options).summary.t_critical[0]
    assert found["ci_high"] - found["fitted"] == pytest.approx(critical * found["se_fitted"])


def test_a_new_reading_is_weighted_by_the_same_rule():
    result = regdiag.predict(MIXED, formula="y ~ a", weights="1/a^2", at=["a=7", "a=0"])
    found = result.predictions[["fitted", "pi_low", "pi_high"]]
    assert list(found.iloc[0]) == pytest.approx(R_ERRORS["prediction"])
    assert np.isnan(found.pi_low[1])
    assert codes(result) & {"no_weight", "unit_weight"} == {"no_weight"}


@pytest.mark.slow
@pytest.mark.parametrize("weights", ["1/x^2", "1/y^2", "1/fitted^2"])
def test_weighted_calibration_covers_at_both_ends(weights):
    rng, x, hits = np.random.default_rng(0), np.repeat([1.0, 3, 10, 30, 100], 3), []
    for _ in range(100):
        frame = pd.DataFrame({"x": x, "y": x * rng.normal(5, 0.1, len(x))})
        readings = [true * rng.normal(5, 0.1) for true in (2, 80)]
        found = regdiag.predict(frame, weights=weights, inverse=readings).calibration
        hits.append((found.ci_low < [2, 80]) & (found.ci_high > [2, 80]))
    assert np.mean(hits, axis=0) == pytest.approx([0.95, 0.95], abs=0.049)


def test_which_columns_of_the_weights_stay_in_the_default_model():
    frame = pd.read_csv(MIXED)[["a", "b", "y", "w"]].rename(columns={"w": "sd"})
    found = record(regdiag.fit(frame, weights="1/sd^2").input)
    assert (found["response"], found["predictors"]) == ("y", ["a", "b"])
    assert "weights_and_predictor" in codes(regdiag.fit(frame[["a", "b", "y"]], weights="1/a"))


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--weights 1/(a-9.28)", 1, "row 1): 1/(a-9.28) has no finite value for a = 9.28"),
        ("--weights 1/b", 1, "is negative"),
        ("--weights 1/aa", 1, "no column 'aa'"),
        ("--weights 1/+", 1, "is no column, and no arithmetic"),
        ("--weights 1/g", 1, "'low' is not a finite number"),
        ("--weights fitted-100", 1, "gives no positive weight"),
        ("--lags 2", 2, "only with --se hac"),
        ("--se hac --lags 48", 1, "fewer --lags"),
        ("--se hc3 --cluster k", 2, "Use one"),
        ("--reference a=1", 2, "Its factors are g"),
        ("--reference g=mdi", 1, "Did you mean 'mid'"),
    ],
)
def test_what_is_refused(cli, options, status, message):
    result = cli("fit", MIXED, "-y", "y", "-x", "a,g", *options.split())
    assert (result.exit_code, message in result.stderr) == (status, True)
