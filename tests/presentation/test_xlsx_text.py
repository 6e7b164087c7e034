"""Text that XlsxWriter could take for something else."""

import openpyxl
import pytest
from support import random_frame

import regdiag


@pytest.mark.parametrize(
    "text",
    ["<r><t>a</t></r></is><f>1+1</f><is><r></r>", "<r>a & b</r>", "{=1+1}", "http://example.org"],
)
def test_labels_and_names_stay_text(text, tmp_path):
    frame = random_frame(1).rename(columns={"x1": text})
    frame.insert(0, "label", [text, *(f"row {i}" for i in range(29))])
    regdiag.influence(frame).save(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book["observations"]["B2"].value == book["dfbetas"]["C1"].value == text
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
