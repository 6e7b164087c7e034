"""The analysis of variance by term, and standard errors that allow for uneven scatter."""

import numpy as np
import pandas as pd
import pytest
from support import MIXED, R_BUILDING, codes, random_frame

import regdiag

CASES = R_BUILDING["terms"]


def fitted(case, **options):
    if case == "weighted":
        return regdiag.fit(MIXED, formula="y ~ a * g + b", weights="w", **options)
    return regdiag.fit(MIXED, formula=case, **options)


def by_term(result):
    return result.anova[result.anova.term.notna()]


@pytest.mark.parametrize("case", CASES)
def test_sequential_and_partial_tests_agree_with_r(case):
    lines = by_term(fitted(case))
    lines = lines[lines.df > 0]
    np.testing.assert_allclose(lines[["df", "sum_sq", "f", "p"]], CASES[case]["sequential"], 1e-8)
    if "a_plus_b" not in case:
        partial = lines[["partial_df", "partial_sum_sq", "partial_f", "partial_p"]]
        np.testing.assert_allclose(partial, CASES[case]["partial"], 1e-8)


@pytest.mark.parametrize("formula", ["y ~ 0 + g + a", "y ~ 0 + a + g", "y ~ a * g + a_plus_b + b"])
def test_the_terms_add_up_to_the_regression(formula):
    result = regdiag.fit(MIXED, formula=formula)
    whole = result.anova.iloc[0]
    assert by_term(result).sum_sq.sum() == pytest.approx(whole.sum_sq)
    assert by_term(result).df.sum() == whole.df


@pytest.mark.parametrize("kind", ["hc0", "hc1", "hc2", "hc3"])
@pytest.mark.parametrize("case", CASES)
def test_robust_errors_agree_with_sandwich(case, kind):
    found = fitted(case, se=kind).coefficients.dropna(subset="estimate")
    np.testing.assert_allclose(found[["std_error", "p"]], CASES[case]["robust"][kind.upper()], 1e-8)


@pytest.mark.parametrize("case", [case for case in CASES if CASES[case]["wald"]])
def test_robust_tests_of_whole_terms_agree_with_car(case):
    found = by_term(fitted(case, se="hc3")).robust_f.to_numpy()
    given = ~np.isnan(found)
    assert given.sum() >= 2
    np.testing.assert_allclose(found[given], np.array(CASES[case]["wald"])[given], 1e-8)


def test_a_factor_in_place_of_the_intercept_has_the_same_robust_test():
    found = [
        fitted(f, se="hc3").findings.set_index("code").message["terms"]
        for f in ("y ~ C(k) + c", "y ~ 0 + C(k) + c")
    ]
    assert "k (as a whole, p = " in found[0]
    assert found[0] == found[1]


def test_the_refit_has_the_same_kind_of_errors():
    frame = random_frame(3)
    refit = regdiag.fit(frame, se="hc3", refit_without=[2, 5]).refit_coefficients
    pd.testing.assert_frame_equal(refit, regdiag.fit(frame, se="hc3", exclude=[2, 5]).coefficients)


@pytest.mark.parametrize("kind", ["hc0", "hc3"])
def test_a_row_of_leverage_one_affects_only_its_own_coefficient(kind):
    frame = random_frame(1).assign(lone=[1] + [0] * 29)
    result = regdiag.fit(frame, response="y", se=kind)
    errors = result.coefficients.std_error
    others = regdiag.fit(frame[1:].drop(columns="lone"), se=kind).coefficients.std_error
    np.testing.assert_allclose(errors[:-1], others)
    assert np.isnan(errors.iloc[-1]) == (kind == "hc3")
    assert "robust_leverage_one" in codes(result)


@pytest.mark.slow
def test_hc3_intervals_cover_under_uneven_scatter():
    rng, x = np.random.default_rng(8), np.linspace(-1, 1, 80)
    covered = {"classical": 0, "hc3": 0}
    for _ in range(300):
        frame = pd.DataFrame({"x": x, "y": x + x**2 * rng.normal(size=80)})
        for kind in covered:
            slope = regdiag.fit(frame, se=kind, refit_without=None).coefficients.iloc[1]
            covered[kind] += slope.ci_low < 1 < slope.ci_high
    assert covered["classical"] < 265 < 272 <= covered["hc3"] <= 296
