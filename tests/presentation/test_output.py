import csv
import io
import json
import re
from collections import Counter

import numpy as np
import openpyxl
import pandas as pd
import pytest
from rich.cells import cell_len
from support import random_frame, required, sample

import regdiag
from regdiag.commands import COMMANDS
from regdiag.core import numerals
from regdiag.core.files import replacing

CADMIUM = sample("cadmium")
NAMES = ["[/b]", "$x_{", "=A1", "a|b <i>", "\x1b[2Jred", "温度"]
TABLES = {command.name: command for command in COMMANDS if command.name != "report"}
EVERY_TABLE = [(name, table) for name in TABLES for table in TABLES[name].every_table()]
NUMBER = r"-?\d+\.\d+(?:e[-+]\d+)?"


@pytest.fixture
def hostile(write):
    frame = random_frame(1, predictors=5).set_axis(NAMES, axis=1)
    frame.insert(0, "name", [f"@SUM({i})" for i in range(30)])
    return write(frame.to_csv(index=False))


def test_json_has_the_promised_names(as_json):
    out = as_json("fit", CADMIUM)
    assert (out["schema_version"], out["command"]) == (1, "fit")
    promised = {
        "input": "source sheet encoding separator decimal header_row rows_read rows_used "
        "rows_missing rows_excluded response predictors aliased",
        "coefficients": "term estimate std_error t p ci_low ci_high significant",
        "summary": "n m df_resid r r_squared r_squared_centred adj_r_squared r_squared_pred mep "
        "press aic bic sigma f f_p t_critical",
        "anova": "source df sum_sq mean_sq f p term partial_f partial_p",
        "survey": "diagnostic group rule suspicious influential outliers high_leverage",
        "verdict": "suspicious influential outliers high_leverage confirmed confirmed_count",
        "changes": "term estimate refit_estimate shift sign_changed significance_changed status",
        "observations": "row label y fitted se_fitted residual normalized standardized jackknife "
        "predicted recursive hat hat_extended cook atkinson andrews_pregibon dffits ld_b ld_s2 "
        "ld_b_s2 hadi covratio mahalanobis sigma_deleted p_bonferroni flags",
        "dfbetas": "row (Intercept) ear stem_leaf root",
    }
    assert "observations" not in out
    out |= as_json("influence", CADMIUM)
    for table, names in promised.items():
        single = table in ("input", "summary", "verdict")
        assert set(names.split()) <= set(out[table] if single else out[table][0]), table
    assert out["observations"][10]["flags"] == ["SP", "IP", "O", "E"]


@pytest.mark.slow
@pytest.mark.parametrize(("command", "table"), EVERY_TABLE)
def test_every_table_in_every_format(cli, as_json, command, table):
    arguments = [command, CADMIUM, *required(command, CADMIUM), "--table", table]
    out = as_json(*arguments)
    assert list(out) == ["schema_version", "command", "notes", table]
    records = out[table] if isinstance(out[table], list) else [out[table]] * bool(out[table])
    text = cli(*arguments, "--format", "csv").stdout
    for record, row in zip(records, csv.DictReader(io.StringIO(text)), strict=True):
        assert list(row) == list(record)
        floats = {name: value for name, value in record.items() if isinstance(value, float)}
        assert {name: float(row[name]) for name in floats} == floats
    for name in ("text", "markdown"):
        assert cli(*arguments, "--format", name).stdout.strip()


def test_csv_is_the_main_table_and_its_notes_go_to_stderr(cli, write):
    path = write("x,y\n1,2\n2,\n3,5\n4,4\n5,9\n")
    result = cli("fit", path, "--format", "csv")
    assert result.stdout.startswith("term,estimate,")
    assert "Left out 1 row" in result.stderr
    assert cli("influence", path, "--format", "csv").stdout.startswith("row,label,y,")


@pytest.mark.slow
@pytest.mark.parametrize("width", [50, 80])
@pytest.mark.parametrize("command", TABLES)
@pytest.mark.parametrize(
    "arguments", [["cadmium"], ["biomass"], ["steam"], ["hydroxypregnenolone", "--degree", 9]]
)
def test_text_fits_the_terminal_and_cuts_no_number(cli, monkeypatch, command, arguments, width):
    def show(columns):
        monkeypatch.setenv("COLUMNS", str(columns))
        options = [*required(command, sample(arguments[0])), *arguments[1:]]
        options = options[:2] if command in ("calibrate", "compare") else options
        result = cli(command, sample(arguments[0]), *options)
        assert result.exit_code == 0
        return result.stdout

    narrow, wide = show(width), show(1000)
    assert max(map(cell_len, narrow.splitlines())) <= width
    # A split table repeats its leading columns, so a number may come more often, but never less.
    narrow, wide = (Counter(re.findall(NUMBER, text)) for text in (narrow, wide))
    assert narrow.keys() == wide.keys()
    assert narrow >= wide


def test_marks_survive_without_colour(cli):
    text = cli("influence", CADMIUM, "--table", "observations").stdout
    assert "\x1b" not in text
    assert re.search(r"^ 11 .* -4\.055! ", text, re.MULTILINE)
    assert re.search(r"^  9 .* -1\.570\* ", text, re.MULTILINE)


@pytest.mark.parametrize("offset", [0, 2000])
def test_the_printed_equation_gives_the_fitted_values(offset):
    frame = random_frame(2, predictors=1).assign(x1=lambda f: f.x1 + offset)
    result = regdiag.fit(frame, degree=3)
    equation = " ".join(str(result).split("  y =")[1].split("\n\n")[0].split())
    printed = [
        float(text.replace(" ", ""))
        for text in re.findall(rf"(?:[-+] )?{NUMBER}|(?:[-+] )?\d{{3,}}", equation)
    ]
    error = np.polyval(printed[::-1], frame.x1) - result.observations.fitted
    assert error.abs().max() < 0.05 * result.summary.sigma[0]


def test_top_keeps_the_most_extreme_rows_and_the_counts(as_json):
    out = as_json("influence", CADMIUM, "--top", 2)
    assert (out["verdict"]["suspicious"], out["verdict"]["suspicious_count"]) == ([11, 12], 6)
    assert len(out["observations"]) == 16


def test_large_data_gives_a_short_report():
    frame = random_frame(3, n=30_000)
    frame.loc[12_344, "y"] += 500
    text = str(regdiag.fit(frame))
    assert len(text.splitlines()) < 270
    assert "12345" in text.split("1. The model")[0]


def test_keep_columns_loses_neither_side_of_a_clash(as_json, write):
    path = write("note,hat,y\na,1,2\nb,2,\nb,3,5\nc,4,4\nd,5,9\n")
    second = as_json("influence", path, "--keep-columns", "--power", 0)["observations"][1]
    assert [second[key] for key in ("row", "note", "input_hat", "input_y")] == [3, "b", 3, 5]
    assert second["y"] == pytest.approx(np.log(5))
    assert second["hat"] < 1


@pytest.mark.parametrize("command", TABLES)
def test_names_stay_text_in_a_terminal(cli, hostile, command):
    text = cli(command, hostile, *required(command, hostile)).stdout
    assert "\x1b" not in text
    assert all(name in text for name in ["[/b]", "$x_{", "=A1", "\\x1b[2Jred", "温度"])
    assert max(map(cell_len, text.splitlines())) <= 80


def test_names_stay_text_in_markdown(cli, hostile):
    text = cli("fit", hostile, "--format", "markdown", "--table", "coefficients").stdout
    rows = [line for line in text.splitlines() if line.startswith("|")]
    assert {len(re.findall(r"(?<!\\)\|", row)) for row in rows} == {8}
    assert "<i>" not in text


def test_names_stay_text_in_csv_and_exact_in_json(cli, as_json, hostile):
    text = cli("influence", hostile, "--keep-columns", "--format", "csv").stdout
    cells = {cell for row in csv.reader(io.StringIO(text)) for cell in row}
    assert {"'=A1", "'@SUM(0)"} <= cells
    assert not any(cell.startswith(("=", "@")) for cell in cells)
    assert as_json("fit", hostile)["input"]["predictors"] == NAMES[:-1]


def test_xlsx_has_a_sheet_per_table_and_no_formulas(cli, as_json, hostile):
    assert cli("fit", hostile, "-o", "out.xlsx").stdout == ""
    book = openpyxl.load_workbook("out.xlsx")
    assert set(book.sheetnames) == {"input", *TABLES["fit"].tables, "findings", "notes"}
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= set("snb")
    assert book["coefficients"]["A5"].value == "=A1"
    expected = [row["estimate"] for row in as_json("fit", hostile)["coefficients"]]
    assert pd.read_excel(
        "out.xlsx", "coefficients", engine="openpyxl"
    ).estimate.tolist() == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("suffix", "name"), [("txt", "text"), ("json", "json"), ("csv", "csv"), ("md", "markdown")]
)
def test_the_suffix_chooses_the_format(cli, tmp_path, suffix, name):
    cli("fit", CADMIUM, "-o", f"out.{suffix}")
    assert (tmp_path / f"out.{suffix}").read_text("utf-8") == cli(
        "fit", CADMIUM, "--format", name
    ).stdout


def test_a_failed_write_leaves_the_old_file(write, tmp_path):
    path = write("old", "out.json")

    def fail_halfway():
        with replacing(path, []) as file:
            file.write(json.dumps("new").encode())
            raise OSError(28, "No space left on device")

    with pytest.raises(regdiag.RegdiagError, match="No space left"):
        fail_halfway()
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out.json", "old")]


def test_a_readable_table_of_measures_is_whole_unless_top_is_given(cli):
    def rows(*options):
        text = cli("influence", sample("biomass"), "--table", "dfbetas", *options).stdout
        return len(re.findall(r"^ +\d+ ", text, re.MULTILINE))

    assert (rows(), rows("--top", 7)) == (45, 7)


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (164313.2, 5e4, "164313"),
        (99709253.0, 4e7, "9.971e+07"),
        (-15483004.0, 9e6, "-1.548e+07"),
        (99709253.0, 12.0, "99709253"),
    ],
)
def test_a_large_estimate_has_many_digits_only_if_its_error_earns_them(value, error, shown):
    assert numerals.beside_error(value, error) == shown
