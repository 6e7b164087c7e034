import numpy as np
import pandas as pd
import pytest
from support import MIXED, R_ERRORS, assert_as_printed, codes, random_frame, record, sample

import regdiag

# The best known objectives, and what robustbase 0.95 gives for its raw scale and far rows.
CLASSICS = {
    "hbk": ("2.947302", "0.8535975", range(1, 11), range(1, 15)),
    "starscyg": ("0.8368929", "0.534475", [7, 11, 20, 30, 34], [7, 11, 14, 20, 30, 34]),
    "wood": ("0.0001167912", "0.017295", [4, 6, 8, 19], [4, 6, 7, 8, 11, 16, 19]),
    "telef": ("0.03431334", "0.163311", range(15, 22), []),
    "stackloss": ("2.932391", "1.86315", [1, 3, 4, 21], [1, 2, 3, 15, 16, 17, 18, 19, 21]),
}
# MASS::lqs(method = "lqs", nsamp = "exact"), which is the true minimum for one predictor.
LMS = {
    "hbk": 0.1792097,
    "starscyg": 0.06867483,
    "wood": 1.910445e-05,
    "telef": 0.007396,
    "stackloss": 0.5625,
}


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", CLASSICS)
def test_the_classic_objectives_and_outliers(name, seed):
    objective, scale, outliers, far = CLASSICS[name]
    result = regdiag.robust(sample(name), seed=seed)
    summary, verdict = record(result.summary), record(result.verdict)
    assert_as_printed(summary["objective"], objective)
    assert summary["raw_scale"] == pytest.approx(float(scale), rel=1e-4)
    assert (verdict["outliers"], verdict["high_leverage"]) == (list(outliers), list(far))


@pytest.mark.parametrize("method", ["lts", "lms"])
@pytest.mark.parametrize("name", CLASSICS)
def test_the_objective_is_that_of_the_raw_coefficients(name, method):
    frame, result = pd.read_csv(sample(name)), regdiag.robust(sample(name), method=method)
    summary, x = record(result.summary), np.c_[np.ones(len(frame)), frame.iloc[:, :-1]]
    squares = np.sort((frame.iloc[:, -1] - x @ result.coefficients.raw_estimate) ** 2)[
        : summary["h"]
    ]
    assert summary["objective"] == pytest.approx(squares.sum() if method == "lts" else squares[-1])
    assert method == "lts" or summary["objective"] <= LMS[name] * (1 + 1e-6)


def test_the_story_of_hbk():
    result = regdiag.robust(sample("hbk"))
    assert (
        list(result.observations["class"])
        == ["bad_leverage"] * 10 + ["good_leverage"] * 4 + ["regular"] * 61
    )
    verdict = record(result.verdict)
    assert (verdict["masked"], verdict["swamped"]) == (list(range(1, 11)), [11, 12, 13, 14])
    clean = regdiag.fit(sample("hbk"), exclude="1-10").coefficients
    pd.testing.assert_frame_equal(result.coefficients.drop(columns="raw_estimate"), clean)
    refit = regdiag.fit(sample("hbk"), refit_without="robust").refit_coefficients
    pd.testing.assert_frame_equal(refit, clean)


def clustered(n, predictors, share=0.3, seed=0):
    rng, count = np.random.default_rng(seed), int(share * n)
    x = rng.normal(size=(n, predictors))
    y = x.sum(axis=1) + rng.normal(size=n)
    x[:count], y[:count] = (
        6 + 0.05 * rng.normal(size=(count, predictors)),
        -20 * predictors + 0.05 * rng.normal(size=count),
    )
    return pd.DataFrame(x).add_prefix("x").assign(y=y), set(range(1, count + 1))


@pytest.mark.parametrize(("n", "predictors"), [(60, 2), (400, 8), (12_000, 5)])
def test_a_tight_cluster_of_30_percent_is_found(n, predictors):
    frame, planted = clustered(n, predictors)
    result = regdiag.robust(frame)
    assert set(record(result.verdict)["confirmed"]) == planted
    assert set(result.observations["class"][: len(planted)]) == {"bad_leverage"}
    assert set(record(regdiag.influence(frame).masking)["masked"]) == planted


def test_a_few_masked_rows_outside_the_quick_sample_are_found():
    frame, planted = clustered(30_000, 2, share=0.0002)
    frame.loc[: len(planted) - 1, ["x0", "x1"]] += 1e4
    assert set(record(regdiag.influence(frame).masking)["masked"]) == planted


@pytest.mark.parametrize("name", ["hbk", "starscyg", "wood", "telef"])
def test_fit_warns_of_masking_first(name, cli):
    result = regdiag.fit(sample(name))
    assert (result.findings.code[0], "masking" in codes(result)) == ("masking", True)
    assert set(result.masking.masked[0]) <= set(result.causes.rows[0])
    assert cli("fit", sample(name), "--strict").exit_code == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "predictors", "most"), [(20, 5, 0.1), (50, 2, 0.03), (50, 8, 0.03), (200, 4, 0.03)]
)
def test_the_warning_is_rare_on_clean_samples(n, predictors, most):
    rng = np.random.default_rng(n)
    frames = (
        pd.DataFrame(rng.normal(size=(n, predictors + 1))).add_prefix("x") for _ in range(150)
    )
    assert (
        np.mean([record(regdiag.influence(f).masking)["masked_count"] > 0 for f in frames]) <= most
    )


def test_the_same_input_gives_the_same_answer(cli):
    assert (
        cli("robust", MIXED, "-x", "a,b,g", "--json").stdout
        == cli("robust", MIXED, "-x", "a,b,g", "--json").stdout
    )


def test_units_offsets_and_enormous_outliers_change_nothing():
    frame = clustered(75, 3, share=0.1)[0]
    moved = frame.assign(x0=frame.x0 * 1e-8, x1=frame.x1 + 1e7, y=frame.y * 1e6)
    moved.loc[0, "y"], moved.loc[1, "x2"] = 1e14, 1e8
    before, after = (regdiag.robust(data).observations[2:] for data in (frame, moved))
    for key in ("robust_residual", "robust_distance"):
        np.testing.assert_allclose(after[key], before[key], atol=1e-5)


def test_weights_are_the_same_as_scaling_the_rows():
    frame = pd.read_csv(MIXED)
    scaled = frame[["a", "b", "y"]].assign(one=1).mul(np.sqrt(frame.w), axis=0)
    weighted = regdiag.robust(frame, formula="y ~ a + b", weights="w").summary.objective[0]
    assert weighted == pytest.approx(
        regdiag.robust(scaled, formula="y ~ 0 + one + a + b").summary.objective[0]
    )


@pytest.mark.parametrize("n", [120, 5000])
def test_factors_with_rare_levels(n):
    rng = np.random.default_rng(5)
    g = np.r_[[6] * 3, 7, np.arange(n - 4) % 6]
    frame = pd.DataFrame({"x": rng.normal(size=n), "g": g})
    frame["y"] = (
        frame.x + 40 * g + rng.uniform(-1, 1, n) + 25 * np.isin(np.arange(n), [0, 10, 16, 22, 51])
    )
    result = regdiag.robust(frame, categorical="g")
    assert record(result.verdict)["confirmed"] == [1, 11, 17, 23, 52]
    assert {"distances", "leverage_one"} <= codes(result)


def test_most_rows_on_a_line_give_an_exact_fit():
    x = np.arange(20.0) / 7
    result = regdiag.robust(pd.DataFrame({"x": x, "y": 1 + 3 * x + 5 * (x > 2.2)}))
    assert record(result.verdict)["outliers"] == [17, 18, 19, 20]
    assert list(result.coefficients.estimate) == pytest.approx([1, 3])
    assert (result.summary.scale[0], "exact_fit" in codes(result)) == (0, True)


def test_tied_scores_raise_no_alarm_in_fit():
    frame = random_frame(1, n=60).assign(
        y=np.random.default_rng(0).choice([1, 2, 3], 60, p=[0.1, 0.8, 0.1])
    )
    assert "masking" not in codes(regdiag.fit(frame))


@pytest.mark.parametrize("on_a_plane", [False, True])
def test_where_distances_cannot_be_had_it_says_why(on_a_plane):
    frame = random_frame(2, n=40, predictors=2)
    if on_a_plane:
        frame.loc[:29, "x2"] = 2 * frame.x1[:30]
    else:
        frame[["x1", "x2"]] = frame[["x1", "x2"]] > 0
    result = regdiag.robust(frame, predictors="x1,x2")
    assert result.observations.robust_distance.isna().all()
    assert (record(result.verdict)["high_leverage"], "no_distances" in codes(result)) == (
        None,
        True,
    )


def test_too_few_rows():
    frame = random_frame(1, n=8)
    with pytest.raises(regdiag.RegdiagError, match="needs 9"):
        regdiag.robust(frame)
    assert "masking_unchecked" in codes(regdiag.fit(frame))


@pytest.mark.slow
def test_scatter_that_grows_with_the_response_is_not_called_masking():
    assert "masking" not in codes(regdiag.fit(sample("cadmium")))
    assert regdiag.robust(sample("cadmium")).findings.code[0] == "unequal_variance"
    rng, x = np.random.default_rng(0), np.repeat([1, 2, 5, 10, 20, 50, 100.0], 4)
    series = (pd.DataFrame({"x": x, "y": x * rng.normal(1, 0.03, 28)}) for _ in range(60))
    assert share_of_warnings(series) <= 0.1


def test_a_cluster_in_positive_data_is_still_masking():
    rng = np.random.default_rng(1)
    x = np.r_[rng.uniform(0, 10, 70), rng.normal(20, 0.1, 30)]
    y = np.r_[3 + 2 * x[:70] + rng.normal(size=70), rng.normal(2, 0.1, 30)]
    assert regdiag.fit(pd.DataFrame({"x": x, "y": y})).masking.masked[0] == list(range(71, 101))


def share_of_warnings(frames):
    return np.mean(["masking" in codes(regdiag.influence(frame)) for frame in frames])


@pytest.mark.slow
def test_a_calibration_with_a_blank_is_not_called_masking():
    rng, x = np.random.default_rng(0), np.repeat([0, 1, 2, 5, 10, 20, 50, 100.0], 3)
    assert (
        share_of_warnings(
            pd.DataFrame({"x": x, "y": rng.normal(x, 0.02 + 0.03 * x)}) for _ in range(60)
        )
        <= 0.1
    )


@pytest.mark.slow
@pytest.mark.parametrize("scatter", [0.4, 0.7])
def test_a_rounded_response_is_not_called_masking(scatter):
    rng, x = np.random.default_rng(0), np.arange(50.0)
    assert (
        share_of_warnings(
            pd.DataFrame({"x": x, "y": rng.normal(2 * x, scatter).round()}) for _ in range(40)
        )
        <= 0.03
    )


@pytest.mark.slow
def test_a_detector_that_reads_low_at_the_top_is_no_uneven_scatter():
    rng, x = np.random.default_rng(0), np.linspace(5, 100, 20)
    frames = (
        pd.DataFrame({"x": x, "y": rng.normal(x * np.where(x > 80, 0.85, 1))}) for _ in range(20)
    )
    assert not any(
        "unequal_variance" in set(regdiag.robust(frame).findings.code) for frame in frames
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["lts", "lms"])
def test_a_typo_among_triplicates_is_the_outlier(method):
    for seed in range(30 if method == "lts" else 5):
        rng, g = np.random.default_rng(seed), np.repeat(range(8), 3)
        frame = pd.DataFrame({"g": g, "y": rng.normal(10 + g) + 90 * (np.arange(24) == seed % 3)})
        assert (
            seed % 3 + 1
            in regdiag.robust(frame, categorical="g", method=method).verdict.outliers[0]
        )


def test_of_two_rows_in_a_level_neither_is_condemned():
    frame = random_frame(0, predictors=1).assign(g=["a"] * 28 + ["b"] * 2)
    frame.loc[29, "y"] += 100
    verdict = record(regdiag.robust(frame, predictors="x1,g").verdict)
    assert not {29, 30} & {*verdict["confirmed"], *verdict["swamped"]}


@pytest.mark.parametrize("options", [{}, {"method": "lms"}, {"no_intercept": True}])
def test_accepted_rows_that_share_one_response(options):
    result = regdiag.robust(
        pd.DataFrame({"x": range(1, 9), "y": [0, 0, 2, 0, 0, 0, 4, 0]}), **options
    )
    assert (result.verdict.outliers[0], "exact" in str(result)) == ([3, 7], True)


@pytest.mark.parametrize("method", ["lts", "lms", "mm"])
def test_a_cluster_does_not_capture_the_robust_fit(method):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 3)), columns=["a", "b", "y"])
    frame["y"] += frame.a + frame.b
    frame[:30] = np.random.default_rng(1).normal([10, 0, -10], 0.1, size=(30, 3))
    result = regdiag.robust(frame, method=method)
    assert result.verdict.cluster[0] == result.verdict.confirmed[0] == list(range(1, 31))
    assert list(result.coefficients.estimate) == pytest.approx([0, 1, 1], abs=0.35)


@pytest.mark.parametrize("name", R_ERRORS["mm"])
def test_mm_agrees_with_lmrob(name):
    result, expected = regdiag.robust(sample(name), method="mm"), dict(R_ERRORS["mm"][name])
    assert result.summary.scale[0] == pytest.approx(expected.pop("scale"), rel=1e-6)
    for column, values in expected.items():
        assert list(result.coefficients[column]) == pytest.approx(values, rel=1e-5)


def test_good_leverage_claims_no_more_than_its_limit_shows():
    """Such a row may still be set aside as borderline."""
    said = regdiag.robust(sample("hbk")).findings.set_index("code").message["classes"]
    assert "Good leverage (unusual predictors, but no outlier): rows 11, 12, 13 and 14." in said
