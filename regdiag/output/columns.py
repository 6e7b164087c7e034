"""Columns of a table, set for reading."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from regdiag import figures
from regdiag.output.blocks import Block, GridColumn, Paragraph

FIVE_DIGITS = partial(figures.significant, digits=5)
TWO_DECIMALS = partial(figures.fixed, decimals=2)


def numbers(
    header: str, cells: Iterable[Any], show: Callable[[Any], str] = figures.significant
) -> GridColumn:
    return GridColumn(header, [show(cell) for cell in cells])


def texts(header: str, cells: Iterable[str | None]) -> GridColumn:
    return GridColumn(header, [cell or "" for cell in cells], numeric=False)


def selection(shown: int, total: int, what: str) -> Iterator[Block]:
    if shown < total:
        yield Paragraph(f"The {shown:,} most extreme of {total:,} {what} (--top 0 shows all).")
