import os
from dataclasses import KW_ONLY
from pathlib import Path

from regdiag.commands.check import CheckCommand
from regdiag.commands.fit import FitCommand
from regdiag.core.options.declaration import Option, Parsed
from regdiag.core.options.request import (
    DASH,
    PAGE_SUFFIXES,
    PLOT_OPTIONS,
    TOP,
    Delivery,
    Parts,
    Request,
)
from regdiag.errors import OptionError


class ReportCommand(CheckCommand, FitCommand, kw_only=False):
    """Write the fit, its assumptions, collinearity, masking and fragility to one HTML file.

    regdiag report data.csv -o report.html
    regdiag report data.xlsx -y yield -x temp,time --se hc3 -o yield.html
    """

    name, summary = "report", "One page with everything, to hand to a colleague."
    parts = Parts(text="", graphs="", page=".sections:page")
    section, takes_glm, takes_curves, has_page = "Output", True, True, True
    tables, finding = FitCommand.tables, FitCommand.finding
    refuses = dict.fromkeys(
        ("format", "json", "table", *PLOT_OPTIONS),
        "report does not take {flag}: its page holds every table and graph.",
    )

    output: Parsed[str | os.PathLike[str], Path | None] = Parsed(
        "FILE",
        "The page to write, ending in .html.",
        lambda name, _: Path(name),
        kind=Path,
        flags=("-o", "--output"),
    )
    _: KW_ONLY
    top: Option[int | None] = TOP

    def validate(self) -> None:
        """Refuse --order-by for a GLM, which has no tests of order."""
        self.refuse_with_curve("order_by")
        if self.is_glm and self.order_by is not None:
            raise OptionError(f"--order-by does not go with --family {self.family}.")

    def request(self, delivery: Delivery) -> Request:
        """A request for a page, which -o must name."""
        path = self.output
        if path is None or (path != DASH and path.suffix.lower() not in PAGE_SUFFIXES):
            raise OptionError(
                "report writes a page. Name it with -o FILE.html, or give -o - to pipe it."
            )
        return delivery.checked(Request("html", (), self.top, path))
