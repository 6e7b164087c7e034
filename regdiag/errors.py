"""The errors that regdiag raises on purpose. Each message gives the place and a remedy."""


class RegdiagError(Exception):
    """The data cannot be read or modelled, or a result cannot be written."""

    # What is wrong, without place or remedy, where it is worded to stand inside another sentence.
    fault: str = ""


class OptionError(RegdiagError):
    """An option is malformed, or contradicts another."""
