"""A row is excused only after it has been judged again under the remedy."""

import numpy as np
import pandas as pd
import pytest
from planted import table
from support import sample, told

import regdiag


def growth(seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 5, 40)
    return pd.DataFrame({"x": x, "y": np.exp(1 + x + 0.15 * rng.normal(size=40))})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["growth", "arch", "multiplicative", "crossed", "second_lot"])
@pytest.mark.parametrize("seed", range(3))
def test_only_rows_that_the_remedy_brings_back_are_called_its_symptom(name, seed, as_json, write):
    path = write(table(name, seed, 50).to_csv(index=False))
    first = as_json("fit", path, "-y", "y", "-x", "x,z")
    changes = [c for c in first["causes"] if c["remedy"] and c["remedy"][0] == "fit"]
    mended = as_json("fit", path, *changes[-1]["remedy"][1:])
    blamed = {row for cause in first["causes"] for row in cause["rows"]}
    back = set(first["verdict"]["confirmed"]) - set(mended["verdict"]["confirmed"]) - blamed
    said = [each["message"] for each in first["findings"] if each["code"] == "symptom"]
    assert len(said) == bool(back)
    assert all(str(row) in said[0] for row in back)


def test_a_row_that_stays_far_out_has_its_own_entry():
    frame = growth(0)
    row = int(frame.x.argmin())
    frame.loc[row, "y"] *= 3
    assert row + 1 not in regdiag.fit(frame).verdict.outliers[0]
    causes = regdiag.fit(frame).causes
    assert (list(causes.cause), causes.rows[1]) == (["response_scale", "outliers"], [row + 1])
    said = regdiag.influence(frame).findings.set_index("code").message["symptom"]
    assert said.startswith(f"Row {row + 1} is worth checking even then")


def test_nothing_is_said_of_rows_that_chance_explains():
    x = np.linspace(0, 10, 60)[np.random.default_rng(0).permutation(60)]
    frame = pd.DataFrame(
        {"x": x, "y": 60 - (x - 4) ** 2 + np.random.default_rng(1).normal(size=60)}
    )
    result = regdiag.fit(frame)
    assert (bool(result.verdict.outliers[0]), result.verdict.confirmed[0]) == (True, [])
    assert told(result) == ["curvature", "model", "terms"]


def test_an_impossible_value_is_named_though_its_residual_is_small():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"age": rng.uniform(20, 60, 200), "height": rng.normal(170, 8, 200).round()}
    )
    frame["y"] = 100 + 0.5 * frame.age + 5 * rng.normal(size=200)
    assert len(regdiag.fit(frame).causes) == 0
    frame.loc[16, "height"] = 17
    result = regdiag.fit(frame)
    assert (result.causes.cause[0], result.causes.rows[0]) == ("influential", [17])
    assert result.findings.message[0].startswith("Row 17 has height = 17, where all others lie")


@pytest.mark.parametrize("seed", range(10))
def test_a_skewed_predictor_has_no_impossible_value(seed):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(0, 1, 100)
    result = regdiag.fit(pd.DataFrame({"x": x, "y": 10 + x + rng.normal(size=100)}))
    assert "where all others lie" not in " ".join(result.causes.message)


@pytest.mark.parametrize("seed", range(5))
def test_the_tail_of_overdispersed_counts_holds_no_outliers_but_a_slip_is_one(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=300)
    frame = pd.DataFrame({"x": x, "y": rng.poisson(np.exp(1 + x) * rng.gamma(0.7, 1 / 0.7, 300))})
    model = {"formula": "y ~ x", "family": "poisson"}
    assert "outliers" not in list(regdiag.fit(frame, **model).causes.cause)
    frame.loc[worst := int(np.abs(x).argmin()), "y"] = 150
    assert worst + 1 in regdiag.fit(frame, **model).causes.rows[0]


@pytest.mark.parametrize(("row", "is_end"), [(12, True), (6, False)])
def test_an_outlier_at_the_end_of_a_line_may_be_a_bend(row, is_end):
    x = np.arange(1.0, 13)
    y = x + 0.05 * np.random.default_rng(0).normal(size=12) - (x == row)
    causes = regdiag.fit(pd.DataFrame({"x": x, "y": y}), formula="y ~ x").causes
    assert causes.rows[0] == [row]
    assert ("the line may bend" in causes.message[0]) == is_end


@pytest.mark.parametrize("command", ["check", "select", "transform"])
def test_narrower_commands_name_outliers_that_mask_each_other(command):
    # The rows are those of Rousseeuw and Leroy (1987).
    name, rows = ("telef", "14, 15, 16") if command == "transform" else ("wood", "4, 6, 8 and 19")
    findings = getattr(regdiag, command)(sample(name)).findings
    assert rows in " ".join(findings.message[findings.code == "cause"])


@pytest.mark.parametrize("command", ["check", "select"])
def test_narrower_commands_name_no_cause_in_a_sound_table(command):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4)), columns=[*"abcy"])
    result = getattr(regdiag, command)(frame.assign(y=frame.a + frame.y))
    assert "cause" not in list(result.findings.code)


def test_a_slope_that_outliers_move_far_is_told_before_the_scatter():
    frame = pd.read_csv(sample("telef"))
    slopes = [np.polyfit(f.Year, f.Calls, 1)[0] for f in (frame, frame.drop(range(13, 21)))]
    assert "from {:.3f} to {:.3f}".format(*slopes) in regdiag.fit(frame).causes.message[0]


def test_a_legend_counts_the_rows_that_it_has_no_room_to_list():
    figure = regdiag.fit(sample("telef")).figure("fitted_curve")
    assert figure.findobj(
        lambda artist: getattr(artist, "get_text", str)() == "refit without 8 rows"
    )
