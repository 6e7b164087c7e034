"""Send a report to the renderer for its format."""

from collections.abc import Iterator
from pathlib import Path

from regdiag.formats import markdown, terminal
from regdiag.language.notes import Note
from regdiag.options.request import Request
from regdiag.output import document
from regdiag.output.base import Output
from regdiag.system.files import Sources, replacing
from regdiag.tables.table import Table

DEFAULT_WIDTH = 80


def render(
    report: Output, request: Request, width: int = DEFAULT_WIDTH, colour: bool = False
) -> Iterator[str]:
    """The report as pieces of text, in any format but xlsx."""
    # Each renderer is imported only when it is needed, for the sake of start-up time.
    if request.format == "json":
        from regdiag.formats import json_format

        return json_format.render(
            report.command, _remarks(report, request), _tables(report, request)
        )
    if request.format == "csv":
        from regdiag.formats import spreadsheet

        name = request.tables[0] if request.tables else report.main_table
        return spreadsheet.render_csv(report.table(name).cut(request.top))
    if request.tables:
        blocks = document.some_tables(report, request)
    else:
        blocks = document.whole_report(report, request)
    is_text = request.format == "text"
    lines = terminal.render(blocks, width, colour) if is_text else markdown.render(blocks)
    return (f"{line}\n" for line in lines)


def save(report: Output, request: Request, path: Path, sources: Sources) -> None:
    with replacing(path, sources) as file:
        if request.format == "xlsx":
            from regdiag.formats import spreadsheet

            remarks = [
                (name, notes_table(notes)) for name, notes in _remarks(report, request).items()
            ]
            spreadsheet.write_xlsx(file, [*_tables(report, request), *remarks])
        else:
            file.writelines(piece.encode(errors="replace") for piece in render(report, request))


def notes_table(notes: list[Note]) -> Table:
    return Table(
        {"code": [note.code for note in notes], "message": [note.message for note in notes]}
    )


def _remarks(report: Output, request: Request) -> dict[str, list[Note]]:
    notes = {"notes": report.notes(request.tables or report.default_tables)}
    return notes if request.tables else {"findings": report.findings, **notes}


def _tables(report: Output, request: Request) -> Iterator[tuple[str, Table]]:
    for name in request.tables or report.default_tables:
        yield name, report.table(name).cut(request.top)
