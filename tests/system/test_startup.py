"""The stand-ins for slow packages, each time in a process of its own."""

import subprocess
import sys

from support import ROOT

SPARED = "import sys; from regdiag.system.startup import spare_imports; spare_imports()\n"


def output_of(code):
    arguments = [sys.executable, "-W", "error", "-c", SPARED + code]
    return subprocess.run(arguments, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_the_special_functions_are_scipys_own_and_the_rest_of_it_still_loads():
    code = """
from scipy import special
early = {name: getattr(special, name) for name in ("stdtr", "fdtri", "ndtri", "expit", "gammaln")}
print("scipy.special" in sys.modules)
from scipy import stats
import scipy.special as whole
print(all(function(*[0.5] * function.nin) == getattr(whole, name)(*[0.5] * function.nin)
          for name, function in early.items()))
print(special.comb(5, 2), stats.t.cdf(1, 1).round(12))
"""
    assert output_of(code).split() == ["False", "True", "10.0", "0.75"]


def test_all_of_scipy_special_is_loaded_if_its_compiled_part_has_moved():
    code = """
from regdiag.system import startup
resolve = startup.resolve_name
startup.resolve_name = lambda name: resolve(name.replace("_ufuncs", "_moved"))
from scipy import special
print(special.ndtr(0.0), "scipy.special" in sys.modules)
"""
    assert output_of(code).split() == ["0.5", "True"]


def test_masked_arrays_are_loaded_only_for_those_who_make_one():
    code = """
import numpy as np
from numpy import ma
print(np.median([3.0, 1.0, 2.0]), len(np.unique([1.0, 1.0])), "numpy.ma" in sys.modules)
print(ma.is_masked(np.ones(2)), ma.is_masked(ma.masked_less([1, 2], 2)))
"""
    assert output_of(code).split() == ["2.0", "1", "False", "False", "True"]
