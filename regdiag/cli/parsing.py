"""The options that every command takes, and how --help shows them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from regdiag.options.modelling import NOT_TAKEN
from regdiag.options.request import DEFAULT_PLOT_DIR, DEFAULT_TOP, FORMATS, PLOT_FORMATS
from regdiag.table_names import TABLES

# The reader says better than click what is wrong with a path.
PATH = click.Path(path_type=Path, readable=False)
Function = TypeVar("Function", bound=Callable[..., Any])


class Option(click.Option):
    """An option with a section in the help. Given twice, it is refused rather than overridden."""

    def __init__(self, *args: Any, section: str, **settings: Any) -> None:
        self.section = section
        self.once = not (settings.get("multiple") or settings.get("is_flag"))
        super().__init__(*args, **settings | {"multiple": True} if self.once else settings)

    def process_value(self, ctx: click.Context, value: Any) -> Any:
        value = super().process_value(ctx, value)
        if not self.once:
            return value
        if len(value) > 1:
            raise click.UsageError(f"{self.opts[-1]} is given more than once. Keep one.", ctx)
        return value[0] if value else None


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Output"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)


def option(
    section: str, names: str, metavar: str | None, help: str, **settings: Any
) -> Callable[[Function], Function]:
    """Without a metavar, the option is a flag."""
    kind: dict[str, Any] = {"metavar": metavar} if metavar else {"is_flag": True}
    return click.option(*names.split(), cls=Option, section=section, help=help, **kind, **settings)


_MODEL = [
    ("-y --response", "COL", "The response. Default: the last numeric column.", {"multiple": True}),
    (
        "-x --predictor predictors",
        "COL",
        "A predictor, or a comma list; repeatable. Text becomes a factor. "
        "Default: the other numeric columns, but no row counter.",
        {"multiple": True},
    ),
    ("--formula", "TEXT", "Instead of -y and -x: 'y ~ a + b + a:b + I(a**2) + C(g) + log(c)'.", {}),
    ("--categorical", "COL", "Treat this predictor as a factor; repeatable.", {"multiple": True}),
    ("--degree", "N", "Powers 1 to N of each numeric predictor.", {"type": int}),
    ("--no-intercept", None, "Fit through the origin.", {}),
    ("--weights", "COL", "Weighted least squares, with weights such as 1/variance.", {}),
    ("--power", "G", "Model y^G; 0 means ln y.", {"type": float}),
    ("--family", "NAME", "The kind of power: boxcox, or yeo-johnson for zeros and negatives.", {}),
    ("--exclude", "ROWS", "Leave rows out from the start: 8,11,12 or 1-4,21.", {"multiple": True}),
    ("--id", "COL", "Label the rows. Default: a leading column of unique text.", {}),
    ("--alpha", "A", "Level of tests and intervals. Default: 0.05.", {"type": float}),
]
_STRICT = {
    "fit": "there is a confirmed or masked outlier",
    "influence": "there is a confirmed or masked outlier",
    "report": "there is a confirmed or masked outlier",
    "robust": "a row is an outlier beyond doubt",
    "collinearity": "collinearity is strong",
    "check": "a test fails by enough to matter",
}
NOT_FOR_A_PAGE = {
    "format": "--format",
    "as_json": "--json",
    "tables": "--table",
    "plots": "--plots",
    "plot_dir": "--plot-dir",
    "plot_format": "--plot-format",
}
_READING = [
    ("--sheet", "NAME", "The sheet of a workbook, by name or number.", {}),
    ("--sep", "CHAR", "The separator: a character, tab or space.", {}),
    ("--decimal", "CHAR", "The decimal mark: . or ,", {}),
    ("--thousands", "CHAR", "The mark between thousands.", {}),
    ("--encoding", "NAME", "The encoding of a text file, such as cp1250.", {}),
    ("--header-row", "N", "The line that holds the column names.", {"type": int}),
    ("--no-header", None, "There are no names; call the columns V1, V2, ...", {}),
    ("--first-row", "N", "The line on which the data begin.", {"type": int}),
    ("--last-row", "N", "The line on which they end.", {"type": int}),
    ("--date-order", "NAME", "How to read 01/03/2024: dmy or mdy.", {}),
    ("--percent-as-fraction", None, "Read 12% as 0.12 rather than 12.", {}),
    ("--na", "TEXT", "Count this text as missing too; repeatable.", {"multiple": True}),
]


def _output(command: str) -> list[tuple[str, str | None, str, dict[str, Any]]]:
    strict = _STRICT.get(command)
    path = {"type": PATH}
    return [
        (
            "--format",
            "NAME",
            "text (default), json, csv or markdown.",
            {"type": click.Choice(FORMATS)},
        ),
        ("--json as_json", None, "Short for --format json.", {}),
        (
            "--table tables",
            "NAME",
            "Only this table; repeatable. One of: "
            f"{', '.join(TABLES.get(command, TABLES['fit']).every)}.",
            {"multiple": True},
        ),
        (
            "-o --output",
            "FILE",
            "The page to write, ending in .html."
            if command == "report"
            else "Write to a .txt, .json, .csv, .md or .xlsx file.",
            path,
        ),
        (
            "--top",
            "N",
            f"Longest list of rows shown; 0 for all. Default: {DEFAULT_TOP}.",
            {"type": int},
        ),
        ("--plots", None, "Draw the diagnostic graphs.", {}),
        ("--plot-dir", "DIR", f"Draw them here. Default: {DEFAULT_PLOT_DIR}.", path),
        (
            "--plot-format",
            "NAME",
            "png (default), svg or pdf.",
            {"type": click.Choice(PLOT_FORMATS)},
        ),
        *([("--strict", None, f"Exit with 3 if {strict}.", {})] if strict else []),
    ]


def shared_options(function: Function) -> Function:
    sections: dict[str, list[Any]] = {
        "Model": _MODEL,
        "Output": _output(function.__name__),
        "Reading (all detected unless given)": _READING,
    }
    for section, options in reversed(sections.items()):
        for names, metavar, help, settings in reversed(options):
            # An option that the command does not take stays known, to be refused with a reason.
            hidden = function.__name__ == "columns" and names.startswith("--plot")
            hidden |= function.__name__ == "report" and names.split()[0] in NOT_FOR_A_PAGE.values()
            hidden |= names.lstrip("-").replace("-", "_") in NOT_TAKEN.get(function.__name__, {})
            function = option(section, names, metavar, help, hidden=hidden, **settings)(function)
    return click.argument("data", required=False, type=PATH)(function)


def fit_options(function: Function) -> Function:
    decorators = [
        option(
            "Refit",
            "--refit-without",
            "WHAT",
            "outliers (default), confirmed, robust, none, or rows such as 8,11,12.",
        ),
        option(
            "Refit",
            "--refit-drop",
            "TERMS",
            "Terms to drop as well (intercept is one), or insignificant for backward elimination.",
            multiple=True,
        ),
        option(
            "Tests",
            "--se",
            "KIND",
            "classical (default), or hc0 to hc3, which allow uneven scatter.",
        ),
    ]
    for decorator in reversed(decorators):
        function = decorator(function)
    return function


def order_option(function: Function) -> Function:
    return option(
        "Tests",
        "--order-by",
        "COL",
        "Test independence and stability in the order of this column. Default: that of the file.",
    )(function)
