"""`calibrate`, against the textbook's formulas in plain numpy, and by simulation."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import codes, figures, record, sample

import regdiag

LEVELS = np.array([1.0, 2, 5, 10, 20, 50, 100])
RUN = sample("hplc_run")
COLUMNS = {"response": "area", "predictors": "conc"}


def standards(seed, cv=0.0, sd=0.0, repeats=3, bend=0.0, levels=LEVELS):
    x, noise = np.repeat(levels, repeats), np.random.default_rng(seed).normal
    return pd.DataFrame(
        {"x": x, "y": 3 + 10 * x + bend * x**2 + noise(size=len(x)) * (sd + cv * 10 * x)}
    )


def said(result, code):
    return " ".join(result.findings.message[result.findings.code == code])


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("weights", ["none", "1/x", "1/x^2", "1/y", "1/y^2", "replicates"])
@pytest.mark.parametrize("sign", [1, -1])
def test_unknowns_and_limits_follow_the_formulas(weights, degree, sign):
    frame = standards(1, cv=0.01, sd=0.5, bend=-0.01)
    frame["y"] = frame.y if sign > 0 else 2000 - frame.y
    x, y, sds = frame.x.to_numpy(), frame.y.to_numpy(), frame.groupby("x").y.std()

    def variance(x, y):
        x, y = max(x, 1), max(y, frame.y.min())
        by_rule = {"none": 1, "1/x": x, "1/x^2": x * x, "1/y": y, "1/y^2": y * y}
        return by_rule.get(weights) or np.interp(x, sds.index, sds) ** 2

    w = 1 / np.array([variance(*pair) for pair in zip(x, y, strict=True)])
    b, unscaled = np.polyfit(x, y, degree, w=np.sqrt(w), cov="unscaled")
    f, df = np.poly1d(b), len(x) - degree - 1
    s = np.sqrt(w @ (y - f(x)) ** 2 / df)

    def u(at, m=1):
        g = at ** np.arange(degree, -1, -1)
        return s * np.sqrt(variance(at, f(at)) / m + g @ unscaled @ g)

    def root(function, top=100):
        return optimize.brentq(function, 1e-9, top, xtol=1e-13)

    readings = f(30) + np.array([-1, 2])
    result = regdiag.calibrate(frame, weights=weights, degree=degree, signal=[readings])
    found, estimate = record(result.unknowns), root(lambda at: f(at) - readings.mean())
    error = u(estimate, 2) / abs(f.deriv()(estimate))
    assert [found["estimate"], found["std_error"], found["ci_high"]] == pytest.approx(
        [estimate, error, estimate + stats.t.isf(0.025, df) * error], rel=1e-8
    )
    t, both = stats.t.isf([0.01, 0.005], df)
    limits = dict(result.limits.to_numpy())
    expected = {
        "decision": root(lambda at: sign * (f(at) - f(0)) - t * u(0.0)),
        "detection": root(lambda at: sign * (f(at) - f(0)) - 2 * t * u(0.0)),
        "detection_band": root(lambda at: sign * (f(at) - f(0)) - t * (u(at) + u(0.0))),
        "quantification": root(lambda at: at * sign * f.deriv()(at) - 3 * both * u(at)),
        "ich_detection": 3.3 * s * np.sqrt(variance(0, f(0))) / abs(f.deriv()(0)),
    }
    assert {name: limits[name] for name in expected} == pytest.approx(expected, rel=1e-8)
    back = result.standards.back_calculated.to_numpy()
    assert f(back) == pytest.approx(y, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(("weights", "scatter"), [("none", {"sd": 2}), ("1/x^2", {"cv": 0.04})])
def test_intervals_cover_across_the_range(weights, scatter):
    truth, runs = np.array([1.5, 10, 80]), 700
    frames = []
    for seed in range(runs):
        unknown = standards(runs + seed, repeats=1, levels=truth, **scatter).assign(x=np.nan)
        frames.append(pd.concat([standards(seed, **scatter), unknown]).assign(run=seed))
    frame = pd.concat(frames, ignore_index=True)
    found = regdiag.calibrate(frame, by="run", weights=weights).unknowns
    covered = (found.ci_low < np.tile(truth, runs)) & (np.tile(truth, runs) < found.ci_high)
    shares = covered.to_numpy().reshape(runs, 3).mean(axis=0)
    assert ((shares >= 0.92) & (shares <= 0.98)).all(), shares


def test_predict_gives_a_reading_the_same_weight():
    frame = standards(2, cv=0.02)
    ours = regdiag.calibrate(frame, weights="1/x^2", signal=800).unknowns
    theirs = regdiag.predict(frame, weights="1/x^2", inverse=800).calibration
    assert theirs.std_error[0] == pytest.approx(ours.std_error[0], rel=1e-5)


@pytest.mark.parametrize(("scatter", "weights"), [({"sd": 0.3}, "none"), ({"cv": 0.03}, "1/x^2")])
def test_sound_curves_get_their_weights_and_a_calm_word(scatter, weights):
    results = [regdiag.calibrate(standards(seed, **scatter)) for seed in range(60)]
    assert np.mean([result.curve.weights[0] == weights for result in results]) > 0.9
    assert all(said(result, "curve").startswith("The curve can be used") for result in results)
    assert sum("Check" in said(result, "standard") for result in results) <= 1


@pytest.mark.parametrize("row", [1, 11, 21])
@pytest.mark.parametrize("scatter", [{"sd": 0.3}, {"cv": 0.02}])
def test_a_bad_standard_is_named_with_what_it_does(row, scatter):
    frame = standards(3, **scatter)
    frame.loc[row - 1, "y"] *= 1.4
    result = regdiag.calibrate(frame, signal=150)
    after = regdiag.calibrate(frame, signal=150, exclude=row).unknowns.estimate[0]
    assert f"in row {row}:" in said(result, "standard")
    assert f"to {after:.2f}" in said(result, "standard")
    assert result.standards.row[["O" in flags for flags in result.standards["flags"]]].tolist() == [
        row
    ]
    assert "curvature" not in set(result.findings.code)


def test_a_lone_lowest_standard_is_not_cleared_at_its_neighbours_cost():
    messages = []
    for seed in range(60):
        frame = standards(seed, cv=0.03, repeats=1)
        frame.loc[0, "y"] *= 1.35
        messages.append(said(regdiag.calibrate(frame), "standard"))
    assert sum("by the others" in m and "in row 1" not in m for m in messages) <= 1
    assert sum("in row 1" in m for m in messages) > 20


def test_a_level_that_was_made_up_wrongly_is_named_whole():
    frame = standards(4, cv=0.01)
    frame.loc[frame.x == 10, "y"] *= 1.25
    assert "rows 10, 11 and 12" in said(regdiag.calibrate(frame), "standard")


def test_a_bend_is_not_blamed_on_the_top_standard_and_its_remedy_works(cli, tmp_path):
    standards(5, cv=0.01, bend=-0.025).to_csv(tmp_path / "bent.csv", index=False)
    text = cli("calibrate", "bent.csv").stdout
    assert "should not be used" in text
    assert "Check the standard" not in text
    remedy = next(line for line in text.splitlines() if line.startswith("  regdiag"))
    assert "All 21 standards read back" in " ".join(cli(*shlex.split(remedy)[1:]).stdout.split())


def test_wrong_weights_are_not_blamed_on_a_standard():
    for seed in range(10):
        result = regdiag.calibrate(standards(seed, cv=0.04), weights="none")
        assert said(result, "standard") == ""
        assert "mislead" in said(result, "weights")


def test_a_run_sheet_gives_diluted_unknowns_by_name():
    result = regdiag.calibrate(RUN, **COLUMNS, id="sample", dilution="dilution", by="analyte")
    found, sheet = result.unknowns.set_index(["group", "label"]), pd.read_csv(RUN)
    assert found.status["theobromine"].tolist() == ["in range", "below detection", "above range"]
    rows = sheet[sheet.analyte == "caffeine"]
    alone = regdiag.calibrate(
        rows.dropna(subset="conc"), **COLUMNS, signal=[rows.area[rows["sample"] == "tea"]]
    )
    assert found.loc[("caffeine", "tea"), ["estimate", "ci_low"]].tolist() == pytest.approx(
        10 * alone.unknowns.loc[0, ["estimate", "ci_low"]].to_numpy(float)
    )
    assert "missing" not in codes(result)


@pytest.mark.parametrize(
    "choice", [{"by": "analyte"}, {"where": 'conc > 0 and analyte == "caffeine"'}]
)
def test_a_file_of_unknowns_is_matched_to_its_analyte(choice):
    sheet, options = pd.read_csv(RUN), COLUMNS | choice | {"id": "sample", "dilution": "dilution"}
    apart = regdiag.calibrate(
        sheet.dropna(subset="conc"), **options, unknowns=sheet[sheet.conc.isna()]
    )
    pd.testing.assert_frame_equal(apart.unknowns, regdiag.calibrate(sheet, **options).unknowns)
    assert len(apart.unknowns) == (6 if "by" in choice else 3)


def test_standard_addition_is_millers_formula():
    x, y = np.array([0.0, 2, 4, 6, 8]), np.array([0.21, 0.33, 0.41, 0.55, 0.64])
    line = stats.linregress(x, y)
    s = np.sqrt(np.sum((y - line.intercept - line.slope * x) ** 2) / 3)
    error = s / line.slope * np.sqrt(1 / 5 + y.mean() ** 2 / (line.slope**2 * 40))
    result = regdiag.calibrate(pd.DataFrame({"x": x, "y": y}), standard_addition=True)
    found = record(result.unknowns)
    assert [found["estimate"], found["std_error"]] == pytest.approx(
        [line.intercept / line.slope, error]
    )
    assert [name for name, _ in figures(result)] == ["calibration_curve", "residuals"]


def test_strict_goes_by_accept(cli):
    call = ["calibrate", RUN, "-y", "area", "-x", "conc", "--by", "analyte", "--strict"]
    assert [cli(*call, *more).exit_code for more in ([], ["--accept", 30])] == [3, 0]


def test_the_lowest_standard_is_allowed_more():
    frame = standards(6, cv=0.001, repeats=20)
    frame.loc[[0, 20], "y"] += [1.8, 3.6]
    table = regdiag.calibrate(frame, weights="none").standards
    assert table.row[["RE" in flags for flags in table["flags"]]].tolist() == [21]


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (standards(1, sd=1), {"standard_addition": True, "signal": 3}, "--signal does not go"),
        (standards(1, sd=1), {"standard_addition": True, "weights": "1/x"}, "--weights 1/x"),
        (standards(1, sd=1), {"degree": 3}, "from 1 to 2"),
        (standards(1, sd=1, repeats=1), {"weights": "replicates"}, "at 'x' = 1, 1 reading"),
        (standards(1, sd=1, levels=LEVELS - 2), {"weights": "1/x"}, "row 1, column 'x'"),
        (standards(1, sd=1, levels=LEVELS - 2), {"weights": "1/y"}, "row 1, column 'y'"),
        (standards(1, sd=1, levels=LEVELS[:2]), {"degree": 2}, "2 distinct values"),
        (standards(1, sd=1, levels=LEVELS[:1]), {}, "one value"),
        (
            standards(1, sd=1).assign(d=0, x=[*range(20), None]),
            {"response": "y", "predictors": "x", "dilution": "d"},
            "row 21",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_place(frame, options, words):
    with pytest.raises(regdiag.RegdiagError, match=words):
        regdiag.calibrate(frame, **options)


def test_degenerate_curves_say_so():
    exact = regdiag.calibrate(standards(1), signal=53)
    assert "exact_fit" in codes(exact)
    assert exact.unknowns.estimate[0] == pytest.approx(5)
    assert exact.limits.x.isna().all()
    assert "cannot be used" in said(regdiag.calibrate(standards(1, sd=1e5)), "curve")
    turning = regdiag.calibrate(standards(1, sd=1, bend=-0.07), degree=2, signal=1000)
    assert {"vertex", "no_solution"} <= codes(turning)
    assert turning.unknowns.status.isna().all()
    beyond = regdiag.calibrate(standards(1, sd=1, bend=-0.04), degree=2, signal=1000)
    assert beyond.unknowns.status[0] == "above range"


def test_the_page_holds_the_findings_and_both_graphs(cli, tmp_path):
    cli(
        "calibrate",
        RUN,
        "-y",
        "area",
        "-x",
        "conc",
        "--where",
        'analyte = "caffeine"',
        "-o",
        "a.html",
    )
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "Check the standard" in page
    assert page.count("<figure") == 2


@pytest.mark.parametrize(("blank", "is_dirty"), [(33.0, True), (3.1, False)])
def test_blanks_that_the_weights_leave_out_are_still_read(blank, is_dirty):
    frame = pd.concat([pd.DataFrame({"x": 0.0, "y": [blank] * 2}), standards(7, cv=0.02)])
    result = regdiag.calibrate(frame.reset_index(drop=True), weights="1/x^2")
    assert (
        ("dirty_blanks" in codes(result)) == said(result, "curve").startswith("Check") == is_dirty
    )


def test_pooled_analytes_are_noticed_but_not_two_like_runs():
    assert "values of analyte" in said(regdiag.calibrate(RUN, **COLUMNS), "curve")
    runs = pd.concat([standards(seed, cv=0.02).assign(run=f"r{seed}") for seed in (1, 2)])
    assert "can be used" in said(regdiag.calibrate(runs.reset_index(drop=True)), "curve")


def test_an_electrode_is_told_to_take_logarithms():
    x = 10.0 ** np.arange(-5, 0)
    result = regdiag.calibrate(pd.DataFrame({"x": x, "y": [295, 237, 177, 118, 60]}), signal=200)
    assert "follows the logarithm" in said(result, "curve")


@pytest.mark.parametrize("seed", range(10))
def test_a_fitted_blank_does_not_pass_for_the_worst_standard(seed):
    frame = standards(seed, sd=3, levels=np.r_[0, LEVELS])
    frame.loc[3, "y"] = 3 + 10 * 3.5
    message = said(regdiag.calibrate(frame, weights="none"), "standard")
    slope, intercept = np.polyfit(*frame.drop(3).to_numpy().T, 1)
    read = float(re.search(r"x = 1 in row 4: by the others it reads as ([\d.]+),", message)[1])
    assert read == pytest.approx((frame.y[3] - intercept) / slope, abs=0.006)


def test_unknowns_that_fit_no_group_are_named_or_refused():
    sheet = pd.read_csv(RUN)
    known, unknown = sheet.dropna(subset="conc"), sheet[sheet.conc.isna()]
    with pytest.raises(regdiag.RegdiagError, match="no column 'analyte'"):
        regdiag.calibrate(known, **COLUMNS, by="analyte", unknowns=unknown[["area"]])
    misspelt = unknown.assign(analyte=["cafeine", *unknown.analyte[1:]])
    notes = regdiag.calibrate(known, **COLUMNS, by="analyte", unknowns=misspelt).notes
    assert notes.message[notes.code == "new_no_group"].str.endswith("analyte: row 1.").all()
    assert "new_no_group" in set(notes.code)


def test_remedies_name_the_right_row_and_file(cli, write):
    data = write("x;y\n1;1,1\n2;1,9\n3;3,2\n4;3,9\n")
    other = write("y\n2,5\nn.d.\n3,1\n", "other.csv")
    assert "--exclude" not in cli("calibrate", data, "--unknowns", other).stderr
    assert "decimal point" in cli("calibrate", data, "--signal", "0,305").stderr


@pytest.mark.parametrize(
    ("ec50", "words"), [(20, "y levels off with x"), (150, "y changes ever faster with x")]
)
def test_only_a_response_that_flattens_is_said_to_level_off(ec50, words):
    x = np.arange(10.0, 101, 10)
    y = 100 / (1 + (ec50 / x) ** 5) + 0.01 * np.sin(x)
    assert words in regdiag.calibrate(pd.DataFrame({"x": x, "y": y})).findings.message[0]


@pytest.mark.parametrize(
    ("intercept", "lead"), [(-3, "The result is negative"), (-0.01, "The sample holds")]
)
def test_a_standard_addition_clearly_below_zero_is_no_amount(intercept, lead):
    added = np.arange(6.0)
    data = pd.DataFrame({"added": added, "y": intercept + 2 * added + 0.1 * np.sin(2 * added)})
    result = regdiag.calibrate(data, standard_addition=True)
    assert result.findings.message[0].startswith(lead)
    assert result.unknowns.estimate[0] == pytest.approx(intercept / 2, abs=0.05)


def test_a_blank_that_reads_as_a_standard_is_named_with_the_limit_that_it_sets():
    x = np.array([0, 1, 2, 4, 8, 16.0])
    y = 60 - 3.6 * np.r_[1.6, x[1:]] + [0, 0.05, 0.3, -0.7, 0, 1.5]
    result = regdiag.calibrate(pd.DataFrame({"x": x, "y": y}), signal=49)
    text = " ".join(str(result).split())
    (least,) = re.findall(
        r"But the blank reads as 1.6\d, so only a result above (\S+) counts", text
    )
    decision = result.limits.set_index("limit").x["decision"]
    assert decision < result.unknowns.estimate[0] < float(least)
    assert result.unknowns.status[0] == "below detection"
    assert "Above this, the analyte is present" not in text
    assert "blank: row 1" in text
    assert "excluded" not in text


def test_a_top_standard_that_falls_short_may_be_a_plateau():
    x = 2.0 ** np.arange(7)
    y = 10 * np.minimum(x, 36) * (1 + 0.01 * np.sin(x))
    found = regdiag.calibrate(pd.DataFrame({"x": x, "y": y})).findings.message
    assert any("If it does, try --curve 4pl." in message for message in found)


@pytest.mark.parametrize(("x", "panels"), [([0, 1, 2, 4, 8, 16], 2), ([0, 1, 2, 3, 4, 5], 1)])
def test_the_low_end_has_three_levels_and_the_lowest_its_wider_limits(x, panels):
    frame = pd.DataFrame({"x": x, "y": 10 * np.array(x) + 0.1 * np.sin(x)})
    drawn = dict(figures(regdiag.calibrate(frame, weights="none")))
    assert len(drawn["calibration_curve"].axes) == panels
    assert drawn["calibration_curve"].axes[-1].get_xlim()[1] > x[3]
    (dashes,) = [
        line for line in drawn["relative_errors"].axes[0].lines if line.get_marker() == "_"
    ]
    assert dashes.get_xydata().tolist() == [[1, -20], [1, 20]]
