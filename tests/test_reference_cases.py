"""The reference cases beside the project, where they are there."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import SHARED

PROGRAM = shutil.which("regdiag", path=Path(sys.executable).parent)


@pytest.mark.parametrize("folder", ["calibration", "validation"])
def test_the_cases_hold(folder):
    if not (PROGRAM and (SHARED / folder).exists()):
        pytest.skip("needs the reference material beside the project, and the installed command")
    call = [sys.executable, SHARED / "run_cases.py", SHARED / folder / "expected.json"]
    done = subprocess.run([*call, "--program", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
