"""The command line. Nothing numerical is imported until a command runs."""

import click

from regdiag.cli.parsing import Menu
from regdiag.core.version import __version__


@click.group(name="regdiag", cls=Menu, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, "--version", prog_name="regdiag", message="%(prog)s %(version)s")
def main() -> None:
    """Regression diagnostics, from a CSV or Excel file to a verdict.

    \b
    Examples:
      regdiag data.csv --brief
      regdiag fit data.xlsx -y yield -x temp,time --plots
      regdiag report data.csv -o report.html

    Without a command, it runs fit. 'regdiag COMMAND --help' lists a command's options.
    """
