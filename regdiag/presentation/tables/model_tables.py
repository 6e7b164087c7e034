"""The tables that describe a model as a whole, or its terms."""

import math
from collections.abc import Sequence
from dataclasses import asdict, fields, replace

import numpy as np

from regdiag.core.arrays import Floats
from regdiag.core.options.modelling import BOX_COX, ModelOptions
from regdiag.core.options.standard_errors import HAC
from regdiag.diagnostics.changes import Change
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.glm.diagnosis import GlmDiagnosis
from regdiag.diagnostics.rowset import RowSet
from regdiag.diagnostics.verdict import FLAGS, Judged
from regdiag.methods.refitting import Refit
from regdiag.model.build import Model
from regdiag.model.ols import anova
from regdiag.model.ols.anova import FTest
from regdiag.model.ols.inference import Estimate
from regdiag.model.roles import Roles
from regdiag.presentation.tables.table import Cells, Table
from regdiag.reading.data_table import DataTable

ROW_LISTS = tuple(FLAGS.values())


def input_table(
    data: DataTable, options: ModelOptions, model: Model | None, diagnosis: Diagnosis | None
) -> Table:
    """Only `columns` may be without a model, or without its fit."""
    roles, family = (model.roles, model.design.family) if model else (None, None)
    left_out = ("missing", "excluded", "zero_weight")
    record = {
        **asdict(data.origin),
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
        "link": family and family.link.name,
        "trials": roles and roles.trials and roles.trials.name,
        "offset": roles and roles.offset and roles.offset.name,
        "event": model and model.event,
        "cluster": roles and roles.cluster and roles.cluster.name,
        "where": options.where,
        "rows_filtered": model and model.filtered,
    }
    return replace(Table.of_record(record), row_lists=[f"rows_{why}" for why in left_out])


def _responses(roles: Roles) -> str | list[str]:
    names = [variable.name for variable in (roles.response, *roles.other_responses)]
    return names if len(names) > 1 else names[0]


def coefficients_table(estimate: Estimate) -> Table:
    names = ("term", "estimate", "std_error", "t", "p", "ci_low", "ci_high", "significant")
    columns, family = (
        {name: getattr(estimate.tests, name) for name in names},
        estimate.design.family,
    )
    if family is not None:
        for name, key in (
            ("ratio", "estimate"),
            ("ratio_low", "ci_low"),
            ("ratio_high", "ci_high"),
        ):
            with np.errstate(over="ignore"):
                columns[name] = np.exp(columns[key]) * (1.0 if family.ratio else math.nan)
    return Table(columns)


def summary_table(estimate: Estimate) -> Table:
    return Table.of_record(asdict(estimate.summary))


def deviance_table(diagnosis: GlmDiagnosis, by_term: bool) -> Table:
    """Laid out as the analysis of variance. Each term costs two fits, so `by_term` may be off."""
    glm, whole, nan = diagnosis.glm, diagnosis.regression_test, math.nan
    blank, terms = FTest(0, nan, nan, nan), [term for term in diagnosis.design.terms if term.parts]
    found = diagnosis.deviance_tests if by_term else dict.fromkeys(terms, (blank, blank))
    total = FTest(whole.df + glm.df, diagnosis.null_deviance, nan, nan)
    tests = [whole, FTest(glm.df, glm.deviance, nan, nan), total, *(t for t, _ in found.values())]
    partial, names = [blank] * 3 + [t for _, t in found.values()], [term.name for term in terms]

    def part(tests: list[FTest], prefix: str) -> dict[str, Cells]:
        return {
            f"{prefix}df": [nan if test is blank else test.df for test in tests],
            f"{prefix}sum_sq": [nan] * len(tests),
            **({} if prefix else {"mean_sq": [nan] * len(tests)}),
            f"{prefix}f": [test.f if glm.family.is_quasi else nan for test in tests],
            f"{prefix}p": [test.p for test in tests],
        }

    return Table(
        {
            "source": ["Regression", "Residual", "Total", *names],
            **part(tests, ""),
            "term": [None, None, None, *names],
            **part(partial, "partial_"),
            "deviance": [test.sum_sq for test in tests],
            "partial_deviance": [test.sum_sq for test in partial],
        }
    )


def anova_table(diagnosis: Diagnosis) -> Table:
    """The regression, the residual and the total, and then each term."""
    fit, nan = diagnosis.fit, math.nan
    whole, partial = anova.regression_test(fit), anova.partial_tests(fit)
    names = [term.name for term in partial]
    tests = [
        whole,
        anova.FTest(fit.df, fit.rss, nan, nan),
        anova.FTest(whole.df + fit.df, whole.sum_sq + fit.rss, nan, nan),
        *anova.sequential_tests(fit).values(),
    ]
    columns: dict[str, Cells] = {
        "source": ["Regression", "Residual", "Total", *names],
        "df": [test.df for test in tests],
        "sum_sq": [test.sum_sq for test in tests],
        "mean_sq": [t.sum_sq / t.df if t.df and t is not tests[2] else nan for t in tests],
        "f": [test.f for test in tests],
        "p": [test.p for test in tests],
        "term": [None, None, None, *names],
    }
    for key in ("df", "sum_sq", "f", "p"):
        cells = [getattr(test, key) for test in partial.values()]
        columns[f"partial_{key}"] = [nan, nan, nan, *cells]
    if diagnosis.sandwich:
        robust = [
            None if containing else diagnosis.sandwich.term_test(term)
            for term, containing in anova.containing_terms(fit).items()
        ]
        for key in ("f", "p"):
            every = [diagnosis.regression_test, None, None, *robust]
            columns[f"robust_{key}"] = [getattr(test, key, nan) for test in every]
    return Table(columns)


def survey_table(diagnosis: Judged) -> Table:
    lines = diagnosis.survey.values()
    columns = {
        name: [getattr(line, name) for line in lines] for name in ("group", "rule", *ROW_LISTS)
    }
    return Table({"diagnostic": list(diagnosis.survey), **columns}, row_lists=ROW_LISTS)


def verdict_table(diagnosis: Judged) -> Table:
    names = (*ROW_LISTS, "confirmed")
    return Table.of_record({name: getattr(diagnosis.verdict, name) for name in names})


def removed_table(refit: Refit) -> Table:
    return Table.of_record({"rows": refit.rows, "terms": [term.name for term in refit.terms]})


def changes_table(changes: Sequence[Change]) -> Table:
    names = [field.name for field in fields(Change)]
    columns = {name: [getattr(change, name) for change in changes] for name in names}
    return Table(columns, absent=not changes)


def eigenvalue_table(eigenvalues: Floats) -> Table:
    return Table(
        {
            "component": np.arange(1, len(eigenvalues) + 1),
            "eigenvalue": eigenvalues,
            "share": eigenvalues / eigenvalues.sum(),
        }
    )
