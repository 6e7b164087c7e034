"""Redirected and closed streams, signals, and as much of Windows as can be simulated."""

import ctypes
import errno
import io
import os
import shlex
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest
from support import sample

from regdiag import RegdiagError
from regdiag.cli import streams
from regdiag.core import files
from regdiag.core import shell as shells

CADMIUM = sample("cadmium")
posix = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell and signals")


@pytest.fixture
def shell(tmp_path):
    def run(rest, command="fit"):
        start = shlex.join([sys.executable, "-m", "regdiag", command, str(CADMIUM)])
        line = f"{start} {rest}"
        return subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, text=True)

    return run


@pytest.mark.slow
@posix
@pytest.mark.parametrize("target", ["/dev/stdout >>", "/dev/fd/3 3>>", "link >>"])
def test_output_to_a_stream_is_appended_where_the_shell_appends(target, shell, write, tmp_path):
    log = write("earlier\n", "log")
    (tmp_path / "link").symlink_to("/dev/stdout")
    assert shell(f"--format csv -o {target} log").returncode == 0
    assert log.read_text().startswith("earlier\nterm,estimate")


def test_a_read_only_file_is_kept(cli, write):
    path = write("precious", "out.json")
    path.chmod(0o444)
    result = cli("fit", CADMIUM, "-o", path)
    assert (result.exit_code, path.read_text()) == (1, "precious")
    assert "is read-only" in result.stderr


@pytest.mark.slow
@posix
@pytest.mark.parametrize(
    ("name", "ignored", "left"),
    [("SIGHUP", False, []), ("SIGTERM", False, []), ("SIGHUP", True, ["o.txt"])],
)
def test_a_signal_leaves_no_temporary_file(name, ignored, left, tmp_path):
    script = f"""
import signal
from regdiag.__main__ import run
from regdiag.presentation.writers import write
def render(*_):
    yield "half"
    signal.raise_signal(signal.{name})
write.render = render
signal.signal(signal.{name}, signal.SIG_IGN if {ignored} else signal.SIG_DFL)
run()
"""
    done = subprocess.run([sys.executable, "-c", script, "fit", CADMIUM, "-o", tmp_path / "o.txt"])
    assert done.returncode == (0 if ignored else 128 + getattr(signal, name))
    assert os.listdir(tmp_path) == left  # noqa: PTH208


@pytest.mark.slow
@posix
@pytest.mark.parametrize(
    ("command", "rest", "code", "message"),
    [
        ("fit", ">&-", 1, "Standard output is closed"),
        ("fit", "-o /dev/stdout --json >&-", 1, "cannot be written"),
        ("predict", "--new - <&-", 1, "Standard input is closed"),
        ("fit", "-y nothing 2>&-", 1, ""),
        ("fit", "--nothing 2>&-", 2, ""),
    ],
)
def test_a_closed_stream_that_is_needed(command, rest, code, message, shell):
    done = shell(rest, command)
    assert (done.returncode, done.stdout) == (code, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.slow
@posix
@pytest.mark.parametrize(
    "rest", ["-o out.csv <&- >&- 2>&-", "-o out.csv 2</dev/null", "--format csv >out.csv 2>&-"]
)
def test_a_closed_stream_that_is_not(rest, shell, cli, tmp_path):
    assert shell(rest).returncode == 0
    assert (tmp_path / "out.csv").read_text() == cli("fit", CADMIUM, "--format", "csv").stdout


@pytest.mark.parametrize("platform", ["win32", "linux"])
def test_einval_is_a_closed_pipe_on_windows_only(platform, monkeypatch, tmp_path):
    class Refusing(io.FileIO):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(files, "sys", SimpleNamespace(platform=platform))
    with Refusing(tmp_path / "pipe", "w") as pipe:
        monkeypatch.setattr(streams, "sys", SimpleNamespace(stdout=pipe))
        if platform == "win32":
            assert streams.write_result(["text"], True) is False
        else:
            with pytest.raises(RegdiagError, match="Invalid argument"):
                streams.write_result(["text"], True)


def test_a_formula_is_no_pattern_of_file_names_on_windows(write, tmp_path):
    write("", "grain~ear-and-root")
    script = """
import os, types, click.core
from regdiag.__main__ import run
click.core.os = types.SimpleNamespace(**vars(os) | {"name": "nt"})
run()
"""
    words = ["fit", CADMIUM, "--formula", "grain~ear*root", "--format", "csv"]
    done = subprocess.run([sys.executable, "-c", script, *words], cwd=tmp_path, capture_output=True)
    assert b"\near:root," in done.stdout


@pytest.mark.parametrize("accepts", [True, False])
def test_colour_on_windows_only_in_virtual_terminal_mode(accepts, monkeypatch):
    modes = []

    def get_mode(_, mode):
        mode.contents.value = 3
        return 1

    kernel = SimpleNamespace(
        GetStdHandle=lambda _: 7,
        GetConsoleMode=get_mode,
        SetConsoleMode=lambda _, mode: modes.append(mode) or accepts,
    )
    console = SimpleNamespace(isatty=lambda: True)
    monkeypatch.setattr(ctypes, "WinDLL", lambda _: kernel, raising=False)
    monkeypatch.setattr(streams, "sys", SimpleNamespace(platform="win32", stdout=console))
    monkeypatch.setenv("NO_COLOR", "")
    monkeypatch.setenv("TERM", "")
    assert (streams.wants_colour(), modes) == (accepts, [7])


@pytest.mark.parametrize(
    ("word", "cmd", "powershell"),
    [
        ("--no-intercept", "--no-intercept", "--no-intercept"),
        (r"C:\data\a.csv", r"C:\data\a.csv", r"C:\data\a.csv"),
        ("a,b", '"a,b"', '"a,b"'),
        ("-0.5", '"-0.5"', '"-0.5"'),
        ("y ~ (a + b)^2", '"y ~ (a + b)^2"', '"y ~ (a + b)^2"'),
        ("y ~ `it's` + `$`", '"y ~ `it\'s` + `$`"', "'y ~ `it''s` + `$`'"),
        ("%Cd,%Pb", '""^%"Cd,"^%"Pb"', '"%Cd,%Pb"'),
        ('g == "a&b"', '"g == ""a&b"""', "'g == \"a&b\"'"),
        ("a b\\", '"a b\\\\"', '"a b\\"'),
    ],
)
def test_words_are_quoted_for_the_shells_of_windows(word, cmd, powershell, monkeypatch):
    monkeypatch.setattr(shells, "sys", SimpleNamespace(platform="win32"))
    for variables, quoted in (
        ({"PROMPT": "$P$G"}, cmd),
        ({}, powershell),
        ({"MSYSTEM": "MINGW64"}, shlex.quote(word)),
    ):
        monkeypatch.setattr(shells, "os", SimpleNamespace(environ=variables))
        assert shells.quote(word) == quoted


def test_a_line_break_is_spelt_out_for_powershell(monkeypatch):
    monkeypatch.setattr(shells, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(shells, "os", SimpleNamespace(environ={}))
    assert shells.quote("cost\n($)") == '"cost$([char]10)(`$)"'


def test_a_command_for_powershell(cli, write, monkeypatch):
    monkeypatch.setattr(shells, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(shells, "os", SimpleNamespace(environ={}))
    write(CADMIUM.read_bytes(), "my data.csv")
    assert 'regdiag fit "my data.csv"' in cli("select", "my data.csv").stdout
