"""Each option that an error of the reader suggests makes the table readable."""

import shlex

import pytest
from plain import DOSE, NAMES, ROWS, SIGNAL, TEMP, text

TABLE = text([NAMES, *ROWS])
ACROSS = [["dose", *DOSE], ["temp", *TEMP], ["signal", *SIGNAL]]
DATED = [[f"0{i + 1}/03/2024", y] for i, y in enumerate(SIGNAL)]
THOUSANDS = [["x", "y"], *([f"1,{i}00", y] for i, y in enumerate([3, 5, 4, 8, 9]))]
# The file, the options that are refused, the remedy, and the response that then results.
CASES = [
    (text(ACROSS), "", "--transpose", SIGNAL),
    (text([["", *"abcdefgh"], *ACROSS]), "", "--transpose", SIGNAL),
    (text([["x", "y"], *DATED]), "-x x", "--date-order dmy", SIGNAL),
    (text(THOUSANDS, ";"), "", "--decimal ,", [3, 5, 4, 8, 9]),
    (text(THOUSANDS, ";"), "", "--thousands ,", [3, 5, 4, 8, 9]),
    (text(ACROSS) + "a,1\n" * 20_000, "--transpose", "--range A1:I3", SIGNAL),
    ("x;y\n1.5;1,000\n2.5;2\n3.5;4.5\n", "", "--thousands ,", [1000, 2, 4.5]),
    (
        "x,y\n1,lost\n2,gone\n3,gone\n4,void\n5,2\n6,3\n7,3\n",
        "-y y",
        "--na lost --na gone --na void",
        [2, 3, 3],
    ),
    (TABLE + "13,20,lost\n", "", "--na lost", SIGNAL),
    (TABLE + "13,20,lost\n", "", "--exclude 9", SIGNAL),
    (TABLE + "bias,0.2,0.4\n", "", "--last-row 9", SIGNAL),
    ("1950,1961\n" + text(ROWS), "", "--first-row 2", SIGNAL),
    (TABLE + "1,2,3,4\n", "", "--last-row 9", SIGNAL),
    (
        "name,1,2\n" + text([f"s{i}", i, y] for i, y in enumerate(SIGNAL)),
        "",
        "--header-row 1",
        SIGNAL,
    ),
    (
        "zero,9,104\n" + text([f"s{i}", i, y] for i, y in enumerate(SIGNAL)),
        "",
        "--no-header",
        [104, *SIGNAL],
    ),
    (text([NAMES, *ROWS], ":"), "", "--sep :", SIGNAL),
    (("µ" + TABLE).encode("utf-32-be"), "", "--encoding utf-32-be", SIGNAL),
    ("a,b\n" + "1,2\n" * 20 + "1,2,3,4\n" + TABLE, "", "--header-row 23", SIGNAL),
]


@pytest.mark.parametrize(
    ("content", "given", "remedy", "y"), CASES, ids=[case[2] for case in CASES]
)
def test_the_suggested_option_helps(content, given, remedy, y, write, cli, as_json):
    path = write(content)
    refusal = cli("fit", path, *shlex.split(given))
    assert refusal.exit_code == 1
    assert remedy.split()[0] in refusal.stderr
    found = as_json("influence", path, *shlex.split(f"{given} {remedy}"), "--top", 0)
    assert [row["y"] for row in found["observations"]] == y
