"""Data flows one way, and imports point the other."""

import ast
import functools
import re
from graphlib import TopologicalSorter

import pytest
from support import ROOT

from regdiag.commands import COMMANDS
from regdiag.commands.influence.multivariate import MultivariateOutput

# A package may import only from those before it.
ORDER = [
    *("errors", "core", "reading", "model", "diagnostics", "methods", "advice", "presentation"),
    *("commands", "api", "cli", "__main__"),
]
# Where a library for showing may be used. Any command's `graphs` may use matplotlib too.
SHOWING = {
    "click": ("cli", "presentation/writers"),
    "rich": ("presentation/writers",),
    "matplotlib": ("presentation/plots", "presentation/html"),
    "jinja2": ("presentation/html",),
}
PACKAGE = ROOT / "regdiag"
SOURCES = [path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"]
NAMES = [command.name for command in COMMANDS]


@functools.cache
def parsed(path):
    return ast.parse(path.read_text("utf-8"))


def imports_of(path):
    for node in ast.walk(parsed(path)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import, which these tests cannot follow"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


@pytest.mark.parametrize("part", sorted({part_of(path) for path in SOURCES}))
def test_imports_point_one_way(part):
    paths = [path for path in SOURCES if part_of(path) == part]
    own = {names[1] for path in paths for names in imports_of(path) if names[0] == "regdiag"}
    assert own - {*ORDER[: ORDER.index(part) + 1]} == set()


def test_no_file_imports_one_that_imports_it_back():
    """Lazy imports count, and those for type checkers."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }

    def module_of(names):
        return ".".join(names if ".".join(names) in paths else names[:-1])

    graph = {name: {*map(module_of, imports_of(path))} for name, path in paths.items()}
    assert "regdiag.api" in graph["regdiag"]
    TopologicalSorter(graph).prepare()


@pytest.mark.parametrize("command", COMMANDS, ids=NAMES)
def test_the_parts_that_a_command_names_are_there(command):
    for parts in (command.parts, *[MultivariateOutput.parts] * (command.name == "influence")):
        found = {kind: command.resolve(name) for kind, name in parts._asdict().items() if name}
        if text := found.pop("text", None):
            found |= {"headings": text.headings, "table_blocks": text.table_blocks}
        assert "output" in found
        assert all(map(callable, found.values()))


def test_there_are_ten_packages_at_most():
    assert len(list(PACKAGE.glob("*/__init__.py"))) <= 10


@pytest.mark.parametrize("library", SHOWING)
def test_only_what_shows_uses_a_library_for_showing(library):
    users = [p for p in SOURCES if any(names[0] == library for names in imports_of(p))]
    places = [p.relative_to(PACKAGE).as_posix() for p in users if "graphs" not in p.stem]
    assert [place for place in places if not place.startswith(SHOWING[library])] == []


def test_each_command_is_a_folder_and_only_report_uses_others():
    folders = {path.parent.name for path in PACKAGE.glob("commands/[a-z]*/__init__.py")}
    assert folders == set(NAMES)
    for name in folders - {"report"}:
        paths = (PACKAGE / "commands" / name).glob("*.py")
        used = {names[2] for path in paths for names in imports_of(path) if "commands" in names}
        assert used & folders <= {name}


def test_shared_code_does_not_ask_which_command_runs():
    asks = re.compile(
        rf"""(command|\.name) (==|!=|in|not in) \(?"({"|".join(NAMES)})"|import_module"""
    )
    assert [path for path in SOURCES if asks.search(path.read_text("utf-8"))] == []
