from regdiag.commands.base import Command
from regdiag.core.options.declaration import Names, Option, names, whole

# Each further row costs a step of the search, and a result that takes more is not fragile.
DEFAULT_MAX_ROWS = 200


class FragilityCommand(Command):
    """Find the fewest rows whose removal changes the significance or the sign of each coefficient.

    regdiag fragility data.csv
    regdiag fragility data.csv --term dose --max-rows 5
    """

    name, summary = "fragility", "How few rows it takes to change a term's significance or sign."
    tables = ("fragility",)
    section = "Fragility"

    term: Names = names("TERM", "Only this term or coefficient; repeatable.")
    max_rows: Option[int | None] = whole(
        "N",
        f"The largest set to look for. Default: half of the rows, and {DEFAULT_MAX_ROWS} at most.",
        1,
    )
