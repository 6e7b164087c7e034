"""Fit and diagnose a design as the kind of model that it is."""

from collections.abc import Callable
from functools import cache
from pkgutil import resolve_name

from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.build import Model
from regdiag.model.design import Design
from regdiag.model.glm.families import Family
from regdiag.model.kinds import LeastSquares, ModelKind
from regdiag.model.nonlinear.curve import Curve

# By name, so that a fit imports only its own kind.
_DIAGNOSES: dict[type[ModelKind], str] = {
    LeastSquares: "regdiag.diagnostics.least_squares:OlsDiagnosis",
    Family: "regdiag.diagnostics.glm.diagnosis:GlmDiagnosis",
    Curve: "regdiag.diagnostics.nonlinear:CurveDiagnosis",
}
_resolved: Callable[[str], type[Diagnosis]] = cache(resolve_name)


def diagnose(
    model: Model, design: Design | None = None, start: Diagnosis | None = None
) -> Diagnosis:
    """Fit the model's own design, or a part of it that may `start` from the whole.

    Raises RegdiagError, with place and remedy, where no fit could be trusted or tested.
    """
    design = design or model.design
    return _resolved(_DIAGNOSES[type(design.kind)]).of(model, design, start)


def diagnose_unchecked(design: Design, alpha: float) -> Diagnosis:
    """Fit a design for a search, with the usual standard errors and without those checks."""
    return _resolved(_DIAGNOSES[type(design.kind)]).unchecked(design, alpha)
