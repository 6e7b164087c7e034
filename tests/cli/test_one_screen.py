"""--brief, the recap on a terminal, and the ways to name a command."""

import os
import re
import shlex
import subprocess
import sys

import pytest
from support import sample, sweep

from regdiag.cli import main

NEEDED = {
    "predict": lambda data: ["--new", data],
    "report": lambda _: ["-o", "page.html"],
}
ONE_PREDICTOR = {"cadmium": "ear", "stackloss": "air_flow", "hbk": "X1"}


def next_command(text):
    line = text.rpartition("Next, ")[2].partition(":\n\n")[2].replace("\\\n", "")
    return shlex.split(line)[1:]


@pytest.mark.parametrize("data", sweep(ONE_PREDICTOR))
@pytest.mark.parametrize("command", main.commands)
def test_brief_fits_a_screen_and_its_next_command_runs(cli, as_json, command, data, monkeypatch):
    monkeypatch.setattr("regdiag.commands.report.output.PageOutput.page", lambda *_: "")
    words = [command, sample(data), *NEEDED.get(command, lambda _: [])(sample(data))]
    words += ["-x", ONE_PREDICTOR[data]] * (command in ("calibrate", "compare"))
    result = cli(*words, "--brief")
    assert result.exit_code == 0
    lines = result.stdout.splitlines()
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 80
    if command != "report":
        flowing = " ".join(result.stdout.split())
        whole = " ".join(cli(*words).stdout.split())
        unsaid = [f for f in as_json(*words)["findings"] if f["message"] not in flowing]
        # Only what fit gives to scripts alone may be missing.
        assert not any(finding["message"] in whole for finding in unsaid)
        assert {f["code"] for f in unsaid} <= (
            {"outliers", "influence", "refit", "unused", "assumptions"}
            if command == "fit"
            else set()
        )
    assert re.search(r"^-{9}|^\w+  +\S| = ", result.stdout, re.MULTILINE)
    assert cli(*next_command(result.stdout)).exit_code == 0


def test_brief_hides_no_warning(cli, write):
    data = write("x,y\n1,2.1\n2,3.9\n3,\n4,8.2\n5,9.8\n")
    assert "Left out 1 row" in cli("fit", data, "--brief").stdout


def test_brief_by_group_has_one_table(cli):
    words = ["calibrate", sample("hplc_run"), "-y", "area", "-x", "conc", "--id", "sample"]
    text = cli(*words, "--by", "analyte", "--brief").stdout
    assert len(re.findall(r"^(caffeine|theobromine) +tea ", text, re.MULTILINE)) == 2
    assert text.count("-----\n") == 1
    assert 'analyte == "caffeine"' in next_command(text)


def test_brief_is_printed_beside_a_whole_workbook_and_refused_in_json(cli, tmp_path):
    result = cli("fit", sample("steam"), "--brief", "-o", "out.xlsx")
    assert "Next, " in result.stdout
    assert (tmp_path / "out.xlsx").exists()
    for other in (["--json"], ["--table", "anova"]):
        result = cli("fit", sample("steam"), "--brief", *other)
        assert (result.exit_code, "--brief" in result.stderr) == (2, True)


def on_a_terminal(*words):
    pty = pytest.importorskip("pty", reason="needs a pseudo-terminal")
    ours, theirs = pty.openpty()
    call, pieces = [sys.executable, "-m", "regdiag", *words], []
    with subprocess.Popen(call, stdout=theirs, env=os.environ | {"NO_COLOR": "1", "LINES": "30"}):
        os.close(theirs)
        with pytest.raises(OSError, match="Input/output"):
            pieces.extend(iter(lambda: os.read(ours, 4096), None))
    os.close(ours)
    return b"".join(pieces).decode()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pseudo-terminal")
def test_only_a_long_text_on_a_terminal_ends_with_a_recap(cli):
    recap = on_a_terminal("fit", sample("cadmium")).partition("In short")[2]
    assert "The scatter grows" in recap
    assert len(recap.splitlines()) <= 18
    for short in (["--brief"], ["--json"], ["--table", "survey"]):
        assert "In short" not in on_a_terminal("fit", sample("cadmium"), *short)
    assert "In short" not in cli("fit", sample("cadmium")).stdout


def test_a_file_without_a_command_is_fitted(cli, write):
    data = write(sample("steam").read_bytes(), "steam")
    expected = cli("fit", "steam", "-x", "heat").stdout
    assert cli("steam", "-x", "heat").stdout == cli("-x", "heat", "steam").stdout == expected
    assert "Findings" in cli("-", stdin=data.read_text()).stdout
    assert "cannot be read" in cli("absent.csv").stderr


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("calibrat d.csv", "Did you mean 'calibrate'"),
        ("FIT", "'fit'"),
        ("d.csv fit", "comes first"),
    ],
)
def test_a_mistyped_command_gets_a_hint(cli, words, hint):
    result = cli(*words.split())
    assert (result.exit_code, hint in result.stderr) == (2, True)


def test_the_help_lists_each_command_once_under_a_question(cli):
    text = cli("--help").stdout.partition("Is my model sound?")[2]
    assert sorted(re.findall(r"^  (\w+)  ", text, re.MULTILINE)) == sorted(main.commands)
    assert re.search(r"Laboratory work\n  calibrate", text)
