"""Reference cases with R's values: the project's own, and those beside it where they are there."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import DATA, SHARED

PROGRAM = shutil.which("regdiag", path=Path(sys.executable).parent)
CASES = json.loads((DATA / "numbers" / "expected.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_case_that_once_went_wrong(case, cli):
    command, *options = case["args"]
    done = cli(command, DATA / "numbers" / case["file"], *options, "--json")
    if case.get("may_refuse"):
        assert done.exit_code == 2
        assert re.search(r"Write I\(1/T\)|shares its error", " ".join(done.stderr.split()))
        return
    output = json.loads(done.stdout)
    assert not [text for text in case.get("never_says", []) if text in done.stdout]
    assert set(case.get("notes", [])) <= {note["code"] for note in output["notes"]}
    for path, expected in case["expect"].items():
        name, column = path.split(".")
        table = output[name]
        found = table[column] if isinstance(table, dict) else [row[column] for row in table]
        assert found == (expected if name == "causes" else pytest.approx(expected, case["rel"]))


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["calibration", "laboratory", "validation", "nonlinear"])
def test_the_cases_hold(folder):
    if not (PROGRAM and (SHARED / folder).exists()):
        pytest.skip("needs the reference material beside the project, and the installed command")
    call = [sys.executable, SHARED / "run_cases.py", SHARED / folder / "expected.json"]
    done = subprocess.run([*call, "--program", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
