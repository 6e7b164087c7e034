import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import MIXED, R_BUILDING, assert_as_printed, random_frame, record, sample

import regdiag
from regdiag.diagnostics.assumptions import sequence

STEAM = "steam ~ heat + production + heat:policy"
CASES = {
    "cadmium": (sample("cadmium"), {}),
    "stackloss": (sample("stackloss"), {}),
    "steam": (sample("steam"), {"formula": STEAM}),
    "ordered": (sample("steam"), {"predictors": "heat,production", "order_by": "production"}),
    "origin": (sample("crystal"), {"no_intercept": True}),
    "factor": (MIXED, {"formula": "y ~ a + b + g"}),
    "weights": (MIXED, {"formula": "y ~ a + b", "weights": "w"}),
    "replicates": (MIXED, {"formula": "y ~ k + g", "weights": "w"}),
    "aliased": (MIXED, {"formula": "y ~ a + b + a_plus_b + c"}),
}


def checked(data, **options):
    return regdiag.check(data, **options).tests.set_index("test")


@pytest.mark.parametrize("case", CASES)
def test_every_statistic_and_p_agrees_with_r(case):
    data, options = CASES[case]
    found, expected = checked(data, **options), R_BUILDING["checks"][case]
    for test, values in expected.items():
        # R and scipy round Royston's coefficients differently.
        tolerance = 1e-5 if test == "shapiro_wilk" else 1e-7
        ours = found.loc[test, ["statistic", "p"]].astype(float)
        np.testing.assert_allclose(ours, values, rtol=tolerance, err_msg=test)
    assert set(found.index[found.status == "not_run"]) >= set(found.index) - {"cusum", *expected}


def test_durbin_watson_of_parvez_and_fusaro_tables_10_and_14():
    formulas = (STEAM, "steam ~ heat + production")
    found = [checked(sample("steam"), formula=f).statistic["durbin_watson"] for f in formulas]
    assert_as_printed(found, "2.31226 1.82542")


def test_a_tiny_exact_p_keeps_its_digits():
    # With two distinct weights the sum is negative when an F ratio is small.
    weights = np.r_[np.full(40, 1.0), np.full(3, -0.01)]
    expected = stats.f.cdf(0.01 * 3 / 40, 40, 3)
    assert sequence._chance_negative(weights) == pytest.approx(expected, rel=1e-8, abs=0)
    assert sequence._chance_negative(-weights) == pytest.approx(1 - expected)


def test_the_beta_approximation_meets_the_exact_p(monkeypatch):
    frame = random_frame(3, n=900).assign(x1=np.arange(900.0), x2=np.sin(np.arange(900) / 30))
    frame["y"] = np.random.default_rng(0).normal(size=900)
    exact = checked(frame).p["durbin_watson"]
    monkeypatch.setattr("regdiag.core.sizes.EXACT_DURBIN_WATSON", 10)
    monkeypatch.setattr("regdiag.core.sizes.QR_BLOCK", 100)
    assert checked(frame).p["durbin_watson"] == pytest.approx(exact, abs=1e-5)


@pytest.mark.slow
def test_the_tests_hold_their_level():
    rng, runs = np.random.default_rng(11), 500
    x = np.repeat(rng.uniform(1, 5, size=(40, 2)), 2, axis=0)[rng.permutation(80)]
    frame = pd.DataFrame(x, columns=["a", "b"])
    failures = sum(
        checked(frame.assign(y=x @ [1, 2] + rng.normal(size=80)), no_intercept=True).status
        == "failed"
        for _ in range(runs)
    )
    low, high = stats.binom.ppf([0.0005, 0.9995], runs, 0.05)
    assert len(failures) == 10
    assert failures.between(low, high).all(), failures


def faulty(fault):
    rng = np.random.default_rng(2)
    x, e = rng.uniform(1, 10, 300), rng.normal(size=300)
    errors = {
        "none": e,
        "skewed": np.exp(e / 2),
        "funnel": e * x,
        "correlated": np.convolve(e, [1, 0.8, 0.5], "same"),
        "shift": e + 1.5 * (np.arange(300) > 120),
        "curve": e + 0.2 * x**2,
    }[fault]
    return pd.DataFrame({"x": x, "y": 3 * x + errors})


@pytest.mark.parametrize(
    ("fault", "test", "remedy"),
    [
        ("skewed", "shapiro_wilk", "transform"),
        ("funnel", "cook_weisberg", "--se hc3"),
        ("correlated", "durbin_watson", "time"),
        ("shift", "cusum", "batch"),
        ("curve", "reset", "--degree"),
    ],
)
def test_a_fault_is_found_and_a_remedy_named(fault, test, remedy, cli, write):
    line = checked(faulty(fault)).loc[test]
    assert (line.status, line.negligible) == ("failed", False)
    assert remedy in line.note
    assert cli("check", write(faulty(fault).to_csv(index=False)), "--strict").exit_code == 3


@pytest.mark.parametrize(
    ("fault", "phrase"),
    [("funnel", "scatter grows"), ("correlated", "correlated"), ("curve", "misses a curve")],
)
def test_predict_mentions_a_clear_failure(fault, phrase):
    notes = [regdiag.predict(f, new=f[:1]).notes for f in (faulty(fault), faulty("none"))]
    assert phrase in notes[0].set_index("code").message["assumptions"]
    assert "assumptions" not in set(notes[1].code)


def test_a_trifle_in_many_rows_is_not_alarming(cli, write):
    rng = np.random.default_rng(1)
    x, e = rng.normal(size=(2, 100_000))
    frame = pd.DataFrame({"x": x, "y": x + e + 0.015 * e**2})
    result = regdiag.check(frame)
    found = result.tests.set_index("test")
    assert (found.status["jarque_bera"], found.negligible["jarque_bera"]) == ("failed", True)
    assert found.status["shapiro_wilk"] == "not_run"
    assert record(result.residuals)["skewness"] == pytest.approx(0.09, abs=0.025)
    assert "negligible" in set(result.findings.code)
    assert cli("check", write(frame.to_csv(index=False)), "--strict").exit_code == 0


def test_order_by_is_the_same_as_sorting_the_file():
    frame = random_frame(4).assign(time=np.random.default_rng(0).permutation(30))
    model = {"formula": "y ~ x1 + x2"}
    by_option = checked(frame, order_by="time", **model)
    np.testing.assert_allclose(by_option.p, checked(frame.sort_values("time"), **model).p)
    assert "order of time" in by_option.note["cusum"]


@pytest.mark.parametrize(
    ("column", "message"), [("g", "holds text"), ("y", "the response"), ("a_gaps", "every row")]
)
def test_order_by_refuses_what_gives_no_order(column, message):
    with pytest.raises(regdiag.RegdiagError, match=message):
        regdiag.check(MIXED, formula="y ~ b", order_by=column)


@pytest.mark.parametrize("y", [[2, 4, 6, 8, 10], [1, 3, 2]])
def test_what_cannot_be_tested_is_never_passed(y):
    found = checked(pd.DataFrame({"x": np.arange(len(y)), "y": y}))
    assert set(found.status) == {"not_run"}
    assert found.p.isna().all()


def test_a_model_of_group_means_has_no_form_to_test():
    found = checked(MIXED, formula="y ~ g")
    assert set(found.status[["reset", "lack_of_fit", "zero_mean"]]) == {"not_run"}


def test_units_and_offsets_change_nothing():
    frame = random_frame(6, n=40)
    moved = frame.assign(x1=frame.x1 * 1e-9, x2=frame.x2 + 1e5, y=frame.y * 1e12 + 1e17)
    np.testing.assert_allclose(checked(moved).p, checked(frame).p, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("groups", "size"), [(10, 2), (20, 3)])
def test_replicates_in_order_do_not_fail_by_design(groups, size):
    rng, frame = np.random.default_rng(4), pd.DataFrame({"g": np.repeat(range(groups), size)})
    samples = [frame.assign(y=frame.g + rng.normal(size=len(frame))) for _ in range(60)]
    failures = sum(checked(data, categorical="g").status == "failed" for data in samples)
    assert failures.max() <= stats.binom.ppf(0.999, 60, 0.075), failures
    assert not any(
        "assumptions" in set(regdiag.fit(d, categorical="g").findings.code) for d in samples[:15]
    )


def test_a_cusum_that_starts_late_gives_no_all_clear():
    frame = random_frame(1, n=60, predictors=1).assign(g=["a"] * 30 + ["b"] * 30)
    found = regdiag.check(frame, predictors="x1,g").findings.set_index("code").message
    assert "only after the first 31 rows" in found["untested"]
    assert "stability" not in found["no_evidence"]


def test_predict_warns_of_a_model_that_clearly_fails():
    assert "assumptions" in set(regdiag.predict(faulty("curve"), at="x=5").notes.code)
    assert "assumptions" not in set(regdiag.predict(faulty("none"), at="x=5").notes.code)


def test_two_values_are_not_called_normal_and_even_by_tests_that_pass():
    x = np.linspace(-2, 2, 30)
    y = (x + np.random.default_rng(0).normal(size=30) > 0).astype(int)
    result = regdiag.check(pd.DataFrame({"x": x, "y": y}).sample(frac=1, random_state=0))
    passed = result.tests.query("status == 'passed'").assumption
    assert {"normality", "constant variance"} <= set(passed)
    said = result.findings.set_index("code").message
    assert "neither normal nor even" in said["binary_response"]
    assert "independence" in said["no_evidence"]
    assert "normality" not in said["no_evidence"]
    assert "variance" not in said["no_evidence"]


def test_a_table_sorted_by_group_says_why_stability_is_tested_late():
    frame = pd.DataFrame({"g": np.repeat(list("abcd"), 10), "y": np.sin(7.0 * np.arange(40))})
    said = " ".join(regdiag.check(frame, predictors="g").findings.message)
    assert "only after the first 31 rows. Fewer do not determine every coefficient" in said
