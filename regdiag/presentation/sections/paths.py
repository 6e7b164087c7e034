"""An excerpt from a long table of a fit against its parameter."""

import numpy as np

from regdiag.core.options.request import Request
from regdiag.presentation.sections.blocks import GridColumn, Paragraph, omission

_PATH_LINES = 12
_CHOSEN = "<"


def path_lines(total: int, chosen: int, request: Request) -> list[int]:
    """Evenly spaced lines of a path, and the chosen one."""
    count = _PATH_LINES if request.given_top is None else request.top or total
    return sorted(
        {chosen, *np.linspace(0, total - 1, min(count, total)).round().astype(int).tolist()}
    )


def chosen_column(header: str, cells: list[str], chosen: int) -> GridColumn:
    return GridColumn(
        header, cells, marks=[_CHOSEN if i == chosen else "" for i in range(len(cells))]
    )


def path_caption(meaning: str, shown: int, total: int) -> Paragraph:
    caption = f"{_CHOSEN} {meaning}."
    if shown < total:
        return omission(f"{caption} These are {shown} of {total} points")
    return Paragraph(caption)
