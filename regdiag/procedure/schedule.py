"""Steps 3 and 4 side by side, where a table is long enough to gain by a second core."""

from collections.abc import Sequence

from regdiag.causes.inquiry import Inquiry
from regdiag.options.rows import RowRanges
from regdiag.procedure.refitting import Refit, refit_model
from regdiag.resistant.regression import RobustFit
from regdiag.system.parallel import meanwhile

_MANY_ROWS = 100_000


def refit_and_survey(
    inquiry: Inquiry,
    without: str | RowRanges,
    drop: Sequence[str],
    robust: RobustFit | None,
    whole: bool,
) -> Refit:
    """Unless the `whole` output is wanted, the surveys wait to be asked for."""
    model, diagnosis = inquiry.model, inquiry.diagnosis
    if not whole or diagnosis.fit.n < _MANY_ROWS:
        return refit_model(model, diagnosis, without, drop, robust)
    # The contest runs mostly in Python, and the surveys outside it.
    with meanwhile(lambda: inquiry.winners):
        refit = refit_model(model, diagnosis, without, drop, robust)
        _prepare(diagnosis.verdict)
        with meanwhile(lambda: refit.diagnosis and refit.diagnosis.verdict.suspicious):
            _prepare(diagnosis.survey, diagnosis.verdict.suspicious)
    return refit


def _prepare(*_: object) -> None:
    """Its arguments are cached as they are worked out."""
