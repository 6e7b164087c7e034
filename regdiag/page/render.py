"""The page of `report`: one HTML file that needs nothing else."""

from importlib.resources import files

import jinja2
from markupsafe import Markup

from regdiag import __version__
from regdiag.commands.report import linking
from regdiag.commands.report.output import PageOutput
from regdiag.commands.report.sections import Gallery, sections
from regdiag.findings.command_line import report_words
from regdiag.language.notes import Note
from regdiag.language.safe_text import printable
from regdiag.options.request import Request
from regdiag.page import markup
from regdiag.page.pictures import Picture, pictures
from regdiag.plots.fonts import noting_missing_glyphs


def _own(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    )
    environment.filters |= {
        "tables": markup.tables,
        "row_links": markup.row_links,
        "prose": markup.prose,
    }
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_own("page.html"))


def render_page(output: PageOutput, request: Request, target: str) -> tuple[str, list[Note]]:
    """The page, and notes on drawing it."""
    command = report_words(
        output.fit.model, output.options, output.order_by, request.given_top, target
    )
    parts = sections(output, request, command)
    blocks = [block for part in parts for block in part.blocks]
    linked = linking.linked_positions(output, markup.rows_named(blocks))
    drawn: dict[Gallery, list[Picture]] = {}
    notes: list[Note] = []
    with noting_missing_glyphs(notes, "may be badly spaced in the page's graphs"):
        for gallery in (block for block in blocks if isinstance(block, Gallery)):
            drawn[gallery] = list(pictures(gallery.graphs(), linked, f"g{len(drawn)}"))
    model = output.fit.model
    page = _template().render(
        response=model.design.response,
        source=model.table.origin.name,
        version=__version__,
        rows=model.design.n,
        linked=len(linked),
        sections=parts,
        drawn=drawn,
        data=linking.row_data(output, linked),
        style=Markup(_own("page.css")),
        script=Markup(_own("page.js")),
    )
    return page, notes
