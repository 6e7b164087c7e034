"""What the commands say of a curve: its troubles, its causes, its refusals and its graphs."""

import shlex

import numpy as np
import pandas as pd
import pytest
from support import codes, figures, required, sample

import regdiag
from regdiag.cli import main

VIABILITY = sample("viability")
PARENTAL = {"curve": "4pl", "where": 'cell_line == "parental"'}
DOSES = np.repeat([0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30], 4)
MEAN = 6 + 93 / (1 + (DOSES / 0.4) ** 1.3)
STEPS = np.arange(1.0, 13)
TAKERS = {"fit", "influence", "predict", "validate", "report", "columns", "calibrate", "advise"}


def noisy(x, mean, sd, seed=0):
    return pd.DataFrame({"x": x, "y": mean + np.random.default_rng(seed).normal(0, sd, len(x))})


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (noisy(STEPS, STEPS**2, 0.5), {"curve": "michaelis-menten"}, "vmax and km run.*no plateau"),
        (noisy(STEPS, 9 - np.exp(STEPS / 6), 0.01), {"curve": "4pl"}, "--fix bottom=.*higher x"),
        (noisy(STEPS, np.exp(STEPS / 6), 0.01), {"curve": "4pl"}, "no upper plateau.*higher x"),
        (noisy(STEPS % 3, STEPS % 3, 0.1), {"curve": "4pl"}, "3 distinct values of x"),
        (noisy(STEPS, STEPS, 0.1), {"equation": "y ~ a*b*x + c"}, "a and b cannot be told apart"),
        (noisy(STEPS, STEPS, 0.1), {"equation": "y ~ a*x + 0*b"}, "b has no effect"),
        (noisy(STEPS, STEPS, 0.1), {"equation": "y ~ a*log(-x)"}, "no finite value"),
        (noisy(STEPS + 2e4, np.exp(STEPS / 2), 1), {"curve": "exponential"}, r"I\(x - 20001\)"),
        (noisy(STEPS - 13, STEPS, 0.1), {"curve": "4pl"}, r"at least 0.*I\(10\^x\)"),
        (noisy(STEPS[:4], STEPS[:4], 0.1), {"curve": "4pl"}, "too few rows"),
    ],
)
def test_a_curve_without_a_fit_names_its_trouble(frame, options, words):
    with pytest.raises(regdiag.RegdiagError, match=words):
        regdiag.fit(frame, **options)


def test_a_slip_that_leaves_no_fit_is_named_by_its_row():
    x = np.repeat([0, 0.1, 0.3, 1, 3, 10, 30, 100], 2)
    frame = noisy(x, 100 / (1 + x / 3) + 900 * (np.arange(16) == 9), 2)
    with pytest.raises(regdiag.RegdiagError, match="--exclude 10"):
        regdiag.fit(frame, curve="4pl")
    assert regdiag.fit(frame, curve="4pl", exclude=10).coefficients.estimate[2] == pytest.approx(
        3, rel=0.2
    )


def test_a_mistyped_column_is_pointed_out():
    frame = noisy(STEPS, 2 * STEPS + 5, 0.1).assign(temperature=STEPS % 5)
    result = regdiag.fit(frame, equation="y ~ a*x + temprature")
    assert "mistyped_column" in codes(result)
    assert result.input.parameters[0] == ["a", "temprature"]
    with pytest.raises(regdiag.RegdiagError, match="the column 'temperature'"):
        regdiag.fit(frame, equation="y ~ a*x + b*temprature")


def test_a_poor_start_is_overruled():
    result = regdiag.fit(VIABILITY, **PARENTAL, start="ec50=1e6,hill=-30")
    assert "start_overruled" in codes(result)
    assert result.summary.rss[0] == pytest.approx(regdiag.fit(VIABILITY, **PARENTAL).summary.rss[0])


def test_names_that_a_held_slope_reverses_are_noted():
    right, wrong = (regdiag.fit(VIABILITY, **PARENTAL, fix={"hill": h}) for h in (-1, 1))
    assert wrong.summary.rss[0] == pytest.approx(right.summary.rss[0])
    assert "parameter_sign" in codes(wrong) - codes(right)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--start a=1", "--start goes only with --curve"),
        ("--curve 4pl --equation 'viability ~ a*dose'", "--curve does not go with --equation"),
        ("--curve 4pl --degree 2", "--degree does not go with --curve"),
        ("--curve 4pl --family poisson", "--family does not go with --curve"),
        ("--curve 4pl --refit-drop top", "--refit-drop does not go with --curve"),
        ("--curve 4pl -x dose,cell_line", "one numeric predictor"),
        ("--curve 4pl --formula 'viability ~ ns(dose, 2)'", "no smooth term"),
        ("--curve 4pl --fix botom=0", "Did you mean 'bottom'"),
        ("--curve 4pl --fix ec50=-1", "above 0 for ec50"),
        ("--curve 4pl --fix top", "as in a=1,k=0.1"),
        ("--curve power --fix amplitude=1,exponent=1", "nothing to fit"),
        ("--curve 4pl --compare dose -x dose", "which the curve uses"),
        ("--equation 'viability = a*dose'", "needs the response, a ~"),
        ("--equation 'viability ~ a*e^(-k*dose)'", "Write exp(x)"),
        ("--equation 'viability ~ a*t'", "no predictor"),
        ("--equation 'viability ~ 2*dose'", "no parameter"),
        ("--equation 'viability ~ a*gamma(dose)'", "It knows arithmetic"),
    ],
)
def test_wrong_options_are_refused(cli, line, words):
    result = cli("fit", VIABILITY, *shlex.split(line))
    assert result.exit_code in (1, 2)
    assert words in " ".join(result.stderr.split())


@pytest.mark.parametrize("command", sorted(main.commands.keys() - TAKERS))
def test_other_commands_refuse_a_curve_by_name(cli, command):
    result = cli(command, VIABILITY, "--curve", "4pl", *required(command, VIABILITY))
    assert result.exit_code == 2
    assert f"{command} does not take --curve" in result.stderr


@pytest.mark.parametrize(
    ("frame", "law", "cause", "remedy"),
    [
        (noisy(DOSES, MEAN + 30 * (np.arange(36) == 17), 3), "4pl", "outliers", "--exclude 18"),
        (noisy(DOSES, MEAN, 0.07 * MEAN), "4pl", "unequal_variance", "--weights"),
        (noisy(DOSES, MEAN, 1), "decay", "lack_of_fit", "--curve 4pl"),
        (
            noisy(DOSES, MEAN * np.resize([1, 0.7], 36), 3).assign(plate=["a", "b"] * 18),
            "4pl",
            "group",
            "--compare plate",
        ),
    ],
)
def test_a_planted_cause_is_found_and_its_remedy_mends_it(
    as_json, write, frame, law, cause, remedy
):
    path = write(frame.to_csv(index=False))
    [found] = as_json("fit", path, "--curve", law)["causes"]
    assert found["cause"] == cause
    assert remedy in " ".join(found["remedy"])
    command, *options = found["remedy"]
    assert as_json(command, path, *options)["causes"] == []


def test_sound_curves_have_no_cause_and_no_caution():
    results = [regdiag.fit(noisy(DOSES, MEAN, 3, seed), curve="4pl") for seed in range(20)]
    assert sum(len(result.causes) for result in results) <= 1
    cautions = {"entangled", "open_interval", "second_minimum", "local_minimum", "parameter_sign"}
    assert not cautions & set().union(*map(codes, results))


def test_by_fits_each_level_and_goes_on_past_one_without_a_fit(cli, write):
    good, bad = noisy(DOSES, MEAN, 3), noisy(STEPS, np.exp(STEPS / 6), 0.01)
    path = write(pd.concat([good.assign(g="a"), bad.assign(g="b")]).to_csv(index=False))
    result = cli("fit", path, "--curve", "4pl", "--by", "g", "--format", "csv")
    assert result.exit_code == 1
    assert "no upper plateau" in " ".join(result.stderr.split())
    found = [float(line.split(",")[2]) for line in result.stdout.splitlines()[1:]]
    assert found == pytest.approx(list(regdiag.fit(good, curve="4pl").coefficients.estimate))


def test_doses_are_drawn_on_a_logarithmic_axis_with_zero():
    drawn = dict(figures(regdiag.fit(VIABILITY, curve="4pl", compare="cell_line")))
    assert {"overview", "residuals_vs_fitted", "williams_graph"} <= drawn.keys()
    axes = drawn["fitted_curve"].axes[0]
    ticks = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    assert ticks["0"] < ticks["0.01"]
    assert ticks["10"] - ticks["1"] == pytest.approx(ticks["0.1"] - ticks["0.01"])
    assert drawn["residuals_vs_predictors"].axes[0].get_xlabel() == "dose (logarithmic)"


def test_the_page_has_the_profiles_and_the_comparison(cli):
    page = cli("report", VIABILITY, "--curve", "4pl", "--compare", "cell_line", "-o", "-").stdout
    assert all(words in page for words in ("Profile", "Shared", "ec50[resistant]", "<svg"))
