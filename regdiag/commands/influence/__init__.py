from regdiag.commands.base import Command
from regdiag.core.options.declaration import Option, flag
from regdiag.core.options.request import Delivery, Parts, Request
from regdiag.errors import OptionError


class InfluenceCommand(Command):
    """Show every residual and influence measure for each row, and which rows they flag.

    regdiag influence data.csv --plots
    regdiag influence data.csv --keep-columns -o measures.csv
    regdiag influence data.csv -y yield -y purity
    """

    name, summary = "influence", "Every residual and influence measure, row by row."
    parts = Parts(graphs="regdiag.commands._survey.graphs:graphs")
    takes_glm = takes_curves = True
    tables = ("observations", "survey", "verdict", "masking", "dfbetas")
    on_request = ("influence_functions",)
    section = "Measures"
    finding = "there is a confirmed or masked outlier"
    several_responses = True

    keep_columns: Option[bool] = flag("Put the input's columns beside the measures.")

    def request(self, delivery: Delivery) -> Request:
        """What to deliver. --keep-columns needs the table that it adds to."""
        request = super().request(delivery)
        if self.keep_columns and request.tables and "observations" not in request.tables:
            raise OptionError("--keep-columns adds to the table observations, which --table omits.")
        return request
