"""The command line. Nothing numerical is imported until a command runs."""

import click

from regdiag import __version__
from regdiag.cli.fit import fit
from regdiag.cli.influence import influence


@click.group(
    name="regdiag",
    commands=[fit, influence],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, "--version", prog_name="regdiag", message="%(prog)s %(version)s")
def main() -> None:
    """Linear regression diagnostics, from a CSV or Excel file to a verdict.

    \b
    Examples:
      regdiag fit data.csv
      regdiag fit data.xlsx -y yield -x temp,time
      regdiag influence data.csv --plots

    'regdiag COMMAND --help' lists a command's options.
    """
