"""How each kind of model is shown: its own words, tables and graphs."""

from collections.abc import Callable
from functools import cache
from pkgutil import resolve_name
from typing import Any

from regdiag.model.design import Design
from regdiag.model.glm.families import Family
from regdiag.model.kinds import LeastSquares, ModelKind
from regdiag.model.nonlinear.curve import Curve
from regdiag.presentation.views.view import View

# By name, so that a fit imports only its own kind.
_VIEWS: dict[type[ModelKind], str] = {
    LeastSquares: "regdiag.presentation.views.least_squares:LeastSquaresView",
    Family: "regdiag.presentation.views.glm:GlmView",
    Curve: "regdiag.presentation.views.nonlinear:CurveView",
}
_resolved: Callable[[str], type[View[Any]]] = cache(resolve_name)


def view_of(design: Design) -> View[Any]:
    """The view of the design's kind of model."""
    return _resolved(_VIEWS[type(design.kind)])(design)
