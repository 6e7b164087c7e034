import gc
import json

import pytest
from click.testing import CliRunner

from regdiag.cli import main


def pytest_collection_finish():
    """The collected tests live for the whole run, so the garbage collector need not visit them."""
    gc.freeze()


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command line in an empty folder, 80 columns wide."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments, stdin=None):
        words = [str(argument) for argument in arguments]
        return CliRunner().invoke(main, words, input=stdin, catch_exceptions=False)

    return run


@pytest.fixture
def as_json(cli):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    def run(*arguments, stdin=None):
        result = cli(*arguments, "--json", stdin=stdin)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout, parse_constant=refuse)

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture(params=["as a small file", "as a large file", "in tiny pieces"])
def every_reader(request, monkeypatch):
    """Sends small inputs down the paths that large ones take."""
    if request.param != "as a small file":
        monkeypatch.setattr("regdiag.reading.delimited.SMALL_CELLS", 0)
    if request.param == "in tiny pieces":
        monkeypatch.setattr("regdiag.reading.bulk.BATCH_BYTES", 40)
        monkeypatch.setattr("regdiag.reading.content.PIECE_BYTES", 61)
        monkeypatch.setattr("regdiag.reading.content.IN_MEMORY_BYTES", 50)
