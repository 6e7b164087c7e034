"""The table is found among other blocks, and the typed names choose it."""

from itertools import zip_longest

import openpyxl
import pandas as pd
import pytest
from workbooks import saved, workbook

import regdiag

X, Y = [1.5, 2.5, 4, 5.5, 7, 9], [2.1, 3.3, 4.4, 6.9, 7.2, 9.9]
ROWS = [list(row) for row in zip(X, Y, strict=True)]
BODY = "".join(f"{x},{y}\n" for x, y in ROWS)
TABLE, OTHER = "x,y\n" + BODY, "mass,volume\n1,10\n2,25\n3,30\n4,45\n"
LABELLED = "site,x,y\n" + "".join(f"site {i},{x},{y}\n" for i, (x, y) in enumerate(ROWS))


def fitted(path, x="x", y="y", **options):
    """The result, which must be that of the six rows."""
    result = regdiag.fit(path, response=y, predictors=[x], **options)
    assert list(result.observations.y) == Y
    plain = regdiag.fit(pd.DataFrame({"x": X, "y": Y}))
    assert list(result.coefficients.estimate) == pytest.approx(list(plain.coefficients.estimate))
    return result


def notes(result):
    return dict(zip(result.notes.code, result.notes.message, strict=True))


@pytest.mark.usefixtures("every_reader")
@pytest.mark.parametrize(
    ("content", "code"),
    [
        (OTHER + "\n" + TABLE, "table"),
        (OTHER + TABLE, "table"),
        (TABLE + OTHER, "second_table"),
        (TABLE + "LINEST,\n1.02,0.6\n0.08,0.4\n", "second_table"),
        (LABELLED + ",slope,offset\nfit,1.02,0.6\n", "second_table"),
        ("a,b,,,\n1,2,,,\n3,5,,x,y\n" + "".join(f"4,{y},,{x},{y}\n" for x, y in ROWS), "table"),
        ("x,y\n1.5,2.1\n2.5,3.3\n\ufeffx,y\n" + BODY[16:], "repeated_header"),
        ("# log\nx,y\ns,mV\n" + BODY[:16] + "# log\nx,y\ns,mV\n" + BODY[16:], "repeated_header"),
        ("# x y (both are provisional)\n" + BODY.replace(",", " "), None),
        ("Channels,2\nSamples,6,6\nx,y,Comment\n" + BODY.replace("4.4", "4.4,door"), "title"),
        (
            "x,y,n\n" + BODY.replace("\n", ",ok\n").replace("ok", '"a\n1,2,3\nb, c, d"', 1),
            "quoted_rows",
        ),
        (TABLE + "\n" + TABLE.replace("2.1", "8"), "second_table"),
        ("stat,x,y\nmean,4.9,5.6\nsd,2.8,2.9\nmin,1.5,2.1\nmax,9,9.9\n\n" + TABLE, "table"),
        (TABLE + "\n1.01,0.64\n0.08,0.46\n0.974,0.52\n149.8,4\n40.5,1.08\n", "second_table"),
        ("# log 1\nx,y\n" + BODY[:16] + "# log 2\nx,y\n" + BODY[16:], "repeated_header"),
    ],
)
def test_the_named_table_is_read(content, code, write):
    result = fitted(write(content))
    assert list(result.observations.row) == [1, 2, 3, 4, 5, 6]
    assert code is None or code in notes(result)


@pytest.mark.parametrize(
    "row", ["4.l,l2.5", "lost,lost", "n.d.,<LOQ", "sample,broken", "oops,", '1,"\n2,"']
)
def test_a_slip_is_an_error_and_not_the_end_of_the_table(row, write):
    with pytest.raises(regdiag.RegdiagError, match="line 8"):
        regdiag.fit(write(f"{TABLE}{row}\n{BODY}"))


def test_gaps_in_the_first_rows_are_rows(write):
    result = fitted(write(LABELLED.replace("y\n", "y\nA,3,\nB,,\nC,,\n", 1)))
    assert list(result.observations.row) == [4, 5, 6, 7, 8, 9]


def test_typed_names_settle_that_numbers_are_a_header(write):
    fitted(write("2020,2021\n" + BODY), "2020", "2021")
    fitted(write("Run 4\n" + LABELLED.replace("x,y", "410,520")), "410", "520")
    with pytest.raises(regdiag.RegdiagError, match=r"no column '7'"):
        regdiag.fit(write(TABLE), response="7")


def test_a_formula_chooses_the_sheet(write):
    first = [["mass", "volume"], [1, 10], [2, 25], [3, 30], [4, 45]]
    path = write(workbook(stock=first, run=[["x", "net y"], *ROWS]))
    assert regdiag.fit(path, formula="log(`net y`) ~ x").input.sheet[0] == "run"
    assert regdiag.fit(path).input.sheet[0] == "stock"


def test_two_sheets_with_the_names_are_both_named(write):
    path = write(workbook(May=[["x", "y"], *ROWS], June=[["x", "y"], *ROWS[1:]]))
    assert "'May' A1:B7, which was read, and also in 'June' A1:B6" in notes(fitted(path))["sheet"]


def test_columns_lists_the_tables_and_range_picks_each(write):
    side = [[None, "a", "b"], *([None, i, i * i] for i in range(4))]
    rows = [[], *side, [], *([None] * 4 + row for row in [["x", "y"], *ROWS])]
    path = write(workbook(data=rows))
    found = regdiag.columns(path).found
    assert list(found.range) == ["B2:C6", "E8:F14"]
    assert list(found.chosen) == [True, False]
    assert list(regdiag.fit(path, range="e8:f14").observations.y) == Y
    assert list(regdiag.fit(path, range="E8:F12").observations.y) == Y[:4]
    with pytest.raises(regdiag.RegdiagError, match="has nothing in H1:J5"):
        regdiag.fit(path, range="H1:J5")
    with pytest.raises(regdiag.RegdiagError, match="such as B4:F30"):
        regdiag.fit(path, range="F30:B4")


@pytest.mark.parametrize(
    ("x", "y"), [("Before dose", "After dose"), ("Before dose mg", "dose g"), ("mg", "After dose")]
)
def test_the_rows_of_a_header_join(x, y, write):
    head = ",Before,,After,\nsite,dose,pH,dose,pH\n,mg,-,g,-\n"
    fitted(write(head + "".join(f"s,{x},7,{y},8\n" for x, y in ROWS)), x, y)


def test_repeated_names_take_the_names_above_them(write):
    head = "Before,,After,\ndose,pH,dose,pH\n"
    path = write(head + "".join(f"{x},7,{y},8\n" for x, y in ROWS))
    names = ["Before dose", "Before pH", "After dose", "After pH"]
    assert list(regdiag.columns(path).columns.name) == names
    assert "'Before dose'" in notes(fitted(path, "dose", "dose.1"))["renamed"]


def test_merged_labels_and_hidden_rows(write):
    book = openpyxl.Workbook()
    for row in [["Title"], ["lot", "x", "y"], *(["AB"[i // 3], *r] for i, r in enumerate(ROWS))]:
        book.active.append(row)
    book.active.merge_cells("A3:A5")
    book.active.merge_cells("A6:A8")
    book.active.row_dimensions[4].hidden = True
    result = regdiag.fit(write(saved(book)), formula="y ~ lot")
    means = [sum(Y[:3]) / 3, (sum(Y[3:]) - sum(Y[:3])) / 3]
    assert list(result.coefficients.estimate) == pytest.approx(means)
    assert notes(result)["hidden_rows"].startswith("Row 2 is hidden")


@pytest.mark.parametrize(
    ("first", "second"),
    [("Total A,8,9.8", "Total B,21.5,24"), ("A mean,2.67,3.27", "B mean,7.17,8")],
)
def test_subtotals_are_left_out_and_keep_their_numbers(first, second, write):
    lines = LABELLED.splitlines()
    result = fitted(write("\n".join([*lines[:4], first, *lines[4:], second])))
    assert list(result.observations.row) == [1, 2, 3, 5, 6, 7]
    assert "rows 4 and 8" in notes(result)["subtotals"]


def test_a_label_alone_makes_no_subtotal(write):
    assert regdiag.fit(write(LABELLED.replace("site 3", "Total N"))).summary.n[0] == 6


def test_statistics_go_with_their_mean(write):
    lines = LABELLED.splitlines()
    ends = ["Mean,2.67,3.27", "SD,1.26,1.15"], ["Mean,7.17,8", "SD,1.76,1.65"]
    result = fitted(write("\n".join([*lines[:4], *ends[0], *lines[4:], *ends[1]])))
    assert list(result.observations.row) == [1, 2, 3, 6, 7, 8]


@pytest.mark.parametrize(("x", "y"), [("Output 2020", "Output 2021"), ("2020", "2021")])
@pytest.mark.parametrize("head", ["site,Output,\n,2020,2021", ",Output,\nsite,2020,2021"])
def test_years_under_a_spanning_name_are_names(head, x, y, write):
    path = write(LABELLED.replace("site,x,y", head))
    assert list(fitted(path, x, y).observations.row) == [1, 2, 3, 4, 5, 6]
    assert regdiag.fit(path).input.response[0] == "Output 2021"


@pytest.mark.parametrize(
    "side",
    [
        [["what", "value"], ["slope", 1.02], ["offset", 0.6]],
        [[1.02, 0.6], [0.08, 0.4], [0.97, 0.5]],
        [["x", "y"], *([x, y + 1] for x, y in ROWS)],
    ],
)
def test_a_block_beside_the_data_is_no_part_of_them(side, write):
    rows = [
        [*row, None, *more] for row, more in zip_longest([["x", "y"], *ROWS], side, fillvalue=[])
    ]
    result = regdiag.fit(write(workbook(data=rows)))
    assert (list(result.observations.y), result.input.predictors[0]) == (Y, ["x"])
    assert notes(result)["table"].startswith("Read the table in A1:B7, not D1:E")


def test_an_empty_column_within_a_table_divides_nothing(write):
    rows = [["a", "b", None, "c", "y"], [1, 2], *([x * x, x**3, None, x, y] for x, y in ROWS)]
    result = regdiag.fit(write(workbook(data=rows)))
    assert result.input.predictors[0] == ["a", "b", "c"]
    assert list(result.observations.row) == [2, 3, 4, 5, 6, 7]
