import inspect
import json
import re

import pandas as pd
import pytest
from click.testing import CliRunner
from support import random_frame, record, sample

import regdiag
from regdiag.api.functions import public
from regdiag.cli import main
from regdiag.cli.parsing import ClickCommand
from regdiag.commands.base import Command
from regdiag.core.options.declaration import Option, whole


def test_the_public_names():
    assert set(regdiag.__all__) == {"RegdiagError", "Result", *main.commands}
    assert all(getattr(regdiag, name).__doc__ for name in regdiag.__all__)


def test_a_path_a_dataframe_and_the_command_line_agree(as_json, cli, tmp_path):
    frame = pd.read_csv(sample("cadmium"))
    untouched = frame.copy()
    expected = pd.DataFrame(as_json("fit", sample("cadmium"))["coefficients"])
    for data in (frame, sample("cadmium"), str(sample("cadmium"))):
        pd.testing.assert_frame_equal(regdiag.fit(data).coefficients, expected)
    pd.testing.assert_frame_equal(frame, untouched)
    result = regdiag.fit(sample("cadmium"))
    assert f"{result}\n" == cli("fit", sample("cadmium")).stdout
    result.save(tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_text()) == as_json("fit", sample("cadmium"))


def test_rows_count_from_one_and_a_text_index_labels_them():
    frame = pd.read_csv(sample("cadmium"))
    frame.index = [f"field {100 - i}" for i in range(16)]
    result = regdiag.influence(frame)
    assert record(result.verdict)["confirmed"] == [11]
    assert result.observations.label[10] == "field 90"


def test_pandas_types():
    frame = random_frame(1).assign(
        count=pd.array([None, *range(29)], dtype="Int64"),
        flag=[True, False] * 15,
        dose=pd.Categorical([10, 2, 2] * 10),
    )
    result = regdiag.fit(frame, response="y", predictors=["count", "flag", "dose"])
    assert list(result.coefficients.term) == ["(Intercept)", "count", "flag[TRUE]", "dose[10]"]
    assert record(result.input)["rows_missing"] == [1]


def test_lists_of_rows_are_whole():
    verdict = record(regdiag.fit(random_frame(1, n=2000)).verdict)
    assert len(verdict["influential"]) == verdict["influential_count"] > 25


def test_mistakes_are_named(write):
    with pytest.raises(TypeError, match="'wieghts' is no option"):
        regdiag.fit(sample("cadmium"), wieghts="ear")
    with pytest.raises(KeyError, match="observations"):
        regdiag.influence(sample("cadmium"))["coefficients"]
    path = write(sample("cadmium").read_bytes())
    with pytest.raises(regdiag.RegdiagError, match="is the input"):
        regdiag.fit(path).save(path)


def test_a_new_command_needs_only_its_class():
    class Echo(Command):
        """Say a word.

        regdiag echo data.csv
        """

        name, summary, tables = "echo", "Says it.", ("words",)
        times: Option[int] = whole("N", "How often.", 1, 9, default=1)

        def run(self, inputs):
            raise regdiag.RegdiagError(f"{self.times} of {self.load(inputs).design.response}")

    function, command = public(Echo), ClickCommand(Echo)
    assert list(inspect.signature(function).parameters) == ["data", "times", "options"]
    assert re.search(r"--times N +How often", CliRunner().invoke(command, ["--help"]).stdout)
    for times, message in ((3, "3 of ear"), (10, "--times takes a whole number from 1 to 9")):
        with pytest.raises(regdiag.RegdiagError, match=message):
            function(sample("cadmium"), times=times, response="ear")
        words = [str(sample("cadmium")), "--times", str(times), "-y", "ear"]
        assert message in CliRunner().invoke(command, words).stderr
