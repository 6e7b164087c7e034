"""Awkward data that is no error: each gets a right answer and a note."""

import numpy as np
import pandas as pd
import pytest
from support import codes, random_frame, record

import regdiag


def test_missing_values_are_reported_and_rows_keep_their_numbers(as_json, write):
    out = as_json("influence", write("x,y\n1,2\n,3\n3,5\n4,NA\n5,9\n6,14\nNA,NA\n8,15\n"))
    assert [row["row"] for row in out["observations"]] == [1, 3, 5, 6, 8]
    assert (out["input"]["rows_read"], out["input"]["rows_used"]) == (8, 5)
    assert (out["input"]["rows_missing"], out["input"]["rows_missing_count"]) == ([2, 4, 7], 3)
    assert "rows 2, 4 and 7" in next(n["message"] for n in out["notes"] if n["code"] == "missing")


def test_a_gap_in_an_unused_column_costs_no_row():
    frame = random_frame(1).assign(x3=np.nan)
    frame.loc[0, "x3"] = 1
    assert record(regdiag.fit(frame, predictors="x1,x2").input)["rows_used"] == 30


@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        (lambda f: f.x1 * 1e13, "linear function of x1"),
        (lambda f: f.x1 * 1e-9 - 3e-9 * f.x2, "linear function of x1 and x2"),
        (lambda f: f.x1 + 1.7e9, "linear function of x1"),
        (lambda f: (f.x1 / 3 + f.x2).map("{:.15g}".format).astype(float), "of x1 and x2"),
        (lambda f: 0.1 + 0 * f.x1, "is constant"),
        (lambda f: 0 * f.x1, "is constant"),
    ],
)
def test_the_later_of_dependent_columns_is_dropped_and_named(extra, reason):
    frame = random_frame(2)
    result = regdiag.fit(frame.assign(z=extra), response="y", predictors="x1,x2,z,x3")
    table = result.coefficients.set_index("term")
    assert table.loc["z"].isna().all()
    expected = regdiag.fit(frame).coefficients.set_index("term")
    np.testing.assert_allclose(table.drop("z").iloc[:, :6], expected.iloc[:, :6], rtol=1e-6)
    assert record(result.input)["aliased"] == ["z"]
    assert reason in result.notes.set_index("code").message["aliased"]


def test_a_higher_power_survives_the_aliasing_of_its_base():
    frame = random_frame(3).assign(z=lambda f: 2 * f.x1 + 5)
    result = regdiag.fit(frame, formula="y ~ x1 + z + I(z**2)")
    x = np.column_stack([np.ones(30), frame.x1, frame.z**2])
    np.testing.assert_allclose(
        result.coefficients.estimate.dropna(), np.linalg.lstsq(x, frame.y)[0]
    )


def test_a_degree_beyond_the_distinct_values_is_aliased():
    frame = random_frame(3).assign(x1=[0.1, 0.2, 0.7] * 10)
    assert record(regdiag.fit(frame, predictors="x1", degree=4).input)["aliased"] == [
        "x1^3",
        "x1^4",
    ]


@pytest.mark.parametrize("lone", ["a", "z", 1.0])
def test_leverage_one_is_e_and_never_o(lone):
    frame = random_frame(4, n=9).assign(g=0.0 if lone == 1.0 else list("bcbcbcbcb"))
    frame.loc[6, ["g", "y"]] = lone, 1000
    result = regdiag.fit(frame, response="y", predictors="x1,x2,x3,g")
    row = result.observations.iloc[6]
    assert (row.hat, row.residual, row["flags"]) == (1, 0, ["SP", "IP", "E"])
    assert row[["standardized", "jackknife", "predicted", "cook", "covratio"]].isna().all()
    assert result.dfbetas.iloc[6, 1:].isna().all()
    assert result.summary[["mep", "r_squared_pred"]].isna().all(axis=None)
    assert "leverage_one" in codes(result)
    without = regdiag.fit(frame, response="y", predictors="x1,x2,x3,g", exclude=7)
    np.testing.assert_allclose(
        result.observations.jackknife.drop(6), without.observations.jackknife
    )


@pytest.mark.parametrize(("n", "offset"), [(6, 0), (6, 1e6), (50_000, 0)])
def test_an_exact_fit_withholds_tests_and_residual_flags(n, offset, as_json, write):
    x = np.arange(n) / 10
    frame = pd.DataFrame({"x": x + offset, "y": 0.3 * x + 0.7})
    out = as_json("fit", write(frame.to_csv(index=False)))
    slope = out["coefficients"][1]
    assert slope["estimate"] == pytest.approx(0.3)
    assert [slope[key] for key in ("std_error", "t", "p", "significant")] == [0, None, None, None]
    assert [out["summary"][key] for key in ("r_squared", "sigma", "aic", "f")] == [1, 0, None, None]
    assert out["verdict"]["outliers"] == []
    assert out["verdict"]["suspicious"] == out["verdict"]["high_leverage"]
    assert "exact_fit" in [note["code"] for note in out["notes"]]
    assert out["refit_coefficients"] is None


def test_a_row_that_alone_spoils_an_exact_fit_is_a_confirmed_outlier():
    frame = pd.DataFrame({"x": np.arange(8) / 10, "y": np.arange(8) * 0.3})
    frame.loc[2, "y"] += 1e-3
    result = regdiag.fit(frame)
    assert result.observations.loc[2, ["jackknife", "p_bonferroni"]].tolist() == [np.inf, 0]
    assert record(result.verdict)["confirmed"] == [3]
    assert {"exact_without_row", "refit_exact_fit"} <= codes(result)
    assert result.refit_coefficients.estimate.tolist() == [0, pytest.approx(3)]


def test_one_degree_of_freedom_leaves_jackknife_residuals_undefined():
    result = regdiag.fit(pd.DataFrame({"x": [1, 2, 4], "y": [1, 3, 4]}))
    np.testing.assert_allclose(result.observations.standardized.abs(), 1)
    assert result.observations[["jackknife", "dffits", "ld_s2", "covratio"]].isna().all(axis=None)
    assert record(result.verdict)["outliers"] == []
    assert "one_degree_of_freedom" in codes(result)


def test_rows_exactly_on_a_limit_do_not_cross_it():
    """Level a has h = 1/3 = 2m/n."""
    for seed in range(10):
        frame = random_frame(seed, n=12).assign(g=list("aaabbbbbbbbb"))
        assert record(regdiag.fit(frame, predictors="g").verdict)["high_leverage"] == []


@pytest.mark.parametrize(
    ("x", "coefficients"), [(range(2000, 2012), [100, 0, 0, 1]), (range(200, 221), [1] * 6)]
)
def test_an_exact_fit_keeps_small_coefficients_that_it_needs(x, coefficients):
    y = np.polynomial.polynomial.polyval(np.array(x, dtype=float), coefficients)
    result = regdiag.fit(pd.DataFrame({"x": x, "y": y}), degree=len(coefficients) - 1)
    fitted = np.polynomial.polynomial.polyval(
        np.array(x, dtype=float), result.coefficients.estimate
    )
    assert np.abs(fitted - y).max() < 1e-12 * np.ptp(y)


@pytest.mark.parametrize("filled", [{"x1", "x2", "y"}, {"x1", "x2"}, {"w"}])
def test_fill_values_pass_for_neither_an_exact_fit_nor_a_dependency(filled):
    frame = random_frame(1).assign(w=1.0)
    frame.loc[[6, 9], list(filled)] = 9.97e36
    with pytest.raises(regdiag.RegdiagError, match="rows 7 and 10 are so large"):
        regdiag.fit(frame, weights="w")


@pytest.mark.parametrize(("weight", "unit"), [(1e-200, 1e-100), (1e308, 1), (1e200, 1e100)])
def test_weights_beyond_the_range_of_floats_are_refused(weight, unit):
    with pytest.raises(regdiag.RegdiagError, match="too large or too small"):
        regdiag.fit(random_frame(1).assign(w=weight, y=lambda f: f.y * unit), weights="w")


def test_a_difference_that_is_only_rounding_is_constant():
    steps = 37.7 * np.arange(30)
    frame = random_frame(1).assign(a=100.1 + steps, b=100 + steps)
    assert record(regdiag.fit(frame, formula="y ~ x1 + I(a-b)").input)["aliased"] == ["I(a-b)"]


def test_rounding_noise_is_never_suspicious():
    frame = pd.DataFrame({"g": list("aabbcc"), "y": [1, 1, 2, 2, 3, 5]})
    for seed in range(8):
        shuffled = frame.sample(frac=1, random_state=seed)
        rows = record(regdiag.influence(shuffled, predictors="g").verdict)["suspicious"]
        assert sorted(shuffled.index[np.array(rows) - 1]) == [4, 5]
