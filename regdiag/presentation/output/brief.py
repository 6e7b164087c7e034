"""The answer on one screen: the findings, the main table, and what to try next."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from regdiag.core.notes import Note
from regdiag.core.options.request import Request
from regdiag.core.wording import listing, plural
from regdiag.presentation.output.base import ModelOutput, NextStep, Output
from regdiag.presentation.output.by_group import ByGroup
from regdiag.presentation.sections.blocks import (
    Block,
    Blocks,
    Bullets,
    Equation,
    Fields,
    Grid,
    Heading,
    Paragraph,
    ShellCommand,
    omission,
)

# The height of a usual terminal window.
SCREEN_LINES = 40
# Its width; the least that is still a table; and the findings that a recap repeats.
_WIDTH, _FEWEST_ROWS, _RECAPPED = 80, 3, 3
# Of a grid's header and caption, and the blank lines round it.
_AROUND_A_GRID = 7
# More coefficients of one term would fill the screen, and are mostly those of subjects or batches.
_MOST_LEVELS = 30


def _height(texts: Iterable[str]) -> int:
    """Words do not fill a line."""
    return sum(1 + len(text) // (_WIDTH - 7) for text in texts)


def _next(step: NextStep | None) -> Blocks:
    if step:
        group = f" ({step.group})" if step.group else ""
        yield Paragraph(f"Next, {step.purpose}{group}:")
        yield ShellCommand(step.command)


def brief(output: Output, request: Request, said: Sequence[Note]) -> Blocks:
    """The answer on one screen. `said` are the findings and warnings, which all must show."""
    step, messages = output.next_step, [note.message for note in said]
    taken = _height(
        [
            *[output.guess, ""] * bool(output.guess),
            *messages,
            *([" ".join(step.command) + " " * 30, "", "", ""] if step else []),
        ]
    )
    rows = max(SCREEN_LINES - taken - _AROUND_A_GRID, _FEWEST_ROWS)
    blocks = list(short_table(output, request, request.top_or(rows)))
    parts = max((_parts(block) for block in blocks if isinstance(block, Grid)), default=1)
    if parts > 1 and request.given_top is None:
        rows = max(rows // parts - _AROUND_A_GRID // 2, _FEWEST_ROWS)
        blocks = list(short_table(output, request, rows))
    yield from [Bullets(messages)] * bool(messages)
    yield from blocks
    yield from _next(step)


def short_table(output: Output, request: Request, rows: int) -> Blocks:
    """The main table, cut to about so many rows; 0 keeps them all."""
    crowded = _crowded(output) if request.given_top is None else {}
    if isinstance(output, ByGroup):
        blocks: Iterable[Block] = _stacked(output, request, rows)
    else:
        blocks = _main(output, request, rows)
    for block in blocks:
        yield from _shortened(block, rows, crowded) if isinstance(block, Grid) else [block]


def _crowded(output: Output) -> dict[str, str]:
    """The coefficients of the terms that have too many to list, each with its term."""
    outputs = output.fitted.values() if isinstance(output, ByGroup) else [output]
    designs = [each.model.design for each in outputs if isinstance(each, ModelOutput)]
    return {
        design.regressors[j].name: term.name
        for design in designs
        for term, own in design.positions.items()
        if len(own) > _MOST_LEVELS
        for j in own
    }


def _shortened(grid: Grid, rows: int, crowded: Mapping[str, str]) -> Blocks:
    """The first rows of a grid, with one line in place of all the `crowded` coefficients."""
    names = grid.columns[max(grid.keys - 1, 0)].cells
    if not (terms := list(dict.fromkeys(crowded[name] for name in names if name in crowded))):
        yield from _cut(grid, rows)
        return
    if kept := [line for line, name in enumerate(names) if name not in crowded]:
        yield from _cut(grid.at(kept), rows)
    yield omission(f"The {len(names) - len(kept):,} coefficients of {listing(terms)} are not shown")


def _parts(grid: Grid) -> int:
    """Into how many a terminal splits it, at most."""
    widths = [
        3 + min(max(map(len, [column.header, *column.cells])), _WIDTH // 5)
        for column in grid.columns
    ]
    room = max(_WIDTH + 3 - sum(widths[: grid.keys]), _WIDTH // 2)
    return max(-(-sum(widths[grid.keys :]) // room), 1)


def _main(output: Output, request: Request, rows: int) -> list[Block]:
    """The first table, without its captions, but for a word on the rows that it leaves out."""
    blocks = list(output.blocks(output.brief_table, replace(request, given_top=rows)))
    tables: list[Block] = [block for block in blocks if isinstance(block, Grid | Fields)]
    words = [b for b in blocks if isinstance(b, Paragraph) and b.tells_omission]
    equations = [block for block in blocks if isinstance(block, Equation)]
    return [*tables[:1], *words[:1]] if tables else [*(equations or blocks[:1])]


def _cut(grid: Grid, rows: int) -> Blocks:
    total = grid.height
    # Details take a line each.
    rows = -(-rows // 2) if grid.details and not grid.sections else rows
    shown = total if not rows or total <= rows + 2 else rows
    yield grid.at(range(shown))
    if shown < total:
        yield omission(f"And {plural(total - shown, 'more line')}")


def _stacked(output: ByGroup, request: Request, rows: int) -> Blocks:
    """The groups' tables, as one where they have the same columns."""
    alike: dict[tuple[str, ...], list[tuple[str, Grid]]] = {}
    each = rows and max(rows // max(len(output.fitted), 1), _FEWEST_ROWS)
    for group, one in output.fitted.items():
        for block in _main(one, request, each)[:1]:
            if isinstance(block, Grid):
                headers = tuple(column.header for column in block.columns)
                alike.setdefault(headers, []).append((group, block))
    return map(output.stacked, alike.values())


def recap(output: Output) -> Iterator[Block]:
    """The leads of the first findings again, for the end of a text that has scrolled away."""
    if not (findings := output.findings):
        return
    yield Heading("In short")
    yield Bullets([finding.lead for finding in findings[:_RECAPPED]])
    yield from _next(output.next_step)
    yield Paragraph("The findings and notes stand at the top, and --brief fits them on one screen.")
