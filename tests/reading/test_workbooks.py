"""What a workbook holds besides its values, and the process that unpacks it."""

import io
import subprocess
import sys
import zipfile

import openpyxl
import pytest
import xlsxwriter
from workbooks import open_document, saved, workbook

import regdiag
from regdiag.reading import workbook as workbook_reader

ROWS = [["x", "share", "y"], *([i, (i * i % 7 + 1) / 8, i + i % 3] for i in range(1, 9))]


def percent_notes(path, **options):
    result = regdiag.columns(path, **options)
    assert result.columns.set_index("name")["max"]["share"] == 0.625
    return list(result.notes.message[result.notes.code == "percent"])


def sheet_at(top, left):
    book = openpyxl.Workbook()
    for i, row in enumerate(ROWS):
        for j, value in enumerate(row):
            book.active.cell(top + i, left + j, value)
    return book


@pytest.mark.parametrize(
    ("code", "multiplies"),
    [
        ("0%", True),
        ("0.00%", True),
        ("0.0 %;[Red]-0.0 %", True),
        ('0.0"%"', False),
        (r"0.0\%", False),
        ("0.00", False),
    ],
)
def test_a_note_says_what_a_percentage_is_read_as(code, multiplies, write):
    book = sheet_at(3, 27)
    for cell in (*book.active["AB"], book.active["AA3"], book.active["AC40"]):
        cell.number_format = code
    path = write(saved(book))
    assert [note.partition(" (")[0] for note in percent_notes(path)] == [
        "In share, a cell shown as 12% was read as 0.12"
    ] * multiplies
    assert not percent_notes(path, percent_as_fraction=True)


def test_percentages_in_an_open_document(write):
    plain = open_document([["Title", None, None], [None] * 3, *ROWS])
    assert not percent_notes(write(plain))
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(plain)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            cell = b'office:value-type="%b" office:value="0.'
            new.writestr(name, old.read(name).replace(cell % b"float", cell % b"percentage"))
    (note,) = percent_notes(write(packed.getvalue()))
    assert note.startswith("In share, a cell shown as 12% was read as 0.12")


@pytest.mark.parametrize(
    ("top", "left", "stray"),
    [(1, 1, "U1000000"), (1, 1, "XFD5"), (1, 1, "BB300"), (4, 200, "A1"), (4, 3, "CA2")],
)
def test_a_stray_cell_far_from_the_table(top, left, stray, write):
    book = sheet_at(top, left)
    book.active[stray] = "checked"
    result, alone = regdiag.fit(write(saved(book))), regdiag.fit(write(workbook(data=ROWS)))
    assert result.coefficients.equals(alone.coefficients)
    assert result.input.header_row[0] == top


def test_tables_far_apart_are_found_by_names_and_by_range(write):
    book = sheet_at(2, 105)
    for i, row in enumerate([["a", "b"], *([i, i * i] for i in range(20))], start=1):
        book.active[f"A{i}"], book.active[f"B{i}"] = row
    path = write(saved(book))
    assert list(regdiag.columns(path).found["range"]) == ["A1:B21", "DA2:DC10"]
    for options in ({"response": "y"}, {"range": "DA2:DC10"}):
        assert regdiag.fit(path, **options).input.predictors[0] == ["x", "share"]


def test_the_limit_on_cells_is_exact(write, monkeypatch):
    monkeypatch.setattr(workbook_reader, "MAX_SHEET_CELLS", 1000)
    book = sheet_at(1, 1)
    book.active["J100"] = "checked"
    assert regdiag.fit(write(saved(book))).summary.n[0] == 8
    book.active["J101"] = "checked"
    with pytest.raises(regdiag.RegdiagError, match="too many cells"):
        regdiag.fit(write(saved(book)))


def test_a_backtrace_is_never_asked_of_the_child(write, monkeypatch):
    monkeypatch.setenv("RUST_BACKTRACE", "1")
    settings, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: settings.append(k["env"]) or start(*a, **k)
    )
    book = sheet_at(1, 1)
    book.active["XFD1048576"] = 1
    with pytest.raises(regdiag.RegdiagError, match="too many cells"):
        regdiag.fit(write(saved(book)))
    assert [each["RUST_BACKTRACE"] for each in settings] == ["0"]


def test_the_child_imports_from_where_the_parent_does(write, tmp_path, monkeypatch):
    path = write(workbook(data=ROWS))
    write("raise ImportError('the copy of the parent')", "python_calamine.py")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    with pytest.raises(regdiag.RegdiagError, match="the copy of the parent"):
        regdiag.fit(path)


def test_spilled_arrays(write):
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed) as book:
        sheet = book.add_worksheet()
        sheet.write_dynamic_array_formula("A2:A9", "=SEQUENCE(8)", None, 1)
        for i, row in enumerate(ROWS):
            sheet.write_row(i, int(i == 1), row[i == 1 :])
    spilled, plain = (regdiag.fit(write(b)) for b in (packed.getvalue(), workbook(data=ROWS)))
    assert spilled.coefficients.equals(plain.coefficients)
