"""Data flows one way, and imports point the other."""

import ast
import re

import pytest
from support import ROOT

from regdiag.commands import COMMANDS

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


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


@pytest.mark.parametrize("part", sorted({part_of(path) for path in SOURCES}))
def test_imports_point_one_way(part):
    paths = [path for path in SOURCES if part_of(path) == part]
    own = {names[1] for path in paths for names in imports_of(path) if names[0] == "regdiag"}
    assert own - {"__version__", *ORDER[: ORDER.index(part) + 1]} == set()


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
