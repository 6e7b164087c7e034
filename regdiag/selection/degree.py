"""Compare polynomials of rising degree, on the same rows."""

from dataclasses import dataclass

from regdiag.diagnostics.diagnosis import Diagnosis
from regdiag.model.build import Model
from regdiag.model.fitting import check_degree, distinct_values, fit_design
from regdiag.selection.scores import Score, Yardstick


@dataclass(frozen=True, eq=False)
class DegreeSearch:
    yardstick: Yardstick
    # By degree.
    scores: dict[int, Score]
    best: int
    # Better than both neighbours, but not the best.
    local: list[int]


def search_degrees(
    model: Model, max_degree: int | None, usual: int, criterion: str
) -> DegreeSearch:
    """Up to `max_degree`; without that, up to the `usual` one if the data can carry it."""
    design, scores = model.design, dict[int, Score]()
    if max_degree is not None:
        check_degree(model, max_degree, "--max-degree")
    highest = max_degree or min(usual, max(distinct_values(design).values()) - 1)
    for degree in range(1, max(highest, 1) + 1):
        raised = design.with_degree(degree)
        # Unasked, stop while there is still something left to judge the fit by.
        if max_degree is None and scores and len(raised.regressors) > design.n - 2:
            break
        fit = fit_design(raised, model)
        press = Diagnosis(fit, model.options.alpha).summary.press
        scores[degree] = Score(tuple(t for t in raised.terms if t.parts), fit.m, fit.rss, press)
        if fit.exact:
            break
    yardstick = Yardstick(fit)
    values = {degree: yardstick.value(score, criterion) for degree, score in scores.items()}
    best = min(values, key=lambda degree: values[degree])
    dips = [d for d in list(values)[1:-1] if values[d - 1] > values[d] < values[d + 1]]
    return DegreeSearch(yardstick, scores, best, [degree for degree in dips if degree != best])
