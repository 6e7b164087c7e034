"""The command line. Nothing numerical is imported until a command runs."""

import click

from regdiag import __version__
from regdiag.commands.check import check
from regdiag.commands.collinearity import collinearity
from regdiag.commands.columns import columns
from regdiag.commands.fit import fit
from regdiag.commands.fragility import fragility
from regdiag.commands.gpcr import gpcr
from regdiag.commands.groups import groups
from regdiag.commands.influence import influence
from regdiag.commands.predict import predict
from regdiag.commands.report import report
from regdiag.commands.ridge import ridge
from regdiag.commands.robust import robust
from regdiag.commands.select import select
from regdiag.commands.transform import transform


@click.group(
    name="regdiag",
    commands=[
        fit,
        influence,
        report,
        collinearity,
        gpcr,
        ridge,
        transform,
        check,
        select,
        predict,
        robust,
        groups,
        fragility,
        columns,
    ],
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
      regdiag report data.csv -o report.html
      regdiag gpcr data.csv --optimize-P

    'regdiag COMMAND --help' lists a command's options.
    """
