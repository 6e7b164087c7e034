import gzip
import json

import numpy as np
import pandas as pd
import pytest
from support import SHARED, record
from workbooks import binary_workbook, old_workbook, open_document, workbook

import regdiag

pytestmark = pytest.mark.usefixtures("every_reader")

X, Y = [1.5, 2.25, -3.0, 4.5, 1056.5], [2.5, 3.0, 5.75, 4.0, 9.5]
CLEAN = "čas,y\n" + "".join(f"{x},{y}\n" for x, y in zip(X, Y, strict=True))
BODY = CLEAN.partition("\n")[2]
SLOPE, INTERCEPT = np.polyfit(X, Y, 1)


def assert_read_whole(out):
    assert [row["estimate"] for row in out["coefficients"]] == pytest.approx([INTERCEPT, SLOPE])
    assert out["input"]["rows_read"] == out["input"]["rows_used"] == 5


SHEET = [["x", "y"], *zip(X, Y, strict=True)]
SAVINGS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "legacy": CLEAN.replace("č", "é").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "decimal comma, no header": BODY.replace(",", ";").replace(".", ","),
    "pipe": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted": "".join('"{}", "{}"\n'.format(*line.split(",")) for line in CLEAN.splitlines()),
    "title": "Calibration of May\n\n" + CLEAN,
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "blank lines": CLEAN.replace("\n", "\n\n"),
    "empty rows": CLEAN.replace("\n", "\n,\n"),
    "lines of spaces": CLEAN.replace("\n", "\n  \n"),
    "unicode minus": CLEAN.replace("-", "−"),
    "no header": BODY,
    "row names": "x,y\n" + "".join(f"r{i},{line}\n" for i, line in enumerate(BODY.splitlines())),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "stray NUL": CLEAN.replace("2.25", "2.25\0") + "\0\0\x1a",
    "markdown": "```\n| x | y |\n|:--|--:|\n"
    + "".join(f"| {x} | {y} |\n" for x, y in zip(X, Y, strict=True))
    + "```\n",
    "space for thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1056", "1\u00a0056"),
    "comma for thousands": CLEAN.replace("1056.5", '"1,056.50"'),
    "point for thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1056", "1.056"),
    "percent": "x,y\n" + BODY.replace("\n", " %\n"),
    "currency": "x,y\n" + BODY.replace(",", ",$"),
    "comments": "# a = 1, b = 2\n# made in 2024\n" + CLEAN,
    "header in a comment": "# run 7, day 2\n# " + CLEAN,
    "spaced header in a comment": "# " + CLEAN.replace(",", " "),
    "spaced header with units": "Time (s)  Mass (g)\n" + BODY.replace(",", "  "),
    "metadata": "Operator,Jane\nTemperature,25\nWavelength,254\n\n" + CLEAN,
    "long metadata": "".join(f"key {i},{i},nm\n" for i in range(40)) + CLEAN,
    "units": "x,y\nmg/L,(-)\n" + BODY,
    "dashes for units": "x,y\n-,-\n" + BODY,
    "description": "x,y\nAmount added,Signal found\n" + BODY,
    "total": CLEAN + "Total,24.75\n",
    "statistics": CLEAN + "\nMean,4.95\nSD,2.8\n",
    "footnotes": CLEAN + "Source: own work, 2024\n1) provisional\n",
    "second table": CLEAN + "\nt,u,v\n" + "1,2,3\n" * 30,
    "gzip": gzip.compress(CLEAN.encode()),
    "parquet": pd.DataFrame({"x": X, "y": Y}).to_parquet(),
    "xls": old_workbook(SHEET),
    "xlsb": binary_workbook(SHEET),
    "ods": open_document(SHEET),
    "xlsx, cover sheet": workbook(about=[["Version", 2], ["Year", 2024]], data=SHEET),
    "xlsx, dressed": workbook(
        data=[["Report"], ["Date:", 2024], [], SHEET[0], ["mg", "s"], *SHEET[1:], ["Sum", 24.75]]
    ),
    "xlsx, remark beside": workbook(data=[*SHEET[:2], (*SHEET[2], None, "slope", 2), *SHEET[3:]]),
    "xlsx": workbook(data=SHEET),
    "xlsx, second sheet": workbook(about=[["Read me"]], data=SHEET),
    "xlsx, off A1": workbook(data=[[], *([None, *row] for row in SHEET)]),
    "xlsx, empty row": workbook(data=[*SHEET[:3], [], *SHEET[3:]]),
    "xlsx, numbers as text": workbook(data=[[str(cell) for cell in row] for row in SHEET]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SAVINGS)
def test_ordinary_savings_give_the_clean_result(name, as_json, write):
    assert_read_whole(as_json("fit", write(SAVINGS[name], "data.xls")))
    assert_read_whole(as_json("fit", stdin=write(SAVINGS[name]).read_bytes()))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CLEAN.replace(",", ":"), ["--sep", ":"]),
        (CLEAN.replace(",", ";").replace("1056", "1,056"), ["--thousands", ","]),
        (CLEAN.replace(",", ";").replace(".", ",").replace("1056", "1.056"), ["--thousands", "."]),
        ("made by,someone,today\n" + CLEAN, ["--header-row", "2"]),
        ("400,500\n" + BODY, ["--header-row", "1"]),
        ("x,y\n9,9\n" + BODY + "9,9\n", ["--first-row", "3", "--last-row", "7"]),
        (BODY, ["--no-header", "-y", "V2"]),
        (CLEAN.encode("cp1250"), ["--encoding", "cp1250", "-x", "čas"]),
        (workbook(old=[["a", "b"], [1, 2], [2, 3], [3, 5]], new=SHEET), ["--sheet", "new"]),
    ],
)
def test_options_override_the_detection(content, options, as_json, write):
    assert_read_whole(as_json("fit", write(content), *options))


def test_na_matches_text_and_numbers(write):
    path = write(CLEAN + "7,-999.0\nn.d.,3\n")
    assert record(regdiag.fit(path, na=["-999", "n.d."]).input)["rows_missing"] == [6, 7]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (SAVINGS["legacy"], "encoding"),
        (SAVINGS["title"], "title"),
        (SAVINGS["no header"], "no_header"),
        (SAVINGS["row names"], "row_names"),
        (SAVINGS["xlsx, second sheet"], "sheet"),
        ("a,a\n" + BODY, "renamed"),
        (SAVINGS["total"], "footer"),
        (SAVINGS["units"], "units"),
        (SAVINGS["stray NUL"], "nul"),
        (SAVINGS["space for thousands"], "thousands"),
        (SAVINGS["percent"], "percent"),
        (SAVINGS["currency"], "currency"),
        (SAVINGS["second table"], "second_table"),
        ("t,400\n" + BODY, "numeric_header"),
        (CLEAN + f"{sum(X)},{sum(Y)}\n", "total_row"),
        (CLEAN + "\n212,4.95\n", "total_row"),
        (CLEAN + "\n" + BODY, "gap"),
    ],
)
def test_every_guess_is_stated(content, code, write):
    assert code in set(regdiag.fit(write(content)).notes.code)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("last", "message"), [("5,4.l", "'4.l'"), ("5", "1 field"), ("5,1e999", "'1e999'")]
)
def test_a_fault_far_below_the_sample_is_found(last, message, write):
    rows = "".join(f"{i},{i % 7}.5\n" for i in range(150_000))
    with pytest.raises(regdiag.RegdiagError, match=f"line 150002.*{message}"):
        regdiag.fit(write(f"x,y\n{rows}{last}\n"))


@pytest.mark.slow
def test_text_and_gaps_keep_their_rows_in_a_file_of_many_blocks(write):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"g": np.repeat(list("cab"), 30_000), "y": rng.normal(size=90_000)})
    frame.loc[rng.choice(90_000, 500), "y"] = np.nan
    estimates = regdiag.fit(write(frame.to_csv(index=False)), predictors="g").coefficients.estimate
    a, b, c = frame.groupby("g").y.mean()
    np.testing.assert_allclose(estimates, [a, b - a, c - a])


def test_a_column_of_mostly_censored_values_is_not_passed_over(write):
    rows = ["1,n.d.,2", "2,n.d.,3", "3,n.d.,5", "4,0.2,4", "5,n.d.,8", "6,0.7,6"]
    with pytest.raises(regdiag.RegdiagError, match=r"'z': 'n\.d\.'"):
        regdiag.fit(write("x,z,y\n" + "\n".join(rows)))


FILES = SHARED / "files"
PUBLIC = json.loads((FILES / "expected.json").read_text("utf-8")) if FILES.exists() else {}


@pytest.mark.skipif(not PUBLIC, reason="the public files are not beside this checkout")
@pytest.mark.parametrize("name", PUBLIC or ["absent"])
def test_public_files(name):
    expected = PUBLIC[name]
    result = regdiag.fit(
        FILES / name, response=expected["response"], predictors=expected["predictors"]
    )
    np.testing.assert_allclose(result.coefficients.estimate, expected["estimate"], rtol=1e-9)
    found = record(result.input)
    assert (found["rows_used"], found["sheet"]) == (expected["rows_used"], expected["sheet"])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["čas", "měření", "Stężenie", "počet", "Év egy főre", "Długość"]),
        ("cp1252", ["Größe", "pièces", "año", "høyde", "m³", "µg °C", "concentração"]),
    ],
)
def test_the_two_windows_code_pages_are_told_apart(encoding, names, write):
    for name in names:
        assert regdiag.columns(write(f"{name},y\n{BODY}".encode(encoding))).columns.name[0] == name


@pytest.mark.parametrize("mark", ["", "NA", "NaN", "n/a", ".", "-", "…", "***", "#DIV/0!"])
def test_marks_for_missing_values(mark, write):
    assert record(regdiag.fit(write(f"{CLEAN}7,{mark}\n")).input)["rows_missing"] == [6]


@pytest.mark.parametrize(
    ("dates", "options"),
    [
        ("1.3.2024 2.3.2024 5.4.2024", {}),
        ("2024/03/01 2024/03/02 2024/04/05", {}),
        ("01/03/2024 02/03/2024 05/04/2024", {"date_order": "dmy"}),
        ("3/11/2024 3/12/2024 4/15/2024", {}),
    ],
)
def test_dates_in_other_forms(dates, options, write):
    rows = [f"{date},{day}" for date, day in zip(dates.split(), (0, 1, 35), strict=True)]
    result = regdiag.fit(write("\n".join(["d,y", *rows])), predictors="d", **options)
    assert result.coefficients.estimate[1] == pytest.approx(1)


def test_a_percentage_can_be_a_fraction(write):
    result = regdiag.influence(write(SAVINGS["percent"]), percent_as_fraction=True)
    np.testing.assert_allclose(result.observations.y, np.array(Y) / 100)


def test_the_decimal_mark_may_show_only_far_below_the_sample(write):
    rows = "".join(f"{i % 900};{i % 7}\n" for i in range(5000))
    assert regdiag.columns(write(f"x;y\n{rows}1.250;0,5\n")).columns["max"][0] == 1250
    with pytest.raises(regdiag.RegdiagError, match=r"1\.250 or 1250"):
        regdiag.fit(write(f"x;y\n{rows}1.250;5\n"))


def test_labels_that_only_sound_like_totals_are_data(write):
    for labels in ("NY CA TX SD", "Ann Bob Eve Max", "Mean Peak Peak Mean", "Ca Mg K Total_N"):
        rows = [f"{label},{i},{i * i}" for i, label in enumerate(labels.split())]
        assert record(regdiag.fit(write("\n".join(["name,x,y", *rows]))).input)["rows_used"] == 4


def test_columns_shows_the_reading_even_where_no_model_fits(as_json, cli, write):
    path = write("id;name;x;y;empty\n1;a;1,5;2;\n2;b;2,5;4.l;\n3;c;;5;\n4;d;4;9;\n")
    out = as_json("columns", path)
    assert [
        [row[key] for key in ("name", "type", "missing", "role")] for row in out["columns"]
    ] == [
        ["id", "numeric", 0, "unused"],
        ["name", "text", 0, "label"],
        ["x", "numeric", 1, "predictor"],
        ["y", "numeric", 0, "response"],
        ["empty", "empty", 4, "unused"],
    ]
    assert [out["input"][key] for key in ("separator", "decimal", "rows_read")] == [";", ",", 4]
    assert "'4.l'" in out["notes"][-1]["message"]
    assert "decimal comma" in " ".join(cli("columns", path).stdout.split())
    assert cli("columns", path, "--plots").exit_code == 2


def test_a_first_row_that_is_empty_is_not_data(write):
    """Found by fuzzing: the two parsers counted different rows."""
    result = regdiag.columns(write("a,b\n,\n" + BODY), no_header=True, first_row=2)
    assert record(result.input)["rows_read"] == 5


def test_a_first_row_inside_a_quoted_field_gives_no_rows(write):
    """Found by fuzzing, like the test above."""
    with pytest.raises(regdiag.RegdiagError, match="has no values"):
        regdiag.columns(write('5,4\n"a\nb\nx,y"'), no_header=True, first_row=4)


@pytest.mark.parametrize("row", [1, 3, 6])
def test_a_sheet_row_of_error_cells_is_missing_and_keeps_its_number(row, write):
    rows = [*SHEET[:row], ["#N/A", "#DIV/0!"], *SHEET[row:]]
    found = record(regdiag.fit(write(workbook(about=[["Read me"]], data=rows))).input)
    assert (found["rows_read"], found["rows_missing"]) == (6, [row])


def test_a_title_that_comes_again_without_its_header(write):
    """Found by fuzzing: only the fast parser took it for a row."""
    result = regdiag.columns(write(f"A,\n{CLEAN}A,\n{BODY}"))
    assert record(result.input)["rows_read"] == 10
