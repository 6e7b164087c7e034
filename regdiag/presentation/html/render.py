"""Sections of blocks and graphs, as HTML."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from markupsafe import Markup, escape

from regdiag.core.arrays import Ints
from regdiag.core.notes import Note
from regdiag.model.build import Model
from regdiag.presentation.html.markup import HtmlTable, own_file, template
from regdiag.presentation.html.pictures import Picture, pictures
from regdiag.presentation.plots.canvas import Graphs
from regdiag.presentation.plots.saving import drawing
from regdiag.presentation.sections.blocks import Block, Grid


@dataclass(frozen=True, eq=False)
class Gallery:
    """A section's graphs, drawn only once it is known which rows the tables name."""

    graphs: Callable[[], Graphs]


@dataclass(frozen=True)
class Section:
    """A titled part of a page, whose `key` is its anchor."""

    key: str
    title: str
    blocks: list[Block | Gallery]


def render_page(
    title: str,
    model: Model,
    parts: Sequence[Section],
    linked: Ints,
    data: object,
    notes: list[Note],
) -> str:
    """The HTML of a page, with its graphs, style and script inside.

    `data` are shown for the `linked` rows. What there is to say on drawing joins `notes`.
    """
    blocks = [block for part in parts for block in part.blocks]
    drawn = {block: list[Picture]() for block in blocks if isinstance(block, Gallery)}
    homes: list[Gallery] = []

    def graphs() -> Graphs:
        for gallery in drawn:
            for graph in gallery.graphs():
                homes.append(gallery)
                yield graph

    with drawing(notes, "may be badly spaced in the page's graphs"):
        for picture, gallery in zip(pictures(graphs(), linked), homes, strict=True):
            drawn[gallery].append(picture)
    return template("page.html").render(
        title=f"{title}: {model.design.response}",
        source=model.table.origin.name,
        rows=model.design.n,
        linked=len(linked),
        sections=parts,
        anchors={part.title: part.key for part in parts},
        drawn=drawn,
        data=data,
        script=Markup(own_file("page.js")),
    )


def page_of_pages(
    title: str,
    overview: Mapping[str, Grid],
    failures: Sequence[str],
    pages: Sequence[tuple[str, str | None]],
) -> str:
    """Tables of all groups by their headings, and then the page of each under its line.

    In a frame of its own, a page keeps its ids and its script to itself.
    """
    # Without this base, a link to a section would load the outer page into the frame.
    framed = [
        (line, page and escape(page.replace("<head>", '<head><base href="about:srcdoc">', 1)))
        for line, page in pages
    ]
    # However wide, the results stay one table.
    tables = {
        heading: HtmlTable(list(grid.columns), [("", range(grid.height))])
        for heading, grid in overview.items()
    }
    return template("groups.html").render(
        title=title, overview=tables, failures=failures, pages=framed
    )
