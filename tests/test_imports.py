"""Data flows one way, and imports point the other."""

import ast
import re

import pytest
from support import ROOT

from regdiag.commands import COMMANDS

LAYERS = {
    "basics": ("errors", "system", "language", "options"),
    "statistics": (
        *("reading", "model", "diagnostics", "glm", "assumptions", "estimators", "selection"),
        *("prediction", "resistant", "joint", "procedure", "causes", "laboratory"),
        "validation",
    ),
    "showing": ("tables", "findings", "text", "plots", "page", "output", "formats"),
    "shared by a few commands": ("surveying", "shrinking"),
    "asking": ("commands", "api", "cli", "__main__"),
}
# A part may import only from those before it.
ORDER = [part for layer in LAYERS.values() for part in layer]
# Where a library for showing may be used. Any command's `graphs` may use matplotlib too.
SHOWING = {
    "click": {"cli", "formats"},
    "rich": {"formats"},
    "matplotlib": {"plots", "page"},
    "jinja2": {"page"},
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
    used = {names[0] for path in paths if "graphs" not in path.stem for names in imports_of(path)}
    assert {library for library in used if part not in SHOWING.get(library, {part})} == set()


def test_each_command_is_a_folder_and_only_report_uses_others():
    folders = {path.parent.name for path in PACKAGE.glob("commands/*/__init__.py")}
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
