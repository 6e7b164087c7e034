"""--where keeps the rows that pandas keeps, and --by is --where for each level."""

import csv
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import codes

import regdiag

RANDOM = np.random.default_rng(3)
F = pd.DataFrame(
    {
        "metal": np.resize(["Cd", "Pb", 'a "b" & c'], 60),
        "day": np.repeat(["2024-03-01", "2024-10-11", "2024-12-24"], 20),
        "run no": np.resize([1, 2], 60),
        "x": RANDOM.uniform(-2, 10, 60).round(2),
    }
)
F["y"] = 2 * F.x + RANDOM.normal(size=60)
XY = {"response": "y", "predictors": "x"}
KEPT = {
    'x > 0 and metal == "Cd"': (F.x > 0) & (F.metal == "Cd"),
    "x>0 & metal='cd' | `run no` = 2": (F.x > 0) & (F.metal == "Cd") | (F["run no"] == 2),
    "0 < x <= 2^3": (F.x > 0) & (F.x <= 8),
    "NOT (abs(x - 4) > 3)": (F.x - 4).abs() <= 3,
    'metal not in ("Cd", "Pb")': ~F.metal.isin(["Cd", "Pb"]),
    "metal != 'a \"b\" & c'": F.metal.isin(["Cd", "Pb"]),
    '`run no` in [1] and "2024-10-11" <= day': (F["run no"] == 1) & (F.day >= "2024-10-11"),
    "y / 2 > x": F.y / 2 > F.x,
}


@pytest.mark.parametrize("where", KEPT)
def test_rows_are_kept_under_their_own_numbers(where):
    result = regdiag.influence(F, **XY, where=where)
    assert result.observations.row.tolist() == (F.index[KEPT[where]] + 1).tolist()
    assert result.input.rows_filtered[0] == (~KEPT[where]).sum()


def test_a_gap_is_neither_true_nor_false():
    frame = F.assign(z=F.x.mask(F.index < 4))
    for where in ("z > 3", "not z > 3"):
        assert regdiag.fit(frame, **XY, where=where).input.rows_missing[0] == [1, 2, 3, 4]
    result = regdiag.fit(frame, **XY, where='z > 3 and metal == "Cd"')
    assert result.input.rows_missing[0] == [1, 4]


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("metal == Cd", "needs quotes"),
        ('metal == "Cu"', "no row meets .* holds 'Cd'"),
        ("metal > 3", "in quotes"),
        ("day > 2024-10-11", "in quotes"),
        ('metal < "Pb"', "in order"),
        ("x", "cannot use"),
        ("x >", "cannot use"),
        ('__import__("os").getcwd() == 1', "cannot use"),
        ("x is 3", "no column 'is'"),
    ],
)
def test_a_bad_condition_is_refused(where, words):
    with pytest.raises(regdiag.RegdiagError, match=words):
        regdiag.fit(F, **XY, where=where)


def test_a_misspelt_level_is_not_passed_in_silence():
    assert "where_unmatched" in codes(regdiag.fit(F, **XY, where='metal != "Pd"'))


def test_the_column_of_the_groups_is_no_default_predictor_or_response():
    result = regdiag.fit(F[["x", "y", "run no"]], by="run no")
    assert result.input[["group", "response"]].to_numpy().tolist() == [["1", "y"], ["2", "y"]]
    assert result.coefficients.term.tolist() == ["(Intercept)", "x"] * 2


@pytest.fixture
def batch(tmp_path):
    frame = F.assign(metal=F.metal.replace({"Pb": "../Pb"}))
    frame.loc[60] = ["Hg", "2024-03-01", 1, 1.0, 2.0]
    frame.to_csv(tmp_path / "batch.csv", index=False)
    return ["batch.csv", "-y", "y", "-x", "x", "--by", "metal"]


def test_a_group_that_cannot_be_fitted_stops_no_other(cli, batch):
    result = cli("fit", *batch, "--json")
    *good, bad = json.loads(result.stdout)["by"]
    assert (result.exit_code, bad["group"]) == (1, "Hg")
    assert "too few rows" in bad["error"]
    assert "metal = Hg" in result.stderr
    for group, (_, rows) in zip(good, F.groupby("metal", sort=False), strict=True):
        estimates = [line["estimate"] for line in group["coefficients"]]
        assert estimates == pytest.approx(np.polyfit(rows.x, rows.y, 1)[::-1])
    lines = [line.split(":")[0] for line in cli("fit", *batch).stdout.split("\n\n")[0].splitlines()]
    assert [line for line in lines if line[0] == "-"] == ["- Cd", "- ../Pb", '- a "b" & c', "- Hg"]


def test_tables_gain_a_leading_group_and_lose_nothing(cli, batch, tmp_path):
    header, *lines = csv.reader(
        io.StringIO(cli("fit", *batch, "--format", "csv", "--table", "survey").stdout)
    )
    assert header[:3] == ["group", "diagnostic", "survey_group"]
    assert {line[0] for line in lines} == {"Cd", "../Pb", 'a "b" & c'}
    cli("fit", *batch, "-o", "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert {sheet["A1"].value for sheet in book} == {"group"}
    assert ("Hg", "error") in [line[:2] for line in book["notes"].values]


def test_graphs_go_in_a_folder_each_and_stay_inside(cli, batch, tmp_path):
    cli("compare", *batch, "--plot-dir", "plots")
    assert {path.parent.name for path in tmp_path.glob("**/plots/*/lines.png")} == {
        "Cd",
        "_Pb",
        "a _b_ _ c",
    }


def test_one_file_holds_the_page_of_every_group(cli, batch, tmp_path):
    cli("compare", *batch, "-o", "all.html")
    page = (tmp_path / "all.html").read_text("utf-8")
    assert (page.count("<iframe"), page.count("<script"), page.count("Hg: Not fitted")) == (3, 0, 1)


def test_a_fault_of_all_groups_is_said_once(cli, batch):
    result = cli("fit", *batch, "--weights", "nothing")
    assert (result.exit_code, result.stdout, result.stderr.count("Error")) == (1, "", 1)


def test_each_group_predicts_its_own_new_rows():
    found = regdiag.predict(F, **XY, by="metal", new=F[:7]).predictions
    assert found[found.group == "Pb"].row.tolist() == [2, 5]
    assert len(found) == 7


def test_many_new_rows_keep_their_numbers_in_parts(monkeypatch, tmp_path):
    monkeypatch.setattr("regdiag.presentation.tables.table._CHUNK_CELLS", 1000)
    result = regdiag.predict(F, **XY, new=pd.concat([F] * 5, ignore_index=True))
    assert "The first 25 of 300 points" in str(result)
    result.save(tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv").row.tolist() == list(range(1, 301))


def test_the_text_of_many_groups_keeps_to_their_findings_and_main_tables(cli, batch):
    whole, short = (cli("calibrate", *batch, "--top", top).stdout for top in (0, 2))
    assert [text.count("\nFindings\n") for text in (whole, short)] == [3, 3]
    assert [text.count("\nLimits\n") for text in (whole, short)] == [3, 0]
    assert "--top 0" in short


def test_levels_that_differ_in_case_are_not_pooled():
    frame = F.assign(el=np.resize(["Co", "CO", "Ni"], 60))
    with pytest.raises(regdiag.RegdiagError, match="fits 'Co' and 'CO'"):
        regdiag.fit(frame, **XY, where='el == "co"')
    assert regdiag.fit(frame, **XY, where='el == "Co"').summary.n[0] == 20


@pytest.mark.usefixtures("every_reader")
@pytest.mark.parametrize(
    ("where", "kept", "warns"),
    [
        ("code == 1.10", ["1.10"], True),
        ("code not in (1.10, 1.2)", ["1.1"], True),
        ("code == 1.1", ["1.1", "1.10"], True),
        ('code == "1.1"', ["1.1"], False),
        ("code == 1.20", ["1.2"], False),
    ],
)
def test_codes_that_are_the_same_number(where, kept, warns, write):
    frame = F.assign(code=np.resize(["1.1", "1.10", "1.2"], 60))
    result = regdiag.influence(write(frame.to_csv(index=False)), **XY, where=where)
    assert result.observations.row.tolist() == (F.index[frame.code.isin(kept)] + 1).tolist()
    assert ("where_same_number" in codes(result)) == warns


@pytest.fixture
def crossed():
    rng = np.random.default_rng(1)
    keys = [("Pb", 10), ("Cd", 2), ("Pb", 2)]
    frame = pd.DataFrame(
        [(*key, x) for key in keys for x in range(1, 7)], columns=["metal", "day", "x"]
    )
    return frame.assign(y=frame.x * frame.day * rng.normal(1, 0.02, len(frame)))


@pytest.mark.parametrize("by", ["metal,day", ["metal", "DAY"]])
@pytest.mark.parametrize("command", [regdiag.fit, regdiag.calibrate, regdiag.robust])
def test_several_columns_give_a_run_for_each_combination(command, by, crossed):
    options = {"response": "y", "predictors": "x"}
    table = command(crossed, by=by, **options).coefficients
    assert table.group.unique().tolist() == ["Pb, 2", "Pb, 10", "Cd, 2"]
    alone = command(crossed, where='metal == "Pb" and day == 10', **options).coefficients
    assert table.query('metal == "Pb" and day == "10"').estimate.tolist() == alone.estimate.tolist()


def test_several_columns_in_text_and_json(cli, crossed, tmp_path):
    crossed.to_csv(tmp_path / "a.csv", index=False)
    call = ["fit", "a.csv", "--by", "metal", "--by", "day"]
    assert "\nmetal = Pb, day = 10\n" in cli(*call).stdout
    first = json.loads(cli(*call, "--json").stdout)["by"][0]
    assert (first["levels"], first["input"]["predictors"]) == ({"metal": "Pb", "day": "2"}, ["x"])


def test_a_new_row_of_a_combination_that_does_not_occur_is_named(crossed):
    new = pd.DataFrame({"metal": ["Pb", "Cd", "Cd", "cd"], "day": [10, 10, 2, 2], "x": 3})
    result = regdiag.predict(crossed, response="y", predictors="x", by="metal,day", new=new)
    assert result.predictions.group.tolist() == ["Pb, 10", "Cd, 2"]
    assert (
        result.notes.message[result.notes.code == "new_no_group"]
        .str.endswith("rows 2 and 4.")
        .all()
    )
    assert "new_no_group" in set(result.notes.code)
