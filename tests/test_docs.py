"""The manual describes the product as it is."""

import re
import shlex
import shutil
import subprocess
import sys
from functools import partial

import click
import pytest
from support import ROOT, sample

import regdiag
from regdiag.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text("utf-8") for page in PAGES)
# Options that bring further columns.
VARIANTS = {
    "fit": [{"se": "hc3"}, {"x_error": "ear=0.01"}],
    "calibrate": [{"predictors": "ear", "signal": 5}],
    "compare": [{"predictors": "ear", "level": 5}],
    "validate": [{"P": 0.01}],
    "predict": [
        {"new": sample("cadmium"), "tolerance": 0.9, "power": 0},
        {"predictors": "ear", "inverse": 5},
    ],
}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


@pytest.fixture
def with_samples(cli, tmp_path):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    return cli


LINES = re.findall(r"^regdiag \w+ sample_data.*", "".join(blocks("sh")), re.MULTILINE)


@pytest.mark.skipif(not (shutil.which("jq") and shutil.which("bash")), reason="needs bash and jq")
@pytest.mark.usefixtures("with_samples")
@pytest.mark.parametrize("script", blocks("bash"), ids=lambda script: script[:60])
def test_documented_pipelines_print_what_they_say(script):
    command = f'regdiag() {{ {shlex.quote(sys.executable)} -m regdiag "$@"; }}\n{script}'
    out = subprocess.check_output(["bash", "-eo", "pipefail", "-c", command], text=True)
    assert out.splitlines() == re.findall(r"^#> (.*)", script, re.MULTILINE)


@pytest.mark.parametrize("line", LINES)
def test_documented_commands_run(with_samples, line):
    result = with_samples(*shlex.split(line, comments=True)[1:])
    assert result.exit_code == 0
    assert result.stdout or "Wrote" in result.stderr


@pytest.mark.usefixtures("with_samples")
@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: code.splitlines()[0])
def test_documented_python_runs(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("transcript", blocks("console"), ids=lambda text: text.splitlines()[0])
def test_transcripts_show_real_output(with_samples, transcript):
    command, shown = transcript.split("\n", 1)
    result = with_samples(*shlex.split(command)[2:])
    for excerpt in shown.split("[...]"):
        assert excerpt.strip() in result.stdout


def test_the_guides_are_short():
    """The reference must list every option, table and code, and so has no limit."""
    guides = [page for page in PAGES if page.name not in ("codes.md", "commands.md", "output.md")]
    assert sum(len(page.read_text("utf-8").split()) for page in guides) < 14_000


@pytest.mark.parametrize("name", main.commands)
def test_every_option_table_and_column_is_documented(name):
    parameters = main.commands[name].get_params(click.Context(main, help_option_names=[]))
    options = {flag for p in parameters for flag in p.opts if flag.startswith("-")}
    assert {flag for flag in options if not re.search(rf"`{flag}[` ]", MANUAL)} == set()
    if name == "report":
        return
    run = partial(getattr(regdiag, name), sample("cadmium"))
    results = [run(**options) for options in VARIANTS.get(name, [{}])]
    tables = [result[table] for result in results for table in result.tables]
    names = {c.removesuffix("_count") for table in tables if table is not None for c in table}
    result = results[0]
    names -= {"(Intercept)", "ear", "stem_leaf", "root"}
    names |= {*result.tables, *(result.survey.diagnostic if "survey" in result.tables else ())}
    assert {word for word in names if f"`{word}`" not in MANUAL} == set()


def test_every_note_code_is_documented():
    sources = (ROOT / "regdiag").rglob("*.py")
    found = {
        c for path in sources for c in re.findall(r'Note\(\s*"(\w+)"', path.read_text("utf-8"))
    }
    listed = re.findall(
        r"^\| `(\w+)` \| .*\. \|$", (ROOT / "docs" / "codes.md").read_text("utf-8"), re.M
    )
    assert "exact_fit" in found
    assert found - set(listed) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    broken = []
    for file, anchor in links:
        text = (page.parent / file if file else page).read_text("utf-8")
        if anchor and f"# {anchor.replace('-', ' ')}\n" not in text.lower():
            broken.append(f"{file}#{anchor}")
    assert broken == []
