"""The options that say what the standard errors allow for."""

from regdiag.core.options.declaration import Option, Options, Parsed, one_name, one_of, whole
from regdiag.errors import OptionError

CLASSICAL, HAC, CLUSTERED = "classical", "hac", "cr1"
_KINDS = (CLASSICAL, "hc0", "hc1", "hc2", "hc3", HAC)


class ErrorOptions(Options):
    """The kind of standard error: classical, or a sandwich (HC, HAC or cluster-robust)."""

    section = "Standard errors"

    se: Option[str] = Parsed(
        "KIND",
        "classical (default); hc0 to hc3, which allow uneven scatter; or hac, which also allows "
        "correlation between neighbouring rows.",
        lambda kind, option: one_of(_KINDS, kind.lower(), option),
        default=CLASSICAL,
    )
    lags: Option[int | None] = whole(
        "N", "The neighbours that hac allows for. Default: more for a longer table.", 0
    )
    cluster: Option[str | None] = Parsed(
        "COL", "Allow correlation among the rows that share a value of this column.", one_name
    )

    def validate(self) -> None:
        """Refuse --lags without hac, and --cluster beside --se."""
        if self.lags is not None and self.se != HAC:
            raise OptionError("--lags goes only with --se hac.")
        if self.cluster is not None and self.se != CLASSICAL:
            raise OptionError("--cluster and --se each set the standard errors. Use one.")

    @property
    def kind(self) -> str:
        """The name of the estimator, which is cr1 with clusters."""
        return self.se if self.cluster is None else CLUSTERED


USUAL_ERRORS = ErrorOptions()
