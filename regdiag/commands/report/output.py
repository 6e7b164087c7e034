"""Everything that the page of `report` shows, from one fit."""

from collections.abc import Sequence
from dataclasses import field

from regdiag.advice.inquiry import Inquiry
from regdiag.commands.check.output import CheckOutput, check_of
from regdiag.commands.collinearity.output import CollinearityOutput
from regdiag.commands.fit.output import FitOutput, correction_for
from regdiag.commands.fragility.output import FragilityOutput, fragility_of, why_unsearched
from regdiag.commands.groups import GroupsCommand
from regdiag.commands.groups.output import GroupsOutput, groups_of
from regdiag.commands.inputs import Inputs
from regdiag.commands.report import ReportCommand
from regdiag.commands.robust.output import RobustOutput
from regdiag.core import storage
from regdiag.core.arrays import Floats
from regdiag.core.notes import TO_CHECK, Note, Notes
from regdiag.core.options.request import Request
from regdiag.core.passes import is_long
from regdiag.core.wording import listing, plural
from regdiag.diagnostics.collinearity import assess
from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.diagnostics.kinds import diagnose
from regdiag.methods.fitting import fit_robustly
from regdiag.methods.group_influence.fragility import SIGNIFICANCE
from regdiag.methods.refitting import refit_model
from regdiag.methods.robust.masking import why_unchecked
from regdiag.model.build import Model
from regdiag.presentation.views import view_of

_EXACT = "the fit is exact, so there is no scatter to judge by"
# Fragility searches twice for each, which beyond this would hold up the page.
_MOST_PARAMETERS = 50
# A significant term is called fragile if this share of the rows, or two of them, undo it.
_FRAGILE_SHARE = 0.01
# About what matplotlib and the arrays of one panel take.
_RESERVED_COLUMNS, _RESERVED_ROWS = 12, 1_000_000
# In fewer rows than this, two are no longer a few, and only one counts.
_FEW_ROWS = 20


class PageOutput(FitOutput):
    """The output of `fit`, with those of the other commands that the page holds.

    A part that does not apply is a string: the reason why.
    """

    options: ReportCommand
    check: CheckOutput | str
    collinearity: CollinearityOutput | str
    robust: RobustOutput | str
    groups: GroupsOutput | str
    fragility: FragilityOutput | str
    _reserve: list[Floats] = field(default_factory=list)

    def page(self, request: Request) -> str:
        """The whole report as one HTML file."""
        html: str = self.options.resolve(self.options.parts.page)(self, request)
        return html

    def notes(self, tables: Sequence[str]) -> list[Note]:
        """The notes of `fit`, and what came up in drawing the page."""
        return [*super().notes(tables), *self.drawing_notes]

    @property
    def opening(self) -> list[Note]:
        """The findings of `fit`, and any doubts that the tests or the fragility add."""
        explained = self.inquiry.first or any(n.code == "assumptions" for n in self.findings)
        return [*self.findings, *(() if explained else self._doubted()), *self._fragile()]

    def _doubted(self) -> Notes:
        """Failures too weak for `fit` to mention, but no mere chance among so many tests."""
        if isinstance(self.check, str):
            return
        battery = self.check.battery
        clear = [r for r in battery.ran if r.matters and not battery.could_be_chance(r)]
        if names := list(dict.fromkeys(result.test.assumption for result in clear)):
            yield Note("assumptions", f"The tests cast doubt on {listing(names)}", see=TO_CHECK)

    def _fragile(self) -> Notes:
        if isinstance(self.fragility, str):
            return
        diagnosis, names = self.fragility.diagnosis, []
        few = max(2 if diagnosis.fit.n >= _FEW_ROWS else 1, _FRAGILE_SHARE * diagnosis.fit.n)
        for goal, found in self.fragility.search.found.items():
            regressor = diagnosis.design.regressors[goal.position]
            claimed = regressor.term.parts and diagnosis.tests.significant[goal.position]
            if claimed and goal.change == SIGNIFICANCE and len(found.members) <= few:
                names.append(f"{regressor.name} ({plural(len(found.members), 'row')})")
        if names:
            message = f"Leaving out a few chosen rows undoes the significance of {listing(names)}."
            yield Note("fragility", message)


def _collinearity(model: Model, diagnosis: Diagnosis) -> CollinearityOutput | str:
    if not model.design.kind.has_linear_predictor:
        return view_of(model.design).why_not_linear
    if len(diagnosis.fit.names) - diagnosis.design.has_intercept < 2:
        return "the model has one slope at most, so no predictor can repeat another"
    if (found := assess(diagnosis)) is None:
        return "no predictor varies in the rows used"
    if found.is_one_curve:
        return "the model has one term, so no predictor can repeat another"
    return CollinearityOutput(model, diagnosis, found)


def _room_for_graphs(rows: int) -> list[Floats]:
    """Never touched, these take no memory, but send as much of the long results to files."""
    return [
        storage.allocate(min(rows, _RESERVED_ROWS))
        for _ in range(_RESERVED_COLUMNS * is_long(rows))
    ]


def report_output(options: ReportCommand, inputs: Inputs) -> PageOutput:
    """Fit the model once, and run on it each analysis that applies."""
    model = options.load(inputs)
    reserve, diagnosis = _room_for_graphs(model.design.n), diagnose(model)
    inquiry = Inquiry(model, diagnosis)
    plain, fit = diagnosis.classical, diagnosis.fit
    is_linear = model.design.kind.is_linear
    exact = (_EXACT if fit.exact else None) if is_linear else view_of(model.design).why_not_linear
    check = check_of(model, plain, options.order_by) if is_linear else str(exact)
    no_robust, wanted = exact or why_unchecked(fit), options.refit_without == "robust"
    robust = fit_robustly(model, plain) if wanted or not no_robust else None
    refit = refit_model(model, diagnosis, options.refit_without, options.refit_drop, robust)
    few = exact or ("too few rows would be left" if fit.df < 3 else None)
    slow = f"with more than {_MOST_PARAMETERS} parameters it is slow; 'regdiag fragility' does it"
    return PageOutput(
        *(model, diagnosis, inquiry, refit, options.asks_for_refit, options),
        exact or check,
        _collinearity(model, plain),
        RobustOutput(model, plain, robust, 0, inquiry) if robust else str(no_robust),
        few or groups_of(model, plain, GroupsCommand.size, robust),
        few
        or why_unsearched(model.design)
        or (slow if fit.m > _MOST_PARAMETERS else fragility_of(model, plain)),
        reserve,
        is_whole=True,
        correction=correction_for(model, diagnosis, options),
    )
