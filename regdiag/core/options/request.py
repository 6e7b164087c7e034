"""The options that say what to deliver, and the request that they amount to."""

from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, ClassVar, NamedTuple

from regdiag.core.names import find_name
from regdiag.core.options.declaration import Names, Option, Options, Parsed, checked, flag, names
from regdiag.errors import OptionError, RegdiagError

FORMATS = ("text", "json", "csv", "markdown")
PLOT_FORMATS = ("png", "svg", "pdf")
DEFAULT_PLOT_DIR = "regdiag-plots"
DEFAULT_TOP = 25  # about a screen of rows
# On the command line, the name of a standard stream.
DASH = Path("-")
PLOT_OPTIONS = ("plots", "plot_dir", "plot_format")
WHOLE_TABLE_ROWS = 200  # a few pages, which a reader can still go through
PAGE_SUFFIXES = (".html", ".htm")
_BY_SUFFIX = {".txt": "text", ".json": "json", ".csv": "csv", ".md": "markdown", ".xlsx": "xlsx"}


class Parts(NamedTuple):
    """Where a command's code is, as `module:function`. A leading dot is the command's folder.

    Each is imported only when it is needed, so that --help waits for no numerics and a run
    without graphs for no matplotlib.
    """

    # (options, inputs) -> Output. {name} is the command's.
    output: str = ".output:{name}_output"
    # A module with `headings` and `table_blocks`.
    text: str = ".text:"
    # (output, subject) -> Graphs.
    graphs: str = ".graphs:graphs"
    # (output) -> Notes, where the output does not word them itself.
    findings: str = ""
    notes: str = ""
    # (output, request) -> HTML, for a page of its own design.
    page: str = ""


class Contents:
    """A command's name, tables and parts, which --help must know without running it."""

    name: ClassVar[str]
    # The first is the main table.
    tables: ClassVar[tuple[str, ...]]
    on_request: ClassVar[tuple[str, ...]] = ()
    # Whether -o FILE.html writes a page.
    has_page: ClassVar[bool] = False
    parts: ClassVar[Parts] = Parts()

    @classmethod
    def resolve(cls, part: str) -> Any:
        """Import and return what one of the `parts` names."""
        folder = cls.__module__ if part.startswith(".") else ""
        return resolve_name(folder + part.format(name=cls.name))

    @classmethod
    def every_table(cls) -> tuple[str, ...]:
        """The names that --table takes."""
        return ("input", *cls.tables, *cls.on_request)


@dataclass(frozen=True)
class Request:
    """What to deliver: the format, the tables, how many rows of them, and where to."""

    format: str
    # Empty for the whole output.
    tables: tuple[str, ...]
    given_top: int | None
    path: Path | None
    brief: bool = False

    @property
    def file(self) -> Path | None:
        """The file to write, or None for standard output."""
        return None if self.path == DASH else self.path

    @property
    def top(self) -> int:
        """How many rows a list shows. 0 stands for all."""
        return self.top_or(DEFAULT_TOP)

    def top_or(self, usual: int) -> int:
        """How many lines to show, where a table has its own default. 0 stands for all."""
        return usual if self.given_top is None else self.given_top

    def table_top(self, rows: int) -> int:
        """Unless --top says otherwise, a table of measures is whole while it can be read."""
        return 0 if self.given_top is None and rows <= WHOLE_TABLE_ROWS else self.top

    @property
    def is_whole(self) -> bool:
        """Whether all the output is wanted, rather than some tables."""
        return not (self.tables or self.format == "csv")

    @property
    def is_prose(self) -> bool:
        """Whether the format is for people to read."""
        return self.format in ("text", "markdown")

    @property
    def shows_notes(self) -> bool:
        """Whether the notes are part of the output, and so need not go to standard error."""
        return self.format in ("json", "xlsx") or self.is_whole


TOP = checked(
    "N",
    f"Longest list of rows shown; 0 for all. Default: {DEFAULT_TOP}.",
    "a number of rows, or 0 for all",
    lambda count: count >= 0,
    kind=int,
)


class Delivery(Options):
    """The options for the format, the file and the graphs."""

    section = "Output"

    brief: Option[bool] = flag("Only the findings, the main table and the next command to try.")
    format: Option[str | None] = Parsed(
        "NAME", "text (default), json, csv or markdown.", kind=FORMATS
    )
    json: Option[bool] = flag("Short for --format json.")
    table: Names = names("NAME", "Only this table; repeatable. One of: {tables}.")
    output: Option[Path | None] = Parsed(
        "FILE",
        "Write to a .txt, .json, .csv, .md or .xlsx file{page}.",
        kind=Path,
        flags=("-o", "--output"),
    )
    top: Option[int | None] = TOP
    plots: Option[bool] = flag("Draw the diagnostic graphs.")
    plot_dir: Option[Path | None] = Parsed(
        "DIR", f"Draw them here. Default: {DEFAULT_PLOT_DIR}.", kind=Path
    )
    plot_format: Option[str | None] = Parsed(
        "NAME", "png (default), svg or pdf.", kind=PLOT_FORMATS
    )
    strict: Option[bool] = flag("Exit with 3 if {finding}.")

    def request(self, command: type[Contents]) -> Request:
        """What these options ask of a command. The format may follow from the file's name."""
        if self.json and self.format not in (None, "json"):
            raise OptionError(f"--json contradicts --format {self.format}. Use one.")
        format, path = "json" if self.json else self.format, self.output
        suffixes = _BY_SUFFIX | dict.fromkeys(PAGE_SUFFIXES * command.has_page, "html")
        by_suffix = None if path is None else suffixes.get(path.suffix.lower())
        if format is None and by_suffix is None and path is not None and path.suffix:
            raise OptionError(
                f"The format of {path} is not known. End the name in {', '.join(suffixes)}, "
                "or give --format."
            )
        if format is not None and by_suffix not in (None, "text", format):
            raise OptionError(f"--format {format} contradicts the name {path}. Change one of them.")
        format = format or by_suffix or "text"
        try:
            tables = [find_name(t, command.every_table(), "table", "--table") for t in self.table]
        except RegdiagError as error:
            raise OptionError(str(error)) from None
        if format == "html" and tables:
            raise OptionError("A page holds every table. Leave out --table.")
        if format == "csv" and len(set(tables)) > 1:
            raise OptionError("CSV holds one table. Give --table once, or write .xlsx or .json.")
        return self.checked(Request(format, tuple(dict.fromkeys(tables)), self.top, path))

    def checked(self, request: Request) -> Request:
        """The request with --brief, or an error where they conflict.

        A file for another program stays whole, and --brief is then printed beside it.
        """
        if self.brief and request.tables:
            raise OptionError("--brief and --table each say what to show. Use one.")
        if self.brief and not (request.is_prose or request.file):
            raise OptionError(
                f"--brief is for people to read, and does not go with {request.format}. Write that "
                "to a file with -o."
            )
        return replace(request, brief=self.brief)
