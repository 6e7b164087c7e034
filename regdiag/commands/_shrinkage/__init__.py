"""What `gpcr` and `ridge` share: a biased fit beside least squares, and its path."""

from regdiag.core.options.request import Parts

PARTS = Parts(text=f"{__name__}.text:", graphs=f"{__name__}.graphs:graphs")
