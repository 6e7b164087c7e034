"""Send an output to the renderer for its format."""

from collections.abc import Iterator
from pathlib import Path

from regdiag.formats import markdown, terminal
from regdiag.language.notes import Note
from regdiag.options.request import Request
from regdiag.output import Output, document
from regdiag.system.files import Sources, replacing
from regdiag.tables.table import Table

DEFAULT_WIDTH = 80


def render(
    output: Output, request: Request, width: int = DEFAULT_WIDTH, colour: bool = False
) -> Iterator[str]:
    """The output as pieces of text, in any format but xlsx."""
    if request.format == "html":
        return iter([output.page(request)])
    # Each renderer is imported only when it is needed, for the sake of start-up time.
    if request.format == "json":
        from regdiag.formats import json_format

        return json_format.render(
            output.command.name, _remarks(output, request), _tables(output, request)
        )
    if request.format == "csv":
        from regdiag.formats import spreadsheet

        name = request.tables[0] if request.tables else output.main_table
        return spreadsheet.render_csv(output.table(name).cut(request.top))
    if request.tables:
        blocks = document.some_tables(output, request)
    else:
        blocks = document.whole_output(output, request)
    is_text = request.format == "text"
    lines = terminal.render(blocks, width, colour) if is_text else markdown.render(blocks)
    return (f"{line}\n" for line in lines)


def save(output: Output, request: Request, path: Path, sources: Sources) -> None:
    with replacing(path, sources) as file:
        if request.format == "xlsx":
            from regdiag.formats import spreadsheet

            remarks = [
                (name, notes_table(notes)) for name, notes in _remarks(output, request).items()
            ]
            spreadsheet.write_xlsx(file, [*_tables(output, request), *remarks])
        else:
            file.writelines(piece.encode(errors="replace") for piece in render(output, request))


def notes_table(notes: list[Note]) -> Table:
    return Table(
        {"code": [note.code for note in notes], "message": [note.message for note in notes]}
    )


def _remarks(output: Output, request: Request) -> dict[str, list[Note]]:
    notes = {"notes": output.notes(request.tables or output.default_tables)}
    return notes if request.tables else {"findings": output.findings, **notes}


def _tables(output: Output, request: Request) -> Iterator[tuple[str, Table]]:
    for name in request.tables or output.default_tables:
        yield name, output.table(name).cut(request.top)
