"""GPCR, classical PCR and ridge regression."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from support import MIXED, R_REMEDIES, assert_as_printed, codes, random_frame, record, sample

import regdiag

STEROID = sample("hydroxypregnenolone")


def collinear_frame(seed, n=25):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, 2)) @ rng.normal(size=(2, 5)) + 0.1 * rng.normal(size=(n, 5))
    frame = pd.DataFrame(x, columns=list("abcde"))
    return frame.assign(w=rng.uniform(0.3, 3, n), y=x.sum(axis=1) + rng.normal(size=n))


def textbook_gpcr(frame, precision):
    """The method on the rows themselves: estimates, their t and MEP."""
    x, y, w = frame.drop(columns=["w", "y"]).to_numpy(), frame.y.to_numpy(), frame.w.to_numpy()
    means, mean = np.average(x, axis=0, weights=w), np.average(y, weights=w)
    centred, z = (x - means) * np.sqrt(w)[:, None], (y - mean) * np.sqrt(w)
    lengths = np.linalg.norm(centred, axis=0)
    u, s, vt = np.linalg.svd(centred / lengths, full_matrices=False)
    rising = np.flatnonzero(s > 1e-10)[::-1]
    u, s, v = u[:, rising], s[rising], vt[rising].T
    sums = np.cumsum(s**2)
    weights = np.r_[np.clip((sums[1:] - precision * sums[-1]) / s[1:] ** 2, 0, 1), 1]
    slopes = v @ (weights / s * (u.T @ z)) / lengths
    e, h = z - centred @ slopes, w / w.sum() + u**2 @ weights
    errors = np.sqrt(e @ e / (len(y) - len(s) - 1) * (v**2 @ (weights / s**2))) / lengths
    return np.r_[mean - means @ slopes, slopes], slopes / errors, np.mean((e / (1 - h)) ** 2)


@pytest.mark.parametrize(
    ("options", "estimates", "errors", "statistics"),
    [
        ({"degree": 9, "P": 0}, "-13.179 16.427", "16.237 10.252", "0.40532 26.1222 362.674"),
        ({"degree": 9, "P": 1e-8}, "23.766 -9.0463", "7.9794 2.7570", "0.36313 28.0280 370.214"),
        ({"degree": 8, "P": 1e-7}, "12.919 -4.3897", "6.2698 1.7385", "0.33351 28.2137 373.215"),
        (
            {"degree": 8, "P": 1e-7, "power": 0.13},
            "1.4297 -0.11924",
            "0.12446 0.034512",
            "0.40121 0.0111985 -489.075",
        ),
    ],
)
def test_the_four_models_of_the_2002_paper(options, estimates, errors, statistics):
    result = regdiag.gpcr(STEROID, **options)
    assert_as_printed(result.coefficients.estimate[:2], estimates, slack=0.5)
    assert_as_printed(result.coefficients.std_error[:2], errors, slack=0.5)
    assert_as_printed(result.summary[["r_squared", "mep", "aic"]].iloc[0], statistics, slack=0.5)


@pytest.mark.parametrize(
    ("options", "printed"),
    [
        (["--degree", 9], "2.66e-12 26.0900"),
        (["--degree", 8], "1.57e-10 27.2705"),
        (["--degree", 8, "--power", 0.13], "3.2e-8 0.010885"),
    ],
)
def test_the_three_global_optima(as_json, options, printed):
    summary = as_json("gpcr", "--optimize-P", *options, stdin=STEROID.read_bytes())["summary"]
    assert_as_printed([summary["P"], summary["mep"]], printed, slack=0.5)


@pytest.mark.parametrize("command", [(regdiag.gpcr, "P"), (regdiag.ridge, "k")])
@pytest.mark.parametrize("value", [0, 1e-300])
@pytest.mark.parametrize(
    ("data", "options"),
    [(STEROID, {"degree": 9}), (MIXED, {"formula": "y ~ a_gaps * g", "weights": "w0"})],
)
def test_zero_is_least_squares(command, value, data, options):
    result, ols = command[0](data, **{command[1]: value}, **options), regdiag.fit(data, **options)
    pd.testing.assert_frame_equal(result.coefficients, ols.coefficients, rtol=1e-8)
    pd.testing.assert_frame_equal(result.summary[ols.summary.columns], ols.summary, rtol=1e-10)
    assert "biased" not in codes(result)


def test_estimates_are_continuous_in_p():
    for edge in regdiag.gpcr(STEROID, degree=6).components.breakpoint:
        below, above = (
            regdiag.gpcr(STEROID, degree=6, P=min(edge * factor, 1)).coefficients.estimate
            for factor in (1 - 1e-10, 1 + 1e-10)
        )
        np.testing.assert_allclose(below, above, rtol=1e-5)


@pytest.mark.parametrize("singular", [False, True])
@pytest.mark.parametrize("precision", [0, 1e-3, 0.05, 1])
def test_with_weights_and_on_singular_data(precision, singular):
    frame = collinear_frame(1)
    frame = frame.assign(c=frame.a - 2 * frame.b) if singular else frame
    result = regdiag.gpcr(frame, weights="w", P=precision)
    estimates, t, mep = textbook_gpcr(frame, precision)
    np.testing.assert_allclose(result.coefficients.estimate, estimates, rtol=1e-9)
    np.testing.assert_allclose(result.coefficients.t[1:], t, rtol=1e-9)
    assert result.summary.mep[0] == pytest.approx(mep, rel=1e-10)
    assert ("singular" in codes(result)) == singular


def test_a_constant_column_has_no_estimate():
    frame = collinear_frame(1)
    found = regdiag.gpcr(frame.assign(b=3.3), weights="w", P=0.01).coefficients.estimate
    assert np.isnan(found[2])
    np.testing.assert_allclose(found.drop(2), textbook_gpcr(frame.drop(columns="b"), 0.01)[0])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_no_p_on_a_fine_grid_beats_the_search(seed):
    frame = collinear_frame(seed)
    grid = [textbook_gpcr(frame, precision) for precision in np.geomspace(1e-5, 1, 1500)]
    best = regdiag.gpcr(frame, weights="w", optimize_P=True).summary
    assert best.mep[0] <= min(mep for _, _, mep in grid) * (1 + 1e-10)
    allowed = [mep for _, t, mep in grid if (np.abs(t) > best.t_critical[0]).all()]
    result = regdiag.gpcr(frame, weights="w", criterion="significant")
    if allowed:
        assert result.coefficients.significant[1:].all()
        assert result.summary.mep[0] <= min(allowed) * (1 + 1e-10)
    else:
        assert "none_significant" in codes(result)


def test_the_findings_guide_the_choice_of_p():
    def said(data, **options):
        return " ".join(regdiag.gpcr(data, **options).findings.message)

    assert "--criterion significant" in said(STEROID, degree=8, optimize_P=True)
    assert "Every slope is significant" in said(STEROID, degree=8, criterion="significant")
    assert "least squares is already best, for any" in said(sample("premiums"), optimize_P=True)
    assert "Least squares is already best: no P" in said(sample("crystal"), optimize_P=True)
    assert "No P makes every slope significant" in said(sample("heights"), criterion="significant")


@pytest.mark.parametrize("count", range(1, 6))
def test_classical_pcr_agrees_with_pls(count):
    result = regdiag.gpcr(sample("biomass"), components=count)
    np.testing.assert_allclose(
        result.coefficients.estimate[1:], R_REMEDIES["pcr_slopes"][count - 1], rtol=1e-8
    )
    assert result.components.weight.tolist() == [1] * count + [0] * (5 - count)
    assert record(result.summary)["components_kept"] == count


FACTORIAL = pd.DataFrame(list(product([-1, 1], repeat=3)) * 2, columns=list("abc"))


@pytest.mark.parametrize("options", [{"components": 1}, {"P": 0.5}, {"optimize_P": True}])
def test_tied_components_do_not_depend_on_the_order_of_columns(options):
    frame = FACTORIAL.assign(y=3 * FACTORIAL.a + FACTORIAL.b + np.sin(np.arange(16) ** 2))
    forward, backward = (regdiag.gpcr(frame, predictors=list(x), **options) for x in ("abc", "cba"))
    slopes = forward.coefficients.estimate[1:].to_numpy()
    np.testing.assert_allclose(slopes, backward.coefficients.estimate[:0:-1])
    share = forward.summary.effective_slopes[0] / 3
    np.testing.assert_allclose(slopes, share * forward.ols_coefficients.estimate[1:])
    assert "tied" in codes(forward)


def test_a_slope_of_rounding_noise_is_zero_and_untested():
    x = np.arange(-5, 6) / 7
    frame = pd.DataFrame({"x": x, "y": x**2 + np.random.default_rng(0).normal(0, 0.01, 11)})
    table = regdiag.gpcr(frame, degree=4, P=1).coefficients.set_index("term")
    even = bool(table.estimate["x^2"])
    absent = table.loc[["x", "x^3"] if even else ["x^2", "x^4"]]
    assert absent.estimate.tolist() == [0, 0]
    assert absent.p.isna().all()
    assert "none_significant" in codes(regdiag.gpcr(frame, degree=4, criterion="significant"))


def test_ridge_agrees_with_mass():
    for k, expected in zip((0.001, 0.1, 5), R_REMEDIES["ridges"], strict=True):
        found = regdiag.ridge(sample("biomass"), k=k).coefficients.estimate
        np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_ridge_errors_are_those_of_real_deletion_and_of_a_linear_estimator():
    frame, k = random_frame(4), 0.05
    x, y = np.column_stack([np.ones(30), frame.iloc[:, :3]]), frame.y.to_numpy()
    penalty = k * np.diag(30 * x.var(axis=0))

    def hat(rows):
        return np.linalg.solve(x[rows].T @ x[rows] + penalty, x[rows].T)

    rests = [np.arange(30) != i for i in range(30)]
    errors = [y[i] - x[i] @ hat(rest) @ y[rest] for i, rest in enumerate(rests)]
    result = regdiag.ridge(frame, k=k)
    assert result.summary.mep[0] == pytest.approx(np.mean(np.square(errors)), rel=1e-10)
    expected = result.summary.sigma[0] * np.linalg.norm(hat(slice(None)), axis=1)
    np.testing.assert_allclose(result.coefficients.std_error, expected, rtol=1e-10)


def test_ridge_chooses_the_lowest_leave_one_out_error():
    best = record(regdiag.ridge(sample("cadmium")).summary)
    for k in (0, *(best["k"] * np.array([0.01, 0.99, 1.01, 100]))):
        assert regdiag.ridge(sample("cadmium"), k=k).summary.mep[0] > best["mep"]


def test_time_stamps_keep_the_digits_of_their_smallest_components():
    """Both sums are the trace of the inverse correlation matrix; the VIFs use no SVD."""
    frame = random_frame(5, predictors=1).assign(x1=1.7e9 + np.arange(30))
    eigenvalues = regdiag.gpcr(frame, degree=3).components.eigenvalue
    vifs = regdiag.collinearity(frame, degree=3).vif.vif
    assert eigenvalues.min() < 1e-30
    assert (1 / eigenvalues).sum() == pytest.approx(vifs.sum(), rel=1e-10)
