"""Set blocks as Markdown, with pipe tables."""

import re
from collections.abc import Iterable, Iterator

from regdiag.core.wording import printable
from regdiag.presentation.sections import blocks
from regdiag.presentation.sections.blocks import Block, Grid

# An underscore inside a word, and a '<' that is only a comparison, are harmless as they are.
_MARKUP = re.compile(r"[\\`*\[\]|~$&]|<(?![\s\d])|(?<![^\W_])_|_(?![^\W_])")
_STARTS_A_BLOCK = re.compile(r"^(\d*)([#>]|[-+.)](?=\s))")


def _escape(text: str) -> str:
    return _MARKUP.sub(
        lambda match: "&lt;" if match[0] == "<" else f"\\{match[0]}", printable(text)
    )


def _prose(text: str) -> str:
    return _STARTS_A_BLOCK.sub(r"\1\\\2", _escape(text))


def render(document: Iterable[Block]) -> Iterator[str]:
    """The blocks as lines of Markdown, in which no text of the data acts as markup."""
    for position, block in enumerate(document):
        if position:
            yield ""
        match block:
            case blocks.Heading(text, level):
                yield f"{'#' * (level + 1)} {_escape(text)}"
            case blocks.Paragraph(text):
                yield _prose(text)
            case blocks.Bullets(items):
                yield from (f"- {_prose(item)}" for item in items)
            case blocks.Equation(pieces):
                yield f"> {_prose(' '.join(pieces))}"
            case blocks.ShellCommand(words):
                yield f"    {printable(' '.join(words))}"
            case blocks.Fields(items):
                yield from (f"- **{_escape(label)}:** {_escape(text)}" for label, text in items)
            case Grid():
                yield from _grid(block)


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _grid(grid: Grid) -> Iterator[str]:
    columns = [*grid.columns, *filter(None, [grid.details])]
    sections = dict(grid.sections)
    yield _row(_escape(column.header) for column in columns)
    yield _row("---:" if column.numeric else ":---" for column in columns)
    for row in range(grid.height):
        if row in sections:
            yield _row([f"**{_escape(sections[row])}**", *[""] * (len(columns) - 1)])
        yield _row(_escape(c.cells[row] + (c.marks[row] if c.marks else "")) for c in columns)
