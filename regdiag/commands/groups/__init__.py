from regdiag.commands.base import Command
from regdiag.core.options.declaration import Option, whole


class GroupsCommand(Command):
    """Rank sets of rows by their joint Cook distance, and point out those that hide each other.

    regdiag groups data.csv
    regdiag groups data.csv --size 3 --top 20
    """

    name, summary = "groups", "The pairs, or larger sets, of rows that move the fit most."
    tables = ("groups",)
    section = "Groups"

    size: Option[int] = whole("K", "Rows in a set. Default: 2.", 1, 100, default=2)
