from regdiag.commands.base import Command, Inputs, Output
from regdiag.core.options.request import PLOT_OPTIONS


class ColumnsCommand(Command):
    """Show how the file is read: every guess, and each column's type, gaps, range and role.

    regdiag columns export.txt
    regdiag columns data.xlsx --sheet 2 --header-row 4 -y yield
    """

    name, summary = "columns", "How the file is read, and what each column would be."
    takes_glm = True
    tables = ("columns", "found")
    refuses = dict.fromkeys(
        PLOT_OPTIONS, "columns draws no plots. Leave out --plots and its kin."
    ) | {"by": "columns does not take --by: the file is read in one way for all groups."}

    def run(self, inputs: Inputs) -> Output:
        from regdiag.reading.wanted import Wanted

        from .output import columns_output

        table = inputs.table(self.data, self.reading, wanted=Wanted.by(self, every_table=True))
        return columns_output(table, self.modelling)
