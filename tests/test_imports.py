"""Data flows one way, and imports point the other."""

import ast

import pytest
from support import ROOT

# A part may import only from those before it.
ORDER = [
    *("errors", "arrays", "notes", "wording", "safe_text", "names", "table_names", "progress"),
    *("parallel", "files", "storage", "figures", "options", "command_options"),
    *("reading", "model", "diagnostics", "assumptions", "estimators", "selection", "prediction"),
    *("resistant", "joint", "procedure", "results", "output", "plots", "page"),
    *("result", "api", "cli", "__main__"),
]
SHOWING = {
    "click": {"cli", "output"},
    "rich": {"output"},
    "matplotlib": {"plots", "page"},
    "jinja2": {"page"},
}
SOURCES = [
    path for path in (ROOT / "regdiag").rglob("*.py") if path != ROOT / "regdiag" / "__init__.py"
]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def part_of(path):
    return path.relative_to(ROOT / "regdiag").parts[0].removesuffix(".py")


@pytest.mark.parametrize("part", sorted({part_of(path) for path in SOURCES}))
def test_imports_point_one_way(part):
    found = [names for path in SOURCES if part_of(path) == part for names in imports_of(path)]
    own = {names[1] for names in found if names[0] == "regdiag"} - {"__version__"}
    assert own - set(ORDER[: ORDER.index(part) + 1]) == set()
    assert [names[0] for names in found if part not in SHOWING.get(names[0], {part})] == []
