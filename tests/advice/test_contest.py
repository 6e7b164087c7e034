"""The right cause comes first, its remedy works, and a sound model gets none."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from planted import SHAPES, table
from support import SHARED, codes, record, sample, told

import regdiag

MODEL = {"response": "y", "predictors": "x,z"}
REAL = SHARED / "advice" / "real"
CASES = json.loads((REAL / "cases.json").read_text()) if REAL.exists() else {}
WITH_REMEDY = [name for name, (_, causes) in SHAPES.items() if causes[0]]


def first(result):
    return next(iter(result.causes.cause), None)


@pytest.mark.slow
@pytest.mark.parametrize("n", [45, 200])
@pytest.mark.parametrize("name", SHAPES)
def test_the_planted_cause_comes_first_without_a_false_alarm(name, n):
    results = [regdiag.fit(table(name, seed, n), **MODEL) for seed in range(20)]
    assert sum(first(result) in SHAPES[name][1] for result in results) >= 18
    assert "outliers" in SHAPES[name][1] or sum("masking" in codes(r) for r in results) == 0


@pytest.mark.parametrize("name", ["sound", "slipped_decimal", "arch", "multiplicative", "drift"])
def test_a_sample_of_many_rows_finds_it_too(name):
    result = regdiag.fit(table(name, 0, 30_000), **MODEL)
    assert (first(result), "causes_sampled" in codes(result)) == (SHAPES[name][1][0], True)
    assert name != "slipped_decimal" or result.causes.rows[0] == [5]


def test_a_trifle_in_many_rows_is_no_cause():
    frame = table("sound", 0, 3900)
    frame["y"] += 0.015 * (frame.x - 5) ** 2
    assert regdiag.fit(frame, formula="y ~ x + z + I(x**2)").coefficients.p[3] < 1e-4
    assert first(regdiag.fit(frame, **MODEL)) is None


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_REMEDY)
def test_the_remedy_runs_and_removes_its_cause(name, as_json, cli, write):
    frame = table(name, 0, 90).rename(columns={"x": "dose (mg)"})
    path = write("a title\n" + frame.to_csv(index=False, sep=";"))
    model = ("-y", "y", "-x", "dose (mg),z", "--header-row", 2, "--exclude", 90)
    found = as_json("fit", path, *model)
    cause = found["causes"][0]
    assert found["findings"][0]["message"] == cause["message"]
    command, *options = cause["remedy"]
    after = as_json(command, path, *options, "--top", 0)
    assert cause["cause"] not in [each["cause"] for each in after["causes"]]
    assert 90 in after["input"]["rows_excluded"]
    shown = re.search(r"^  regdiag (?:.*\\\n)*.*", cli("fit", path, *model).stdout, re.MULTILINE)
    assert shlex.split(shown[0].replace("\\\n", "")) == ["regdiag", command, str(path), *options]


def test_the_message_says_what_the_remedy_achieves():
    frame = table("arch", 1, 40)
    cause = record(regdiag.fit(frame, **MODEL).causes)
    assert cause["remedy"] == ["fit", "--formula", "y ~ x + z + I(x**2)"]
    assert cause["columns"] == ["x"]
    old, new = (
        regdiag.fit(frame, formula=f).summary.mep[0] ** 0.5
        for f in ("y ~ x + z", "y ~ x + z + I(x**2)")
    )
    assert f"falls from {old:#.3g} to {new:#.3g}" in cause["message"]


@pytest.mark.parametrize(
    ("name", "options"),
    [("funnel", {"se": "hc3"}), ("drift", {"se": "hac"}), ("subjects", {"cluster": "subject"})],
)
def test_what_the_options_allow_for_is_not_listed(name, options):
    assert first(regdiag.fit(table(name, 0, 120), **MODEL, **options)) is None


def test_a_second_cause_shows_once_the_first_is_mended():
    frame = table("arch", 0, 60)
    frame.loc[7, "y"] *= 10
    found = regdiag.fit(frame, **MODEL).causes
    assert (list(found.cause), found.rows[0]) == (["outliers", "curvature"], [8])
    assert found.remedy[1] == ["fit", "--formula", "y ~ x + z + I(x**2)", "--exclude", "8"]


def test_a_needless_transformation_is_undone():
    frame = table("sound", 0, 200).assign(y=lambda f: f.y - f.y.min() + 0.5)
    remedy = regdiag.fit(frame, **MODEL, power=0).causes.remedy[0]
    assert remedy == ["fit", "--formula", "y ~ x + z"]


def test_a_column_that_follows_from_the_response_is_no_group():
    frame = table("sound", 0, 100).assign(y=lambda f: f.y - 3 * f.x - f.z)
    assert first(regdiag.fit(frame.assign(lot=np.where(frame.y > 8, "a", "b")), **MODEL)) is None


def test_a_curve_raises_no_masking_alarm_anywhere(cli, write):
    path = write(table("growth", 0, 60).to_csv(index=False))
    assert regdiag.robust(path).verdict.masked[0]
    for command in (regdiag.fit, regdiag.influence, regdiag.robust):
        result = command(path)
        assert result.findings.code[0] in SHAPES["growth"][1]
        assert {*codes(result), *result.findings.code} & {"masking", "symptom"} == {"symptom"}
    assert cli("robust", path, "--strict").exit_code == 0


@pytest.mark.slow
def test_sound_tables_are_told_so_in_one_sentence():
    found = [told(regdiag.fit(table("sound", seed, 40), **MODEL)) for seed in range(40)]
    assert found.count(["sound", "model", "terms"]) >= 36


def test_collinearity_is_met_with_gpcr(as_json):
    cause = record(regdiag.fit(sample("cadmium")).causes.query("cause == 'collinearity'"))
    command, *options = cause["remedy"]
    assert (command, "biases the others" in cause["message"]) == ("gpcr", True)
    assert as_json(command, sample("cadmium"), *options)["summary"]["P"] > 0


def test_one_row_that_sets_the_slope():
    frame = pd.DataFrame(
        {"x": [8] * 10 + [19], "y": [6.6, 5.8, 7.7, 8.8, 8.5, 7, 5.3, 5.6, 7.9, 6.9, 12.5]}
    )
    cause = record(regdiag.fit(frame).causes)
    assert (cause["cause"], cause["rows"], cause["remedy"]) == ("influential", [11], None)
    result = regdiag.fragility(frame, term="x")
    assert (result.fragility.rows[0], "steady" in set(result.findings.code)) == ([11], False)
    assert "Without row 11 it cannot be estimated" in result.findings.message[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", CASES or [pytest.param(None, marks=pytest.mark.skip(reason="needs ../shared"))]
)
def test_real_tables(name):
    case = CASES[name]
    result = regdiag.fit(REAL / f"{name}.csv", formula=case["formula"])
    assert first(result) in case["causes"]
    assert set(case.get("rows", ())) <= set(next(iter(result.causes.rows), ()))
