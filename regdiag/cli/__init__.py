"""The command line. Nothing numerical is imported until a command runs."""

import click

from regdiag import __version__
from regdiag.cli.check import check
from regdiag.cli.collinearity import collinearity
from regdiag.cli.columns import columns
from regdiag.cli.fit import fit
from regdiag.cli.fragility import fragility
from regdiag.cli.gpcr import gpcr
from regdiag.cli.groups import groups
from regdiag.cli.influence import influence
from regdiag.cli.predict import predict
from regdiag.cli.report import report
from regdiag.cli.ridge import ridge
from regdiag.cli.robust import robust
from regdiag.cli.select import select
from regdiag.cli.transform import transform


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
