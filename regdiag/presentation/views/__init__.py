"""How each kind of model is shown: its own words, tables and graphs."""

from typing import Any

from regdiag.model.design import Design
from regdiag.model.glm.families import Family
from regdiag.model.kinds import LeastSquares, ModelKind
from regdiag.model.nonlinear.curve import Curve
from regdiag.presentation.views.glm import GlmView
from regdiag.presentation.views.least_squares import LeastSquaresView
from regdiag.presentation.views.nonlinear import CurveView
from regdiag.presentation.views.view import View

_VIEWS: dict[type[ModelKind], type[View[Any]]] = {
    LeastSquares: LeastSquaresView,
    Family: GlmView,
    Curve: CurveView,
}


def view_of(design: Design) -> View[Any]:
    """The view of the design's kind of model."""
    return _VIEWS[type(design.kind)](design)
