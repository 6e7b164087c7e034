"""For each error of the reader, each option that it suggests makes the table readable."""

import ast
import io
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from plain import DOSE, NAMES, ROWS, SIGNAL, TEMP, text
from workbooks import workbook

import regdiag


def stata(names):
    packed = io.BytesIO()
    pd.DataFrame(ROWS, columns=NAMES).assign(site=names).to_stata(packed, write_index=False)
    return packed.getvalue()


def labelled(first):
    return text([first, *([f"s{i}", x, y] for i, (x, _, y) in enumerate(ROWS))])


def ending(*last):
    return text([NAMES, *ROWS, last])


TABLE = text([NAMES, *ROWS])
ACROSS = [["dose", *DOSE], ["temp", *TEMP], ["signal", *SIGNAL]]
LETTERED = text([["", *"abcdefgh"], *ACROSS])
DAYS = [["x", "y"], *([f"0{i + 1}/03/2024", y] for i, y in enumerate(SIGNAL))]
FEW = [3, 5, 4, 8, 9]
THOUSANDS = text([["x", "y"], *([f"1,{i}00", y] for i, y in enumerate(FEW))], ";")
WORDS = "x,y\n1,lost\n2,gone\n3,gone\n4,void\n5,2\n6,3\n7,3\n"
GROUPED = "x;y\n1.5;1,000\n2.5;2\n3.5;4.5\n"
REPLICATES = text([["x", "a", "b"], [1, 2, 3], [2, 5, 4], [3, 7, 9]])

# For some words of each message: a file, the options that are refused, those that mend it, and
# the response that then results.
CASES = {
    "could be names or data": [
        (labelled(["name", 1, 2]), "", "--header-row 1", SIGNAL),
        (labelled(["zero", 9, 104]), "", "--no-header", [104, *SIGNAL]),
        (text(ACROSS), "", "--transpose", SIGNAL),
    ],
    "too few rows": [(LETTERED, "", "--transpose", SIGNAL)],
    "there is no column": [(LETTERED, "--id temp", "--id temp --transpose", SIGNAL)],
    "and nothing in the file decides": [
        (THOUSANDS, "", "--decimal ,", FEW),
        (THOUSANDS, "", "--thousands ,", FEW),
    ],
    "no sure order": [
        (text(DAYS), "-x x", "-x x --date-order dmy", SIGNAL),
        (text(DAYS), "-x x", "-x x --date-order mdy", SIGNAL),
    ],
    "name the file's marks": [
        (GROUPED, "", "--thousands ,", [1000, 2, 4.5]),
        ("n;x;y\n0.5;1;1,5\n2.5;3;2\n3.5;4;4\n", "-x x", "-x x --decimal ,", [1.5, 2, 4]),
    ],
    "is not a finite number. Correct it, count": [
        (ending(13, 20, "lost"), "", "--na lost", SIGNAL),
        (ending(13, 20, "lost"), "", "--exclude 9", SIGNAL),
        (ending("bias", 0.2, 0.4), "", "--last-row 9", SIGNAL),
        (
            text([NAMES, *ROWS[:2], ["lost", "broken", "void"], *ROWS]),
            "",
            "--header-row 4",
            SIGNAL,
        ),
    ],
    "Correct it, or leave": [(ending(13, 20, "?" * 70), "", "--exclude 9", SIGNAL)],
    "the unit of most": [
        (
            text([["x", "y"], *([f"{x} mg", y] for x, _, y in ROWS), ["2.5 g", 9]]),
            "",
            "--exclude 9",
            SIGNAL,
        )
    ],
    "must be numeric": [
        (WORDS, "-y y", "-y y --na lost --na gone --na void", [2, 3, 3]),
    ],
    "no numeric column left": [(text([NAMES, *ROWS], ":"), "", "--sep :", SIGNAL)],
    "check --sep, --header-row, --first-row": [
        ("1950,1961\n" + text(ROWS), "", "--first-row 2", SIGNAL),
        (
            "1024\nSpectrum\n0 96 0 10\n" + text([r[1:] for r in ROWS], " "),
            "",
            "--first-row 4",
            SIGNAL,
        ),
        ("dose,temp\n" + text([[*row[:1], *row] for row in ROWS]), "", "--no-header", SIGNAL),
        ("a,b\n1,2,3,4\n" + text([[1, 2, 3], *ROWS]), "", "--header-row 3", SIGNAL),
        (text([["dose, mg", *NAMES[1:]], *ROWS], ":").replace(".", ","), "", "--sep :", SIGNAL),
    ],
    "if the table ends above it": [
        (ending(1, 2, 3, 4), "", "--last-row 9", SIGNAL),
        ("a,b\n" + "1,2\n" * 20 + "1,2,3,4\n" + TABLE, "", "--header-row 23", SIGNAL),
    ],
    "holds no column names": [("\n" + TABLE, "--header-row 1", "--header-row 2", SIGNAL)],
    "must be below the header": [("Title\n" + TABLE, "--first-row 2", "--first-row 3", SIGNAL)],
    "the limit for variables": [
        (text(ACROSS) + "a,1\n" * 20_000, "--transpose", "--transpose --range A1:I3", SIGNAL),
        (TABLE + "\n" + "Remark\n" * 20_000, "--transpose --last-row 9", "--last-row 9", SIGNAL),
    ],
    "is neither text nor a workbook": [
        (("µ" + TABLE).encode("utf-32-be"), "", "--encoding utf-32-be", SIGNAL)
    ],
    "or save the file as UTF-8": [
        (("µ" + TABLE).encode("cp1252"), "--encoding utf-8", "--encoding cp1252", SIGNAL),
    ],
    ". Name the right encoding with --encoding.": [
        (stata(["Köln"] * 8), "--encoding utf-8", "--encoding cp1252", SIGNAL)
    ],
    "is not. Leave it out": [
        (TABLE, "--sheet 1", "", SIGNAL),
        (workbook(d=[NAMES, *ROWS]), "--sep ,", "", SIGNAL),
        (workbook(d=[NAMES, *ROWS]), "--encoding utf-8", "", SIGNAL),
        (stata(["Oslo"] * 8), "--header-row 1", "", SIGNAL),
    ],
    "two or more different columns": [
        (REPLICATES, "-x x --stack a", "-x x --stack a,b", [2, 3, 5, 4, 7, 9])
    ],
}


def options_in(words):
    return set(re.findall(r"--[a-z-]+", words))


def changed(given, mended):
    """The options that were added, dropped or given another value."""
    before, after = (set(re.findall(r"--[a-z-]+(?: [^-]\S*)?", each)) for each in (given, mended))
    return options_in(" ".join(before ^ after))


@pytest.mark.parametrize("message", CASES)
def test_each_option_that_an_error_suggests_helps(message, write, cli, as_json):
    suggested, shown = set(), set()
    for content, given, mended, y in CASES[message]:
        path = write(content)
        refusal = cli("influence", path, *shlex.split(given))
        words = " ".join(refusal.stderr.partition("Error:")[2].split())
        assert message in words
        assert changed(given, mended) & options_in(words)
        found = as_json("influence", path, *shlex.split(mended), "--top", 0)
        assert [row["y"] for row in found["observations"]] == y
        # An option in brackets only says where a name was typed.
        suggested |= options_in(re.sub(r"\(--[a-z]+\):", "", words))
        shown |= changed(given, mended)
    assert suggested <= shown


def test_every_error_that_names_an_option_has_a_case():
    files = (Path(regdiag.__file__).parent / "reading").glob("*.py")
    calls = (node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8"))))
    errors = [
        ast.unparse(call)
        for call in calls
        if isinstance(call, ast.Call) and getattr(call.func, "id", "").endswith("Error")
    ]
    named = [error for error in errors if re.search(r"--[a-z{]", error)]
    assert len(named) > 8
    assert [error for error in named if not any(words in error for words in CASES)] == []
