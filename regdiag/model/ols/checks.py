"""Fit a design, and refuse a fit that could not be trusted or tested."""

import numpy as np

from regdiag.core.arrays import Floats, Mask, mask_of
from regdiag.core.wording import listing, plural, quoted, row_listing
from regdiag.errors import OptionError, RegdiagError
from regdiag.model.build import Model, check_numeric, too_few_rows
from regdiag.model.design import Design
from regdiag.model.ols.least_squares import Fit

# A value this many times the usual distance from the median may drown the other rows.
_ENORMOUS = 1e7
_MANY_COLUMNS = 500  # from here, a fit is too slow to try on the off chance


def fit_design(design: Design, model: Model, saturated: bool = False) -> Fit:
    """The fit, if it leaves something to test. A `saturated` one is only chosen from."""
    table, wanted = model.table, len(design.regressors) if design.n else 0
    # Aliasing could still leave enough rows, but with this many columns it is slow to find out.
    hopeless = design.n < 2 or (wanted >= max(design.n, _MANY_COLUMNS) and not saturated)
    fit = Fit(design) if wanted and not hopeless else None
    if hopeless or (fit is not None and fit.df < 1 and not saturated):
        what = f"{plural(wanted, 'parameter')}, which need {wanted + 1}" if wanted else "any model"
        message = too_few_rows(table, design.n, what, model.missing_by_column)
        for factor, levels in design.levels.items():
            if 2 * len(levels) > design.n > 2:
                message += f" The factor {quoted(factor.name)} alone has {len(levels):,} levels. "
                message += "If it holds amounts or dates, write them like 12.5 or 2024-05-31."
        raise RegdiagError(message)
    check_variation(design, model)
    if fit is None or not fit.m:
        raise RegdiagError(
            f"{table.origin.name}: every predictor is zero and there is no intercept, "
            "so there is nothing to fit. Choose other predictors with -x."
        )
    if fit.exact or fit.aliased:
        _check_swamping(fit, model)
    return fit


def check_variation(design: Design, model: Model) -> None:
    """Refuse a response that is constant."""
    if design.is_constant:
        raise RegdiagError(
            f"{model.table.origin.name}: the response {quoted(design.response)} is constant "
            f"({design.y[0]:g} in every row used), so there is nothing to explain. "
            "Choose another with -y."
        )


def distinct_values(design: Design) -> dict[str, int]:
    """How many distinct values each numeric variable has. It is an error if there is none."""
    counts = {v.name: len(np.unique(design.values[v])) for v in design.variables if not v.is_factor}
    if not counts:
        raise OptionError("A degree needs a numeric predictor, and all of these are factors.")
    return counts


def check_degree(model: Model, degree: int, option: str) -> None:
    """Refuse a degree that no predictor can carry. `fit` drops the powers as aliased instead."""
    counts = distinct_values(model.design)
    name = max(counts, key=lambda name: counts[name])
    if degree >= counts[name]:
        values = plural(counts[name], "distinct value")
        raise RegdiagError(
            f"{model.table.origin.name}: {quoted(name)} has {values}, "
            f"which carry a degree of {counts[name] - 1} at most. Give a lower {option}."
        )


def check_pair(model: Model, meanings: str) -> None:
    """Refuse all but one numeric predictor that varies. `meanings` says what -y and -x are."""
    table = model.table
    names = [quoted(name) for name in model.roles.predictors]
    if len(names) > 1:
        raise RegdiagError(
            f"{table.origin.name}: one predictor is needed, not {listing(names)}. Name {meanings}."
        )
    variable = model.design.variables[0]
    if variable.is_factor:
        # A column that was taken by default holds groups, so no cell of it is at fault.
        used = mask_of(model.design.rows - 1, len(table)) & model.options.names_predictors
        check_numeric(table, table.column(variable.name, "-x"), used)
        raise RegdiagError(
            f"{table.origin.name}: {names[0]} holds text, not amounts. Name {meanings}, or count "
            "the text as missing with --na."
        )
    if not np.ptp(model.design.values[variable]):
        raise RegdiagError(
            f"{table.origin.name}: {names[0]} has one value in the rows used, so there is no line. "
            f"Add other levels, or name {meanings}."
        )


def _check_swamping(fit: Fit, model: Model) -> None:
    """A fill value such as 1e20 must not pass for an exact fit or a dependency."""
    design = fit.design
    numeric = [design.values[v] for v in design.variables if not v.is_factor]
    enormous = np.any([_enormous(values) for values in (design.y, *numeric)], axis=0)
    enormous |= design.root_weights > _ENORMOUS * np.median(design.root_weights)
    if not enormous.any():
        return
    others = Fit(design.restrict(~enormous))
    if others.m > fit.m or (fit.exact and not others.exact):
        rows = row_listing(design.rows[enormous].tolist())
        raise RegdiagError(
            f"{model.table.origin.name}: the values in {rows} "
            "are so large that the other rows are lost in their rounding. If they stand for "
            "missing values, name them with --na; else leave them out with --exclude."
        )


def _enormous(values: Floats) -> Mask:
    distance = np.abs(values - np.median(values))
    usual = np.quantile(distance[distance > 0], 0.25, method="lower") if distance.any() else 0.0
    return np.asarray(distance > _ENORMOUS * usual)
