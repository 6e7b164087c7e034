"""Which format a request asks for. Kept free of numerical imports."""

from dataclasses import dataclass
from pathlib import Path

from regdiag.errors import OptionError, RegdiagError
from regdiag.language.names import find_name
from regdiag.table_names import TABLES

FORMATS = ("text", "json", "csv", "markdown")
PLOT_FORMATS = ("png", "svg", "pdf")
DEFAULT_PLOT_DIR = "regdiag-plots"
DEFAULT_TOP = 25
WHOLE_TABLE_ROWS = 200
_BY_SUFFIX = {".txt": "text", ".json": "json", ".csv": "csv", ".md": "markdown", ".xlsx": "xlsx"}


@dataclass(frozen=True)
class Request:
    format: str
    # Empty for the whole output.
    tables: tuple[str, ...]
    given_top: int | None

    @property
    def top(self) -> int:
        return DEFAULT_TOP if self.given_top is None else self.given_top

    def table_top(self, rows: int) -> int:
        """Unless --top says otherwise, a table of measures is whole while it can be read."""
        return 0 if self.given_top is None and rows <= WHOLE_TABLE_ROWS else self.top

    @property
    def is_whole(self) -> bool:
        return not (self.tables or self.format == "csv")

    @property
    def shows_notes(self) -> bool:
        return self.format in ("json", "xlsx") or self.is_whole


def page_request(path: Path | None, top: int | None) -> Request:
    if path is None or (path != Path("-") and path.suffix.lower() not in (".html", ".htm")):
        raise OptionError(
            "report writes a page. Name it with -o FILE.html, or give -o - to pipe it."
        )
    return make_request("fit", "text", None, (), top)


def make_request(
    command: str, format: str | None, path: Path | None, tables: tuple[str, ...], top: int | None
) -> Request:
    by_suffix = None if path is None else _BY_SUFFIX.get(path.suffix.lower())
    if format is None and by_suffix is None and path is not None and path.suffix:
        raise OptionError(
            f"The format of {path} is not known. End the name in {', '.join(_BY_SUFFIX)}, "
            "or give --format."
        )
    if format is not None and by_suffix not in (None, "text", format):
        raise OptionError(f"--format {format} contradicts the name {path}. Change one of them.")
    format = format or by_suffix or "text"
    names = TABLES[command]
    try:
        tables = tuple(dict.fromkeys(find_name(t, names.every, "table", "--table") for t in tables))
    except RegdiagError as error:
        raise OptionError(str(error)) from None
    if format == "csv" and len(tables) > 1:
        raise OptionError("CSV holds one table. Give --table once, or write .xlsx or .json.")
    if top is not None and top < 0:
        raise OptionError("--top takes a number of rows, or 0 for all.")
    return Request(format, tables, top)
