"""The tables of each command. Kept free of numerical imports, because --help lists them."""

from typing import NamedTuple


class TableNames(NamedTuple):
    # The first is the command's main table.
    default: tuple[str, ...]
    on_request: tuple[str, ...] = ()

    @property
    def every(self) -> tuple[str, ...]:
        return ("input", *self.default, *self.on_request)


TABLES = {
    "fit": TableNames(
        default=(
            *("coefficients", "summary", "anova", "survey", "verdict", "masking", "removed"),
            *("refit_coefficients", "refit_summary", "refit_verdict", "changes"),
        ),
        on_request=("observations", "dfbetas"),
    ),
    "influence": TableNames(
        default=("observations", "survey", "verdict", "masking", "dfbetas"),
        on_request=("influence_functions",),
    ),
    "collinearity": TableNames(
        (
            *("vif", "collinearity", "dependencies", "eigenvalues", "condition_indices"),
            *("correlations", "collinearity_influence"),
        )
    ),
    "gpcr": TableNames(
        ("coefficients", "summary", "components", "path", "ols_coefficients", "ols_summary")
    ),
    "ridge": TableNames(("coefficients", "summary", "path", "ols_coefficients", "ols_summary")),
    "transform": TableNames(("transform", "path")),
    "columns": TableNames(("columns",)),
    "check": TableNames(("tests", "residuals")),
    "select": TableNames(("models", "steps", "selected")),
    "robust": TableNames(
        ("observations", "coefficients", "summary", "verdict", "ols_coefficients")
    ),
    "groups": TableNames(("groups",)),
    "fragility": TableNames(("fragility",)),
    "predict": TableNames(("predictions", "calibration")),
}
