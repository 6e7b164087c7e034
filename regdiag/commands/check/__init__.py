from typing import ClassVar

from regdiag.commands.base import Command
from regdiag.core.options.declaration import Option, Parsed, one_name


class CheckCommand(Command):
    """Test normality, constant variance, independence, stability and functional form.

    regdiag check data.csv --plots
    regdiag check data.csv -y yield -x temp,time --order-by date
    """

    name, summary = "check", "Test the assumptions of least squares."
    tables: ClassVar[tuple[str, ...]] = ("tests", "residuals")
    finding = "a test fails by enough to matter"

    order_by: Option[str | None] = Parsed(
        "COL",
        "Test independence and stability in the order of this column. Default: that of the file.",
        one_name,
        section="Tests",
    )
