"""Which columns enter the model, and under which names."""

import numpy as np
import pandas as pd
import pytest
from support import random_frame, record, sample

import regdiag


def terms(data, **options):
    return list(regdiag.fit(data, **options).coefficients.term)


@pytest.mark.parametrize(
    "name", ["id", "Obs", "No.", "index", "sample_id", "RunOrder", "Sr. No.", "Unnamed: 0", ""]
)
def test_a_row_counter_is_passed_over_wherever_it_stands(name):
    frame = random_frame(1, predictors=1)
    for position in (0, 2):
        counted = frame.copy()
        counted.insert(position, name, range(1, 31))
        found = record(regdiag.fit(counted).input)
        assert (found["response"], found["predictors"]) == ("y", ["x1"])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("age", range(1, 31)),
        ("index", np.linspace(1.33, 1.5, 30)),
        ("no", [1, 2, 3] * 10),
        ("NO", np.arange(30) * 7 % 31),
        ("acid", range(30)),
        ("carbon no", range(30)),
    ],
)
def test_neither_header_nor_values_alone_make_a_counter(name, values):
    frame = random_frame(1, predictors=1)
    frame.insert(0, name, values)
    assert terms(frame) == ["(Intercept)", name, "x1"]


def test_leading_unique_text_labels_the_rows():
    result = regdiag.influence(sample("steam"))
    assert result.observations.label[3] == "1-13"
    assert record(result.input)["passed_over"] == ["period"]


def test_id_and_weights_leave_the_predictors(write):
    path = write("code,x,y,w\n007,1,2,1\n008,2,3,2\n009,3,5,1\n010,4,4,3\n")
    result = regdiag.fit(path, id="code", weights="w")
    assert list(result.coefficients.term) == ["(Intercept)", "x"]
    assert list(result.observations.label) == ["007", "008", "009", "010"]


def test_names_match_exactly_first_then_loosely():
    frame = random_frame(1).set_axis(["T", "t", "a,b", "Yield"], axis=1)
    assert terms(frame, response=" yield ", predictors=["t", "a,b"]) == ["(Intercept)", "t", "a,b"]
    assert terms(frame, predictors="T, t") == ["(Intercept)", "T", "t"]


def test_levels_are_sorted_by_value_and_placeholders_can_be_levels():
    frame = random_frame(1).assign(
        dose=[10, 2, 0.5] * 10, sign=list("+-") * 15, ion=["Na", "K", "K"] * 10
    )
    assert terms(frame, response="y", predictors="dose,sign", categorical="dose") == [
        *("(Intercept)", "dose[2]", "dose[10]", "sign[-]")
    ]
    assert terms(frame, response="y", predictors="ion") == ["(Intercept)", "ion[Na]"]


def test_degree_names_the_powers_and_spares_factors():
    frame = random_frame(1).assign(g=list("ab") * 15)
    assert terms(frame, predictors="x1,g", degree=2) == ["(Intercept)", "x1", "x1^2", "g[b]"]


@pytest.mark.parametrize(
    ("formula", "names", "columns"),
    [
        ("y ~ .", ["a b", "log.c", "I"], lambda a, c, i: [a, c, i]),
        ("Y ~ . - I", ["a b", "log.c"], lambda a, c, i: [a, c]),
        ("y ~ `a b` * I", ["a b", "I", "a b:I"], lambda a, c, i: [a, i, a * i]),
        ("y ~ (`a b` + I)^2", ["a b", "I", "a b:I"], lambda a, c, i: [a, i, a * i]),
        (
            "y ~ np.log(log.c) + I(I^2 + 1e-1)",
            ["np.log(log.c)", "I(I^2 + 1e-1)"],
            lambda a, c, i: [np.log(c), i**2 + 0.1],
        ),
        (
            "y ~ I(1/log.c) + I(`a b` > 0)",
            ["I(1/log.c)", "I(a b > 0)"],
            lambda a, c, i: [1 / c, a > 0],
        ),
    ],
)
def test_formulas(formula, names, columns):
    frame = random_frame(1).set_axis(["a b", "log.c", "I", "y"], axis=1)
    frame["log.c"] = np.exp(frame["log.c"])
    table = regdiag.fit(frame, formula=formula).coefficients
    assert list(table.term) == ["(Intercept)", *names]
    x = np.column_stack([np.ones(30), *columns(frame["a b"], frame["log.c"], frame["I"])])
    np.testing.assert_allclose(table.estimate, np.linalg.lstsq(x, frame.y)[0])


def test_a_formula_runs_no_code(tmp_path):
    target = tmp_path / "made"
    with pytest.raises(regdiag.RegdiagError, match="cannot use"):
        regdiag.fit(random_frame(1), formula=f"y ~ I(open('{target}', 'w').close() or x1)")
    assert not target.exists()


def test_dates_are_labels_unless_asked_for_and_then_count_days():
    days = np.array([0, 1, 3, 7, 8])
    frame = pd.DataFrame({"day": pd.Timestamp("2024-02-27") + pd.to_timedelta(days, "D")})
    frame = frame.assign(x=[1, 5, 2, 7, 3], y=[1.0, 2.5, 3.0, 8.0, 8.5])
    assert regdiag.influence(frame).observations.label[2] == "2024-03-01"
    slope = regdiag.fit(frame, predictors="day").coefficients.estimate[1]
    assert slope == pytest.approx(np.polyfit(days, frame.y, 1)[0])


def test_durations_count_seconds(write):
    seconds, y = [0, 96.9, 600, 3601, 200_000], [1.0, 2.5, 3.0, 8.0, 8.5]
    frame = pd.DataFrame({"t": pd.to_timedelta(seconds, "s"), "y": y})
    times = ["0:00:00", "00:01:36.9", "0:10:00", "1:00:01", "55:33:20"]
    for data in (frame, write(frame.assign(t=times).to_csv(index=False))):
        result = regdiag.fit(data, predictors="t")
        assert result.coefficients.estimate[1] == pytest.approx(np.polyfit(seconds, y, 1)[0])
        assert "time" in set(result.notes.code)


@pytest.mark.parametrize("last", [[f"{i} mg, dry" for i in range(30)], np.nan])
def test_a_flawed_last_column_does_not_silently_move_the_response(last):
    notes = regdiag.fit(random_frame(1).assign(mass=last)).notes.set_index("code").message
    assert "The response is y, because the later column mass" in notes["response"]
