from regdiag.commands.base import Command
from regdiag.core.options.request import PLOT_OPTIONS, Parts


class ColumnsCommand(Command):
    """Show how the file is read: every guess, and each column's type, gaps, range and role.

    regdiag columns export.txt
    regdiag columns data.xlsx --sheet 2 --header-row 4 -y yield
    """

    name, summary = "columns", "How the file is read, and what each column would be."
    parts = Parts(graphs="")
    takes_glm = takes_curves = True
    tables = ("columns", "found")
    refuses = dict.fromkeys(
        PLOT_OPTIONS, "columns draws no plots. Leave out --plots and its kin."
    ) | {"by": "columns does not take --by: the file is read in one way for all groups."}
