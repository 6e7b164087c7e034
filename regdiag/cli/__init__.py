"""The command line. Nothing numerical is imported until a command runs."""

import click

from regdiag import __version__
from regdiag.cli.parsing import ClickCommand
from regdiag.commands import COMMANDS


@click.group(
    name="regdiag",
    commands=[ClickCommand(command) for command in COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, "--version", prog_name="regdiag", message="%(prog)s %(version)s")
def main() -> None:
    """Linear regression diagnostics, from a CSV or Excel file to a verdict.

    \b
    Examples:
      regdiag fit data.csv
      regdiag fit data.xlsx -y yield -x temp,time
      regdiag advise data.csv
      regdiag influence data.csv --plots
      regdiag report data.csv -o report.html
      regdiag gpcr data.csv --optimize-P

    'regdiag COMMAND --help' lists a command's options.
    """
