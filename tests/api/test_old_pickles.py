"""Results that earlier versions pickled can do all that a new one of the same call can."""

import contextlib
import io
import lzma
import os
import pickle
import re
import runpy
import shutil
import subprocess
import sys
from functools import cache

import pandas as pd
import pytest
from support import DATA, ROOT, sweep

import regdiag
from regdiag.api.stored import Recipe

FOLDER = DATA / "pickles"
MAKER = runpy.run_path(str(FOLDER / "make_pickles.py"))
CALLS = dict(MAKER["calls"]())
VERSIONS = {
    path.name.removesuffix(".pickle.xz"): pickle.loads(lzma.decompress(path.read_bytes()))
    for path in FOLDER.glob("*.xz")
}


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """The same call, made now, in a folder where no unpickled result looks."""
    folder = tmp_path_factory.mktemp("inputs")
    with contextlib.chdir(folder):
        MAKER["write_inputs"]()

    @cache
    def result(name):
        command, data, options = CALLS[name.partition(":")[0]]
        with contextlib.chdir(folder), pytest.MonkeyPatch.context() as patch:
            # Writing the page is slow, and leaves the result as it is.
            patch.setattr("regdiag.presentation.writers.write.save", lambda *_: None)
            return getattr(regdiag, command)(data, **options)

    return result


@pytest.mark.parametrize("name", sweep(VERSIONS["1fc68a2"], 10))
@pytest.mark.parametrize("version", ["1fc68a2", "format1"])
def test_it_is_whole(version, name, fresh, tmp_path):
    old, new = pickle.loads(VERSIONS[version][name]), fresh(name)
    assert type(old) is regdiag.Result
    assert (old.tables, str(old)) == (new.tables, str(new))
    assert old._repr_html_() == new._repr_html_()
    for table in set(new.tables) - set(new._usual_tables):
        if old[table] is not None or new[table] is not None:
            pd.testing.assert_frame_equal(old[table], new[table])
    for result, file in ((old, "old.json"), (new, "new.json")):
        result.save(tmp_path / file)
    assert (tmp_path / "old.json").read_text() == (tmp_path / "new.json").read_text()


def test_the_lines_and_the_spelling_of_the_file_are_kept():
    old = {
        name: pickle.loads(pickled)
        for name, pickled in VERSIONS["1fc68a2"].items()
        if " " not in name
    }
    assert re.search(r"faulty.txt,\s+line\s+\d+", str(old["lines"]))
    assert re.search(r"sheet\s+row\s+\d+", str(old["sheet"]))
    assert list(old["spelling"].observations.label[:2]) == ["1.00", "1.10"]


def test_its_usual_tables_need_no_second_run_and_survive_another_pickling(monkeypatch):
    monkeypatch.delattr(Recipe, "output")
    old = pd.read_pickle(io.BytesIO(VERSIONS["1fc68a2"]["fit by"]))
    pickled = pickle.dumps(old)
    assert pickled.count(b"regdiag.") == 0
    again = pickle.loads(pickled)
    for name in ("coefficients", "verdict", "findings", "notes"):
        assert getattr(again, name).to_json() == getattr(old, name).to_json()


def test_it_draws(fresh, tmp_path):
    old = pickle.loads(VERSIONS["1fc68a2"]["validate by"])
    ours, theirs = old.plot(tmp_path / "old"), fresh("validate by").plot(tmp_path / "new")
    assert [path.read_bytes() for path in ours] == [path.read_bytes() for path in theirs] != []


def assert_open_in_a_new_process(load, tree, fresh):
    shown = ["fit", "calibrate by", "second file", "lines", "sheet:0", "spelling"]
    script = f"""
import io, pickle, sys, pandas
results = {{name: {load}(io.BytesIO(each)) for name, each in pickle.load(sys.stdin.buffer).items()}}
assert all(len(result.input.columns) for result in results.values())
assert results["spelling"].observations.label[1] == "1.10"
pickle.dump([str(results[name]) for name in {shown}], sys.stdout.buffer)
"""
    texts = subprocess.check_output(
        [sys.executable, "-c", script],
        input=pickle.dumps(VERSIONS["1fc68a2"]),
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree)},
    )
    assert pickle.loads(texts) == [str(fresh(name)) for name in shown]


@pytest.mark.slow
def test_it_opens_before_regdiag_is_imported(fresh):
    assert_open_in_a_new_process("pickle.load", ROOT, fresh)


@pytest.mark.slow
@pytest.mark.parametrize("load", ["pickle.load", "pandas.read_pickle"])
def test_it_opens_when_every_module_has_moved(load, fresh, tmp_path):
    """The package is copied under another name, and only its public names are left in place."""
    shutil.copytree(ROOT / "regdiag", tmp_path / "moved", ignore=shutil.ignore_patterns("*.pyc"))
    for path in (tmp_path / "moved").rglob("*.py"):
        # Imports, and the names of what is imported late.
        moved = re.sub(
            r'(?<=\bfrom )regdiag\b|(?<=")regdiag(?=[\w.]+:)', "moved", path.read_text("utf-8")
        )
        path.write_text(moved, "utf-8")
    (tmp_path / "regdiag" / "api").mkdir(parents=True)
    (tmp_path / "regdiag" / "__init__.py").write_text("from moved import __getattr__")
    (tmp_path / "regdiag" / "api" / "__init__.py").write_text("import moved.api")
    assert_open_in_a_new_process(load, tmp_path, fresh)
