import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import record

import regdiag

X, Y = [1.5, 2.25, -3.0, 4.5, 1056.5], [2.5, 3.0, 5.75, 4.0, 9.5]
CLEAN = "čas,y\n" + "".join(f"{x},{y}\n" for x, y in zip(X, Y, strict=True))
BODY = CLEAN.partition("\n")[2]
SLOPE, INTERCEPT = np.polyfit(X, Y, 1)


def assert_read_whole(out):
    assert [row["estimate"] for row in out["coefficients"]] == pytest.approx([INTERCEPT, SLOPE])
    assert out["input"]["rows_read"] == out["input"]["rows_used"] == 5


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()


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
    "xlsx": workbook(data=SHEET),
    "xlsx, second sheet": workbook(about=[["Read me"]], data=SHEET),
    "xlsx, off A1": workbook(data=[[], *([None, *row] for row in SHEET)]),
    "xlsx, empty row": workbook(data=[*SHEET[:3], [], *SHEET[3:]]),
    "xlsx, numbers as text": workbook(data=[[str(cell) for cell in row] for row in SHEET]),
}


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
        ("n,x,y\na,1,2\nb,2,5\nc,3,5\nTotal,6,12\n", "total_row"),
    ],
)
def test_every_guess_is_stated(content, code, write):
    assert code in set(regdiag.fit(write(content)).notes.code)


@pytest.mark.parametrize(
    ("last", "message"), [("5,4.l", "'4.l'"), ("5", "1 field"), ("5,1e999", "'inf'")]
)
def test_a_fault_far_below_the_sample_is_found(last, message, write):
    rows = "".join(f"{i},{i % 7}.5\n" for i in range(150_000))
    with pytest.raises(regdiag.RegdiagError, match=f"line 150002.*{message}"):
        regdiag.fit(write(f"x,y\n{rows}{last}\n"))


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
