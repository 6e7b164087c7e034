"""Steps 1 to 3: the fit that a command starts from, or the reason why there is none."""

from regdiag.core.options.standard_errors import CLASSICAL
from regdiag.core.wording import plural
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.errors import OptionError, RegdiagError
from regdiag.methods.robust.regression import RobustFit, is_possible, robust_fit
from regdiag.methods.shrinkage.canonical_form import Components
from regdiag.model.build import Model, too_few_rows
from regdiag.model.design import Design
from regdiag.model.ols.checks import check_degree, fit_design

_MANY_ROWS = 100_000


def diagnose(
    model: Model, design: Design | None = None, start: Diagnosis | None = None
) -> Diagnosis:
    """Of the model's own design, or of a part of it, which may `start` from the whole."""
    design, alpha = design or model.design, model.options.alpha
    if design.family is None:
        return Diagnosis(fit_design(design, model), alpha, model.errors)
    from regdiag.diagnostics.glm.diagnosis import GlmDiagnosis
    from regdiag.model.glm.irls import GlmFit, NoConvergenceError

    # A family needs no rows to spare for its variance, unless that is estimated.
    saturated = not design.family.is_quasi and model.errors.kind == CLASSICAL
    if design.n < _MANY_ROWS or design.is_constant:
        fit_design(design, model, saturated)
    try:
        return start.on(design) if start else GlmDiagnosis(GlmFit(design), alpha, model.errors)
    except NoConvergenceError as error:
        raise RegdiagError(
            f"{model.table.place(error.row - 1)}: the fit does not converge, as the fitted value "
            "of this row does not settle within its range. Check the row, or try another --link or "
            "fewer terms."
        ) from None


def diagnose_for_remedy(model: Model) -> Diagnosis:
    """A remedy applied to powers that the data cannot carry would hide that fault."""
    if model.options.degree > 1:
        check_degree(model, model.options.degree, "--degree")
    return diagnose(model)


def nothing_varies(model: Model) -> RegdiagError:
    return RegdiagError(
        f"{model.table.origin.name}: no predictor varies in the rows used. Choose others with -x."
    )


def fit_robustly(
    model: Model, diagnosis: Diagnosis, method: str = "lts", seed: int = 0
) -> RobustFit:
    fit = diagnosis.fit
    if not is_possible(fit):
        need = f"a robust fit of {plural(fit.m, 'parameter')}, which needs {2 * fit.m + 1}"
        raise RegdiagError(too_few_rows(model.table, fit.n, need, model.missing_by_column))
    return robust_fit(fit, method, seed)


def decompose(command: str, model: Model) -> Components:
    if not model.design.has_intercept:
        raise OptionError(
            f"{command} centres the predictors, so the model must keep the intercept."
        )
    diagnosis = diagnose_for_remedy(model)
    if diagnosis.fit.m == 1:
        raise nothing_varies(model)
    return Components(diagnosis)
