"""Variables in rows, and replicates side by side."""

import pickle

import numpy as np
import pandas as pd
import pytest
from plain import DOSE, NAMES, ROWS, SIGNAL, TEMP, assert_plain, fitted, notes, text
from workbooks import workbook

import regdiag

ACROSS = [["dose", *DOSE], ["temp", *TEMP], ["signal", *SIGNAL]]
YEARS = list(range(2011, 2019))
CODED = [["Chad", row[0], f"X.{i}", *row[1:]] for i, row in enumerate(ACROSS)]


@pytest.mark.parametrize(
    "content",
    [
        text(ACROSS),
        text(ACROSS, " "),
        text(ACROSS, "\t").replace(".", ","),
        text([["Title"], ["Operator:", "Jane"], [], ["", *YEARS], *ACROSS, [], ["Source: mine"]]),
        text([["Year", *YEARS], ACROSS[0], [], ["Results"], *ACROSS[1:], ["lot", *"AABBCCDD"]]),
        text([["Item", "Unit", *YEARS], *([r[0], "mg", *r[1:]] for r in ACROSS)], ";"),
        text([["Country", "Series", "Code", *YEARS], *CODED]),
        text([["", *"abcdefgh", "Total"], *([*row, sum(row[1:])] for row in ACROSS)]),
        workbook(about=[["Read me"]], data=[[], *([None, None, *row] for row in ACROSS)]),
    ],
)
def test_the_typed_names_turn_the_table(content, write):
    result = fitted(write(content))
    assert list(result.observations.row) == list(range(1, 9))
    assert "on its side" in notes(result)["transposed"]
    assert result.input.transposed[0]


def test_an_upright_table_goes_before_a_list_of_its_variables(write):
    listed = [["name", *"abcdefgh"], *([name, *range(8)] for name in NAMES)]
    result = fitted(write(workbook(codebook=listed, data=[NAMES, *ROWS])))
    assert not result.input.transposed[0]
    assert "also in" not in notes(result)["sheet"]


def test_levels_of_a_long_table_are_no_variables(write):
    path = write(text([["name", "a", "b", "c"], *([name, *row] for name in NAMES for row in ROWS)]))
    with pytest.raises(regdiag.RegdiagError, match="no column 'signal'"):
        fitted(path)


def test_rows_and_options_count_columns(write):
    path = write(text([ACROSS[0], ACROSS[1], ["signal", *SIGNAL[:2], "4.l", *SIGNAL[3:]]]))
    with pytest.raises(regdiag.RegdiagError, match=r"column 4 \(data row 3\), row 'signal'"):
        fitted(path)
    fitted(path, ROWS[:2] + ROWS[3:], exclude=3)
    fitted(path, ROWS[3:], first_row=5)
    fitted(write(text(ACROSS)), ROWS[:5], range="A1:F3")


def test_spaces_never_shift_a_row(write):
    path = write(text([ACROSS[0], ["temp", *TEMP[1:]], ACROSS[2]], " "))
    with pytest.raises(regdiag.RegdiagError, match=r"line 2 .* has 8 fields"):
        regdiag.fit(path, transpose=True)


def test_transpose_needs_no_names(write):
    assert_plain(regdiag.fit(write(text(row[1:] for row in ACROSS)), transpose=True))
    with pytest.raises(regdiag.RegdiagError, match="--transpose is for text or a workbook"):
        regdiag.fit(pd.DataFrame(ROWS), transpose=True)


WIDE = pd.DataFrame(
    {"conc": [0, 1, 2, 4, 8], "a": [0.01, 0.09, 0.21, 0.4, 0.81], "b": [0, 0.1, None, 0.39, 0.8]}
)
LONG = WIDE.melt("conc").dropna()
LINE = list(np.polyfit(LONG.conc, LONG.value, 1)[::-1])


@pytest.mark.usefixtures("every_reader")
def test_stacked_values_say_where_they_stood(write):
    path = write(WIDE.to_csv(index=False))
    for result in (regdiag.fit(path, stack="a,b"), regdiag.fit(WIDE, stack=["a", "b"])):
        assert list(result.coefficients.estimate) == pytest.approx(LINE)
        found = result.observations.set_index("row")
        assert (found.label[7], found.y[7]) == ("table row 4, a", 0.4)
        assert (result.input.rows_missing[0], result.input.stacked[0]) == ([6], ["a", "b"])
    result = regdiag.fit(path, stack="b,a", formula="value ~ C(conc) + column")
    again = pickle.loads(pickle.dumps(result))
    assert list(again.coefficients.term)[-2:] == ["conc[8]", "column[a]"]


def test_an_error_points_to_the_cell_of_the_file(write):
    path = write(WIDE.to_csv(index=False).replace("0.39", "0.3g"))
    with pytest.raises(regdiag.RegdiagError, match=r"line 5 \(data row 8\), column 'b'"):
        regdiag.fit(path, stack="a,b")


def test_a_warning_names_the_stacked_rows(write):
    path = write(WIDE.to_csv(index=False) + "15,1.52,1.29\n")
    assert "--exclude 11,12." in notes(regdiag.fit(path, stack="a,b"))["total_row"]


@pytest.mark.parametrize(
    ("stack", "message"), [("a", "two or more"), ("a,a", "two or more"), ("a,s", "no numbers")]
)
def test_what_cannot_be_stacked(stack, message):
    with pytest.raises(regdiag.RegdiagError, match=message):
        regdiag.fit(WIDE.assign(s=list("vwxyz")), stack=stack)


def test_calibrate_takes_a_list_and_keeps_an_unknown_together(write):
    named = WIDE.assign(name=list("vwxyz"))[["name", "conc", "a", "b"]]
    path = write(named.to_csv(index=False) + "soil,,0.3,0.32\n")
    more = write("name,a,b\nleaf,0.5,0.54\nroot,0.2,0.2\n", "more.csv")
    result = regdiag.calibrate(
        path, predictors="conc", response="a,b", weights="none", unknowns=more
    )
    assert list(result.coefficients.estimate) == pytest.approx(LINE)
    found = pickle.loads(pickle.dumps(result)).unknowns.set_index("label").estimate
    expected = {"soil": 0.31, "leaf": 0.52, "root": 0.2}
    assert dict(found) == pytest.approx({k: (y - LINE[0]) / LINE[1] for k, y in expected.items()})


def test_a_name_with_a_comma_is_no_list():
    result = regdiag.calibrate(
        LONG.rename(columns={"value": "area, mV"}),
        predictors="conc",
        response="area, mV",
        weights="none",
    )
    assert list(result.coefficients.estimate) == pytest.approx(LINE)
    assert result.input.stacked[0] == []
