"""Regression diagnostics: `regdiag.fit("data.csv")` and `regdiag.influence(frame)`."""

# This file imports nothing: until it has run, the command line cannot handle Ctrl-C.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from regdiag.api import (
        advise,
        calibrate,
        check,
        collinearity,
        columns,
        compare,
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
        validate,
    )
    from regdiag.api.result import Result
    from regdiag.core.version import __version__ as __version__
    from regdiag.errors import RegdiagError

__all__ = [
    "RegdiagError",
    "Result",
    "advise",
    "calibrate",
    "check",
    "collinearity",
    "columns",
    "compare",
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
    "validate",
]


def __getattr__(name: str) -> object:
    if name == "__version__":
        from regdiag.core import version

        return version.__version__
    if name not in __all__:
        raise AttributeError(f"module 'regdiag' has no attribute {name!r}")
    if name == "Result":
        from regdiag.api.result import Result  # it needs pandas, which is slow to import

        return Result
    from regdiag import api, errors

    return getattr(errors if name == "RegdiagError" else api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
