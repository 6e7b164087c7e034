"""A pickled Result is whole, without its file and in another process."""

import io
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from support import random_frame, required, sample, sweep
from workbooks import workbook

import regdiag
from regdiag.api.stored import Recipe
from regdiag.commands import COMMANDS


def assert_same(copy, result, tmp_path):
    for name in (*result.tables, "findings", "notes"):
        ours, theirs = getattr(copy, name), getattr(result, name)
        if ours is not None or theirs is not None:
            pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    assert str(copy) == str(result)
    for each, name in ((copy, "copy.json"), (result, "result.json")):
        each.save(tmp_path / name)
    assert (tmp_path / "copy.json").read_bytes() == (tmp_path / "result.json").read_bytes()


@pytest.mark.parametrize(
    ("name", "by"),
    [(c.name, None) for c in COMMANDS]
    + sweep((c.name, "site") for c in COMMANDS if "by" not in c.refuses and c.name != "report"),
)
def test_every_command(name, by, write, tmp_path):
    path = write(random_frame(1, 40, 1).assign(site=["a", "b"] * 20).to_csv(index=False))
    words = required(name, path)
    options = {
        flag[2:].replace("-", "_"): v for flag, v in zip(words[::2], words[1::2], strict=True)
    }
    options.pop("predictor", None)  # there is only one
    page = [tmp_path / "page.html"] * (name == "report")
    result = getattr(regdiag, name)(path, *page, by=by, **options)
    pickled = pickle.dumps(result)
    path.unlink()
    assert Naming(io.BytesIO(pickled)).names() == {"regdiag.Result"}
    assert_same(pickle.loads(pickle.dumps(pickle.loads(pickled))), result, tmp_path)


@pytest.mark.usefixtures("every_reader")
@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "frame", "stream"])
def test_every_source(kind, write, tmp_path):
    frame = random_frame(1).assign(lot=[1.5, 2.5, 3.5] * 10)
    data = {
        "csv": lambda: write(frame.to_csv(index=False)),
        "xlsx": lambda: write(workbook(data=[list(frame), *frame.to_numpy().tolist()])),
        "parquet": lambda: write(frame.to_parquet()),
        "frame": frame.copy,
        "stream": pa.table(frame).to_reader,
    }[kind]
    result = regdiag.predict(data(), formula="y ~ log(x1 + 9) + C(lot)", id="x2", new=data())
    pickled = pickle.dumps(result)
    write("gone")
    assert Naming(io.BytesIO(pickled)).names() == {"regdiag.Result"}
    copy = pickle.loads(pickled)
    assert_same(
        copy,
        regdiag.predict(data(), formula="y ~ log(x1 + 9) + C(lot)", id="x2", new=data()),
        tmp_path,
    )


@pytest.mark.slow
def test_a_process_pool_does_the_work(tmp_path, monkeypatch):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        copy = pool.submit(regdiag.fit, sample("cadmium")).result()
    with monkeypatch.context() as patch:
        patch.delattr(Recipe, "output")
        assert copy.verdict.confirmed[0] == [11]
        assert len(copy.findings) > 0
    assert_same(copy, regdiag.fit(sample("cadmium")), tmp_path)


def test_a_copy_draws_and_spares_its_input(write, tmp_path):
    path = write(sample("cadmium").read_bytes())
    result = regdiag.transform(path)
    copy = pickle.loads(pickle.dumps(result))
    ours, theirs = copy.plot(tmp_path / "copy"), result.plot(tmp_path / "result")
    assert [p.read_bytes() for p in ours] == [p.read_bytes() for p in theirs] != []
    with pytest.raises(regdiag.RegdiagError, match="is the input"):
        copy.save(path)


class Naming(pickle.Unpickler):
    """Notes the packages and names that a pickle refers to."""

    def names(self):
        self.found = set()
        self.load()
        return {name for name in self.found if not name.startswith(("numpy.", "builtins."))}

    def find_class(self, module, name):
        self.found.add(f"{module}.{name}")
        return super().find_class(module, name)


def test_value_labels_come_along(tmp_path):
    frame = random_frame(1, predictors=1).assign(arm=[1.0, 2.0, 3.0] * 10)
    labels = {"arm": {1: "low", 2: "middle", 3: "high"}}
    pyreadstat.write_sav(frame, tmp_path / "d.sav", variable_value_labels=labels)
    result = regdiag.fit(tmp_path / "d.sav", formula="y ~ x1 + arm", reference="arm=middle")
    assert_same(pickle.loads(pickled := pickle.dumps(result)), result, tmp_path)
    assert Naming(io.BytesIO(pickled)).names() == {"regdiag.Result"}


def test_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("regdiag.api.result.FORMAT", 99)
        pickled = pickle.dumps(regdiag.columns(sample("cadmium")))
    with pytest.raises(regdiag.RegdiagError, match="later regdiag"):
        pickle.loads(pickled)
