"""What `ridge` adds to the output of a biased fit."""

from functools import partial

import numpy as np

from regdiag.commands._shrinkage.output import ShrinkageOutput, no_mep
from regdiag.commands.inputs import Inputs
from regdiag.commands.ridge import RidgeCommand
from regdiag.core.arrays import Floats, Mask
from regdiag.core.wording import plural
from regdiag.methods.fitting import decompose
from regdiag.methods.shrinkage import ridge
from regdiag.presentation.output.base import NextStep

# The graph ends where MEP is this many times that of the fit, if so many points are left.
_FAR, _FEWEST_POINTS = 3, 15


class RidgeOutput(ShrinkageOutput):
    """Ridge regression (Hoerl and Kennard 1970) at one k, on standardised predictors."""

    command = RidgeCommand
    title, parameter, path_graph = "Ridge", "k", ("ridge_trace", "Ridge trace")

    def _sequel(self) -> NextStep:
        return self.then("to compare it with GPCR", "gpcr", "--optimize-P", "--brief")

    def _effect(self) -> str:
        weights = self.chosen.weights
        if self.choice == "mep" and weights[0] < 2 * ridge.SMALLEST_WEIGHT:
            return "where every slope is nearly 0: the mean predicts as well"
        slopes = plural(len(self.chosen.components.spectrum.positions), "slope")
        return f"which shrinks {slopes} to {weights.sum():.3g} degrees of freedom"

    def off_the_graph(self, meps: Floats) -> Mask:
        """The points of far larger MEP, which would flatten the dip of the graph."""
        far = meps > _FAR * max(meps[0], self.chosen.summary.mep)
        return np.asarray(far & ((~far).sum() >= _FEWEST_POINTS))


def ridge_output(options: RidgeCommand, inputs: Inputs) -> RidgeOutput:
    """Fit ridge regression at the k that is given, or at the one of least MEP."""
    model = options.load(inputs)
    components = decompose("ridge", model)
    k, choice = (ridge.optimal_k(components), "mep") if options.k is None else (options.k, "given")
    if k is None:
        raise no_mep(model, "--k")
    estimator, grid = partial(ridge.ridge, components), ridge.path_grid(components, k)
    return RidgeOutput(model, components.ols, float(k), choice, estimator, grid)
