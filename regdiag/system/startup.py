"""Spares the program the parts of its libraries that are slow to load and that it does not use.

Stand-ins take their places, and load the real thing for whoever asks for more. They change what
other code sees, so they are only for a process of regdiag's own.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib.util import find_spec, module_from_spec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

_SPECIAL = "scipy.special"


def spare_imports() -> None:
    import numpy
    import scipy

    # scipy copies every name of numpy, and so would load these two.
    for name in ("f2py", "testing"):
        _stand_in(numpy, name, partial(_of_package, f"numpy.{name}"))
    _stand_in(numpy, "ma", _of_masked_arrays)
    _stand_in(scipy, "special", _special_function)


def _stand_in(parent: ModuleType, name: str, find: Callable[[str], object]) -> None:
    """An import of the package by its full name replaces it."""
    stand_in = ModuleType(f"{parent.__name__}.{name}")
    vars(stand_in)["__getattr__"] = cache(find)
    vars(parent).setdefault(name, stand_in)


def _of_package(package: str, name: str) -> Any:
    return getattr(resolve_name(package), name)


def _of_masked_arrays(name: str) -> object:
    """numpy's `median` and `unique` ask if an array is masked, as none can be before the import."""

    def is_masked(array: object) -> object:
        return "numpy.ma" in sys.modules and _of_package("numpy.ma", name)(array)

    return is_masked if name in ("is_masked", "isMaskedArray") else _of_package("numpy.ma", name)


def _special_function(name: str) -> object:
    return _compiled_functions().get(name) or _of_package(_SPECIAL, name)


@cache
def _compiled_functions() -> dict[str, object]:
    """Those of scipy.special. Wrapping them for other array libraries takes most of its import."""
    if _SPECIAL in sys.modules or (spec := find_spec(_SPECIAL)) is None:
        return {}
    # An empty package, so that only the one module in it is run.
    sys.modules[_SPECIAL] = module_from_spec(spec)
    try:
        # The module is private. If it moves, the whole package is loaded, and only time is lost.
        with suppress(ImportError, AttributeError):
            compiled = resolve_name(f"{_SPECIAL}._ufuncs:")
            return {name: getattr(compiled, name) for name in compiled.__all__}
        return {}
    finally:
        del sys.modules[_SPECIAL]
