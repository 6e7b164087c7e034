"""`advise` reaches a sound model, and the options that it gives reproduce it."""

import re

import forms
import numpy as np
import pandas as pd
import planted
import pytest
from support import SHARED, figures, record, sample

import regdiag

REAL = SHARED / "advice" / "real"
MODEL = {"formula": "y ~ x + z"}


@pytest.mark.slow
@pytest.mark.parametrize("name", forms.FORMS)
def test_the_advised_model_predicts_nearly_as_well_as_the_true_one(name):
    ratios, steps = np.array([forms.error_ratio(name, seed, 100) for seed in range(6)]).T
    assert (ratios <= 1.1).sum() >= 5
    assert (steps == 0).all() == (name == "sound")


@pytest.mark.slow
@pytest.mark.parametrize("name", planted.SHAPES)
def test_fit_and_predict_take_the_advice_as_it_is(name, as_json, write):
    path = write(planted.table(name, 2, 90).to_csv(index=False))
    advised = as_json("advise", path, "-y", "y", "-x", "x,z")
    options = advised["advice"]["options"]
    fitted = as_json("fit", path, *options)
    for table in ("coefficients", "summary"):
        frames = (pd.json_normalize(each[table]) for each in (advised, fitted))
        pd.testing.assert_frame_equal(*frames, rtol=1e-7)
    assert advised["advice"]["remaining"] == [cause["cause"] for cause in fitted["causes"]]
    assert as_json("predict", path, *options, "--new", path)["predictions"][0]["fitted"]
    assert "--exclude" not in options
    assert bool(advised["steps"]) == (planted.SHAPES[name][1][0] not in (None, "outliers"))


def test_the_errors_are_by_leaving_out_each_row_in_the_measured_units():
    frame = planted.table("multiplicative", 0, 40)
    step = record(regdiag.advise(frame, **MODEL).steps)
    x, y = np.c_[np.ones(40), frame.x, frame.z], frame.y.to_numpy()

    def error(forward, back):
        others = (np.arange(40) != i for i in range(40))
        found = [x[~k] @ np.linalg.lstsq(x[k], forward(y[k]))[0] for k in others]
        return np.sqrt(np.mean((back(np.concatenate(found)) - y) ** 2))

    assert step["formula"] == "log(y) ~ x + z"
    assert step["error_before"] == pytest.approx(error(np.positive, np.positive))
    assert step["error_after"] == pytest.approx(error(np.log, np.exp))


def test_a_typo_neither_steers_the_search_nor_is_removed():
    frame = planted.table("arch", 0, 60)
    frame.loc[7, "y"] *= 10
    result = regdiag.advise(frame, **MODEL)
    assert result.advice.formula[0] == "y ~ x + z + I(x**2)"
    assert (result.summary.n[0], result.causes.rows[0]) == (60, [8])


def test_where_rows_are_the_only_trouble_it_says_so():
    result = regdiag.advise(sample("hbk"))
    assert (len(result.steps), result.advice.remaining[0][0]) == (0, "outliers")
    assert "only trouble is with rows" in result.findings.message[0]


def test_max_steps():
    frame = forms.table("growth_groups", np.random.default_rng(0), 100)
    found = [regdiag.advise(frame, formula="y ~ a + b + c", max_steps=k) for k in (0, 1, 5)]
    assert [len(each.steps) for each in found] == [0, 1, 2]
    assert [bool(each.advice.remaining[0]) for each in found] == [True, True, False]
    assert found[2].steps.error_before[1] == found[2].steps.error_after[0]


@pytest.mark.parametrize("name", ["growth", "power_law", "root"])
def test_the_equation_is_in_the_users_units_on_one_screen(name, cli, write):
    frame = forms.table(name, np.random.default_rng(1), 80)
    frame = frame[["a", "b", "y"]] if name == "power_law" else frame.drop(columns="lot")
    text = cli("advise", path := write(frame.to_csv(index=False))).stdout
    assert len(text.splitlines()) <= 24
    equation = " ".join(re.search(r"  y = (.*?)\n\n", text, re.DOTALL)[1].split())
    equation = re.sub(r"ln (\w+)", r"log(\1)", equation.replace("²", "^2").replace("^", "**"))
    value = eval(equation, {"exp": np.exp, "log": np.log, **frame.iloc[0]})
    formula = regdiag.advise(path).advice.formula[0]
    expected = regdiag.predict(path, formula=formula, new=frame[:1]).predictions.original_fitted[0]
    assert value == pytest.approx(expected, rel=2e-3)


def test_the_residuals_are_drawn_before_and_after():
    [(name, figure)] = figures(regdiag.advise(planted.table("growth", 0, 50), **MODEL))
    assert (name, [a.get_title("right") for a in figure.axes]) == (
        "advice_residuals",
        ["Before", "After"],
    )


@pytest.mark.skipif(not REAL.exists(), reason="needs ../shared")
@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("wool", "log(cycles) ~ len + amp + load"),
        ("un", "log(infantMortality) ~ log(ppgdp)"),
        ("whiteside", "Gas ~ Temp + Insul + Temp:Insul"),
    ],
)
def test_textbook_tables(name, formula):
    def unordered(text):
        response, terms = text.split(" ~ ")
        return response, {frozenset(term.split(":")) for term in terms.split(" + ")}

    assert unordered(regdiag.advise(REAL / f"{name}.csv").advice.formula[0]) == unordered(formula)
