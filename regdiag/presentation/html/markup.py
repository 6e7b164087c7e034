"""The templates of HTML, and the filters that make blocks ready for them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.resources import files

import jinja2
from markupsafe import Markup

from regdiag.core.version import __version__
from regdiag.core.wording import printable
from regdiag.presentation.sections.blocks import Fields, Grid, GridColumn

# A wider table would not fit on paper, and is split.
_MOST_COLUMNS = 10
_ROW_NUMBER = re.compile(r"(?:^|(?<=, )|(?<=: ))(\d+)(?=$|, | and )")
# What points to another command in a terminal points to a section here.
_SECTIONS = {
    "see 'regdiag collinearity'": "Collinearity",
    "see 'regdiag check'": "Assumptions",
    "see 'regdiag robust'": "Masking",
}
_POINTER = re.compile(rf"({'|'.join(_SECTIONS)}|(?<![\w-])--[a-zA-Z][\w-]*)")


@dataclass(frozen=True)
class HtmlTable:
    """As many of a grid's columns as fit across a page, and its groups of rows."""

    columns: list[GridColumn]
    # Each with its title, or "".
    groups: list[tuple[str, range]]


def tables(grid: Grid) -> Iterator[HtmlTable]:
    """A grid as tables of about equal width, each of which repeats the key columns."""
    columns = [*grid.columns, *filter(None, [grid.details])]
    starts = dict(grid.sections) or {0: ""}
    ends = [*list(starts)[1:], grid.height]
    groups = [
        (title, range(start, end)) for (start, title), end in zip(starts.items(), ends, strict=True)
    ]
    keys, others = columns[: grid.keys], columns[grid.keys :]
    parts = max(1, -(-len(others) // (_MOST_COLUMNS - grid.keys)))
    size = max(1, -(-len(others) // parts))
    for start in range(0, max(len(others), 1), size):
        yield HtmlTable([*keys, *others[start : start + size]], groups)


def row_links(text: str) -> list[tuple[str, bool]]:
    """A list of rows in pieces, each with whether it is a row's number."""
    return [(piece, bool(i % 2)) for i, piece in enumerate(_ROW_NUMBER.split(text)) if piece]


def prose(text: str) -> list[tuple[str, str]]:
    """A sentence in pieces, each with a target: a section's anchor, "code" for an option, or ""."""
    pieces = []
    for i, piece in enumerate(_POINTER.split(text)):
        if section := i % 2 and _SECTIONS.get(piece):
            pieces.append((f"see {section}", f"#{section.lower()}"))
        else:
            pieces.append((piece, "code" * (i % 2)))
    return pieces


def rows_named(blocks: Iterable[object]) -> set[int]:
    """The numbers of the rows that these blocks link to."""
    texts: list[str] = []
    for block in blocks:
        if isinstance(block, Grid):
            texts += [
                cell for column in block.columns if column.names_rows for cell in column.cells
            ]
        elif isinstance(block, Fields) and block.names_rows:
            texts += [text for _, text in block.items]
    return {int(number) for text in texts for number in _ROW_NUMBER.findall(text)}


def own_file(name: str) -> str:
    """The text of one of this package's files."""
    return files(__package__).joinpath(name).read_text("utf-8")


def template(name: str) -> jinja2.Template:
    """One of this package's templates, which escapes all that it is given."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(own_file),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    )
    environment.filters |= {"tables": tables, "row_links": row_links, "prose": prose}
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.globals |= {"version": __version__, "style": Markup(own_file("page.css"))}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(name)
