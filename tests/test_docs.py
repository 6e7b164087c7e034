"""The manual describes the product as it is."""

import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from functools import cache

import click
import numpy as np
import pandas as pd
import pytest
from support import ROOT

import regdiag
from regdiag.cli import main
from regdiag.core.options.laws import LAWS
from regdiag.diagnostics.assumptions.battery import ASSUMPTIONS
from regdiag.presentation.findings.causes import WORDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text("utf-8") for page in PAGES)
REFERENCE = {
    name: (ROOT / "docs" / f"{name}.md").read_text("utf-8")
    for name in ("codes", "commands", "output")
}
SOURCE = "\n".join(path.read_text("utf-8") for path in (ROOT / "regdiag").rglob("*.py"))


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


@pytest.fixture
def with_samples(cli, tmp_path):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    return cli


LINES = re.findall(r"^regdiag \w+ sample_data.*", "".join(blocks("sh")), re.MULTILINE)


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("jq") and shutil.which("bash")), reason="needs bash and jq")
@pytest.mark.usefixtures("with_samples")
@pytest.mark.parametrize("script", blocks("bash"), ids=lambda script: script[:60])
def test_documented_pipelines_print_what_they_say(script):
    command = f'regdiag() {{ {shlex.quote(sys.executable)} -m regdiag "$@"; }}\n{script}'
    out = subprocess.check_output(["bash", "-eo", "pipefail", "-c", command], text=True)
    assert out.splitlines() == re.findall(r"^#> (.*)", script, re.MULTILINE)


@pytest.mark.slow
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
    guides = [page for page in PAGES if page.stem not in REFERENCE]
    assert sum(len(page.read_text("utf-8").split()) for page in guides) < 14_000


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def entries(page, first_header):
    """The lines of the reference's tables that begin so, by header, with their section's anchor."""
    found = []
    for section in re.split(r"^#+ ", REFERENCE[page], flags=re.MULTILINE):
        for table in re.findall(rf"^\| {first_header} \|.*\n(?:\|.*\n)+", section, re.MULTILINE):
            header, _, *lines = (re.split(r" ?(?<!\\)\| ?", x)[1:-1] for x in table.splitlines())
            anchor = {"section": anchor_of(section.partition("\n")[0])}
            found += [dict(zip(header, line, strict=True)) | anchor for line in lines]
    return found


def names(cell):
    return re.findall(r"`([^`]+)`", cell)


def listed(page, header):
    """The names that have a line. Each line must have exactly one."""
    return {name for [name] in (names(entry[header]) for entry in entries(page, header))}


def commands_in(cell):
    return main.commands.keys() - names(cell) if cell.startswith("All") else set(names(cell))


def options_of(command):
    """Those that its help shows, by the words that start their line in the reference."""
    parameters = main.commands[command].get_params(click.Context(main, help_option_names=[]))
    shown = [p for p in parameters if isinstance(p, click.Option) and not p.hidden]
    return {" ".join(filter(None, [*p.opts, p.metavar])): p.declared for p in shown}


@pytest.mark.parametrize("command", main.commands)
def test_each_option_has_one_line_with_its_default_and_no_line_is_stale(command):
    lines = [e for e in entries("commands", "Option") if command in commands_in(e["Commands"])]
    documented, options = [" ".join(names(line["Option"])) for line in lines], options_of(command)
    assert sorted(documented) == sorted(options)
    for name, line in zip(documented, lines, strict=True):
        if default := options[name].default:
            assert line["Default"].strip("`") == str(default).removesuffix(".0"), name


def test_the_manual_names_no_option_or_command_that_is_not_there():
    flags = {flag for c in main.commands for name in options_of(c) for flag in name.split()}
    flags |= {"--help", "--version"}
    assert set(re.findall(r"(?<![\w-])--[a-zA-Z][\w-]*", MANUAL)) <= flags
    lines = [*entries("commands", "Option"), *entries("output", "File")]
    assert {name for line in lines for name in names(line["Commands"])} <= {*main.commands}


@pytest.mark.parametrize(
    ("page", "header", "meaning"),
    [
        ("commands", "Option", "Meaning"),
        ("output", "Table", "Contents"),
        ("output", "Column", "Meaning"),
        ("output", "File", "What it shows"),
        ("codes", "Code", "Meaning"),
    ],
)
def test_an_entry_stands_once_in_its_section_and_is_a_sentence(page, header, meaning):
    lines = entries(page, header)
    assert [x[header] for x in lines if not re.fullmatch(r"\S+ \S+ .*\.", x[meaning])] == []
    assert max(Counter((line["section"], line[header]) for line in lines).values()) == 1


def example_table():
    """Replicates of a sigmoid with one outlier, and of a count. The blanks can give limits."""
    rng, dose = np.random.default_rng(1), np.repeat([0, 0.5, 1, 2, 4, 8, 16, 32, 64], 4)
    y = 5 + 90 * dose**2 / (16 + dose**2) + rng.normal(size=36) + 9 * (np.arange(36) == 17)
    count = rng.poisson(5 + dose / 8) + 30 * (np.arange(36) == 17)
    other = rng.normal(size=36)
    return pd.DataFrame({"dose": dose, "z": other, "g": ["p", "q"] * 18, "k": count, "y": y})


DATA = example_table()
ONE = {"predictors": "dose"}
COUNT, CURVE = {"response": "k", "family": "poisson"}, ONE | {"curve": "4pl"}
POINT = {"at": "dose=3,z=0"}
# Between them, these bring about every column and every graph of each command.
VARIANTS = {
    "fit": [
        {"se": "hc3", "weights": "k"},
        ONE | {"x_error": "dose=0.01", "power": 0},
        COUNT,
        CURVE | {"compare": "g"},
        ONE | {"curve": "5pl"},
    ],
    "advise": [COUNT, ONE | {"exclude": 18}],
    "validate": [{"P": 0.01, "power": 0}, COUNT, CURVE],
    "columns": [{}, COUNT, CURVE],
    "influence": [
        ONE | {"weights": "k", "keep_columns": True, "power": 0},
        {"response": ["y", "k"]},
        COUNT,
        CURVE,
    ],
    "robust": [ONE | {"power": 0}],
    "fragility": [{"max_rows": 6}],
    "select": [{}, {"method": "forward"}, ONE | {"method": "degree", "max_degree": 3, "power": 0}],
    "transform": [ONE | {"response": "k"}],
    "collinearity": [{}, COUNT],
    "gpcr": [ONE | {"degree": 2, "power": 0}],
    "ridge": [ONE | {"degree": 2, "power": 0}],
    "predict": [
        POINT | {"tolerance": 0.9, "power": 0},
        POINT | COUNT,
        CURVE | {"at": "dose=3"},
        ONE | {"inverse": 50},
    ],
    "calibrate": [ONE | {"signal": 50}, CURVE, ONE | {"standard_addition": True}],
    "compare": [ONE | {"level": 5}],
}
# `report` returns the tables of `fit`, and has its graphs on its page.
WITH_TABLES = [command for command in main.commands if command != "report"]


@cache
def results_of(command):
    model = {"response": "y", "predictors": "dose,z"}
    return [getattr(regdiag, command)(DATA, **model | v) for v in VARIANTS.get(command, [{}])]


def entry_for(column, table):
    """The name under which the reference has a column that is named after the data."""
    term = r"\(Intercept\)|dose(\^2)?|z|(bottom|top|ec50|hill|asymmetry)(\[.\])?"
    if table in ("predictions", "observations") and re.fullmatch("dose|z|g|k|input_y", column):
        return "<column>"
    patterns = {
        "<term>": term,
        "<response>: <term>": f"[yk]: ({term})",
        "residual_<response>": "residual_[yk]",
    }
    return next((name for name, like in patterns.items() if re.fullmatch(like, column)), column)


@cache
def columns_of(command):
    """Each table's columns, in any variant. The counts of lists of rows are described together."""
    found = defaultdict(set)
    for result in results_of(command):
        is_joint = isinstance(result.input.response[0], list)
        for name in (
            {*result.tables} - {"masking", "influence_functions"} if is_joint else result.tables
        ):
            if (name, result.input.link[0]) != ("allocation", "log") and result[name] is not None:
                own = {*result[name]}
                found[name] |= {entry_for(c, name) for c in own - {f"{c}_count" for c in own}}
    return found


def sections_of(command):
    """For each of its tables, the sections that the reference gives for the columns."""
    own = ("tables-of-every-command", f"tables-of-{command}")
    lines = [line for line in entries("output", "Table") if line["section"] in own]
    return {names(x["Table"])[0]: re.findall(r"\(#(.*?)\)", x["Columns"]) for x in lines}


@cache
def columns_by_section():
    found = defaultdict(set)
    for line in entries("output", "Column"):
        [name] = names(line["Column"])
        found[line["section"]].add(name)
    return found


@pytest.mark.parametrize("command", WITH_TABLES)
def test_each_table_and_each_of_its_columns_has_a_line(command):
    sections, described = sections_of(command), columns_by_section()
    # The first after `input` is the one that CSV holds.
    assert list(sections) == list(results_of(command)[0].tables)
    assert columns_of(command).keys() == sections.keys()
    for table, columns in columns_of(command).items():
        assert columns - {c for s in sections[table] for c in described[s]} == set(), table
        assert [s for s in sections[table] if not columns & described[s]] == [], table


def test_no_line_describes_a_column_that_is_not_there():
    unseen = {section: set(columns) for section, columns in columns_by_section().items()}
    for command in WITH_TABLES:
        for table, sections in sections_of(command).items():
            for section in sections:
                unseen[section] -= columns_of(command)[table]
    assert {section: columns for section, columns in unseen.items() if columns} == {}


@pytest.mark.parametrize(
    ("header", "command", "table"),
    [
        ("Diagnostic", "influence", "survey"),
        ("Test", "check", "tests"),
        ("Limit", "calibrate", "limits"),
    ],
)
def test_the_lines_of_a_table_are_listed(header, command, table):
    found = {name for result in results_of(command) for name in result[table][header.lower()]}
    assert listed("output", header) == found


def test_the_laws_and_the_causes_are_listed():
    laws = {names(x["Law"])[0]: names(x["Equation"])[0] for x in entries("commands", "Law")}
    assert laws == {name: law.equation for name, law in LAWS.items()}
    assert listed("output", "Cause") == {*WORDS, "outliers", "influential", "collinearity"}


@pytest.mark.slow
@pytest.mark.parametrize("command", WITH_TABLES)
def test_each_graph_has_a_line_and_no_line_is_stale(command):
    lines = [line for line in entries("output", "File") if command in names(line["Commands"])]
    drawn = {name for result in results_of(command) for name in result.figures}
    assert drawn == {names(line["File"])[0] for line in lines}


def test_each_code_has_a_line_and_no_line_is_stale():
    found, documented = set(re.findall(r'Note\(\s*"(\w+)"', SOURCE)), listed("codes", "Code")
    assert "exact_fit" in found
    assert found - documented == set()
    # `check` takes the last word of an assumption for its code.
    written = {*re.findall(r'"(\w+)"', SOURCE), *(name.split()[-1] for name in ASSUMPTIONS)}
    assert documented - written == set()


def test_the_files_that_the_manual_names_are_there():
    found = (p for top in ("regdiag", "tests", "benchmarks") for p in (ROOT / top).rglob("*"))
    paths = {path.as_posix() + "/" * path.is_dir() for path in found}
    named = set(re.findall(r"`((?:[\w.]+/)*\w+\.py|(?:\w+/)+)`", MANUAL))
    named = {name.replace("NAME", "groups") for name in named}
    assert {name for name in named if not any(p.endswith(f"/{name}") for p in paths)} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        text = (page.parent / file if file else page).read_text("utf-8")
        anchors = list(map(anchor_of, re.findall(r"^#+ (.*)", text, re.MULTILINE)))
        if anchor and anchors.count(anchor) != 1:
            broken.append(f"{file}#{anchor}")
    assert broken == []
