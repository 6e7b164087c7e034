"""The templates of HTML, which need no library for drawing."""

from importlib.resources import files

import jinja2
from markupsafe import Markup

from regdiag.core.version import __version__
from regdiag.core.wording import printable
from regdiag.presentation.html import markup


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
    environment.filters |= {
        "tables": markup.tables,
        "row_links": markup.row_links,
        "prose": markup.prose,
    }
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.globals |= {"version": __version__, "style": Markup(own_file("page.css"))}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(name)
