"""Work on a second core must leave the same results, and hide no failure."""

import sys

import pytest
from support import random_frame

import regdiag
from regdiag.causes import contest
from regdiag.causes.inquiry import Inquiry
from regdiag.errors import RegdiagError
from regdiag.options.reading import ReadOptions
from regdiag.reading import read_table
from regdiag.system.parallel import importing_ahead, long_wait_begins, meanwhile


@pytest.fixture
def module(tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text("import time\ntime.sleep(0.05)\nloaded = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield "slow_to_load"
    sys.modules.pop("slow_to_load", None)


@pytest.mark.parametrize(("long", "imported"), [(1 << 30, False), (100, True)])
def test_only_a_long_file_has_a_module_imported_ahead(long, imported, module, write, monkeypatch):
    monkeypatch.setattr("regdiag.reading.delimited._LONG_BYTES", long)
    path = write(random_frame(0, n=1000).to_csv(index=False))
    with importing_ahead(module):
        assert len(read_table(path, ReadOptions())) == 1000
    assert (module in sys.modules) == imported


def test_an_error_waits_for_the_import_to_end(module):
    def fail():
        with importing_ahead(module):
            long_wait_begins()
            raise RegdiagError("unreadable")

    with pytest.raises(RegdiagError):
        fail()
    assert sys.modules[module].loaded


def test_a_contest_that_failed_on_another_core_is_held_again(monkeypatch):
    frame = random_frame(0, n=60).assign(y=lambda f: f.y + 5 * f.x1**2)
    output = regdiag.fit(frame)._output
    inquiry = Inquiry(output.model, output.diagnosis)

    def fail(_):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(contest, "winner", fail)
        with meanwhile(lambda: inquiry.causes):
            pass
    assert inquiry.causes[0].name == "curvature"
