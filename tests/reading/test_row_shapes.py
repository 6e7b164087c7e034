"""Rows are told from the data by their shape, whatever their words."""

import pickle
import re

import pytest
from plain import DOSE, NAMES, ROWS, SIGNAL, TEMP, assert_plain, fitted, notes, text
from workbooks import workbook

import regdiag

TABLE = [NAMES, *ROWS]
OTHER = [[0.9, 30.1, 13.11], [1.5, 31.2, 15.32], [2.1, 30.7, 19.7], [2.6, 33.0, 26.37]]
GAP = [[None] * 3]


def padded(rows):
    width = max(map(len, rows))
    return [[*row, *[None] * (width - len(row))] for row in rows]


@pytest.fixture(params=["text", "sheet"])
def saved(request, write):
    return lambda rows: write(text(padded(rows)) if request.param == "text" else workbook(d=rows))


@pytest.mark.parametrize(
    "below",
    [
        [*GAP, ["bias", None, 0.41]],
        [*GAP, ["Abweichung", 0.2, 0.41], ["keskiarvo", 20.1, 112]],
        [*GAP, ["gradient", 1.6], [None, 0.02], *GAP, ["k =", 3.1, "per s"]],
        [["bias", None, 0.41]],
        [["mg", "degC", "mV"]],
        [["furlong", "Réaumur", "tick"]],
        [*GAP, ["Huomautukset"], [1, "Provisional."], [2, "Revised in table 2.5"]],
        [*GAP * 6, *OTHER],
        [*GAP * 2, [None] * 4 + ["slope", 1.6], *GAP * 2, *OTHER],
        [*([None] * 4 + ["k", i] for i in range(5)), *OTHER],
        [["u", "v", "w"], *OTHER],
        [["dose", "wind", "noise"], *ROWS],
    ],
)
def test_what_stands_below_the_data_is_left_out_with_a_note(below, saved):
    result = fitted(saved([*TABLE, *below]))
    assert result.input.rows_read[0] == 8
    assert {"footer", "second_table"} & notes(result).keys()


def test_a_far_block_can_be_joined(saved):
    path = saved([*TABLE, *GAP * 9, *OTHER])
    last = re.search(r"--last-row (\d+)", notes(fitted(path))["second_table"])[1]
    fitted(path, ROWS + OTHER, last_row=int(last))


@pytest.mark.parametrize("gaps", [(1, 0), (1, 1), (3, 2)])
def test_every_gap_that_is_crossed_has_a_warning(gaps, saved):
    rows = [NAMES, *ROWS[:2], *GAP * gaps[0], *ROWS[2:4], *GAP * gaps[1], *ROWS[4:]]
    assert f" {4 + gaps[0]}" in notes(fitted(saved(rows)))["gap"]


def test_a_counter_or_other_data_carry_the_table_across_a_gap(saved):
    numbered = [[2000 + i + 6 * (i > 3), *row] for i, row in enumerate(ROWS)]
    head = [["year", *NAMES], *numbered[:4]]
    assert "gap" in notes(fitted(saved([*head, *GAP * 6, *numbered[4:]])))
    result = fitted(saved([*head, *([2004 + i] for i in range(6)), *numbered[4:]]))
    assert result.input.rows_missing[0] == [5, 6, 7, 8, 9, 10]


def test_samples_below_the_standards_stay_rows(saved):
    rows = [["name", *NAMES], *([f"std {i}", *row] for i, row in enumerate(ROWS))]
    result = fitted(saved([*rows, *GAP, ["Samples"], ["soil", None, 20, 110]]))
    assert result.input.rows_missing[0] == [9, 10]


def test_words_between_like_rows_are_an_error_in_any_language(saved):
    with pytest.raises(regdiag.RegdiagError, match="'rikki'"):
        regdiag.fit(saved([row[1:] for row in (*TABLE[:6], ["", "näyte", "rikki"], *TABLE[6:])]))


def test_a_word_under_an_unused_counter_draws_a_warning(saved):
    rows = [
        ["year", *NAMES],
        *([2000 + i, *row] for i, row in enumerate(ROWS)),
        ["Growth", 7, 1, 9],
    ]
    assert "'Growth'" in notes(fitted(saved(rows), [*ROWS, [7, 1, 9]]))["total_row"]


SHORT = [[*NAMES, "power"], *([*row, *[900 + i] * (i % 3 == 0)] for i, row in enumerate(ROWS))]


@pytest.mark.usefixtures("every_reader")
@pytest.mark.parametrize(
    "content",
    [
        text(SHORT),
        text(SHORT, " "),
        text([[*NAMES, "power"], *([*row, *[900] * (i > 1)] for i, row in enumerate(ROWS))], "\t"),
        text([[*NAMES, "flag", "who"], *ROWS]),
        text([[*NAMES, "Gain"], ["mg", "K", "mV", 2.5], *ROWS]),
    ],
)
def test_rows_may_be_short_in_columns_that_are_not_used(content, write):
    assert "short_rows" in notes(fitted(write(content)))


@pytest.mark.parametrize(
    ("content", "response"),
    [
        (text(SHORT), "power"),
        (text([[*NAMES, "power"], *ROWS]), "power"),
        (text([NAMES, *ROWS[:4], [7.7, 113.98], *ROWS[5:]]), "temp"),
        (text([NAMES, *([x, t, t + 1] for x, t, _ in ROWS), [13, 21.1]]), "temp"),
        (text([NAMES, *ROWS[:4], [7.7, 113.98], *ROWS[5:]], " "), "temp"),
        (text([["dose", "mass", " dry", "temp", "signal"], *([9, *row] for row in ROWS)]), "temp"),
        (text([["dose", "bath", "temp", "signal"], *ROWS], " "), "temp"),
    ],
)
def test_a_short_row_never_shifts_a_value(content, response, write):
    with pytest.raises(regdiag.RegdiagError, match=r"line \d+ has \d fields"):
        regdiag.fit(write(content), response=response, predictors="dose")


@pytest.mark.parametrize("form", [">9", "<9"])
def test_aligned_text_may_have_blank_cells(form, write):
    places = ["Oslo", "New York", "Rome", "La Paz"] * 2
    power = [None, None, 120.5, 98.25, None, 7.5, 121, None]
    rows = [
        ["the site", "dose", "power", "temp", "signal"],
        *zip(places, DOSE, power, TEMP, SIGNAL, strict=True),
    ]
    lines = ["  ".join(f"{'' if c is None else c:{form}}" for c in row).rstrip() for row in rows]
    path = write("\n".join(lines))
    assert list(fitted(path).observations.row) == list(range(1, 9))
    result = regdiag.fit(path, response="power", predictors="dose")
    assert list(result.observations.y) == [120.5, 98.25, 7.5, 121]


def test_a_comment_among_the_data_is_no_row(write):
    path = write(text([*TABLE[:4], ["# new lamp"], *TABLE[4:], ["4.l", 1, 2]]))
    result = fitted(path, exclude=9)
    assert "line 5" in notes(result)["comments"]
    assert_plain(pickle.loads(pickle.dumps(result)))


@pytest.mark.parametrize(
    "remarks",
    [
        "# Please cite them.\n",
        "# Mitattu on tänään\n",
        "# checked, then rounded\n",
        "# freely available data\n" + "# which you may use\n" * 3,
    ],
)
def test_a_sentence_is_no_header(remarks, write):
    result = assert_plain(regdiag.fit(write(remarks + text(ROWS, " "))))
    assert result.input.response[0] == "V3"


@pytest.mark.parametrize(
    ("rows", "passed_over"),
    [
        ([[*NAMES, "error"], *([*row, 0.05] for row in ROWS)], ["error"]),
        ([[*NAMES, "gain"], [*ROWS[0], 0.015], *ROWS[1:]], ["gain"]),
        ([[1, 2, 3], *ROWS], []),
        ([NAMES, ["North"] * 3, ["monthly"] * 3, ["tonnes", "degrees", "tonnes"], *ROWS], []),
        (
            [
                NAMES,
                *([*row, i + 0.5, i * i % 5, 2**i / 4, 1 / (1 + i)] for i, row in enumerate(ROWS)),
            ],
            ["V4", "V5", "V6", "V7"],
        ),
        (
            [
                [*side, None, *row]
                for side, row in zip(
                    [["a", "b"], [1, 2], [2, 5], [3, 7], *[[None] * 2] * 5], TABLE, strict=True
                )
            ],
            [],
        ),
    ],
)
def test_without_names_the_main_table_gives_the_model(rows, passed_over, saved):
    assert assert_plain(regdiag.fit(saved(rows))).input.passed_over[0] == passed_over


def aligned(rows):
    return "".join("".join(f"{cell:>11}" for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "content",
    [
        text([['"#"', *NAMES, "event", "end"], *([i, *row] for i, row in enumerate(ROWS))]),
        aligned(
            [["site", *NAMES], *([f"s{i}", *r, *["new"] * (i > 5)] for i, r in enumerate(ROWS))]
        ),
        aligned([NAMES, *([f"{x} mg", f"{t} K", y] for x, t, y in ROWS)]),
        "Data:" + aligned(TABLE),
        text(
            [["", *NAMES], ["Unit", *"gKV"], ["Count", 8, 8, 8], ["Series ID", "A1", "A2", "A3"]]
            + [[f"Mar-{2000 + i}", *row] for i, row in enumerate(ROWS)]
        ),
    ],
)
def test_each_name_stays_over_its_column(content, write):
    assert fitted(write(content)).input.rows_read[0] == 8


def test_groups_may_stand_far_apart(saved):
    rows = [["AB"[i > 3], *row] for i, row in enumerate(ROWS)]
    assert "gap" in notes(fitted(saved([["lot", *NAMES], *rows[:4], *GAP * 6, *rows[4:]])))


def test_words_under_an_odd_row_are_not_passed_over(saved):
    with pytest.raises(regdiag.RegdiagError, match="'worst'"):
        fitted(saved([*TABLE, [70, 180, 999], ["best", "usual", "worst"]]))


@pytest.mark.parametrize(
    "remark", ["# raw bath readings", "# (day, hour) level", "Raw bath readings"]
)
def test_typed_numbers_show_that_a_line_is_no_header(remark, write):
    path = write(f"{remark}\n{text(ROWS, ' ')}")
    assert_plain(regdiag.fit(path, response="V3", predictors="V1,V2"))


def test_unknown_samples_may_stand_far_below(saved):
    assert fitted(saved([*TABLE, *GAP * 6, [None, 20, 110]])).input.rows_missing[0] == [9]


def test_failed_readings_are_no_gap(saved):
    rows = [[f"s{i * i}", 3 * i, *row] for i, row in enumerate(ROWS)]
    failed = [[f"f{i}", "n.d."] for i in range(5)]
    fitted(saved([["name", "lead", *NAMES], *rows[:4], *failed, *rows[4:]]))


def test_a_column_that_drifts_is_one_column(write):
    lines = [f"{x}{' ' * 6 * i} {t}  {y}" for i, (x, t, y) in enumerate(ROWS)]
    fitted(write("\n".join([" ".join(NAMES), *lines])))


@pytest.mark.parametrize("names", [["load", "flow"], ["temp 2", "signal 2"]])
@pytest.mark.parametrize("rows", [ROWS, ROWS[::-1], ROWS[2:4]])
def test_a_second_table_of_like_values_may_follow_without_a_gap(names, rows, saved):
    first, second = ([row[1:] for row in table] for table in (TABLE, rows))
    result = assert_plain(regdiag.fit(saved([*first, names, *second])), first[1:])
    assert "line 10" in notes(result)["second_table"]


@pytest.mark.parametrize("words", [["lost", "broken"], ["lost", "spilt", "void"]])
def test_words_of_failure_start_no_table(words, saved):
    rows = [row[: len(words)] for row in (*TABLE, words, *ROWS)]
    with pytest.raises(regdiag.RegdiagError, match=r"(line|row) 10"):
        regdiag.fit(saved(rows))


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        ("# dose, bath temp, signal", " "),
        ("% dose; bath temp; signal", "\t"),
        ("#L dose  bath temp  signal", " "),
        ("dose bath temp signal", " "),
        ('"dose   bath temp   signal"', ","),
        ("# dose bath temp signal", ","),
    ],
)
def test_names_may_be_divided_otherwise_than_the_data(header, separator, write):
    path = write(f"#N 3\n{header}\n{text(ROWS, separator)}")
    assert_plain(regdiag.fit(path, response="signal", predictors=["dose", "bath temp"]))


def test_typed_numbers_show_that_a_labelled_first_row_is_data(write):
    towns = ["Oslo", "Rome", "Bern", "Riga", "Graz", "Lyon", "Pisa", "York"]
    path = write(text([town, *row] for town, row in zip(towns, ROWS, strict=True)))
    assert_plain(regdiag.fit(path, response="V4", predictors="V2,V3"))


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("heading", ["=========", "Footnotes"])
def test_notes_may_follow_a_heading_without_a_gap(heading, separator, write):
    remarks = f"{heading}\n1 - Provisional since 2020 or so\n2 - Revised\n"
    result = fitted(write(text(TABLE, separator) + remarks))
    assert "line 10" in notes(result)["footer"]


def test_a_slip_below_a_heading_is_still_reported(write):
    with pytest.raises(regdiag.RegdiagError, match="line 10"):
        fitted(write(text([*TABLE, ["Second day"], [13, 20, "l23.5"]])))


def test_a_quotation_mark_on_a_line_of_its_own_may_close_a_title(write):
    fitted(write(f'About,"Two\nlines\n"\n{text(TABLE)}-----\n1 - Provisional\n'))


@pytest.mark.usefixtures("every_reader")
def test_a_counter_carries_the_table_across_pages(write):
    head, rows = ["year", *NAMES], [[2000 + i, *row] for i, row in enumerate(ROWS)]
    result = fitted(write(text([head, *rows[:4], [], head, *rows[4:]])))
    assert "repeated_header" in notes(result)
    again = [[2000 + i, *row] for i, row in enumerate(OTHER)]
    fitted(write(text([head, *rows, [], head, *again])))


def test_a_second_table_may_start_with_many_comments(write):
    remarks = "\n#S 2 second scan\n" + "#C taken on day 2 with lamp 3\n" * 4
    result = fitted(write(f"{text(TABLE, ' ')}{remarks}#L u  v  w\n{text(OTHER, ' ')}"))
    assert "second_table" in notes(result)


def test_tabs_and_spaces_may_both_pad_the_columns(write):
    lines = [f"{x}\t{t}{'    ' if x > 2 else chr(9) * 2}{y}" for x, t, y in ROWS]
    fitted(write("\n".join(["dose\ttemp signal", *lines])))


@pytest.mark.parametrize("title", ["Spectrum\n", "8\nSpectrum\n"])
def test_one_word_above_two_columns_is_a_title(title, write):
    rows = [row[1:] for row in ROWS]
    assert_plain(regdiag.fit(write(title + text(rows, " "))), rows)


NUMBERED = [["run", *NAMES], *([i, *row] for i, row in enumerate(ROWS, start=1))]


@pytest.mark.usefixtures("every_reader")
@pytest.mark.parametrize(("mark", "separator"), [("#5", " "), ("# 5", ","), ("#", " ")])
def test_a_row_that_is_commented_out_is_not_fitted(mark, separator, write):
    result = fitted(write(text([*NUMBERED[:5], [mark, 7, 20, 999], *NUMBERED[5:]], separator)))
    assert "row 5" in notes(result)["comments"]


def test_labels_may_start_with_a_number_sign(write):
    fitted(write(text([NUMBERED[0], *([f"#{i}", *row] for i, *row in NUMBERED[1:])])))


@pytest.mark.usefixtures("every_reader")
def test_a_comment_may_follow_a_row(write):
    fitted(write(text([*TABLE[:4], [*ROWS[3], "# new lamp"], *TABLE[5:]], " ")))


def test_several_words_under_an_unused_counter_draw_a_warning(saved):
    path = saved([*NUMBERED, ["Mittel", 7, 20, 112], ["Stabw", 4, 2, 6]])
    result = fitted(path, [*ROWS, [7, 20, 112], [4, 2, 6]])
    assert "--exclude 9,10" in notes(result)["total_row"]


@pytest.mark.parametrize("numbers", [[1, 2, 3, 4], ["A", 1, 2, 3], ["(1)", "(2)", "(3)", "(4)"]])
def test_a_row_that_numbers_the_columns_is_no_data(numbers, saved):
    rows = [[2000 + i, *row] for i, row in enumerate(ROWS)]
    assert "line 2" in notes(fitted(saved([["year", *NAMES], numbers, *rows])))["units"]


@pytest.mark.parametrize("label", ["A", None])
def test_two_columns_may_be_numbered_beside_their_labels(label, saved):
    rows = [row[1:] for row in ROWS]
    labelled = ([f"site {i}", *row] for i, row in enumerate(rows))
    assert_plain(regdiag.fit(saved([["site", *NAMES[1:]], [label, 1, 2], *labelled])), rows)


def test_data_may_start_with_one_two_three(saved):
    fitted(saved([NAMES, [1, 2, 3], *ROWS]), [[1, 2, 3], *ROWS])


def test_settings_above_nameless_data_are_no_table(write):
    settings = [
        ["XUNITS", "NANOMETERS"],
        ["FIRSTX", 800],
        ["MAXY", 0.5],
        ["NPOINTS", 8],
        ["XYDATA"],
    ]
    rows = [row[1:] for row in ROWS]
    assert_plain(regdiag.fit(write(text(settings + rows, "\t"))), rows)


@pytest.mark.parametrize(
    "below", [[["Notes"]], [["Footnotes"], ["1) revised"]], [*GAP, ["Source"]]]
)
def test_a_padded_heading_of_notes_is_no_row(below, saved):
    assert fitted(saved([*TABLE, *below])).input.rows_read[0] == 8


def test_names_over_labels_start_a_table_though_a_counter_runs_on(saved):
    rows = [[f"s{i}", i, y] for i, y in enumerate(SIGNAL)]
    result = regdiag.fit(saved([["name", "x", "y"], *rows[:5], ["lot", "u", "v"], *rows[5:]]))
    assert list(result.observations.y) == SIGNAL[:5]


@pytest.mark.parametrize("separator", [" ", ","])
@pytest.mark.parametrize(
    ("above", "width"),
    [
        ([[8, 2]], 2),
        ([[2, 8]], 2),
        ([[8, 3]], 3),
        ([[8]], 2),
        ([[8], ["PLOT"], [0, 30, 0, 200, 1]], 2),
    ],
)
def test_a_line_that_gives_the_size_is_no_row(write, above, width, separator):
    rows = [row[-width:] for row in ROWS]
    path = write(text([*above, *rows], separator))
    assert "Skipped" in notes(assert_plain(regdiag.fit(path), rows))["title"]


def test_a_size_that_could_be_a_row_stays_with_a_warning(write):
    rows = [[4, 2], [1, 3], [3, 5], [6, 4], [7, 9]]
    path = write(text(rows))
    assert "--first-row 2" in notes(assert_plain(regdiag.fit(path), rows))["title"]
    assert_plain(regdiag.fit(path, first_row=2), rows[1:])


def test_whole_numbers_that_miss_the_size_are_a_row(write):
    rows = [[7, 2], *(row[1:] for row in ROWS)]
    assert "title" not in notes(assert_plain(regdiag.fit(write(text(rows))), rows))


def graded(labels, factor=1):
    """A table with these labels, in which Total's values are so many times larger."""
    names = {"L": "Low", "A": "Average", "H": "High", "X": "Extreme", "T": "Total"}
    values = [(20 + 7.3 * i**2 % 11) * (factor if c == "T" else 1) for i, c in enumerate(labels)]
    rows = [[names[c], round(value, 2)] for c, value in zip(labels, values, strict=True)]
    return text([["grade", "y"], *rows])


@pytest.mark.parametrize("labels", ["LLAAHH" * 3, "LAH" * 4, "ALHHAALHLLAH", "AAAHHHLLL"])
def test_a_level_called_average_is_data(write, labels):
    result = regdiag.fit(write(graded(labels)), response="y", predictors=["grade"])
    assert len(result.observations.y) == len(labels)
    assert "total_row" not in notes(result)


@pytest.mark.parametrize("labels", ["LHXA" * 3 + "LHX", "ALHX" * 3, "LLLAHHHAXXX", "LHTX" * 3])
def test_rows_that_stand_or_weigh_as_summaries_draw_a_warning(write, labels):
    result = regdiag.fit(write(graded(labels, 4)), response="y", predictors=["grade"])
    assert "going by the label" in notes(result)["total_row"]


@pytest.mark.usefixtures("every_reader")
@pytest.mark.parametrize(("separator", "end"), [(",", ""), (";", ""), ("\t", ""), (",", ";;")])
def test_lines_may_be_quoted_as_a_whole(write, separator, end):
    rows = [["site", *NAMES], *([f'""Ely, {i}b""', *row] for i, row in enumerate(ROWS))]
    lines = text(rows, separator).splitlines()
    assert "quoted_lines" in notes(fitted(write("".join(f'"{line}"{end}\n' for line in lines))))


@pytest.mark.parametrize("form", ['"{},5"', '"{},597.5"'])
def test_one_quoted_column_keeps_its_commas(write, form):
    path = write('"Mass, g"\n' + "".join(form.format(i) + "\n" for i in range(1, 6)))
    result = regdiag.fit(path, formula="`Mass, g` ~ 1")
    assert [y % 1 for y in result.observations.y] == [0.5] * 5


def test_a_first_row_that_shares_a_label_with_all_others_is_data(write):
    ages = ["All", *range(10, 80, 10)]
    path = write(text([["Korea", age, *row] for age, row in zip(ages, ROWS, strict=True)]))
    assert_plain(regdiag.fit(path, response="V5", predictors=["V3", "V4"]))
    with pytest.raises(regdiag.RegdiagError, match=r"data row 1.*'All'"):
        regdiag.fit(path)


def test_a_list_of_keys_above_the_data_is_no_header(write):
    keys = [
        ["Title", "Output"],
        ["Code", "AB"],
        ["Set", "QN"],
        ["Next", "3 May 2025"],
        ["Notes", ""],
    ]
    rows = [row[1:] for row in ROWS]
    path = write(text([*keys, *rows]))
    assert_plain(regdiag.fit(path, response="V2", predictors=["V1"]), rows)


def test_a_sentence_above_nameless_data_is_a_title(write):
    rows = [row[1:] for row in ROWS]
    title = "Signal of the lamp at eight temperatures, as given in the second chapter.\n"
    assert_plain(regdiag.fit(write(title + text(rows, " "))), rows)


def test_a_tab_among_padding_spaces_is_padding(write):
    lines = [
        f"  {i}   {a}   {b}" + ("   ", "\t ")[i < 5] + f"{c}\n" for i, (a, b, c) in enumerate(ROWS)
    ]
    fitted(write("  n   dose   temp\t signal\n" + "".join(lines)))


def test_row_names_may_have_leading_zeros(write):
    rows = [[f"{i:03}", dose, temp, round(y / 3, 2)] for i, (dose, temp, y) in enumerate(ROWS, 1)]
    fitted(write(text([NAMES, *rows], " ")), [row[1:] for row in rows])
