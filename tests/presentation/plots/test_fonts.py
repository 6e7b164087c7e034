"""Characters that no font has get one note, whichever fonts the machine holds."""

import matplotlib
import pytest
from matplotlib.font_manager import fontManager
from support import random_frame

from regdiag.presentation.plots.saving import style

FRAME = random_frame(1, n=12, predictors=1)
FOREIGN = FRAME.rename(columns={"x1": "温度", "y": "तापमान"}).set_axis(
    [f"試料{i}" for i in range(12)]
)


@pytest.fixture(autouse=True)
def only_the_fonts_of_matplotlib(monkeypatch):
    own = [f for f in fontManager.ttflist if f.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(fontManager, "ttflist", own)
    monkeypatch.setattr(style, "settings", style.settings.__wrapped__)


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    ["report -o page.html", "report -o -", *(f"robust --plot-format {f}" for f in ("png", "pdf"))],
)
def test_missing_characters_get_one_note(cli, write, arguments):
    result = cli(*arguments.split(), write(FOREIGN.to_csv()))
    notes = [line for line in result.stderr.splitlines() if not line.startswith(("Wrote", "Drew"))]
    assert result.exit_code == 0
    assert len(notes) == 1
    assert notes[0].startswith("Note: Some characters are in no installed font")


def test_latin_and_greek_get_none(cli, write):
    path = write(FRAME.rename(columns={"x1": "λ (µm)"}).to_csv(index=False))
    assert "Note" not in cli("robust", path, "--plots").stderr
