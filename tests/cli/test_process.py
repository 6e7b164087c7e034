"""What only a real process shows: streams, terminals, exit codes and imports."""

import os
import subprocess
import sys

import pytest
from support import random_frame, required, sample, sweep

from regdiag.commands import COMMANDS

CADMIUM = sample("cadmium")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and terminals")


def command(*arguments):
    return [sys.executable, "-m", "regdiag", *map(str, arguments)]


def run(*arguments, env=None, **settings):
    environment = os.environ | (env or {})
    return subprocess.run(command(*arguments), capture_output=True, env=environment, **settings)


def imported(*arguments):
    lines = run(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}, text=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


@pytest.mark.parametrize("arguments", [["fit", "--help"], ["--help"], ["--version"]])
def test_help_imports_nothing_numerical(arguments):
    modules = imported(*arguments)
    assert "click" in modules
    assert not modules & {"numpy", "scipy", "pyarrow", "pandas", "matplotlib"}


@pytest.mark.parametrize("options", [[], ["--format", "csv"]])
def test_a_plain_fit_avoids_the_slow_imports(options):
    modules = imported("fit", sample("steam"), *options)
    assert "numpy" in modules
    assert not modules & {"pandas", "matplotlib", "scipy.stats"}
    assert options or "pyarrow" not in modules


@pytest.mark.parametrize("name", ["fit", "influence"])
def test_strict_exits_with_3_only_for_a_confirmed_outlier(cli, name):
    result = cli(name, CADMIUM, "--strict")
    assert (result.exit_code, result.stdout) == (3, cli(name, CADMIUM).stdout)
    assert cli(name, sample("stackloss_as_printed"), "--strict").exit_code == 0


def test_a_console_that_is_not_utf8(tmp_path):
    result = run("fit", CADMIUM, env={"PYTHONIOENCODING": "ascii"}, cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, b"")
    assert b"Predicted R2" in result.stdout


def test_redirected_input_is_not_overwritten(write):
    path = write(CADMIUM.read_bytes())
    with path.open() as file:
        assert run("fit", "-o", path, stdin=file).returncode == 1
    assert path.read_bytes() == CADMIUM.read_bytes()


@posix
def test_a_closed_pipe_ends_silently(write):
    path = write(random_frame(1, n=3000).to_csv(index=False))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command("influence", path, "--format", "csv"), **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@posix
def test_a_terminal_as_input_is_not_waited_for():
    ours, theirs = os.openpty()
    result = run("fit", stdin=theirs, timeout=60)
    os.close(ours)
    os.close(theirs)
    assert result.returncode == 2
    assert b"Name a file" in result.stderr


@posix
@pytest.mark.parametrize(("no_color", "coloured"), [("", True), ("1", False)])
def test_colour_only_on_a_terminal_and_never_with_no_color(no_color, coloured):
    ours, theirs = os.openpty()
    environment = os.environ | {"NO_COLOR": no_color, "TERM": "xterm"}
    subprocess.run(command("fit", CADMIUM, "--table", "anova"), stdout=theirs, env=environment)
    text = os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert (b"\x1b[" in text) == coloured


@pytest.mark.parametrize(
    "name", sweep(command.name for command in COMMANDS if command.name != "report")
)
def test_every_command_on_a_narrow_console_that_is_not_utf8(name, write):
    path = write(CADMIUM.read_text().replace("ear", "épi µg"), "données.csv")
    environment = {"PYTHONIOENCODING": "ascii", "COLUMNS": "40"}
    result = run(name, path.name, *required(name, path), env=environment, cwd=path.parent)
    assert (result.returncode, result.stderr) == (0, b"")
    assert b"grain" in result.stdout
    assert run(name, "--help", env=environment).returncode == 0


def test_shell_completion():
    words = {
        "_REGDIAG_COMPLETE": "bash_complete",
        "COMP_WORDS": "regdiag fit --refit-w",
        "COMP_CWORD": "2",
    }
    assert run(env=words, text=True).stdout.split() == ["plain,--refit-without"]
