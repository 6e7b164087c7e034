"""How much worse new rows are predicted than fitted ones, where, and why."""

import math

import numpy as np

from regdiag.commands.validate.output import ValidateOutput
from regdiag.core import numerals, storage
from regdiag.core.arrays import ROUNDING_OF_FIT
from regdiag.core.notes import Note, Notes, Sentences
from regdiag.core.numerals import figure
from regdiag.core.passes import largest
from regdiag.core.wording import agree, listing, plural, shortened
from regdiag.model.distributions import binomial_at_least, f_upper_tail, t_two_sided

# Several things are tested unasked, so each is mentioned only below this p.
_CLEAR = 0.01
# Ratios of the two errors.
_LITTLE, _MUCH = 1.15, 1.5
# A bias or a shortfall of coverage is not worth a word below this share.
_NEGLIGIBLE = 0.1
# Fewer unseen rows give no useful R², let one row dominate by chance, and can show little.
_FEWEST_FOR_R2, _FEWEST_TO_BLAME, _FEW_ROWS = 5, 8, 10
# A bias of this share of RMSEP makes about half of the squared error.
_MOSTLY_BIAS = 0.7
# No model is called overfitted that predicts this share, or has no more parameters than a line.
_GOOD_R2, _LEAST_MODEL = 0.9, 2
# A smaller ratio of errors would be shown as "0% worse".
_NO_WORSE = 1.005


class Findings:
    """The findings of `validate`: RMSEP against the fit's error, bias, folds and coverage."""

    def __init__(self, output: ValidateOutput) -> None:
        self.output, self.study, self.errors = output, output.study, output.study.errors
        self.is_split = self.study.known is not self.study.unseen
        self.is_exact = self.errors.rmse <= ROUNDING_OF_FIT * float(
            np.abs(self.study.unseen.y).max()
        )

    def __iter__(self) -> Notes:
        if self.is_exact:
            yield Note("error", "The unseen rows are predicted exactly, to rounding.")
        else:
            yield Note("error", *self._error())
            yield from self._predicted_r_squared()
            yield from self._bias() if self.is_split else self._fold()
            yield from self._coverage()
        yield from self.output.unpredicted()

    def _error(self) -> Sentences:
        unseen, fitted = self.errors.rmse, self.study.fitted.rmse
        message = f"Unseen rows are predicted with a typical error (RMSEP) of {figure(unseen)}"
        ratio = unseen / fitted if fitted > ROUNDING_OF_FIT * unseen else math.inf
        if ratio < math.inf:
            worse = (
                f"{ratio:.1f} times as large" if ratio >= 2 else f"{100 * (ratio - 1):.0f}% worse"
            )
            worse = "no worse" if ratio < _NO_WORSE else worse
            message += f", against {figure(fitted)} for fitted ones: {worse}"
        units = ""
        if original := self.output.original:
            units = f"In the units of {self.output.scale.name} it is {figure(original[0].rmse)}."
        return f"{message}.", units, self._cause(ratio)

    def _cause(self, ratio: float) -> str:
        fit, study = self.output.diagnosis.fit, self.study
        if ratio < _LITTLE and self.errors.n < study.unseen.n:
            return "That may be too kind, as the hardest rows are not among them."
        if ratio < _LITTLE:
            few = f", though {plural(self.errors.n, 'row')} can show little" * (
                self.errors.n < _FEW_ROWS
            )
            return f"The fit hardly flatters the model{few}."
        row, share = self._worst_row
        if share > 0.5 and self.errors.n >= _FEWEST_TO_BLAME:
            return f"Most of that comes from {row}, which makes {100 * share:.0f}% of the squares."
        if self.is_split and (beyond := self._extrapolation()):
            return beyond
        # What estimating the parameters costs a sound model.
        kept = study.known.n * (1 if self.is_split else 1 - 1 / len(study.folds))
        usual = (1 + fit.m / max(kept - fit.m, 1)) / max(1 - fit.m / study.known.n, 1e-9)
        df = max(study.known.n - fit.m, 1)
        is_chance = self.is_split and f_upper_tail(ratio**2 / usual, self.errors.n, df) > _CLEAR
        if is_chance and usual < _MUCH**2:
            return f"With {plural(self.errors.n, 'unseen row')}, that could be chance."
        if ratio - 1 < _MUCH * (math.sqrt(usual) - 1) or is_chance:
            return self._cost_of_fitting(usual)
        if self.is_split:
            return "The unseen rows differ from the fitted ones in some way that the model lacks."
        if (name := self.output.options.fold_by) and not self.output.merged_from:
            return f"What holds within one {name} does not carry over to another so well."
        return "The fit leans on a few rows: see 'regdiag influence'."

    def _cost_of_fitting(self, usual: float) -> str:
        """`usual` is the ratio of the squared errors that a sound model of this size would have."""
        study, m = self.study, self.output.diagnosis.fit.m
        if study.method.shrinks:
            return f"That is about what fitting GPCR to {study.known.n:,} rows costs."
        size = f"{plural(m, 'parameter')} on {study.known.n:,} rows"
        predicts_well = self.errors.figures["r_squared_pred"] >= _GOOD_R2
        if usual < _MUCH**2 or m <= _LEAST_MODEL or predicts_well:
            return f"That is about what {size} cost."
        cure = ": see 'regdiag select'" * study.known.kind.is_linear
        return f"The model is overfitted, with {size}{cure}."

    @property
    def _worst_row(self) -> tuple[str, float]:
        errors = self.errors.errors
        worst = largest(((part, errors[part] ** 2) for part in storage.chunks(len(errors))), 1)
        row, label = self.study.rows[worst.positions[0]], self.output.labels(worst.positions)[0]
        name = f"row {row}" + (f" ({shortened(label, 28)})" if label else "")
        return name, float(worst.values[0]) / (self.errors.n * self.errors.rmse**2)

    def _extrapolation(self) -> str:
        known, unseen = self.study.known, self.study.unseen
        outside = {
            v.name: (unseen.values[v] < low) | (unseen.values[v] > high)
            for v, (low, high) in known.ranges.items()
            if not v.is_factor
        }
        count = int(np.any([np.zeros(unseen.n, bool), *outside.values()], axis=0).sum())
        if 2 * count < unseen.n:
            return ""
        names = listing([name for name, mask in outside.items() if mask.any()])
        which = (
            f"{count:,} of them {agree(count, 'lies', 'lie')}" if count < unseen.n else "All lie"
        )
        return f"{which} outside the fitted range of {names}, so this tests extrapolation."

    def _predicted_r_squared(self) -> Notes:
        share = self.errors.figures["r_squared_pred"]
        if self.errors.n >= _FEWEST_FOR_R2 and share > 0:
            message = f"The model predicts {numerals.percent(share)} of their variation."
            yield Note("model", message)
        elif self.errors.n >= _FEWEST_FOR_R2 and share <= 0:
            yield Note("model", "The model predicts them no better than their own mean would.")

    def _bias(self) -> Notes:
        bias, n = self.errors.figures["bias"], self.errors.n
        if n < 3 or abs(bias) < _NEGLIGIBLE * self.errors.rmse:
            return
        scatter = (self.errors.rmse**2 - bias**2) / (n - 1)
        error = math.sqrt(max(scatter, 0) + self.study.fitted.rmse**2 / self.study.known.n)
        if not error or t_two_sided(np.array([bias / error]), n - 1)[0] < _CLEAR:
            side = "low" if bias > 0 else "high"
            yield Note(
                "bias", f"The predictions are too {side}, by {figure(abs(bias))} on average."
            )

    def _fold(self) -> Notes:
        folds, by_fold = self.study.folds, self.output.by_fold
        worst = int(np.nanargmax(by_fold["rmsep"]))
        n, rmsep, bias = (by_fold[key][worst] for key in ("n", "rmsep", "bias"))
        name = folds.names[worst]
        is_named = self.output.options.fold_by and not self.output.merged_from
        title = f"{self.output.options.fold_by} = {name}" if is_named else f"number {name}"
        if n == 1 and not is_named:
            title = self._worst_row[0]
        message = f"The worst fold is {title}, with an error of {figure(rmsep)}"
        if is_named and abs(bias) > _MOSTLY_BIAS * rmsep:
            message += f", predicted too {'low' if bias > 0 else 'high'} by {figure(abs(bias))}"
        rest, verdict = self.errors.n - int(n), ""
        others = (self.errors.n * self.errors.rmse**2 - n * rmsep**2) / max(rest, 1)
        # Without weights or a family, all rows should scatter alike.
        if (
            rest
            and others > 0
            and self.study.weights is None
            and self.study.unseen.kind.has_normal_errors
        ):
            is_chance = f_upper_tail(rmsep**2 / others, int(n), rest) * len(folds) > _CLEAR
            if is_chance and self.errors.rmse < _MUCH * self.study.fitted.rmse:
                verdict = "That is no more than chance gives."
            elif is_named and not is_chance and rmsep**2 > _LITTLE**2 * others:
                verdict = f"It stands out from the rest, which have {figure(math.sqrt(others))}."
        yield Note("fold", f"{message}.", verdict)

    def _coverage(self) -> Notes:
        (held, tried), alpha = self.study.covered, self.output.options.alpha
        if not tried:
            return
        missed = tried - held
        is_short = missed > (1 + 2 * _NEGLIGIBLE) * alpha * tried
        is_short = is_short and binomial_at_least(missed, tried, alpha) < _CLEAR
        yield Note(
            "coverage",
            f"The {self.output.confidence} prediction intervals hold {held:,} of "
            f"{plural(tried, 'row')} ({100 * held / tried:.3g}%)"
            f"{', so they are too narrow' * is_short}.",
        )
