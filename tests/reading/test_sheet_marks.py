"""Hidden cells, errors and durations, however a workbook spells them."""

import io
import re
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
import xlsxwriter
import xlwt
from support import codes
from workbooks import open_document, saved

import regdiag

ROWS = [["x", "y", "work"], *([i, i + i % 3, i * i % 7] for i in range(1, 13))]


def xlsx(change, left=0, **options):
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, options) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(ROWS):
            sheet.write_row(i, left, row)
        change(book, sheet)
    return packed.getvalue()


def rewritten(content, *changes):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            text = old.read(name)
            for pattern, other in changes if name.endswith(("sheet1.xml", "content.xml")) else ():
                text, count = re.subn(pattern.encode(), other.encode(), text)
                assert count
            new.writestr(name, text)
    return packed.getvalue()


def note(result, code):
    (message,) = result.notes.message[result.notes.code == code]
    return message


@pytest.mark.parametrize(
    "changes",
    [
        [],
        [(r' r="[A-Z]*\d+"', "")],
        [(r' r="\d+"', "")],
        [(r' r="[A-Z]+\d+"', "")],
        [('"', "'")],
        [(r'( r="\w+")( t="e")', r"\2\1")],
        [(r' (t|s|hidden)="', r'\n\1 = "')],
        [(' hidden="1"', ' ht="0" customHeight="1"')],
        [(r"<(/?)(?=\w)", r"<\1x:"), ("xmlns=", "xmlns:x=")],
    ],
)
def test_every_spelling_of_the_xml_gives_the_same_marks(changes, write):
    def change(book, sheet):
        sheet.set_row(3, options={"hidden": True})
        sheet.write(2, 1, 4, book.add_format({"num_format": "0%"}))
        for j in range(3):
            sheet.write_formula(6, j, "=NA()", None, "#N/A")

    result = regdiag.fit(write(rewritten(xlsx(change), *changes)))
    assert list(result.observations.row) == [1, 2, 3, 4, 5, 7, 8, 9, 10, 11, 12]
    assert note(result, "hidden_rows").startswith("Row 3 is hidden")
    assert note(result, "percent").startswith("In y,")


@pytest.mark.parametrize("left", [0, 3])
@pytest.mark.parametrize("changes", [[], [(r'width="[\d.]+" hidden="1"', 'width="0"')]])
def test_a_hidden_column_in_the_model_is_named(left, changes, write):
    def change(_, sheet):
        sheet.set_column(left + 2, left + 2, 9, None, {"hidden": True})

    path = write(rewritten(xlsx(change, left), *changes))
    assert "column work is hidden" in note(regdiag.fit(path), "hidden_columns")
    part = regdiag.fit(path, range="B1:C13" if left == 0 else "E1:F13")
    assert "column work is hidden" in note(part, "hidden_columns")
    assert "hidden_columns" not in codes(regdiag.fit(path, formula="y ~ x"))


def test_hidden_cells_of_an_open_document(write):
    columns = (
        '<table:table-column table:number-columns-repeated="2"/>'
        '<table:table-column table:visibility="collapse"/>'
    )
    content = rewritten(
        open_document(ROWS),
        (r"(<table:table [^>]*>)", rf"\1{columns}"),
        (r'(<table:table-row)(><[^>]* office:value="3")', r'\1 table:visibility="filter"\2'),
    )
    result = regdiag.fit(write(content))
    assert "column work is hidden" in note(result, "hidden_columns")
    assert note(result, "hidden_rows").startswith("Row 3 is hidden")


def assert_seconds(path, days):
    slope = regdiag.fit(path, formula="y ~ x").coefficients.estimate[1]
    y = [row[1] for row in ROWS[1:]]
    assert slope == pytest.approx(np.polyfit(86_400 * days, y, 1)[0], rel=1e-9)


@pytest.mark.parametrize("code", ["h:mm:ss", "[h]:mm:ss", "mm:ss.0", "h:mm AM/PM"])
@pytest.mark.parametrize(("start", "date_1904"), [(0.125, False), (58, False), (-1, True)])
def test_times_pass_24_hours(code, start, date_1904, write):
    days = start + np.arange(12) * 3 / 8

    def change(book, sheet):
        sheet.write_column(1, 0, days, book.add_format({"num_format": code}))

    assert_seconds(write(xlsx(change, date_1904=date_1904)), days)


@pytest.mark.parametrize("date_1904", [False, True])
def test_times_pass_24_hours_in_xls(date_1904, write):
    book, days = xlwt.Workbook(), 0.125 + np.arange(12) * 7.25
    book.dates_1904, sheet = date_1904, book.add_sheet("data")
    sheet.write(0, 0, "x")
    for i, row in enumerate(ROWS):
        sheet.write(i, 1, row[1])
    for i, value in enumerate(days, 1):
        sheet.write(i, 0, value, xlwt.easyxf(num_format_str="h:mm:ss"))
    assert_seconds(write(saved(book)), days)


def test_times_pass_24_hours_in_an_open_document(write):
    hours = np.arange(12) * 9 - 9
    rows = [["x", "y"], *([h + 0.5, row[1]] for h, row in zip(hours, ROWS[1:], strict=True))]
    time = (r'"float" office:value="(-?)(\d+)\.5"', r'"time" office:time-value="\1PT\2H30M00S"')
    assert_seconds(write(rewritten(open_document(rows), time)), (hours + 0.5) / 24)


def test_dates_that_show_only_their_time_stay_dates(write):
    def change(book, sheet):
        moments = [datetime(2024, 3, 1) + timedelta(hours=5 * i) for i in range(12)]
        sheet.write_column(1, 0, moments, book.add_format({"num_format": "h:mm"}))

    assert regdiag.columns(write(xlsx(change))).columns.type[0] == "date"
