"""What `gpcr` adds to the output of a biased fit."""

from functools import partial

from regdiag.commands._shrinkage.output import NONE_SIGNIFICANT, ShrinkageOutput, no_mep
from regdiag.commands.gpcr import DEFAULT_PRECISION, GpcrCommand
from regdiag.commands.gpcr.case_deletion import deciding_notes
from regdiag.commands.inputs import Inputs
from regdiag.core import numerals
from regdiag.core.notes import Note, Notes
from regdiag.core.wording import plural
from regdiag.errors import RegdiagError
from regdiag.methods.fitting import decompose
from regdiag.methods.shrinkage import gpcr
from regdiag.methods.shrinkage.canonical_form import Components
from regdiag.presentation.output.base import UNSEEN, Builders, NextStep
from regdiag.presentation.tables.model_tables import eigenvalue_table
from regdiag.presentation.tables.table import Table


class GpcrOutput(ShrinkageOutput):
    """Generalised principal component regression (Meloun et al. 2002) at one precision P."""

    options: GpcrCommand
    command = GpcrCommand
    title, parameter, path_graph = "GPCR", "P", ("gpcr_coefficients", "GPCR coefficient paths")

    def _effect(self) -> str:
        weights = self.chosen.weights
        if weights[0] < 1:
            return f"which keeps {numerals.percent(weights[0])} of {(weights > 0).sum()} components"
        message = f"which keeps {int((weights == 1).sum())} of {len(weights)} components"
        if parts := weights[(weights > 0) & (weights < 1)].tolist():
            message += f" and {numerals.percent(parts[0])} of the next"
            message += f" {len(parts)}" if len(parts) > 1 else ""
        return message

    def _slopes(self) -> str:
        may_help = self.choice == "mep" and len(self.chosen.weights) > 1
        hint = " --criterion significant looks for a P at which every slope is."
        return super()._slopes() + hint * bool(may_help and self.chosen.insignificant)

    def _own_notes(self) -> Notes:
        def choose(components: Components) -> float | None:
            return _choose(components, self.options)[0]

        yield from deciding_notes(self.model, self.chosen, choose, self.options.searches)
        weights, groups = self.chosen.weights, self.chosen.components.groups
        if any(len(weights[g]) > 1 and 0 < weights[g][0] < 1 for g in groups):
            yield Note(
                "tied",
                "Components with equal eigenvalues share their weight, since nothing but rounding "
                "could rank them.",
            )
        if self.choice == "none significant":
            yield Note("none_significant", NONE_SIGNIFICANT, routine=True)

    def _sequel(self) -> NextStep:
        how = "--optimize-P" if self.choice == "mep" else f"--P {self.value_text}"
        return self.then(UNSEEN, "validate", how, "--brief")

    def _builders(self) -> Builders:
        components, weights = self.chosen.components, self.chosen.weights
        own = {"weight": weights, "breakpoint": gpcr.breakpoints(components)}
        return super()._builders() | {
            "summary": lambda: self._summary(components_kept=int((weights > 0).sum())),
            "components": lambda: Table.of(
                **eigenvalue_table(components.eigenvalues).columns, **own
            ),
        }


def _choose(components: Components, options: GpcrCommand) -> tuple[float | None, str]:
    """P, and how it was found."""
    if options.components is not None:
        return gpcr.precision_keeping(components, int(options.components)), "given"
    if not options.searches:
        return (DEFAULT_PRECISION, "default") if options.P is None else (options.P, "given")
    choice = options.criterion or "mep"
    precision = gpcr.optimal_precision(components, all_significant=choice == "significant")
    if precision is None and choice == "significant":
        return gpcr.optimal_precision(components, False), "none significant"
    return precision, choice


def gpcr_output(options: GpcrCommand, inputs: Inputs) -> GpcrOutput:
    """Fit GPCR at the P that is given, or at the one of least MEP."""
    model = options.load(inputs)
    components = decompose("gpcr", model)
    if (options.components or 0) > (count := len(components.eigenvalues)):
        raise RegdiagError(
            f"{model.table.origin.name}: the predictors have {plural(count, 'component')}. "
            f"Give --components {count} or fewer."
        )
    precision, choice = _choose(components, options)
    if precision is None:
        raise no_mep(model, "--P")
    estimator, grid = partial(gpcr.gpcr, components), gpcr.path_grid(components)
    return GpcrOutput(model, components.ols, float(precision), choice, estimator, grid, options)
