import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from support import (
    MIXED,
    R_BUILDING,
    assert_as_printed,
    codes,
    figures,
    random_frame,
    record,
    sample,
)

import regdiag

NEW = pd.DataFrame(R_BUILDING["new"], columns=list("abcgkw"))
INTERVALS = ["fitted", "se_fitted", "ci_low", "ci_high", "pi_low", "pi_high"]
CRYSTAL = pd.read_csv(sample("crystal"))


def test_parvez_and_fusaro_table_4():
    at = [f"heat={x}" for x in (0.005, 0.25, 0.5, 0.75, 1, 1.25, 1.38)]
    found = regdiag.predict(sample("steam"), predictors="heat", at=at).predictions
    assert_as_printed(found.fitted, "6.35531 7.38503 8.43577 9.48651 10.5372 11.5880 12.1344")
    assert_as_printed(found.pi_low, "4.94046 6.00567 7.07471 8.12495 9.15641 10.1698 10.6901")
    assert_as_printed(found.pi_high, "7.77015 8.76440 9.79683 10.8481 11.9181 13.0061 13.5786")
    assert_as_printed(found.ci_low, "5.86233 7.00572 8.12964 9.17816 10.1526 11.0856 11.5625")
    assert_as_printed(found.ci_high, "6.84828 7.76435 8.74190 9.79485 10.9219 12.0903 12.7062")
    assert not found.extrapolation.any()


@pytest.mark.parametrize("case", R_BUILDING["predictions"])
def test_intervals_agree_with_r(case):
    model = {"formula": "y ~ a + g", "weights": "w"} if case == "weighted" else {"formula": case}
    found = regdiag.predict(MIXED, new=NEW, **model).predictions
    np.testing.assert_allclose(found[INTERVALS], R_BUILDING["predictions"][case], 1e-9)
    assert list(found.extrapolation) == [False, True, False]


def test_at_and_new_agree_and_gaps_keep_their_line(as_json, write):
    model = ["predict", MIXED, "--formula", "y ~ a + g"]
    new = write("G;name;a\nlow;first;9,5\nmid;second;\nhigh;third;11\n", "new.csv")
    out = as_json(*model, "--new", new)
    typed = as_json(*model, "--at", "a=9.5,g=low", "--at", "g=high, A=11")["predictions"]
    assert [p["fitted"] for p in out["predictions"]] == [
        typed[0]["fitted"],
        None,
        typed[1]["fitted"],
    ]
    assert "new_missing" in [note["code"] for note in out["notes"]]


def test_hidden_extrapolation():
    result = regdiag.predict(sample("cadmium"), at={"ear": 2, "stem_leaf": 12, "root": 5})
    point = record(result.predictions)
    assert (point["extrapolation"], point["outside_range"]) == (True, False)
    assert "hidden" in " ".join(result.findings.message)


@pytest.mark.parametrize("weights", [None, "w"])
def test_the_rows_of_the_data_are_no_extrapolation(weights):
    model = {"formula": "y ~ a * g + I(b**2)", "weights": weights}
    found = regdiag.predict(MIXED, new=MIXED, **model).predictions
    rows = regdiag.influence(MIXED, **model).observations
    np.testing.assert_allclose(found[["fitted", "hat"]], rows[["fitted", "hat"]])
    assert not found.extrapolation.any()


@pytest.mark.parametrize(
    ("model", "back"),
    [
        ({"power": 0}, np.exp),
        ({"power": -1}, np.reciprocal),
        ({"power": 0.5, "family": "yeo-johnson"}, lambda z: (z / 2 + 1) ** 2 - 1),
        ({"formula": "log10(y + 1) ~ a"}, lambda z: 10**z - 1),
        ({"formula": "log(y / (100 - y)) ~ a"}, lambda z: 100 / (1 + np.exp(-z))),
    ],
)
def test_original_units(model, back):
    model = {"formula": "y ~ a"} | model
    found = regdiag.predict(MIXED, at=["a=9", "a=16"], tolerance=0.9, **model).predictions
    np.testing.assert_allclose(found.original_fitted, back(found.fitted), 1e-12)
    for kind in ("ci", "pi", "ti"):
        ends = [f"{kind}_low", f"{kind}_high"]
        expected = np.sort(back(found[ends].to_numpy()))
        np.testing.assert_allclose(found[[f"original_{end}" for end in ends]], expected, 1e-12)


def test_a_limit_beyond_the_scale_is_cut_not_mirrored():
    root = regdiag.predict(CRYSTAL, power=0.5, at="time=-8")
    point = record(root.predictions)
    assert (point["pi_low"] < 0, point["original_pi_low"]) == (True, 0)
    assert "beyond_scale" in codes(root)
    point = record(regdiag.predict(CRYSTAL, power=-1, at="time=10").predictions)
    assert (point["pi_low"] < 0, point["original_pi_high"]) == (True, np.inf)


def test_gpcr_predicts_by_its_own_coefficients():
    model = {"degree": 8, "P": 1e-7}
    coefficients = regdiag.gpcr(sample("hydroxypregnenolone"), **model).coefficients
    found = regdiag.predict(sample("hydroxypregnenolone"), at=["age=0", "age=30"], **model)
    assert found.predictions.fitted[1] == pytest.approx(np.polyval(coefficients.estimate[::-1], 30))
    # At the origin, the fitted value is the intercept that the 2002 paper prints.
    assert_as_printed(found.predictions.loc[0, ["fitted", "se_fitted"]], "12.919 6.2698")
    assert "biased" in codes(found)


def tolerance_factor(data, at, share, **options):
    point = regdiag.predict(data, at=at, tolerance=share, **options).predictions
    return (point.ti_high - point.fitted) / regdiag.fit(data, **options).summary.sigma[0], point.hat


@pytest.mark.parametrize(("n", "x"), [(4, 0.5), (30, 3), (5000, 200)])
def test_the_tolerance_factor_solves_its_integral(n, x):
    [k], [hat] = tolerance_factor(random_frame(1, n=n, predictors=1), {"x1": x}, 0.9)

    def chance(z):
        return (
            2
            * stats.norm.pdf(z)
            * stats.chi2.sf((n - 2) * stats.ncx2.ppf(0.9, 1, hat * z**2) / k**2, n - 2)
        )

    assert integrate.quad(chance, 0, 8, points=[1.5, 2, 2.5])[0] == pytest.approx(0.95, abs=1e-7)


def test_tolerance_factors_of_many_points_are_those_of_each():
    at = [{"time": x} for x in np.linspace(-20, 90, 50)]
    many, few = (tolerance_factor(CRYSTAL, points, 0.95)[0] for points in (at, at[::7]))
    np.testing.assert_allclose(many[::7], few, 1e-6)


@pytest.mark.slow
def test_the_intervals_hold_their_coverage():
    rng, x, runs = np.random.default_rng(3), np.linspace(0, 10, 8), 600
    hits = np.zeros(4)
    for _ in range(runs):
        frame = pd.DataFrame({"x": x, "y": 1 + 2 * x + rng.normal(size=8)})
        point = record(regdiag.predict(frame, at="x=9", tolerance=0.9).predictions)
        found = record(regdiag.predict(frame, inverse=[19 + rng.normal(size=3)]).calibration)
        hits += [
            point["ci_low"] < 19 < point["ci_high"],
            point["pi_low"] < 19 + rng.normal() < point["pi_high"],
            np.diff(stats.norm.cdf([point["ti_low"], point["ti_high"]], 19))[0] >= 0.9,
            found["ci_low"] < 9 < found["ci_high"],
        ]
    low, high = stats.binom.ppf([0.001, 0.999], runs, 0.95)
    assert ((low <= hits) & (hits <= high)).all(), hits


@pytest.mark.parametrize("readings", [[7.0], [3.1, 3.3, 3.2], [40.0]])
def test_calibration_is_fiellers_interval(readings):
    x, y, n = CRYSTAL.time, CRYSTAL.weight, len(CRYSTAL)
    slope, intercept = np.polyfit(x, y, 1)
    s = np.sqrt(np.sum((y - intercept - slope * x) ** 2) / (n - 2))
    t, sxx, gap = (
        stats.t.ppf(0.975, n - 2),
        np.sum((x - x.mean()) ** 2),
        np.mean(readings) - y.mean(),
    )
    base = 1 / len(readings) + 1 / n
    ends = np.roots([slope**2 - (t * s) ** 2 / sxx, -2 * slope * gap, gap**2 - (t * s) ** 2 * base])
    found = record(regdiag.predict(CRYSTAL, inverse=[readings]).calibration)
    assert found["estimate"] == pytest.approx(x.mean() + gap / slope, rel=1e-12)
    assert [found["ci_low"], found["ci_high"]] == pytest.approx(sorted(ends + x.mean()), rel=1e-12)
    assert found["std_error"] == pytest.approx(s / slope * np.sqrt(base + gap**2 / slope**2 / sxx))
    assert found["extrapolation"] == (readings == [40.0])


@pytest.mark.parametrize(
    ("model", "held"),
    [
        ({"formula": "log(y) ~ log(a) + b + g"}, {"b": 1, "g": "mid"}),
        ({"formula": "y ~ a + I(a**2) + b", "weights": "w"}, {"b": 0, "w": 3}),
        ({"formula": "y ~ a * b", "power": -1}, {"b": 0}),
    ],
)
def test_calibration_inverts_the_prediction_band(model, held):
    found = record(regdiag.predict(MIXED, inverse=36, at=held, **model).calibration)
    at = [held | {"a": found[key]} for key in ("estimate", "ci_low", "ci_high")]
    points = regdiag.predict(MIXED, at=at, **model).predictions
    prefix = "original_" * ("original_fitted" in points)
    back = [points[prefix + key][i] for i, key in enumerate(["fitted", "pi_high", "pi_low"])]
    assert back == pytest.approx([36] * 3)


@pytest.mark.parametrize("reading", [2.5, 40])
def test_a_weak_slope_gives_no_finite_interval(reading):
    result = regdiag.predict(pd.DataFrame({"x": range(5), "y": [2, 1, 4, 2, 3]}), inverse=reading)
    assert result.calibration[["ci_low", "ci_high"]].isna().all(axis=None)
    assert "weak_slope" in codes(result)


def test_a_curve_that_turns_gives_both_answers_or_none():
    x = np.arange(11.0)
    frame = pd.DataFrame({"x": x, "y": 25 - (x - 5) ** 2 + 0.1 * np.cos(3 * x)})
    result = regdiag.predict(frame, degree=2, inverse=[16, 30])
    curve = np.poly1d(np.polyfit(x, frame.y, 2)) - 16
    expected = [optimize.brentq(curve, 0, 5), optimize.brentq(curve, 5, 10), np.nan]
    np.testing.assert_allclose(result.calibration.estimate, expected)
    assert {"ambiguous", "no_solution"} <= codes(result)


def test_a_decimal_comma_in_a_reading_does_not_pass_unnoticed(cli):
    result = cli("predict", sample("crystal"), "--inverse", "12,1", "--format", "csv")
    assert result.stdout.startswith("y,estimate,")
    assert "Commas separate replicates" in result.stderr


def test_a_point_that_breaks_a_dependency_has_no_prediction():
    at = ["a=9,b=1,a_plus_b=10", "a=9,b=1,a_plus_b=12"]
    result = regdiag.predict(MIXED, formula="y ~ a + b + a_plus_b", at=at)
    expected = regdiag.predict(MIXED, formula="y ~ a + b", at="a=9,b=1").predictions.fitted[0]
    np.testing.assert_allclose(result.predictions.fitted, [expected, np.nan])
    assert "not_estimable" in codes(result)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["--at", "c=1,g=huge"], 1, "no row of level 'huge'"),
        (["--at", "c=1"], 1, "has no 'g'"),
        (["--at", "c=1,g=low,b=2"], 1, "no predictor 'b'"),
        (["--at", "c=1,5,g=low"], 1, "cannot use '1,5'"),
        (["--at", "c=-1,g=low"], 1, "log(c) has no finite value"),
        (["--at", "7"], 2, "Write it like"),
        (["--new", sample("crystal")], 1, "has no 'c' and 'g'"),
        (["--inverse", "30"], 2, "Fix all but one"),
        (["--inverse", "30", "--at", "c=1"], 2, "a factor"),
        (["--inverse", "30", "--P", "0"], 2, "--P"),
        ([], 2, "needs --at"),
    ],
)
def test_bad_points_are_clear_errors(cli, arguments, code, message):
    result = cli("predict", MIXED, "--formula", "y ~ log(c) + g", *arguments)
    assert (result.exit_code, message in result.stderr) == (code, True), result.stderr


def test_the_new_file_is_never_overwritten(cli, write):
    new = write("time\n5\n7\n", "new.csv")
    assert cli("predict", sample("crystal"), "--new", new).exit_code == 0
    assert cli("predict", sample("crystal"), "--new", new, "-o", new).exit_code == 1
    assert new.read_text() == "time\n5\n7\n"


@pytest.mark.parametrize(("cell", "x"), [("1.200", 1200), ("0,15", 0.15), ("1.5", 1.5)])
def test_the_new_file_is_read_with_the_marks_of_the_data(write, cell, x):
    data = write("x;y\n0;0,1\n500;1,2\n1.000;2,1\n1.500,5;3,3\n2.000;3,9\n")
    assert regdiag.predict(data, new=write(f"x\n{cell}\n", "new.csv")).predictions.x[0] == x


def test_an_infinite_limit_can_be_shown():
    assert "inf" in str(regdiag.predict(CRYSTAL, power=-1, at="time=20"))


@pytest.mark.parametrize(
    ("formula", "reading"), [("y ~ x + I(x**2)", 6.2), ("I(1/y) ~ I(1/x)", 11)]
)
def test_a_curve_that_flattens_leaves_one_limit(formula, reading):
    frame = pd.DataFrame({"x": range(1, 7), "y": [2.0, 3.4, 4.9, 5.5, 6.3, 6.4]})
    result = regdiag.predict(frame, formula=formula, inverse=reading)
    found = record(result.calibration)
    assert np.isnan(found["ci_high"])
    edge = regdiag.predict(frame, formula=formula, at={"x": found["ci_low"]}).predictions
    assert edge.get("original_pi_high", edge.pi_high)[0] == pytest.approx(reading)
    assert codes(result) & {"open_interval", "weak_slope"} == {"open_interval"}


def test_a_reading_off_the_branch_of_the_data_is_refused():
    with pytest.raises(regdiag.RegdiagError, match="no value for the reading -5"):
        regdiag.predict(CRYSTAL, formula="I(weight**2) ~ time", inverse=-5)


def test_an_ed50_is_no_sample_and_its_wide_interval_does_not_squeeze_the_data():
    x = np.linspace(2, 5, 30)
    frame = pd.DataFrame({"x": x, "y": np.isin(np.arange(30), [5, 14, 20, 24, 27, 29]).astype(int)})
    result = regdiag.predict(frame, family="binomial", inverse=0.5, alpha=0.17)
    assert result.calibration.ci_high[0] > 12
    assert "Inverse prediction" in str(result)
    assert not any(word in str(result) for word in ("Calibration", "Sample", "Readings"))
    figure = dict(figures(result))["calibration"]
    assert figure.axes[0].get_xlim()[1] < 9
    (legend,) = figure.legends
    assert "further than it is drawn" in legend.get_title().get_text()
    keys = {handle.get_label()[:8]: handle for handle in legend.legend_handles}
    assert keys["estimate"].get_marker() != keys["observed"].get_marker()
