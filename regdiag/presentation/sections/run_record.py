"""What it takes to get a page again."""

from collections.abc import Sequence

from regdiag.core.version import __version__
from regdiag.model.build import Model
from regdiag.presentation.sections.blocks import Blocks, Fields, ShellCommand


def run_blocks(model: Model, command: Sequence[str]) -> Blocks:
    from importlib.metadata import version  # slow to import

    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    yield ShellCommand(command)
    yield Fields(
        [
            ("Version", f"regdiag {__version__}, with {libraries}"),
            ("Input", model.table.origin.name),
            ("SHA-256", model.table.sha256 or "none, as the table came from no file"),
        ]
    )
