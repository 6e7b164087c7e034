"""`compare`, against brute force, exact arithmetic and simulation."""

import itertools
import statistics
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import codes, figures, record, sample

import regdiag
from regdiag.methods.comparison import passing_bablok
from regdiag.methods.comparison.deming import deming


def pairs(seed, n=50, slope=1.0, shift=0.0, cv=0.0, sd=0.0):
    rng = np.random.default_rng(seed)
    true = np.exp(rng.uniform(np.log(5), np.log(200), n))
    x, y = (v + rng.normal(size=n) * (sd + cv * true) for v in (true, shift + slope * true))
    return pd.DataFrame({"x": x, "y": y})


def said(result, code):
    return " ".join(result.findings.message[result.findings.code == code])


def suited(result):
    return result.lines.method[result.lines.suits].item()


def orthogonal(x, y, ratio, weighted):
    """The first principal axis, after scaling the errors alike."""
    w = np.ones(len(x))
    for _ in range(30 if weighted else 1):
        axis = np.linalg.eigh(np.cov(x, y * ratio**0.5, aweights=w))[1][:, 1]
        b = axis[1] / axis[0] / ratio**0.5
        a = np.average(y - b * x, weights=w)
        d = (y - a - b * x) / (1 + ratio * b * b)
        w = (x + ratio * b * d + ratio * (y - d)) ** -2.0
    return a, b


@pytest.mark.parametrize("method", ["deming", "weighted_deming"])
def test_deming_lines_and_their_jackknife(method):
    frame, n = pairs(1, 25, 1.1, cv=0.06), 25
    x, y, weighted = frame.x.to_numpy(), frame.y.to_numpy(), method != "deming"
    a, b = orthogonal(x, y, 0.5, weighted)
    each = np.array([orthogonal(np.delete(x, i), np.delete(y, i), 0.5, weighted) for i in range(n)])
    reach = stats.t.isf(0.025, n - 2) * np.sqrt(
        (n - 1) * np.var(each @ [[1, 0, 1], [0, 1, 40]], axis=0)
    )
    result = regdiag.compare(frame, error_ratio=0.5, level=40)
    line, bias = (t.set_index("method").loc[method] for t in (result.lines, result.bias))
    assert [line.intercept_high, line.slope_high, bias.ci_high] == pytest.approx(
        np.array([a, b, a + 40 * (b - 1)]) + reach, rel=1e-7
    )
    if weighted:
        assert result.observations.slope_without.to_numpy() == pytest.approx(each[:, 1], rel=1e-8)


def test_the_jackknife_of_many_rows_is_that_of_full_refits(monkeypatch):
    frame = pairs(2, 1000, 1.1, cv=0.1)
    full = regdiag.compare(frame).lines.iloc[2, 1:7].to_numpy(float)
    monkeypatch.setattr("regdiag.methods.comparison.deming._FULL_REFITS", 0)
    assert regdiag.compare(frame).lines.iloc[2, 1:7].to_numpy(float) == pytest.approx(
        full, rel=1e-5
    )


@pytest.mark.parametrize("stored", [1200, 0])
@pytest.mark.parametrize(("seed", "digits"), [(1, 0), (2, 1), (3, 1), (4, 6)])
def test_passing_bablok_is_that_of_exact_arithmetic(seed, digits, stored, monkeypatch):
    monkeypatch.setattr(passing_bablok, "_MOST_STORED_POINTS", stored)
    frame, n = (pairs(seed, 90, sd=9) / 30).round(digits), 90
    points = [(Fraction(str(x)), Fraction(str(y))) for x, y in frame.to_numpy().tolist()]
    steps = [(x - u, y - v) for (x, y), (u, v) in itertools.combinations(points, 2)]
    slopes = sorted(dy / dx if dx else np.inf for dx, dy in steps if dx + dy)
    reach = round(stats.norm.isf(0.025) * np.sqrt(n * (n - 1) * (2 * n + 5) / 18))
    twice = len(slopes) - 1 + 2 * sum(slope < -1 for slope in slopes)
    b, low, high = (
        (slopes[(twice + c) // 2] + slopes[(twice + c + 1) // 2]) / 2 for c in (0, -reach, reach)
    )
    line = regdiag.compare(frame).lines.iloc[3]
    assert [line.slope, line.slope_low, line.slope_high, line.intercept] == pytest.approx(
        [float(v) for v in (b, low, high, statistics.median(y - b * x for x, y in points))],
        abs=1e-11,
    )


@pytest.mark.parametrize("digits", [0, 1, 9])
def test_counted_slopes_have_the_ranks_of_stored_ones(digits):
    x, y = (pairs(5, 1500, sd=12) / 10).round(digits).to_numpy().T
    stored, counted = passing_bablok.StoredSlopes(x, y), passing_bablok.CountedSlopes(x, y)
    assert (counted.count, counted.below_minus_one) == (stored.count, stored.below_minus_one)
    ranks = np.linspace(1, stored.count, 9).astype(int).tolist()
    assert [*map(counted.at, ranks)] == pytest.approx([*map(stored.at, ranks)], rel=1e-9, abs=1e-12)


def test_agreement_is_bland_and_altmans():
    frame = pairs(6, 30, cv=0.05)
    d = 200 * (frame.y - frame.x) / (frame.x + frame.y)
    found = record(regdiag.compare(frame, percent=True).agreement)
    reach = stats.t.isf(0.025, 29) * d.std() * np.sqrt(1 / 30 + 1.96**2 / 58)
    assert [found["bias_low"], found["upper_high"]] == pytest.approx(
        [stats.ttest_1samp(d, 0).confidence_interval().low, d.mean() + 1.96 * d.std() + reach]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scatter", "method"), [({"sd": 1}, "deming"), ({"cv": 0.04}, "weighted_deming")]
)
def test_the_right_line_is_chosen_and_its_interval_covers(scatter, method):
    results = [regdiag.compare(pairs(seed, 40, 1.1, **scatter)) for seed in range(400)]
    assert np.mean([suited(result) == method for result in results]) > 0.95
    lines = pd.DataFrame([result.lines.set_index("method").loc[method] for result in results])
    assert 0.92 <= ((lines.slope_low < 1.1) & (lines.slope_high > 1.1)).mean() <= 0.98


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        ({}, "No constant or proportional bias"),
        ({"slope": 0.9}, "proportional bias: it reads about"),
        ({"shift": 3}, "constant bias: it reads about"),
        ({"slope": 1.1, "shift": -3}, "which cancel near"),
        ({"slope": -1}, "does not clearly rise"),
    ],
)
def test_the_kind_of_bias_is_named(truth, words):
    assert words in said(regdiag.compare(pairs(8, sd=0.7, **truth)), "bias")


def test_an_outlier_is_named_and_does_not_make_a_bias():
    frame = pairs(8, sd=1)
    row = frame.x.idxmax()
    frame.loc[row, "y"] *= 1.4
    result = regdiag.compare(frame)
    assert suited(result) == "passing_bablok"
    assert said(result, "outliers").startswith(f"Row {row + 1} lies far off")
    assert said(result, "bias").startswith("No constant")
    assert result.observations.pull.idxmax() == row


def test_a_curve_is_noticed():
    frame = pairs(9, 100, sd=0.5)
    assert "curvature" in codes(regdiag.compare(frame.assign(y=frame.y - 0.002 * frame.x**2)))


def test_a_sampled_line_says_so_and_sees_no_curve(monkeypatch):
    monkeypatch.setattr("regdiag.core.sizes.PASSING_BABLOK", 100)
    assert codes(regdiag.compare(pairs(9, 20_000, sd=0.5))) == {"sampled"}


def test_the_bootstrap_of_many_pairs_has_the_width_of_the_other_intervals():
    widths = regdiag.compare(pairs(10, 2000, sd=1), level=50).bias.eval("ci_high - ci_low")
    assert 1 < widths[3] / widths[1] < 1.7


def test_degenerate_pairs_say_so():
    frame = pairs(11, sd=1)
    same = regdiag.compare(frame.assign(y=frame.x))
    assert same.lines.slope.tolist() == pytest.approx([1] * 4)
    assert said(same, "bias").startswith("No constant")
    negative = regdiag.compare(frame - 50)
    assert negative.lines.slope.isna().tolist() == [False, False, True, False]
    assert "open_interval" in codes(regdiag.compare(frame[:3]))


ANSCOMBE_Y4 = [6.58, 5.76, 7.71, 8.84, 8.47, 7.04, 5.25, 12.5, 5.56, 7.91, 6.89]


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (0.1, 0), (1e-9, 0), (0.1, 1e6)])
@pytest.mark.parametrize(
    ("x", "y", "row"),
    [
        # Without that row x is constant, or uncorrelated with y, or the scatter is a circle.
        ([8] * 7 + [19] + [8] * 3, ANSCOMBE_Y4, 8),
        ([1, 2, 3, 1, 2, 3, 15], [1, 1, 1, 4, 4, 4, 16], 7),
        ([1, 3, 1, 3, 15], [1, 1, 3, 3, 16], 5),
    ],
)
def test_a_line_that_is_lost_without_one_pair_has_no_jackknife(x, y, row, unit, offset):
    frame = pd.DataFrame({"x": x, "y": y}) * unit + offset
    result = regdiag.compare(frame, level=offset + 10 * unit)
    line, bias = (t.set_index("method").loc["deming"] for t in (result.lines, result.bias))
    assert line.slope == pytest.approx(orthogonal(frame.x, frame.y, 1, False)[1])
    assert np.isnan([line.slope_low, line.intercept_high, bias.ci_low]).all()
    assert "open_interval" in codes(result)
    assert not (result.lines.slope_high.abs() > 1e3).any()
    if row == 8:
        assert "have no intervals" in said(result, "bias")
        assert "Without row 8 there is no" in said(result, "sample")


def test_uncorrelated_pairs_have_no_vertical_line():
    frame = pd.DataFrame({"x": [0.1, 0.2, 0.3] * 2, "y": [0.1] * 3 + [0.7] * 3})
    assert np.isnan(regdiag.compare(frame).lines.set_index("method").slope["deming"])


def test_the_line_without_a_wild_pair_keeps_its_digits():
    frame = pairs(3, 20, sd=2)
    expected = orthogonal(frame.x[1:], frame.y[1:], 1, False)[1]
    frame.loc[0] = 1e11, 2e11
    found = deming(frame.x.to_numpy(), frame.y.to_numpy(), 1.0)
    assert found.slopes[0] == pytest.approx(expected, rel=1e-10)


def test_the_graphs_and_the_page(tmp_path):
    result = regdiag.compare(sample("glucose_meters"))
    assert [name for name, _ in figures(result)] == ["lines", "bland_altman"]
    result.save(tmp_path / "a.html")
    assert "proportional bias" in (tmp_path / "a.html").read_text("utf-8")


def test_ties_and_an_outlier_do_not_hide_a_bias():
    rng = np.random.default_rng(0)
    true = rng.normal(140, 4, 100)
    x, y = (np.rint(true + shift + rng.normal(size=100) * 0.4) for shift in (0, 0.4))
    y[9] += 9
    result = regdiag.compare(pd.DataFrame({"x": x, "y": y}))
    assert result.lines.slope_low[3] == result.lines.slope_high[3] == 1
    assert not said(result, "bias").startswith("No constant")
    lower = np.mean(rest := np.delete(y - x, 9)) - 1.96 * rest.std(ddof=1)
    assert f"Without the far pair, the limits are {lower:.2f}" in said(result, "agreement")


def repeated(counts):
    rng = np.random.default_rng(3)
    true, which = rng.uniform(50, 200, len(counts)), np.repeat(np.arange(len(counts)), counts)
    x, y = ((true + rng.normal(0, 3, len(true)))[which] + rng.normal(size=len(which)) for _ in "xy")
    return pd.DataFrame({"who": [f"P{i}" for i in which], "x": x, "y": y})


def test_pairs_of_one_subject_count_once():
    frame = repeated([4, 2, 3, 1, 4, 5, 2, 3, 4, 4])
    result = regdiag.compare(frame, id="who", level=100)
    of_means = regdiag.compare(frame.groupby("who").mean().reset_index(drop=True))
    pd.testing.assert_frame_equal(result.lines, of_means.lines)
    # Bland and Altman (1999), section 5.1, for the differences.
    d = (frame.y - frame.x).groupby(frame.who)
    between, share = d.mean().var(), 1 - (1 / d.size()).mean()
    within = share * (d.var() * (d.size() - 1)).sum() / 22
    variance = between + within
    of_limit = between / 10 + 1.96**2 / (2 * variance) * (between**2 / 9 + within**2 / 22)
    found = record(result.agreement)
    assert [found["n"], found["subjects"], len(result.observations)] == [32, 10, 32]
    assert [
        found["bias_low"],
        found["sd"] ** 2,
        found["upper_high"] - found["upper"],
    ] == pytest.approx(
        [of_means.agreement.bias_low[0], variance, stats.t.isf(0.025, 9) * of_limit**0.5]
    )


def test_one_wild_pair_of_a_subject_is_named_alone():
    frame = repeated([4] * 12)
    frame.loc[5, "y"] += 14
    result = regdiag.compare(frame, id="who")
    assert result.observations.row[result.observations.outlier].tolist() == [6]
    assert len(list(figures(result))) == 2


def test_two_labels_are_too_few_for_subjects():
    frame = repeated([10, 10])
    result = regdiag.compare(frame, id="who")
    assert result.agreement.subjects[0] == 20
    assert "subjects" in codes(result)


@pytest.mark.parametrize("low", [[(0, 0.3)], [(0.2, -0.1)], [(0, 0)] * 15])
def test_a_zero_makes_no_outliers(low):
    for seed in range(10):
        frame = pd.concat([pairs(seed, cv=0.05), pd.DataFrame(low, columns=["x", "y"])])
        result = regdiag.compare(frame.reset_index(drop=True))
        assert not result.observations.outlier.any()
        assert "nearer to even" not in said(result, "line")


def test_the_range_for_the_error_ratio_is_that_of_the_line_in_use():
    frame = pairs(2, 40, 0.7, cv=0.28)
    result = regdiag.compare(frame)
    ends = sorted(regdiag.compare(frame, error_ratio=r).lines.slope[2] for r in (1e-5, 1, 1e5))
    assert suited(result) == "weighted_deming"
    assert f"from {ends[0]:.3f} to {ends[-1]:.3f}" in said(result, "line")


@pytest.mark.parametrize(("truth", "misleads"), [({"slope": 0.9}, False), ({"shift": 3}, True)])
def test_limits_of_agreement_mislead_where_the_bias_changes_with_the_level(truth, misleads):
    results = [regdiag.compare(pairs(8, sd=0.7, **truth), percent=each) for each in (True, False)]
    assert ["mislead" in said(each, "agreement") for each in results] == [misleads, not misleads]


def test_an_exact_line_takes_the_width_from_its_own_intervals_only():
    result = regdiag.compare(pd.DataFrame({"x": range(8), "y": range(1, 17, 2)}))
    assert result.agreement.bias_high[0] > result.agreement.bias_low[0]
    assert "so its intervals have no width" in result.notes.set_index("code").message["exact_fit"]


def test_a_constant_bias_is_quoted_among_the_samples_and_not_at_zero():
    x = np.linspace(15, 30, 30)
    frame = pd.DataFrame({"x": x, "y": 6 + 1.02 * x + 1.5 * np.cos(2.4 * np.arange(30))})
    message = regdiag.compare(frame).findings.message[0]
    size = message.partition("constant bias: it reads about ")[2].split()[0]
    assert float(size) == pytest.approx((frame.y - frame.x).mean(), rel=0.01)


def test_the_three_intervals_of_bland_altman_stand_apart():
    x = np.arange(5.0, 15)
    result = regdiag.compare(pd.DataFrame({"x": x, "y": x + 0.4 * np.sin(7 * x)}))
    lines = dict(figures(result))["bland_altman"].axes[0].lines
    bars, found = [line for line in lines if line.get_marker() == "_"], record(result.agreement)
    assert len({bar.get_xdata()[0] for bar in bars}) == 3
    for bar, key in zip(bars, ("lower", "bias", "upper"), strict=True):
        assert bar.get_ydata().tolist() == [found[f"{key}_low"], found[f"{key}_high"]]
