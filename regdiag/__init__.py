"""Linear regression diagnostics: `regdiag.fit("data.csv")` and `regdiag.influence(frame)`."""

from typing import TYPE_CHECKING

from regdiag.errors import RegdiagError

if TYPE_CHECKING:
    from regdiag.api.functions import (
        check,
        collinearity,
        columns,
        fit,
        fragility,
        gpcr,
        groups,
        influence,
        predict,
        report,
        ridge,
        robust,
        select,
        transform,
    )
    from regdiag.api.result import Result

__version__ = "0.1.0"
__all__ = [
    "RegdiagError",
    "Result",
    "check",
    "collinearity",
    "columns",
    "fit",
    "fragility",
    "gpcr",
    "groups",
    "influence",
    "predict",
    "report",
    "ridge",
    "robust",
    "select",
    "transform",
]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that the command line does not wait for pandas.
    if name in __all__:
        from regdiag.api import functions

        return getattr(functions, name)
    raise AttributeError(f"module 'regdiag' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
