"""Codes for missing values, and levels that differ only in how they are typed."""

import shlex

import pandas as pd
import pytest
from plain import NAMES, ROWS, fitted, notes, text
from workbooks import workbook

import regdiag


def with_code(code):
    return [NAMES, *ROWS[:3], [5.0, 20.0, code], *ROWS[3:]]


@pytest.mark.usefixtures("every_reader")
@pytest.mark.parametrize(
    ("remark", "code"),
    [
        ("# CO2 molfrac (-999.99 = no data)", -999.99),
        ("# Missing months are denoted by -99.99", "-99.990"),
        ("NODATA_value -9999", -9999),
        ("# 1990-2020; missing_value: 9999", 9999),
        ("# '0' = not measured", 0),
        ("# missing values are -1", -1),
        ("# _FillValue = 1e+30", 1e30),
    ],
)
def test_a_declared_code_is_missing(remark, code, write):
    for content in (f"{remark}\n{text(with_code(code))}", f"{text(with_code(code))}\n{remark}\n"):
        result = fitted(write(content))
        assert result.input.rows_missing[0] == [4]
        assert "missing in signal" in notes(result)["declared_missing"]


def test_a_sheet_and_a_table_on_its_side_declare_codes_too(write):
    fitted(write(workbook(data=[["Missing value", -999], [], *with_code(-999)])))
    fitted(write(text([["-999 = missing"], *zip(*with_code(-999), strict=True)])))


@pytest.mark.parametrize(
    ("remark", "value"),
    [("# Missing values: 12", 12), ("# no data in 1990-1995", -1995), ("# gain -999", -999)],
)
def test_other_numbers_in_remarks_are_no_codes(remark, value, write):
    fitted(write(f"{remark}\n{text(with_code(value))}"), with_code(value)[1:])


def test_a_code_among_the_values_is_kept_with_a_warning(write):
    rows = [[1.0, -1.0, 99.0], [2.0, -3.0, 98.5], *ROWS]
    result = fitted(write("# 99 = missing; -1 = no data\n" + text([NAMES, *rows])), rows)
    assert sum(result.notes.message.str.contains("was kept")) == 2


def test_keep_text_overrides_the_file(write):
    path = write("# -999 = no data\n" + text(with_code(-999)))
    result = fitted(path, with_code(-999)[1:], keep_text="-999")
    assert "missing_code" not in notes(result)


@pytest.mark.parametrize("code", [-999, 9999, -99.9, -32768])
def test_an_undeclared_code_is_the_first_finding_and_its_remedy_works(code, write, cli, as_json):
    path = write(text(with_code(code)))
    first = as_json("fit", path)["findings"][0]
    assert first["code"] == "missing_code"
    assert f"{code} in signal (row 4)" in first["message"]
    assert f"--na {code}." in first["message"]
    line = cli("fit", path, "--brief").stdout.partition("suggested:")[2].replace("\\\n", "")
    mended = as_json(*shlex.split(line)[1:])
    assert mended["input"]["rows_missing"] == [4]
    assert "missing_code" not in [finding["code"] for finding in mended["findings"]]


@pytest.mark.parametrize("command", ["influence", "check", "robust", "select"])
def test_other_commands_name_it_first_too(command, write, as_json):
    assert as_json(command, write(text(with_code(-999))))["findings"][0]["code"] == "missing_code"


@pytest.mark.parametrize("x", [[10, 250, 499, 999], [-120, -99, 5, 30], [1, 2, 3, 1000]])
def test_nines_among_their_like_are_values(x):
    result = regdiag.fit(pd.DataFrame({"x": x, "y": [1, 3, 2, 5]}))
    assert "missing_code" not in {*result.findings.code, *result.notes.code}


@pytest.mark.parametrize("other", ["CAFÉINE", "caféine.", "cafe\u0301ine", "caféine\u200b"])
@pytest.mark.parametrize("use", ["predictors", "by", "cluster"])
def test_levels_that_look_alike_stay_apart_with_a_warning(other, use):
    levels = ["caféine"] * 8 + [other] * 8 + ["urea"] * 8
    frame = pd.DataFrame(ROWS * 3, columns=NAMES).assign(g=levels)
    result = regdiag.fit(frame, response="signal", **{"predictors": "dose", use: "g"})
    assert f"'caféine' beside '{other}'" in notes(result)["similar_levels"]
    if use != "cluster":
        assert len(result.summary if use == "by" else result.coefficients) == 3


def test_levels_that_are_not_used_draw_no_warning():
    frame = pd.DataFrame(ROWS, columns=NAMES).assign(g=["Co", "CO"] * 4)
    assert "similar_levels" not in notes(regdiag.fit(frame))


def grouped(levels):
    return [[*NAMES, "g"], *([*row, g] for row, g in zip(ROWS * 3, levels, strict=True))]


@pytest.mark.usefixtures("every_reader")
@pytest.mark.parametrize("use", ["predictors", "by"])
@pytest.mark.parametrize(
    ("kind", "odd"),
    [
        *((kind, "caffeine ") for kind in ("csv", "xlsx", "frame")),
        *((kind, " caffeine") for kind in ("xlsx", "frame")),
        ("csv", "caffeine\N{NO-BREAK SPACE}"),
    ],
)
def test_outer_spaces_divide_no_level_but_draw_a_warning(kind, odd, use, write):
    rows = grouped(["caffeine"] * 11 + [odd] + ["urea"] * 12)
    data = pd.DataFrame(rows[1:], columns=rows[0])
    if kind != "frame":
        data = write(text(rows) if kind == "csv" else workbook(d=rows))
    result = regdiag.fit(data, response="signal", **{"predictors": "dose", use: "g"})
    assert len(result.summary if use == "by" else result.coefficients) == 2
    assert "count as one: 'caffeine" in notes(result)["similar_levels"].replace("' c", "'c")


@pytest.mark.usefixtures("every_reader")
@pytest.mark.parametrize("forms", [("{:12}",), ("{:>8}",), (" {} ",), ("{}", " {}", "  {}")])
def test_padding_that_is_layout_draws_no_warning(forms, write):
    levels = ["caffeine"] * 12 + ["urea"] * 12
    rows = grouped([forms[i % len(forms)].format(level) for i, level in enumerate(levels)])
    result = regdiag.fit(write(text(rows)), response="signal", predictors="g")
    assert list(result.coefficients.term) == ["(Intercept)", "g[urea]"]
    assert "similar_levels" not in notes(result)


def test_a_cell_of_the_delete_character_is_missing(write):
    assert fitted(write(text(with_code("\N{DELETE}")))).input.rows_missing[0] == [4]
