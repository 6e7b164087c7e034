"""The tables that describe a model as a whole, or its terms."""

from collections.abc import Sequence
from dataclasses import asdict, fields, replace

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.core.options.modelling import BOX_COX, ModelOptions
from regdiag.core.options.standard_errors import HAC
from regdiag.diagnostics.changes import Change
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.verdict import FLAGS, Judged
from regdiag.methods.refitting import Refit
from regdiag.model.build import Model
from regdiag.model.ols.inference import Estimate
from regdiag.model.roles import Roles
from regdiag.presentation.tables.table import Cells, Table
from regdiag.presentation.views import view_of
from regdiag.reading.data_table import DataTable

ROW_LISTS = tuple(FLAGS.values())


def input_table(
    data: DataTable, options: ModelOptions, model: Model | None, diagnosis: Diagnosis | None
) -> Table:
    """How the table was read, and the model made of it, as far as there is one."""
    roles = model.roles if model else None
    left_out = ("missing", "excluded", "zero_weight")
    origin = asdict(data.origin)
    transposed = origin.pop("transposed")
    record = {
        **origin,
        "rows_read": len(data),
        "rows_used": model and model.design.n,
        **{f"rows_{why}": model and RowSet(getattr(model, why)) for why in left_out},
        "response": roles and _responses(roles),
        "predictors": roles and roles.predictors,
        "aliased": diagnosis and [diagnosis.fit.names[j] for j in diagnosis.fit.aliased],
        "passed_over": roles and list(roles.passed_over),
        "power": options.power,
        "family": options.family or (None if options.power is None else BOX_COX),
        "weights": roles and roles.weights and roles.weights.name,
        "id": roles and roles.label and roles.label.name,
        "alpha": options.alpha,
        "se": model and model.errors.kind,
        "lags": diagnosis.sandwich.lags
        if diagnosis and diagnosis.sandwich and diagnosis.se == HAC
        else None,
        "link": (model and view_of(model.design).link_name) or None,
        "trials": roles and roles.trials and roles.trials.name,
        "offset": roles and roles.offset and roles.offset.name,
        "event": model and model.event,
        "cluster": roles and roles.cluster and roles.cluster.name,
        "where": options.where,
        "rows_filtered": model and model.filtered,
        "transposed": transposed,
        "stacked": list(data.stacked),
        **(view_of(model.design).recorded if model else {}),
    }
    return replace(Table.of_record(**record), row_lists=[f"rows_{why}" for why in left_out])


def _responses(roles: Roles) -> str | list[str]:
    names = [variable.name for variable in (roles.response, *roles.other_responses)]
    return names if len(names) > 1 else names[0]


def wald_columns(estimate: Estimate) -> dict[str, Cells]:
    """Each coefficient with its standard error, Wald test and interval."""
    names = ("term", "estimate", "std_error", "t", "p", "ci_low", "ci_high", "significant")
    return {name: getattr(estimate.tests, name) for name in names}


def coefficients_table(estimate: Estimate) -> Table:
    """The coefficients with their Wald tests, and whatever the kind of model adds."""
    return view_of(estimate.design).coefficients(estimate, wald_columns(estimate))


def summary_table(estimate: Estimate) -> Table:
    """The statistics of the fit as a whole, as one record."""
    return Table.of_record(**asdict(estimate.summary))


def survey_table(diagnosis: Judged) -> Table:
    """Each diagnostic with its rule, and the rows that it flags."""
    lines = diagnosis.survey.values()
    columns = {
        name: [getattr(line, name) for line in lines] for name in ("group", "rule", *ROW_LISTS)
    }
    return Table({"diagnostic": list(diagnosis.survey), **columns}, row_lists=ROW_LISTS)


def verdict_table(diagnosis: Judged) -> Table:
    """The lists of suspicious, influential, outlying and high-leverage rows."""
    names = (*ROW_LISTS, "confirmed")
    return Table.of_record(**{name: getattr(diagnosis.verdict, name) for name in names})


def removed_table(refit: Refit) -> Table:
    """The rows and terms that the refit leaves out."""
    return Table.of_record(rows=refit.rows, terms=[term.name for term in refit.terms])


def changes_table(changes: Sequence[Change]) -> Table:
    """Each coefficient before and after the refit; absent without one."""
    names = [field.name for field in fields(Change) if field.name != "of_curve"]
    columns = {name: [getattr(change, name) for change in changes] for name in names}
    return Table(columns, absent=not changes)


def eigenvalue_table(eigenvalues: Floats) -> Table:
    """The eigenvalues, each with its share of their sum."""
    return Table.of(
        component=np.arange(1, len(eigenvalues) + 1),
        eigenvalue=eigenvalues,
        share=eigenvalues / eigenvalues.sum(),
    )
