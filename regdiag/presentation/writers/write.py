"""Send an output to the renderer for its format."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from regdiag.core.files import Sources, replacing
from regdiag.core.notes import Note
from regdiag.core.options.request import Request
from regdiag.presentation.output import document
from regdiag.presentation.output.base import Output
from regdiag.presentation.output.brief import SCREEN_LINES, recap
from regdiag.presentation.plots.loading import load_matplotlib
from regdiag.presentation.writers import markdown, terminal

DEFAULT_WIDTH = 80
# Lines are written in batches, which is much faster than one by one.
_LINES_AT_ONCE = 200


def render(
    output: Output, request: Request, width: int = DEFAULT_WIDTH, colour: bool = False
) -> Iterator[str]:
    """The output as pieces of text, in any format but xlsx."""
    if request.format == "html":
        load_matplotlib()
        return iter([output.page(request)])
    # Each renderer is imported only when it is needed, for the sake of start-up time.
    if request.format == "json":
        from regdiag.presentation.writers import json_format

        return json_format.render(output, request)
    if request.format == "csv":
        from regdiag.presentation.writers import spreadsheet

        name = request.tables[0] if request.tables else output.main_table
        return spreadsheet.render_csv(output.table(name).cut(request.top))
    blocks = document.compose(output, request)
    is_text = request.format == "text"
    lines = terminal.render(blocks, width, colour) if is_text else markdown.render(blocks)
    return map("".join, iter(lambda: [f"{line}\n" for line in islice(lines, _LINES_AT_ONCE)], []))


def with_recap(
    pieces: Iterable[str], output: Output, height: int, width: int, colour: bool
) -> Iterator[str]:
    """The pieces, followed by a recap if they overflow a terminal of this height."""
    count = 0
    for piece in pieces:
        count += piece.count("\n")
        yield piece
    if count > max(height, SCREEN_LINES):
        lines = list(terminal.render(recap(output), width, colour))
        yield from (f"\n{line}" for line in [*lines, ""] if lines)


def save(output: Output, request: Request, path: Path, sources: Sources) -> None:
    """Write the output to a file, whole or not at all, and never over one of `sources`."""
    with replacing(path, sources) as file:
        if request.format == "xlsx":
            from regdiag.presentation.writers import spreadsheet

            sheets = [*output.requested_tables(request), *output.requested_remarks(request)]
            spreadsheet.write_xlsx(file, sheets)
        else:
            file.writelines(piece.encode(errors="replace") for piece in render(output, request))


def draw(
    output: Output, folder: Path, format: str, sources: Sources
) -> tuple[list[Path], list[Note]]:
    """The files of the graphs, and what there is to say of them."""
    load_matplotlib()
    from regdiag.presentation.plots.saving import save_plots

    paths, notes = [], []
    for name, each in output.galleries():
        drawn, remarks = save_plots(each.graphs(), folder / name, format, sources)
        paths += drawn
        notes += [*each.graph_notes(), *remarks]
    return paths, list(dict.fromkeys(notes))
