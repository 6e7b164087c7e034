"""The verdicts of `calibrate` on run sheets: blanks, range, suspects, controls and laws."""

import re
import runpy
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import ROOT, codes, figures, record

import regdiag

LEVELS = np.array([1.0, 2, 5, 20, 100, 250, 500, 1000])
XY = {"response": "y", "predictors": "x"}


def line(seed=1, cv=0.02, levels=LEVELS, background=0.0, injections=1):
    """Each solution has the error `cv`, and its injections a fifth of that."""
    noise = np.random.default_rng(seed).normal
    held = np.repeat(levels * noise(1, cv, len(levels)), injections)
    y = background + 50 * held * noise(1, cv / 5, len(held))
    return pd.DataFrame({"x": np.repeat(levels, injections), "y": y})


def sheet(standards, *more):
    """With rows of (type, x, y) after the standards."""
    rows = pd.DataFrame(more, columns=["type", "x", "y"]).astype({"x": float})
    return pd.concat([standards.assign(type="Std"), rows], ignore_index=True)


def said(result, code):
    return " ".join(result.findings.message[result.findings.code == code])


def flagged(table, flag):
    return table.row[[flag in flags for flags in table["flags"]]].tolist()


def pasted(cli, text):
    """The first command that the text offers, and what it prints."""
    command = re.search(r"^  (regdiag .*)", text.replace("\\\n", ""), re.MULTILINE)[1]
    return " ".join(cli(*shlex.split(command)[1:]).stdout.split())


@pytest.mark.parametrize("weights", ["none", "1/x^2", "auto"])
@pytest.mark.parametrize("sign", [1, -1])
def test_detection_is_judged_against_the_blanks(weights, sign):
    blanks = np.array([3.9, 4.2, 4.0, 3.7])
    frame = sheet(line(levels=LEVELS[:4] * 10), *(("Blank", 0, y) for y in blanks))
    signals = sign * (blanks.mean() + blanks.std(ddof=1) * np.array([0, 3.2, 3.4, 200]))
    result = regdiag.calibrate(
        frame.assign(y=sign * frame.y), **XY, weights=weights, signal=signals[:, None]
    )
    assert result.unknowns.status.tolist() == ["below detection"] * 2 + ["below quantification"] * 2
    limits = dict(result.limits.to_numpy())
    unit = blanks.std(ddof=1) / abs(result.coefficients.estimate[1])
    assert [limits["blank_detection"], limits["blank_quantification"]] == pytest.approx(
        [3.3 * unit, 10 * unit]
    )


@pytest.mark.parametrize("blanks", [[4.0], [4.0, 4.3], [4.0] * 3, [3.8, 4.0, 4.3]])
def test_a_blanks_own_signal_is_not_detected_above_a_line_that_passes_below_it(blanks):
    standards = line(cv=0.001, levels=LEVELS * 10, background=-80)
    frame = sheet(standards, *(("Blank", 0, y) for y in blanks))
    result = regdiag.calibrate(frame, **XY, weights="1/x^2", signal=4.1)
    assert result.unknowns.status[0] == "below detection"
    assert ("blank_detection" in set(result.limits.limit)) == (len(blanks) > 2)
    assert "dirty_blanks" not in codes(result)


def test_one_blank_with_carry_over_is_named_and_hides_no_result_in_range():
    frame = sheet(line(), ("Blank", 0, 0.5), ("Blank", 0, 90.0), ("Blank", 0, 0.7))
    result = regdiag.calibrate(frame, **XY, weights="1/x^2", signal=75)
    assert "in row 10 reads" in said(result, "dirty_blanks")
    assert result.unknowns.status[0] == "in range"


def test_the_range_runs_between_the_standards_that_pass():
    rough = regdiag.calibrate(line(3, cv=0.06), weights="1/x", signal=65)
    assert dict(rough.limits.to_numpy())["decision"] > rough.unknowns.estimate[0] > 1
    assert rough.unknowns.status[0] == "in range"
    assert "The range begins lower" in said(rough, "limits")
    frame = line(cv=0.005, injections=2)
    frame.loc[frame.x == 1, "y"] *= 0.5
    cut = regdiag.calibrate(frame, weights="1/x", signal=[[65], [300]])
    assert cut.curve.range_low[0] == 2
    assert cut.unknowns.status[0].startswith("below")
    assert cut.unknowns.status[1] == "in range"


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("factor", [0.72, 1.28])
def test_a_wrong_level_is_named_though_its_injections_agree(level, factor):
    frame = line(injections=3)
    frame.loc[frame.x == level, "y"] *= factor
    result = regdiag.calibrate(frame)
    assert flagged(result.standards, "O") == (frame.index[frame.x == level] + 1).tolist()
    assert said(result, "curvature") == ""


@pytest.mark.parametrize("rows", [[6, 7, 8, 9], [2, 3, 10, 11], [7, 9]])
def test_swapped_vials_are_named_together(rows):
    frame = line(injections=2)
    frame.loc[rows, "y"] = frame.y[rows[::-1]].to_numpy()
    result = regdiag.calibrate(frame, weights="1/x")
    assert flagged(result.standards, "O") == [row + 1 for row in rows]
    assert "swapped" in said(result, "standard")


def test_a_background_is_no_bad_lowest_standard():
    runs = pd.concat(line(seed, background=17).assign(run=seed) for seed in range(100))
    table = regdiag.calibrate(runs.reset_index(drop=True), by="run", weights="1/x^2").standards
    assert len(flagged(table, "O")) <= 2


def test_a_slight_bend_is_a_remark_but_a_rejected_line_gives_no_status(cli, tmp_path):
    frame = line(cv=0.003)
    for droop in (0.1, 3):
        bent = frame.assign(y=frame.y / (1 + droop * frame.x / 1000))
        bent.to_csv(tmp_path / "bent.csv", index=False)
        result, passes = regdiag.calibrate(bent, weights="1/x^2", signal=900), droop < 1
        assert (not flagged(result.standards, "RE")) == passes
        assert result.unknowns.status.notna()[0] == result.curve.accepted[0] == passes
        assert cli("calibrate", "bent.csv", "--weights", "1/x^2", "--strict").exit_code == 3 * (
            not passes
        )
        assert said(result, "curve").startswith("The curve can be used") == passes
        assert "bends" in said(result, "curvature") or not passes


def test_a_signal_that_does_not_change_fails_strict(cli, write):
    assert cli("calibrate", write("x,y\n-1,5\n-2,7\n-3,4\n-4,6\n"), "--strict").exit_code == 3


def test_auto_takes_intervals_and_limits_from_the_mixture_of_the_weights():
    x, y = np.arange(2.0, 13, 2), np.array([92.45, 196.5, 294, 395.1, 500.3, 593.6])
    design, parts = np.c_[np.ones(6), x], []
    for power in range(3):
        w = x**-power
        unscaled = np.linalg.inv(design.T @ (design * w[:, None]))
        b = unscaled @ design.T @ (w * y)
        rss = w @ (y - design @ b) ** 2
        odds = np.sqrt(w.prod() * np.linalg.det(unscaled)) / rss**2
        parts.append((odds, power, b, unscaled, rss / 4))
    shares = np.array([part[0] for part in parts]) / sum(part[0] for part in parts)

    def quantile(share, of):
        centres, scales = np.array([of(*part[1:]) for part in parts]).T
        return optimize.brentq(
            lambda v: shares @ stats.t.cdf(v, 4, centres, scales) - share, -99, 99
        )

    def reading(power, b, unscaled, variance, at=0.0):
        return b @ [1, at], np.sqrt(variance * (max(at, 2) ** power + unscaled @ [1, at] @ [1, at]))

    def amount(power, b, *rest):
        at = (110 - b[0]) / b[1]
        return at, reading(power, b, *rest, at)[1] / b[1]

    result = regdiag.calibrate(pd.DataFrame({"x": x, "y": y}), signal=110)
    found, (a, b) = record(result.unknowns), result.coefficients.estimate
    assert result.weightings.share.to_numpy() == pytest.approx(shares)
    assert [found["ci_low"], found["ci_high"], result.limits.x[0]] == pytest.approx(
        [quantile(0.025, amount), quantile(0.975, amount), (quantile(0.99, reading) - a) / b]
    )


@pytest.mark.slow
def test_the_rates_of_the_manual_hold():
    sim = runpy.run_path(str(ROOT / "benchmarks" / "laboratory.py"))
    rates = {
        name: sim["named"](sim["SHEETS"][name], 500) for name in sim["SHEETS"] if "10%" not in name
    }
    assert rates["triplicates, a level 25% off"][0] >= 0.95
    assert rates["single, the lowest 35% off"][0] >= 0.90
    assert max(false for _, false in rates.values()) <= 0.02, rates
    covered, detected = sim["at_the_low_end"](2000, sd=0.1)
    assert covered >= 0.87
    assert detected <= 0.03


@pytest.mark.parametrize(
    ("errors", "passes"),
    [
        ([0, 0, 0, 0, 0, 0], True),
        ([0.3, 0, -0.3, 0, 0, 0], True),
        ([0.3, 0, 0.3, 0, np.nan, 0], False),
        ([0.3, 0.3, 0, 0, 0, 0], False),
    ],
)
def test_controls_are_not_fitted_and_decide_the_run(errors, passes, cli, tmp_path):
    standards, x = line(), np.repeat([3.0, 400, 800], 2)
    y = 50 * x * (1 + np.array(errors))
    frame = sheet(standards, *zip(["QC"] * 6, x, y, strict=True), ("Unknown", 0, 900))
    result = regdiag.calibrate(frame, **XY, type="type", weights="1/x^2")
    b, a = np.polyfit(standards.x, standards.y, 1, w=1 / standards.x)
    assert result.coefficients.estimate.tolist() == pytest.approx([a, b])
    assert list(result.controls) == ["row", "label", "x", "back_calculated", "re_percent", "flags"]
    assert result.controls.re_percent.to_numpy() == pytest.approx(
        100 * ((y - a) / b / x - 1), nan_ok=True
    )
    assert flagged(result.controls, "RE") == (np.flatnonzero(errors) + 9).tolist()
    assert said(result, "controls").startswith("The run passes" if passes else "The run fails")
    assert result.unknowns.status.notna().tolist() == [passes]
    frame.to_csv(tmp_path / "run.csv", index=False)
    assert cli("calibrate", "run.csv", "--type", "type", "--strict").exit_code == 3 * (not passes)


def test_the_usual_words_for_the_types():
    controls = ["QC", "LQC-2", "qc_high", "Check Standard", "Quality control", "CCV", "QC sample"]
    blanks, samples = (
        ["Blank", "CalBlk", "double blank", "NTC"],
        ["Unknown", "UNK", "Analyte", "tea"],
    )
    rows = [(word, 30, 1500) for word in controls] + [(word, None, 0.1) for word in blanks]
    frame = sheet(line(), *rows, *((word, None, 700) for word in samples))
    frame.loc[:3, "type"] = ["Cal 1", "STANDARD", "calibrator", "CS4"]
    result = regdiag.calibrate(frame, **XY, type="type")
    assert [len(result[name]) for name in ("standards", "controls", "unknowns")] == [8, 7, 4]
    with pytest.raises(regdiag.RegdiagError, match="row 9, column 'type': 'spike' does not say"):
        regdiag.calibrate(sheet(line(), ("spike", 3, 150)), **XY, type="type")


def test_fitted_controls_are_pointed_out_with_a_command_that_works(cli, tmp_path):
    sheet(line(), ("QC", 3, 152), ("QC", 400, 20100)).to_csv(tmp_path / "run.csv", index=False)
    text = cli("calibrate", "run.csv").stdout
    assert "Give --type" in text
    assert "can be used" not in text
    assert "The run passes: 2 of 2" in pasted(cli, text)


def test_a_diluted_control_is_judged_after_its_dilution():
    frame = sheet(line(), ("QC", 5000, 25000)).assign(times=[None] * 8 + [10])
    result = regdiag.calibrate(frame, **XY, type="type", dilution="times")
    assert abs(result.controls.re_percent[0]) < 3


def test_an_internal_standard_divides_and_is_watched():
    ratios = sheet(line(), ("QC", 3, 151), *(("Sample", None, 900),) * 3, ("Blank", None, 999))
    internal = np.r_[np.linspace(900, 1100, 9), 1000, 300, 0, 2]
    frame = ratios.assign(y=ratios.y * internal, istd=internal)
    options = XY | {"type": "type", "internal_standard": "istd"}
    result, plain = (
        regdiag.calibrate(frame, **options),
        regdiag.calibrate(ratios[:-2], **XY, type="type"),
    )
    assert result.unknowns.estimate[:2].tolist() == pytest.approx(plain.unknowns.estimate.tolist())
    assert result.unknowns["flags"].tolist() == [[], ["IS"], ["IS"]]
    assert result.unknowns.status.isna().tolist() == [False, False, True]
    assert "row 11 at 30% and row 12 at 0%" in said(result, "internal_standard")
    assert "dirty_blanks" not in codes(result)
    apart = regdiag.calibrate(frame[:9], **options, unknowns=frame[9:12].reset_index(drop=True))
    pd.testing.assert_frame_equal(apart.unknowns.iloc[:, 1:], result.unknowns.iloc[:, 1:])


@pytest.mark.parametrize("apart", [False, True])
def test_a_sample_without_a_peak_is_listed(apart, write):
    standards = "".join(f"s{x},{x},{50 * x + (-1) ** x}\n" for x in range(1, 6))
    samples = "a,,n.d.\nb,,\nc,,120\nc,,N/F\nd,,OVRFLW\n" + "".join(f"{i},,ND\n" for i in "efghijk")
    header, options = "name,x,y\n", XY | {"id": "name"}
    if apart:
        options["unknowns"] = write(header + samples, "samples.csv")
    result = regdiag.calibrate(write(header + standards + samples * (not apart)), **options)
    assert (
        result.unknowns.status.tolist()
        == ["no peak", "no peak", "in range", "above range"] + ["no peak"] * 7
    )
    assert result.unknowns.replicates[:4].tolist() == [0, 0, 1, 0]
    assert "missing_readings" in codes(result)
    assert "missing" not in codes(result)


@pytest.mark.parametrize("no_intercept", [False, True])
def test_r_squared_is_that_of_fit(no_intercept):
    options = {"weights": "1/x", "no_intercept": no_intercept}
    ours, theirs = regdiag.calibrate(line(), **options), regdiag.fit(line(), **options)
    assert ours.curve.r_squared[0] == pytest.approx(theirs.summary.r_squared[0], rel=1e-12)


def test_a_line_through_the_origin_and_standards_that_contradict_it():
    frame = line()
    result = regdiag.calibrate(frame, no_intercept=True, weights="1/x^2", signal=700)
    factors = frame.y / frame.x
    amount = 700 / factors.mean()
    assert [result.unknowns.estimate[0], result.unknowns.std_error[0]] == pytest.approx(
        [amount, amount * factors.std() / factors.mean() * np.sqrt(1 + 1 / 8)]
    )
    assert said(result, "intercept") == ""
    offset = regdiag.calibrate(line(background=20), no_intercept=True, weights="1/x^2")
    assert "contradict --no-intercept" in said(offset, "intercept")
    assert said(offset, "standard") == said(offset, "curvature") == ""


def sigmoid(x, bottom=0.05, top=3.0, ec50=400.0, hill=1.1):
    return top + (bottom - top) / (1 + (x / ec50) ** hill)


def plate(falls=False):
    x = np.repeat(np.r_[0, 20_000 / 3.0 ** np.arange(8)], 2)
    y = sigmoid(x) + np.random.default_rng(2).normal(0, 0.01, len(x))
    return pd.DataFrame({"x": x, "y": 3.1 - y if falls else y})


@pytest.mark.parametrize("falls", [False, True])
def test_a_sigmoid_reads_its_unknowns_as_scipy_does(falls):
    frame, signals = plate(falls), np.array([1.2, 0.01, 3.09])
    start = [3, 0, 400, 1] if falls else [0, 3, 400, 1]
    b, covariance = optimize.curve_fit(sigmoid, frame.x, frame.y, start, xtol=1e-14, ftol=1e-14)
    variance = np.sum((frame.y - sigmoid(frame.x, *b)) ** 2) / 14

    def inverse(values):
        y, bottom, top, ec50, hill = values
        return ec50 * ((bottom - y) / (y - top)) ** (1 / hill)

    by_y, *by_b = optimize.approx_fprime([1.2, *b], inverse)
    result = regdiag.calibrate(frame, curve="4pl", weights="none", signal=signals[:, None])
    assert [result.unknowns.estimate[0], result.unknowns.std_error[0]] == pytest.approx(
        [inverse([1.2, *b]), np.sqrt(by_y**2 * variance + covariance @ by_b @ by_b)], rel=1e-4
    )
    beyond = ["below detection", "above range"][:: -1 if falls else 1]
    assert result.unknowns.status.tolist() == ["in range", *beyond]
    table = result.standards.dropna(subset="back_calculated")
    assert sigmoid(table.back_calculated, *b).to_numpy() == pytest.approx(table.signal, rel=1e-6)
    assert [name for name, _ in figures(result)] == ["calibration_curve", "relative_errors"]


def cycles():
    x = np.repeat(10.0 ** np.arange(1, 7), 3)
    y = 38 - 3.4 * np.log10(x) + np.random.default_rng(1).normal(0, 0.06, len(x))
    return pd.DataFrame({"x": x, "Cq": y})


def test_the_logarithmic_law_is_a_line_in_the_logarithm():
    frame = cycles()
    with_water = pd.concat([frame, pd.DataFrame({"x": [0.0], "Cq": [39.5]})], ignore_index=True)
    result = regdiag.calibrate(with_water, curve="logarithmic", signal=25)
    straight = regdiag.calibrate(frame.assign(x=np.log10(frame.x)), weights="none", signal=25)
    ends = ["estimate", "ci_low", "ci_high"]
    assert result.unknowns[ends].to_numpy() == pytest.approx(
        10 ** straight.unknowns[ends].to_numpy()
    )
    efficiency = 10 ** (-1 / straight.coefficients.estimate[1]) - 1
    assert f"{efficiency:.1%}" in said(result, "efficiency")


@pytest.mark.parametrize(
    ("frame", "law"), [(plate(), "4pl"), (plate(True), "4pl"), (cycles(), "logarithmic")]
)
def test_a_law_fitted_as_a_line_is_told_which_to_use(frame, law, cli, tmp_path):
    frame.to_csv(tmp_path / "run.csv", index=False)
    text = cli("calibrate", "run.csv", "--signal", frame.iloc[8, 1]).stdout
    assert f"--curve {law}" in text
    assert not re.search("no clear change|[dD]ilute", text)
    assert "The curve can be used" in pasted(cli, text)


@pytest.mark.parametrize(
    "options",
    [
        {"curve": "4pl", "degree": 2},
        {"curve": "4pl", "compare": "x"},
        {"standard_addition": True, "no_intercept": True},
        {"standard_addition": True, "type": "x"},
        {"internal_standard": "y", **XY},
    ],
)
def test_options_that_contradict_each_other_are_refused(options):
    with pytest.raises(regdiag.RegdiagError, match=r"does not|needs a column of its own"):
        regdiag.calibrate(line(), **options)


def test_blanks_and_controls_are_drawn():
    frame = sheet(line(), ("QC", 3, 152), ("Blank", None, 0.4), ("Blank", None, 0.6))
    _, figure = next(figures(regdiag.calibrate(frame, **XY, type="type")))
    drawn = [each.get_xydata().tolist() for each in figure.axes[1].lines]
    assert [[0, 0.4], [0, 0.6]] in drawn
    assert [[3, 152]] in drawn


def test_the_page_of_a_batch_opens_with_all_results(tmp_path):
    runs = (
        sheet(line(seed), ("Sample", None, 500 * seed)).assign(run=f"<b>{seed}") for seed in (1, 2)
    )
    result = regdiag.calibrate(pd.concat(runs, ignore_index=True), **XY, by="run")
    result.save(tmp_path / "batch.html")
    top = (tmp_path / "batch.html").read_text("utf-8").partition("<iframe")[0]
    first = top.partition("</table>")[0]
    cells = [re.findall(r"<t[dh][^>]*>(.*?)</t", row) for row in first.split("<tr")[2:]]
    assert [row[0] for row in cells] == ["&lt;b&gt;1", "&lt;b&gt;2"]
    assert [float(row[3]) for row in cells] == pytest.approx(
        result.unknowns.estimate.tolist(), rel=1e-3
    )


def test_an_empty_cell_among_replicates_side_by_side_fails_no_control():
    frame = sheet(line(), ("QC", 3, 151), ("Sample", None, 900))
    frame = frame.assign(again=frame.y.where(frame.type == "Std") * 1.01)
    result = regdiag.calibrate(frame, response="y,again", predictors="x", type="type")
    assert (len(result.controls), result.unknowns.status.tolist()) == (1, ["in range"])


def test_a_standard_without_a_peak_is_told_with_the_verdict():
    frame = line().astype({"y": object})
    frame.loc[0, "y"] = "n.d."
    verdict = said(regdiag.calibrate(frame, **XY), "curve")
    assert "from 2 to 1000" in verdict
    assert "row 1 has an amount but no signal" in verdict


@pytest.mark.parametrize("word", [None, "S1"])
def test_standards_need_no_word_of_their_own(word):
    frame = sheet(line(), ("QC", 3, 152), ("S1", None, 700))
    frame.loc[:7, "type"] = word
    assert "row 9 is fitted" in said(regdiag.calibrate(frame, **XY), "row_types")
    result = regdiag.calibrate(frame, **XY, type="type")
    assert [len(result[name]) for name in ("standards", "controls", "unknowns")] == [8, 1, 1]


def test_a_fitted_blank_without_internal_standard_is_named():
    frame = sheet(line(), ("Std", 0, 0.01)).assign(istd=[1.0] * 8 + [0.001])
    result = regdiag.calibrate(frame, **XY, internal_standard="istd", weights="none")
    assert flagged(result.standards, "IS") == [9]


def test_given_weights_that_are_too_mild_put_no_blame_on_a_high_standard():
    runs = pd.concat(line(seed, cv=0.03).assign(run=seed) for seed in range(100))
    table = regdiag.calibrate(runs.reset_index(drop=True), by="run", weights="1/x").standards
    assert len(flagged(table, "O")) <= 2


def test_two_blanks_detect_what_a_third_would_hardly_reach():
    blanks = np.array([0.9, 1.1])
    frame = sheet(line(cv=0.04, levels=LEVELS * 10), *(("Blank", 0, y) for y in blanks))
    edge = 1 + stats.t.isf(0.01, 1) * blanks.std(ddof=1) * np.sqrt(1 + 1 / 2)
    result = regdiag.calibrate(frame, **XY, weights="1/x^2", signal=[[0.99 * edge], [1.01 * edge]])
    assert result.unknowns.estimate[1] < result.limits.x[0]
    assert result.unknowns.status.tolist() == ["below detection", "below quantification"]


def test_one_level_beside_the_blanks_has_a_range_from_their_limit():
    frame = pd.DataFrame({"x": [0, 0, 0, 10, 10, 10], "y": [1, 3, -2, 1000, 1010, 995]})
    result = regdiag.calibrate(frame, signal=400)
    assert result.curve.range_low[0] == pytest.approx(10 * frame.y[:3].std() / 100.1)
    assert result.unknowns.status[0] == "in range"
