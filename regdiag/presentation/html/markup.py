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
# Whatever has the form of an option is set in code type. Its words stay as they are.
_OPTION = re.compile(r"((?<![\w-])--[a-zA-Z][\w-]*)")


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


def prose(text: str) -> list[tuple[str, bool]]:
    """Any text in pieces, each with whether it is set in code type."""
    return [(piece, bool(i % 2)) for i, piece in enumerate(_OPTION.split(text))]


def rows_named(blocks: Iterable[object]) -> set[int]:
    """The numbers of the rows that these blocks link to."""
    rows: set[int] = set()
    for block in blocks:
        for part in block.columns if isinstance(block, Grid) else [block]:
            if isinstance(part, GridColumn | Fields):
                rows.update(row for each in part.row_lists for row in each.rows)
            if isinstance(part, GridColumn) and part.names_rows:
                rows.update(map(int, part.cells))
    return rows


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
    environment.filters |= {"tables": tables, "prose": prose}
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.globals |= {"version": __version__, "style": Markup(own_file("page.css"))}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(name)
