"""Spares the program what matplotlib does at import only for the sake of `help()`."""


def spare_docstrings() -> None:
    """For a process of regdiag's own. If these names go, only time is lost."""
    from matplotlib import artist

    vars(artist)["kwdoc"] = lambda _: ""
    for name in {"_update_set_signature_and_docstring"} & vars(artist.Artist).keys():
        setattr(artist.Artist, name, classmethod(lambda _: None))
