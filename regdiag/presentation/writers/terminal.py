"""Set blocks as lines of text of a given width, without ever cutting a number."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import click
from rich import cells as terminal_cells

from regdiag.core.wording import printable
from regdiag.presentation.sections import blocks
from regdiag.presentation.sections.blocks import (
    INFLUENTIAL_MARK,
    SUSPICIOUS_MARK,
    Block,
    Grid,
    GridColumn,
)

_GAP = "  "
# Longer lines are hard to read, and so is text wrapped into a narrower column.
_WIDEST_PROSE = 100
_NARROWEST_TEXT = 12
_COLOURS = {INFLUENTIAL_MARK: "red", SUSPICIOUS_MARK: "yellow"}
# A break may fall at a space, but not inside 'p = 0.03' or 'h > 0.5'.
_WORD = re.compile(r"\S+(?: [=<>] \S+)?")


def cell_len(text: str) -> int:
    """The width of a text in a terminal's cells, of which a wide character takes two."""
    return len(text) if text.isascii() else terminal_cells.cell_len(text)


def render(document: Iterable[Block], width: int, colour: bool) -> Iterator[str]:
    """The blocks as lines of at most `width` cells, in bold and colour if `colour`."""
    previous: Block | None = None
    for block in document:
        under_heading = isinstance(previous, blocks.Heading) and previous.level > 1
        if previous is not None and not under_heading:
            yield ""
        for line in _lines(block, width):
            line = line.rstrip()
            yield click.unstyle(line) if "\x1b" in line and not colour else line
        previous = block


def _lines(block: Block, width: int) -> Iterator[str]:
    prose = min(width, _WIDEST_PROSE)
    match block:
        case blocks.Heading(text, level):
            lines = wrap(text, prose)
            yield from (click.style(line, bold=True) for line in lines)
            if level == 1:
                yield "=" * max(map(cell_len, lines))
        case blocks.Paragraph(text):
            yield from wrap(text, prose)
        case blocks.Bullets(items):
            for item in items:
                yield from _hanging("- ", wrap(item, prose - 2))
        case blocks.Equation(pieces):
            first, *rest = _fill(map(printable, pieces), prose - 4)
            yield from [f"  {first}", *(f"    {line}" for line in rest)]
        case blocks.ShellCommand(words):
            yield from _command(list(map(printable, words)), width)
        case blocks.Fields(items):
            indent = max(cell_len(label) for label, _ in items) + len(_GAP)
            for label, text in items:
                if prose - indent < 2 * _NARROWEST_TEXT:
                    yield from [label, *_hanging(_GAP, wrap(text, prose - len(_GAP)))]
                else:
                    yield from _hanging(label.ljust(indent), wrap(text, prose - indent))
        case Grid():
            yield from _grid(block, width)


def _command(words: Sequence[str], width: int) -> list[str]:
    """It can be pasted as it stands. Windows' shells share no way to continue a line."""
    if os.name == "nt":
        return [f"  {' '.join(words)}"]
    lines = [f"  {words[0]}"]
    for word in words[1:]:
        if cell_len(f"{lines[-1]} {word} \\") <= width:
            lines[-1] += f" {word}"
        else:
            first, *rest = _continued(word, width - len("     \\"))
            lines[-1:] = [f"{lines[-1]} \\", f"    {first}", *rest]
    return lines


def _continued(word: str, width: int) -> list[str]:
    """A value that is too long, in quoted pieces that the shell joins again. Words stay whole."""
    # shlex cannot read the quoting with escapes, $'...'.
    if cell_len(word) <= width or re.match(r"(\S+ )?\$'", word):
        return [word]
    *flag, value = shlex.split(word)
    lines, piece = [" ".join([*flag, ""])], ""
    for part in re.findall(r"[^ /,]*[ /,]|.+", value):
        if piece and cell_len(lines[-1] + shlex.quote(piece + part)) > width:
            lines[-1:], piece = [f"{lines[-1]}{shlex.quote(piece)}\\", ""], ""
        piece += part
    return [*lines[:-1], lines[-1] + shlex.quote(piece)]


def wrap(text: str, width: int) -> list[str]:
    """The text in printable lines of at most `width` cells."""
    text = printable(text)
    return [text] if cell_len(text) <= width else _fill(_WORD.findall(text), width)


def _fill(words: Iterable[str], width: int) -> list[str]:
    lines = [""]
    for word in words:
        if lines[-1] and cell_len(lines[-1]) + 1 + cell_len(word) <= width:
            lines[-1] += f" {word}"
            continue
        if cell_len(word) <= width:
            pieces = [word]
        else:
            pieces = (
                _fill(word.split(), width)
                if " " in word
                else terminal_cells.chop_cells(word, width)
            )
        lines[len(lines) - (not lines[-1]) :] = pieces
    return lines


def _hanging(first: str, lines: Sequence[str]) -> Iterator[str]:
    return ((" " * len(first) if i else first) + line for i, line in enumerate(lines))


@dataclass(eq=False)
class _Sized:
    column: GridColumn
    width: int
    narrowest: int


def _measure(column: GridColumn, page: int) -> _Sized:
    cells = column.cells if column.numeric else [printable(cell) for cell in column.cells]
    header = printable(column.header)
    widest = max(map(cell_len, cells), default=0)
    if column.numeric:
        words = min(max(map(cell_len, header.split()), default=0), page // 3)
        width = max(widest, cell_len(header) if cell_len(header) <= _NARROWEST_TEXT else words)
        width += column.marks is not None
        return _Sized(column, width, width)
    width = min(max(widest, cell_len(header)), page // 2)
    words = max(
        (cell_len(word) for text in [header, *cells] for word in _WORD.findall(text)), default=0
    )
    return _Sized(column, width, min(width, max(min(words, page // 3), _NARROWEST_TEXT)))


def _span(widths: Iterable[int]) -> int:
    return sum(width + len(_GAP) for width in widths) - len(_GAP)


def _split(keys: Sequence[_Sized], others: Sequence[_Sized], page: int) -> list[list[_Sized]]:
    parts: list[list[_Sized]] = [[]]
    for column in others:
        if parts[-1] and _span(c.narrowest for c in [*keys, *parts[-1], column]) > page:
            parts.append([])
        parts[-1].append(column)
    return parts


def _grid(grid: Grid, page: int) -> Iterator[str]:
    """As many columns as fit, then the key columns again with the next ones."""
    sized = [_measure(column, page) for column in grid.columns]
    keys = sized[: grid.keys]
    parts = _split(keys, sized[grid.keys :], page)
    # The narrowest page that needs no more parts evens them out, so no column is left alone.
    for narrower in range(page - 1, page // 2, -1):
        evener = _split(keys, sized[grid.keys :], narrower)
        if not 1 < len(evener) <= len(parts):
            break
        parts = evener
    for number, part in enumerate(parts):
        if number:
            yield ""
        yield from _part(
            [*keys, *part], dict(grid.sections), None if number else grid.details, page
        )


def _part(
    sized: Sequence[_Sized], sections: dict[int, str], details: GridColumn | None, page: int
) -> Iterator[str]:
    widths = [column.width for column in sized]
    while _span(widths) > page:
        slack = [width - column.narrowest for width, column in zip(widths, sized, strict=True)]
        if not any(slack):
            break
        widths[slack.index(max(slack))] -= 1
    columns = list(zip((column.column for column in sized), widths, strict=True))
    headers = [_header(column, width) for column, width in columns]
    height = max(map(len, headers))
    headers = [[" " * w] * (height - len(h)) + h for h, w in zip(headers, widths, strict=True)]
    for line in _side_by_side(headers, widths):
        yield click.style(line.rstrip(), bold=True)
    yield "-" * _span(widths)
    for row in range(len(sized[0].column.cells)):
        if row in sections:
            yield from (click.style(line, bold=True) for line in wrap(sections[row], page))
        yield from _side_by_side([_cell(column, row, width) for column, width in columns], widths)
        if details is not None:
            yield from _hanging(_GAP, wrap(details.cells[row], page - len(_GAP)))


def _header(column: GridColumn, width: int) -> list[str]:
    inner = width - (column.marks is not None)
    lines = wrap(column.header, inner)
    return [_pad(" " * (inner - cell_len(line)) * column.numeric + line, width) for line in lines]


def _cell(column: GridColumn, row: int, width: int) -> list[str]:
    if not column.numeric:
        return [_pad(line, width) for line in wrap(column.cells[row], width)]
    mark = "" if column.marks is None else column.marks[row] or " "
    text = (column.cells[row] + mark).rjust(width)
    return [click.style(text, fg=_COLOURS[mark]) if mark in _COLOURS else text]


def _pad(text: str, width: int) -> str:
    return text + " " * (width - cell_len(text))


def _side_by_side(cells: Sequence[list[str]], widths: Sequence[int]) -> Iterator[str]:
    for i in range(max(map(len, cells))):
        yield _GAP.join(
            lines[i] if i < len(lines) else " " * width
            for lines, width in zip(cells, widths, strict=True)
        )
