"""Amounts and dates in the forms that people write them."""

from datetime import UTC, datetime

import numpy as np
import pytest

import regdiag
from regdiag.core.options.reading import ReadOptions
from regdiag.reading import read_content
from regdiag.reading.content import Content

Y = [2.1, 3.3, 4.4, 6.9, 7.2, 9.9]


def table(cells):
    rows = zip(cells.split("|"), Y, strict=False)
    return "x,y\n" + "".join(f'"{x}",{y}\n' for x, y in rows)


def column(cells, **options):
    content = Content.of([table(cells).encode()])
    return read_content(content, "f", ReadOptions(**options)).columns[0]


@pytest.mark.usefixtures("every_reader")
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("4.40M|322.17K|1.1B|-|0", [4_400_000, 322_170, 1_100_000_000, np.nan, 0]),
        ("950|820|1.2K|15K", [950, 820, 1200, 15_000]),
        ("$4.4m|$12m|($3m)", [4.4e6, 12e6, -3e6]),
        ("$1.5 million|$2 billion", [1.5e6, 2e9]),
        ("$1,200|($350)|$ -", [1200, -350, 0]),
        ("10K|50K|1M|2M", [1e4, 5e4, 1e6, 2e6]),
        ("0.1M|0.25M|0.5M", [0.1, 0.25, 0.5]),
        ("273K|300K|350K", [273, 300, 350]),
        ("0|1.4 mg|3 mg|-2.5mg|NA", [0, 1.4, 3, -2.5, np.nan]),
        ("1 day|2 days|7 days", [1, 2, 7]),
        ("21.5 °C|22 °C|1e2 °C", [21.5, 22, 100]),
        ("1,200.5 m2|35.5 m2|8 m2", [1200.5, 35.5, 8]),
        ("1 mg/L|2 mg/L|5 mg/L", [1, 2, 5]),
        ("($1,276.60)|$383.50|$ (2.60)", [-1276.6, 383.5, -2.6]),
        ("(1,200)|350|(12)|4,100", [-1200, 350, -12, 4100]),
        ("(2.5%)|3%|4%", [-2.5, 3, 4]),
    ],
)
def test_one_convention_holds_for_a_column(cells, values):
    found = column(cells)
    assert (found.kind, found.stray.any()) == ("number", False)
    np.testing.assert_array_equal(found.numbers, values)


@pytest.mark.parametrize(
    "cells",
    [
        "1a|2a|3a|4a",
        "1st|2nd|3rd|4th",
        "1 north|1 south|2 north|2 south|3 north|3 south",
        "1 Z|2 Z|3 Z",
        "1B|2K|3B|4T",
        "5 mg|10 mg|5 mg|10 mg",
        "2009-10|2010-11|2011-12|2012-13",
        "4711-01|4711-02|4712-01",
        "May|June|July",
    ],
)
def test_names_and_a_few_levels_stay_text(cells):
    assert column(cells).kind == "text"


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("1.4 mg|2.5 mg|0.3 g|4 mg", r"line 4 .*'0.3 g' is not in 'mg'"),
        ("5 mM|20 mM|1 M|80 mM|9 mM", r"line 4 .*'1 M' is not in 'mM'"),
        ("18.9 kmpl|21.1 kmpl|26.6 km/kg|20 kmpl", r"line 4 .*'26.6 km/kg' is not in 'kmpl'"),
        ("14/06/19 9:30|15/06/19 9:30|17/06/19 9:30", "--date-order"),
        ("1.5K|2.5M|1e308K|4.5K", r"line 4 .*'1e308K'"),
        ("300K|310|320K|330K", r"line 3 .*'310'"),
        ("1.5|-2.5|(3.5)|4", r"line 4 .*'\(3.5\)'"),
        ("(0.1)|(0.2)|(0.4)|(0.3)", r"line 2 .*'\(0.1\)'"),
    ],
)
def test_a_cell_against_the_convention_is_named(cells, message, write):
    with pytest.raises(regdiag.RegdiagError, match=message):
        regdiag.fit(write(table(cells)), predictors="x")


def test_brackets_of_a_statistical_office_are_no_minus(write):
    with pytest.raises(regdiag.RegdiagError, match=r"'\(3,5\)'"):
        regdiag.fit(write("x;y\n1,5;2\n2,5;3\n(3,5);5\n4;6\n"))


def test_levels_keep_their_unit(write):
    path = write(table("1.5 mg|2.5 mg|1.5 mg|2.5 mg|1.5 mg|2.5 mg"))
    assert regdiag.fit(path, predictors="x", categorical="x").coefficients.term[1] == "x[2.5 mg]"


def test_new_points_must_have_the_same_unit(write):
    path = write(table("1 mg|2 mg|3 mg|4 mg|5 mg|6 mg"))
    for cell in ("2.5 mg", "2.5"):
        found = regdiag.predict(path, new=write(f"x\n{cell}\n", "new.csv")).predictions.fitted[0]
        assert found == pytest.approx(np.polyval(np.polyfit(range(1, 7), Y, 1), 2.5))
    with pytest.raises(regdiag.RegdiagError, match=r"is in 'g', but in .* it is in 'mg'"):
        regdiag.predict(path, new=write("x\n2.5 g\n", "new.csv"))


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("03/14/2024 12:05:00 AM", "%m/%d/%Y %I:%M:%S %p"),
        ("14/03/2024 12:19 pm", "%d/%m/%Y %I:%M %p"),
        ("2024-03-14 1:56PM", "%Y-%m-%d %I:%M%p"),
        ("3/14/2024, 11:38:00 PM", "%m/%d/%Y, %I:%M:%S %p"),
        ("06/14/19 01:00:00 PM", "%m/%d/%y %I:%M:%S %p"),
        ("2010-05", "%Y-%m"),
        ("2025M12", "%YM%m"),
        ("2025-M03", "%Y-M%m"),
        ("5-Jan-2024", "%d-%b-%Y"),
        ("5-Jan-98", "%d-%b-%y"),
        ("05JAN2024", "%d%b%Y"),
        ("5 September 2024 13:05", "%d %B %Y %H:%M"),
        ("Mar 7, 2024", "%b %d, %Y"),
        ("March 2024", "%B %Y"),
        ("2024 Mar", "%Y %b"),
    ],
)
def test_dates_agree_with_strptime(text, form):
    days = datetime.strptime(text, form).replace(tzinfo=UTC).timestamp() / 86_400
    assert column(f"{text}|{text}").numbers[0] == days


def test_times_on_the_twelve_hour_clock():
    assert list(column("12:30 AM|9:05:10 am|12:00 PM|1:00 p.m.").numbers) == [
        1800,
        32_710,
        43_200,
        46_800,
    ]


@pytest.mark.parametrize("bad", ["03/14/2024 13:05 PM", "02/30/2024"])
def test_no_order_is_offered_where_none_helps(bad, write):
    with pytest.raises(regdiag.RegdiagError, match="is no date") as caught:
        regdiag.fit(write(table(f"03/15/2024|03/16/2024|{bad}|03/19/2024")), predictors="x")
    assert "--date-order" not in str(caught.value)
