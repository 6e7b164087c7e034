"""A command that is shown runs as it stands, whatever its file and its columns are called."""

import html
import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from support import random_frame

from regdiag.presentation.writers import terminal

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("bash"), reason="needs bash, and any file name"
)

FILES = ["a\tb", "a\nb", os.fsdecode(b"m\xe4rz"), "it's \\n\t1", "-\x1b[1m", "\u202eright"]
COLUMNS = [
    *(
        "dose\n(mg)",
        "dose\r\n(mg)",
        "it's\t\\1",
        "a\u2028b",
        "bell\a7",
        "-x",
        "a, b",
        "a$",
        "a\xa0b",
    ),
    "a name that is too long for one line of a narrow terminal,\nand has a line break as well",
]
FRAME = random_frame(1, n=40, predictors=2).assign(y=lambda f: f.y + 9 * f.x1 + 9 * f.x2)


def pasted(text):
    """The arguments that bash makes of the last command in this text."""
    command = re.findall(r"^ +(regdiag (?:.*\\\n)*.*)", text, re.M)[-1]
    script = f"regdiag() {{ printf '%s\\0' \"$@\"; }}\n{command}"
    return list(map(os.fsdecode, subprocess.check_output(["bash", "-c", script]).split(b"\0")[:-1]))


def terms(cli, words):
    result = cli(*[word for word in words if word != "--brief"], "--json")
    assert result.exit_code == 0, result.stderr
    return [line["term"] for line in json.loads(result.stdout)["coefficients"]]


@pytest.mark.parametrize("format", ["text", "markdown"])
@pytest.mark.parametrize("name", FILES)
def test_an_odd_file(name, format, cli, write):
    write(FRAME.to_csv(index=False), name)
    words = pasted(cli("select", f"./{name}", "--format", format).stdout)
    assert terms(cli, words)[1:] == ["x1", "x2"]


@pytest.mark.parametrize("name", COLUMNS)
def test_an_odd_column(name, cli, write):
    path = write(FRAME.rename(columns={"x1": name, "y": f"y {name}"}).to_parquet(), "d.parquet")
    assert terms(cli, pasted(cli("select", path.name).stdout))[1:] == [name, "x2"]
    formula = ["--formula", f"`y {name}` ~ I(`{name}` + 1) + x2"]
    words = pasted(cli("select", path.name, *formula).stdout)
    assert terms(cli, words) == terms(cli, ["fit", path.name, *formula])


def test_columns_that_differ_in_their_outer_spaces(cli, write):
    path = write(FRAME.rename(columns={"x1": "x", "x2": "x\n"}).to_parquet(), "d.parquet")
    assert terms(cli, pasted(cli("select", path.name).stdout))[1:] == ["x", "x\n"]


def test_an_odd_group(cli, write):
    write(FRAME.assign(site=["north\n1", "south\t2"] * 20).to_parquet(), "d.parquet")
    words = pasted(cli("select", "d.parquet", "--by", "site").stdout)
    assert terms(cli, words)[1:] == ["x1", "x2"]


def test_the_command_on_a_page(cli, write, tmp_path):
    write(FRAME.to_csv(index=False), FILES[0])
    cli("compare", FILES[0], "-x", "x1", "-o", "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    command = html.unescape(re.findall(r"<pre><code>(regdiag .*?)</code>", page)[-1])
    assert pasted(f" {command}")[:2] == ["compare", FILES[0]]


def test_no_command_is_broken_inside_a_word():
    names = [f"concentration_of_sample_{k}" for k in range(6)]
    formula = f"y ~ {' + '.join(names)}"
    lines = terminal._command(["regdiag fit", "a.csv", f"--formula {shlex.quote(formula)}"], 60)
    assert all(any(name in line for line in lines) for name in names)
    assert shlex.split("\n".join(lines).replace("\\\n", ""))[-1] == formula
