"""Steps 1 to 3: the fit that a command starts from, or the reason why there is none."""

from regdiag.core.wording import plural
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.errors import OptionError, RegdiagError
from regdiag.methods.robust.regression import RobustFit, is_possible, robust_fit
from regdiag.methods.shrinkage.canonical_form import Components
from regdiag.model.build import Model, too_few_rows
from regdiag.model.ols.checks import check_degree


def diagnose_for_remedy(model: Model) -> Diagnosis:
    """Fit the model, but refuse a degree that the data cannot carry, which a remedy would hide."""
    if model.options.degree > 1:
        check_degree(model, model.options.degree, "--degree")
    return diagnose(model)


def nothing_varies(model: Model) -> RegdiagError:
    """The error for a model in which only the constant can be estimated."""
    return RegdiagError(
        f"{model.table.origin.name}: no predictor varies in the rows used. Choose others with -x."
    )


def fit_robustly(
    model: Model, diagnosis: Diagnosis, method: str = "lts", seed: int = 0
) -> RobustFit:
    """Fit by LTS, LMS or MM, or say that the rows are too few for that."""
    fit = diagnosis.fit
    if not is_possible(fit):
        need = f"a robust fit of {plural(fit.m, 'parameter')}, which needs {2 * fit.m + 1}"
        raise RegdiagError(too_few_rows(model.table, fit.n, need, model.missing_by_column))
    return robust_fit(fit, method, seed)


def decompose(command: str, model: Model) -> Components:
    """The principal components of the predictors, or an error that says why there are none."""
    if not model.design.has_intercept:
        raise OptionError(
            f"{command} centres the predictors, so the model must keep the intercept."
        )
    diagnosis = diagnose_for_remedy(model)
    if diagnosis.fit.m == 1:
        raise nothing_varies(model)
    return Components(diagnosis)
