"""What is said where no response is named."""

import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import codes, random_frame

import regdiag

DOUBTS = {"response", "tied_to_response"}
RNG = np.random.default_rng(5)
NOISE = RNG.normal(size=60)
POSITIVE = pd.DataFrame(RNG.uniform(10, 90, (60, 3)).round(1), columns=["a", "b", "c"])
WEIGHT = (50 + 9 * NOISE).round(1)


def first(result):
    return result.findings.iloc[0]


def command(result):
    return shlex.split(" ".join(result._output.next_step.command))[3:]


@pytest.mark.parametrize("more", [[], ["--brief"], ["--by", "lot"], ["--format", "markdown"]])
def test_the_first_line_says_what_was_taken(cli, tmp_path, more):
    random_frame(1).assign(lot=["A", "B"] * 15).to_csv(path := tmp_path / "t.csv", index=False)
    text = " ".join(cli("fit", path, *more).stdout.split())
    assert text.startswith("No -y was given, so y was taken as the response, and x1, x2 and x3 as")
    assert text.count("No -y") == 1
    assert "No -y" not in cli("fit", path, "-y", "y", *more).stdout


@pytest.mark.parametrize(
    "setting",
    [
        np.repeat([0.5, 1, 2], 20),
        np.arange(60) * 0.25,
        1.2 ** np.arange(60),
        np.concatenate([np.arange(k) * 2 for k in (9, 9, 7, 9, 8, 9, 9)]),
    ],
    ids=["grid", "even", "dilutions", "series"],
)
def test_the_measured_column_is_offered_before_any_advice(setting):
    result = regdiag.fit(pd.DataFrame({"mass": WEIGHT, "dose": setting}))
    assert result.input.response[0] == "dose"
    assert first(result).code == "response"
    assert command(result) == ["-y", "mass"]


def test_among_several_measured_columns_none_is_chosen():
    result = regdiag.fit(POSITIVE.assign(year=np.arange(1950, 2010)))
    assert first(result).message.endswith("Name the response with -y: a, b and c look measured.")


@pytest.mark.parametrize(
    ("frame", "words", "kept"),
    [
        (POSITIVE.assign(lb=(WEIGHT * 2.2046).round(1), y=WEIGHT), "lb is a copy", "a,b,c"),
        (POSITIVE.assign(w=WEIGHT, y=np.log(WEIGHT).round(3)), "w is a function", "a,b,c"),
        (POSITIVE.assign(low=(WEIGHT < 48) * 1, y=WEIGHT), "low only says in which", "a,b,c"),
        (POSITIVE.eval("y = a + b"), "y equals a + b,", "c"),
        (POSITIVE.eval("y = b - a"), "y equals b - a,", "a,c"),
        (POSITIVE.eval("y = 200 - a - b"), "y equals 200 - a - b,", "c"),
        (POSITIVE.eval("y = 100 * a / b**2").round(3), "y equals 100 × a / b²,", "b,c"),
    ],
)
def test_a_predictor_that_holds_the_response(frame, words, kept):
    result = regdiag.fit(frame)
    assert first(result).code == "tied_to_response"
    assert words in first(result).message
    assert command(result) == ["-y", "y", "-x", kept]
    assert not DOUBTS & codes(regdiag.fit(frame, response="y"))


DOSES = np.repeat([1.0, 2, 3, 4, 5, 6], 10)


@pytest.mark.parametrize(
    "frame",
    [
        POSITIVE.assign(y=WEIGHT).sort_values("y"),
        POSITIVE.assign(y=RNG.poisson(2, 60)),
        pd.DataFrame({"a": RNG.normal(size=400), "y": np.resize([0] * 18 + [1, 2, 0, 4], 400)}),
        POSITIVE.assign(y=np.repeat(WEIGHT[:12], 5) + 0.03),
        POSITIVE.assign(y=(POSITIVE.a + POSITIVE.b + 0.2 * NOISE).round(1)),
        POSITIVE.assign(dose=DOSES, y=(DOSES + 0.01 * NOISE).round(3)),
        POSITIVE.assign(load=np.arange(60), y=(0.37 * np.arange(60) ** 1.1).round(2)),
    ],
    ids=[
        "ranked",
        "counts",
        "mostly zero",
        "one for each subject",
        "nearly a sum",
        "standards",
        "exact law",
    ],
)
def test_a_true_response_is_not_doubted(frame):
    assert not DOUBTS & codes(regdiag.fit(frame))


def test_a_header_alone_is_no_reason_to_offer_another_response():
    result = regdiag.fit(pd.DataFrame({"months": WEIGHT, "number": RNG.poisson(2, 60)}))
    assert "response" in codes(result)
    assert not DOUBTS & set(result.findings.code)


@pytest.mark.parametrize("named", [{}, {"response": "mass"}])
def test_numbers_beside_groups_are_a_one_way_analysis_of_variance(named):
    frame = pd.DataFrame({"mass": WEIGHT, "feed": np.resize(["oat", "soy", "rye"], 60)})
    summary = regdiag.fit(frame, **named).summary
    expected = stats.f_oneway(*(part for _, part in frame.groupby("feed").mass))
    assert (summary.f[0], summary.f_p[0]) == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    "texts",
    [
        {"name": [f"n{i}" for i in range(59)] + ["n0"]},
        {"dose": np.resize(["<1", "<2", "<5", "none"], 60)},
        {"wool": np.resize(["A", "B"], 60), "tension": np.resize(["L", "M", "H"], 60)},
    ],
)
def test_other_text_is_still_to_be_named(texts):
    with pytest.raises(regdiag.RegdiagError, match=r"Name one with -x|is not a finite number"):
        regdiag.fit(pd.DataFrame({"mass": WEIGHT, **texts}))


@pytest.mark.parametrize("command", [regdiag.calibrate, regdiag.compare])
def test_groups_are_no_amounts(command):
    with pytest.raises(regdiag.RegdiagError, match="'feed' holds text, not amounts"):
        command(pd.DataFrame({"mass": WEIGHT, "feed": np.resize(["oat", "soy"], 60)}))


def test_a_setting_that_is_recoded_in_the_last_column_is_tied_to_it():
    dose = np.repeat(np.r_[0, 10.0 ** np.arange(-10, -2)], [9, 4, 5, 6, 5, 4, 5, 6, 5])
    frame = pd.DataFrame({"a": NOISE[:49], "dose": dose, "y": np.log10(dose + 1e-14).round()})
    assert first(regdiag.fit(frame)).code == "tied_to_response"


def test_only_the_first_fault_of_a_doubted_model_is_shown_and_scripts_get_all(cli, tmp_path):
    frame = POSITIVE.assign(y=(POSITIVE.a * POSITIVE.b**2 / 1000).round(2))
    frame.to_csv(path := tmp_path / "t.csv", index=False)
    result = regdiag.fit(path)
    assert len(result.causes) > 1
    assert set(result.causes.cause) <= set(result.findings.code)
    assert "further fault" not in " ".join(cli("fit", path, "--brief").stdout.split())
