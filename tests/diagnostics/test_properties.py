"""Identities that hold for any data. The examples are the same in every run."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import random_frame, record

import regdiag

seeded = settings(max_examples=25, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 2**32 - 1)
UNITLESS = ["standardized", "jackknife", "hat", "cook", "dffits", "ld_b_s2", "hadi", "covratio"]
LISTS = ["suspicious", "influential", "outliers", "high_leverage"]


def assert_close(found, expected, tolerance=1e-8):
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance / 100)


def by_real_deletion(x, y, i):
    """Each measure from its definition, with numpy's own least squares."""
    n, m = x.shape
    rest = np.arange(n) != i
    b, b_i = np.linalg.lstsq(x, y)[0], np.linalg.lstsq(x[rest], y[rest])[0]
    rss, rss_i = np.sum((y - x @ b) ** 2), np.sum((y[rest] - x[rest] @ b_i) ** 2)
    s2, s2_i = rss / (n - m), rss_i / (n - m - 1)
    inverse, inverse_i = np.linalg.inv(x.T @ x), np.linalg.inv(x[rest].T @ x[rest])
    predicted, h, potential = y[i] - x[i] @ b_i, x[i] @ inverse @ x[i], x[i] @ inverse_i @ x[i]
    moved, z = np.sum((x @ (b - b_i)) ** 2), np.column_stack([x, y])
    q, rss_at_b_i = (y[i] - x[i] @ b) ** 2 / rss, np.sum((y - x @ b_i) ** 2)

    def distance(squares, variance):
        return n * np.log(variance / (rss / n)) + squares / variance - n

    measures = {
        "normalized": (y[i] - x[i] @ b) / np.sqrt(s2),
        "predicted": predicted,
        "jackknife": predicted / np.sqrt(s2_i * (1 + potential)),
        "sigma_deleted": np.sqrt(s2_i),
        "hat": h,
        "hat_extended": z[i] @ np.linalg.solve(z.T @ z, z[i]),
        "cook": moved / (m * s2),
        "atkinson": np.sqrt((n - m) * moved / (m * s2_i)),
        "dffits": x[i] @ (b - b_i) / np.sqrt(s2_i * h),
        "andrews_pregibon": np.linalg.det(z[rest].T @ z[rest]) / np.linalg.det(z.T @ z),
        "covratio": np.linalg.det(s2_i * inverse_i) / np.linalg.det(s2 * inverse),
        "ld_b": distance(rss_at_b_i, rss_at_b_i / n),
        "ld_s2": distance(rss, rss_i / (n - 1)),
        "ld_b_s2": distance(rss_at_b_i, rss_i / (n - 1)),
        "hadi": m * q / ((1 - h) * (1 - q)) + potential,
    }
    if i >= m:
        error = y[i] - x[i] @ np.linalg.lstsq(x[:i], y[:i])[0]
        measures["recursive"] = error / np.sqrt(1 + np.sum(np.linalg.lstsq(x[:i].T, x[i])[0] ** 2))
    return measures, (b - b_i) / np.sqrt(s2_i * np.diag(inverse))


@seeded
@given(seeds, st.integers(8, 40), st.integers(1, 4), st.booleans(), st.booleans())
def test_closed_forms_equal_delete_and_refit(seed, n, predictors, weighted, no_intercept):
    frame = random_frame(seed, n, predictors)
    x = np.column_stack([np.ones(n), frame.iloc[:, :-1]])[:, int(no_intercept) :]
    frame["w"] = np.random.default_rng(seed).uniform(0.1, 5, n) if weighted else 1.0
    result = regdiag.influence(frame, weights="w", no_intercept=no_intercept)
    root = np.sqrt(frame.w.to_numpy())
    for i in range(n):
        measures, dfbetas = by_real_deletion(x * root[:, None], frame.y.to_numpy() * root, i)
        assert_close(
            result.observations.loc[i, list(measures)].astype(float), list(measures.values())
        )
        assert_close(result.dfbetas.iloc[i, 1:], dfbetas)


@seeded
@given(seeds, st.integers(0, 14))
def test_influence_functions_are_derivatives_in_a_rows_weight(seed, i):
    frame, n = random_frame(seed, 15, 2), 15
    x, y = np.column_stack([np.ones(n), frame.x1, frame.x2]), frame.y.to_numpy()

    def estimate(weight):
        w = np.where(np.arange(n) == i, weight, 1)
        return np.linalg.solve(x.T @ (w[:, None] * x), x.T @ (w * y))

    table = regdiag.influence(frame).influence_functions.query("row == @i + 1")
    # The complex step gives a derivative without subtracting.
    assert_close(table.jackknife, (n - 1) * estimate(1e-20j).imag * 1e20)
    assert_close(table.empirical, (n - 1) * estimate(1 + 1e-20j).imag * 1e20)
    assert_close(table["sample"], n * (estimate(1) - estimate(0)))


def test_recursive_residuals_add_up_to_the_residual_sum_of_squares():
    frame = random_frame(8, n=5000, predictors=1).sort_values("x1")
    result = regdiag.fit(frame, degree=5)
    assert result.observations.recursive.isna().sum() == 6
    assert_close((result.observations.recursive**2).sum(), result.anova.sum_sq[1])


def assert_same_diagnosis(found, expected, tolerance=1e-8):
    assert_close(found.observations[UNITLESS], expected.observations[UNITLESS], tolerance)
    assert record(found.verdict) == record(expected.verdict)
    assert found.survey[LISTS].equals(expected.survey[LISTS])


@seeded
@given(
    seeds,
    st.lists(st.sampled_from([1e-9, 1e-3, 1, 7, 1e13]), min_size=4, max_size=4),
    st.integers(1, 3),
)
def test_units_do_not_matter(seed, units, degree):
    frame = random_frame(seed)
    expected, found = regdiag.fit(frame, degree=degree), regdiag.fit(frame * units, degree=degree)
    assert_same_diagnosis(found, expected)
    factors = [1, *(unit**k for unit in units[:3] for k in range(1, degree + 1))]
    assert_close(found.coefficients.estimate * factors / units[3], expected.coefficients.estimate)
    assert_close(found.coefficients.p, expected.coefficients.p)


@pytest.mark.parametrize("offset", [1.7e9, 1.7e12, 1.7e15])
@pytest.mark.parametrize(
    "formula",
    [
        "y ~ t + x1",
        "y ~ I(t**3) + I(t**2) + t",
        "y ~ t * x1",
        "y ~ t * g",
        "y ~ g / t",
        "y ~ 0 + t + g",
    ],
)
def test_a_time_stamps_offset_does_not_matter(formula, offset):
    frame = random_frame(9).assign(t=np.random.default_rng(0).permutation(30), g=list("abc") * 10)
    expected = regdiag.fit(frame, formula=formula)
    found = regdiag.fit(frame.assign(t=frame.t + offset), formula=formula)
    assert_close(found.observations[UNITLESS], expected.observations[UNITLESS], 1e-10)
    assert_close(found.observations.recursive, expected.observations.recursive, 1e-10)
    assert record(found.verdict) == record(expected.verdict)


@seeded
@given(seeds, st.booleans())
def test_row_order_does_not_matter(seed, with_ties):
    frame = random_frame(seed, n=60, predictors=2).assign(g=list("abc") * 20)
    frame = frame.round() if with_ties else frame
    order = np.random.default_rng(seed).permutation(60)
    expected = regdiag.fit(frame, predictors="x1,x2,g")
    found = regdiag.fit(frame.iloc[order], predictors="x1,x2,g")
    assert_close(found.coefficients.estimate, expected.coefficients.estimate)
    assert_close(found.observations[UNITLESS], expected.observations[UNITLESS].iloc[order])
    for table in ("survey", "verdict"):
        back = found[table][LISTS].map(lambda rows: rows and sorted(order[np.array(rows) - 1] + 1))
        assert back.equals(expected[table][LISTS])


@seeded
@given(seeds, st.sets(st.integers(1, 30), min_size=1, max_size=5))
def test_four_ways_to_leave_rows_out_agree(seed, rows):
    frame = random_frame(seed).assign(w=1.0)
    out = (frame.index + 1).isin(rows)
    excluded = regdiag.fit(frame, weights="w", exclude=rows)
    for other in (frame.assign(w=1.0 - out), frame.assign(x1=frame.x1.mask(out))):
        pd.testing.assert_frame_equal(
            regdiag.fit(other, weights="w").observations, excluded.observations
        )
    assert list(excluded.observations.row) == sorted(set(range(1, 31)) - rows)
    refit = regdiag.fit(frame, weights="w", refit_without=rows)
    pd.testing.assert_frame_equal(refit.refit_coefficients, excluded.coefficients)
    assert record(refit.refit_verdict) == record(excluded.verdict)


def test_clean_samples_have_about_two_outliers_and_rarely_a_confirmed_one():
    rng = np.random.default_rng(10)
    frames = (pd.DataFrame(rng.normal(size=(200, 3))) for _ in range(200))
    verdicts = pd.concat(regdiag.influence(frame).verdict for frame in frames)
    assert 1.7 < verdicts.outliers_count.mean() < 2.3
    assert (verdicts.confirmed_count > 0).mean() < 0.1
