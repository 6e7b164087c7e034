"""The pages of several groups, in one file."""

from collections.abc import Sequence

from markupsafe import escape

from regdiag.presentation.html.render import template


def page_of_pages(title: str, pages: Sequence[tuple[str, str | None]]) -> str:
    """Each under its line. In a frame of its own, a page keeps its ids and its script to itself."""
    # Without this base, a link to a section would load the outer page into the frame.
    framed = [
        (line, page and escape(page.replace("<head>", '<head><base href="about:srcdoc">', 1)))
        for line, page in pages
    ]
    return template("groups.html").render(title=title, pages=framed)
