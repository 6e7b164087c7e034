"""What calamine does not report of an xlsx or ods sheet: hidden cells, errors and some formats."""

import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache
from xml.etree import ElementTree
from xml.parsers import expat

from regdiag.core.options.values import CellRange
from regdiag.core.wording import plain_number
from regdiag.reading.dates import LONGEST_DURATION
from regdiag.reading.limits import MAX_SHEET_CELLS

# In a number format, these are only shown: a percent sign inside them multiplies nothing.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_BUILT_IN_FORMATS |= dict.fromkeys(("18", "19", "20", "21", "45", "47"), "h:mm:ss")
_CLOCK_FORMAT = re.compile(r"[^dy]*(h|m:s)[^dy]*", re.IGNORECASE)
_TRUE, _ZERO = "1|true", r"0*\.?0*"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
# The XML is searched in chunks, which overlap by the length of an attribute.
_CHUNK_BYTES, _LONGEST_ATTRIBUTE = 1 << 22, 400
_SHEET_COLUMNS = 16_384  # all that Excel has


@dataclass(frozen=True)
class Marks:
    """What a sheet holds besides its values. Lines count from 1, and columns from 0."""

    with_errors: set[int] = field(default_factory=set)
    hidden_lines: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    # For each line, the columns that are shown as percentages.
    percentages: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    # For each line and column, a time that is below 0 or beyond the 24 hours its format shows.
    durations: dict[int, dict[int, timedelta]] = field(default_factory=lambda: defaultdict(dict))


def marks_of(content: bytes, sheet: str) -> Marks:
    """The hidden cells, errors and formats of a sheet. They are empty for xls and xlsb."""
    marks = Marks()
    faults = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, expat.ExpatError)
    with suppress(*faults, LookupError, ValueError), zipfile.ZipFile(io.BytesIO(content)) as book:
        (_mark_ods if "content.xml" in book.namelist() else _mark_xlsx)(book, sheet, marks)
    return marks


def _may_have(archive: zipfile.ZipFile, name: str, attributes: Mapping[str, str]) -> bool:
    """Whether an attribute has a value of its pattern. Most sheets are spared a slow parse so."""
    patterns = [
        re.compile(rf"""{key}\s*=\s*["'](?:{value})["']""".encode())
        for key, value in attributes.items()
        if value
    ]
    with archive.open(name) as part:
        text = b""
        while chunk := part.read(_CHUNK_BYTES):
            text = text[-_LONGEST_ATTRIBUTE:] + chunk
            if any(pattern.search(text) for pattern in patterns):
                return True
    return False


def _mark_xlsx(archive: zipfile.ZipFile, sheet: str, marks: Marks) -> None:
    formats, name = _number_formats(archive), _part_of(archive, sheet)
    percent = {style for style, code in formats.items() if "%" in code}
    clock = {style for style, code in formats.items() if _CLOCK_FORMAT.fullmatch(code)}
    signs = {"t": "e", "hidden": _TRUE, "ht": _ZERO, "width": _ZERO, "s": "|".join(percent | clock)}
    if _may_have(archive, name, signs):
        with archive.open(name) as part:
            _Walk(marks, percent, clock).parser.ParseFile(part)


def _number_formats(archive: zipfile.ZipFile) -> dict[str, str]:
    """By the number of the style, and without their literal parts."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {f.get("numFmtId"): f.get("formatCode") for f in root.iterfind("{*}numFmts/{*}numFmt")}
    formats = _BUILT_IN_FORMATS | own
    codes = (formats.get(style.get("numFmtId", "")) for style in root.iterfind("{*}cellXfs/{*}xf"))
    return {str(i): _LITERAL.sub("", code) for i, code in enumerate(codes) if code}


class _Walk:
    """Through a sheet's XML. A row or cell that has no reference follows the one before it."""

    def __init__(self, marks: Marks, percent: set[str], clock: set[str]) -> None:
        self._marks, self._percent, self._clock = marks, percent, clock
        self._line, self._column, self._in_hidden_row = 0, -1, False
        self._in_clock, self._digits = False, ""
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell(attributes)
        elif tag == "v" and self._in_clock:
            self.parser.CharacterDataHandler = self._add_digits
            self.parser.EndElementHandler = self._end_clock
        elif tag == "row":
            self._line, self._column = int(attributes.get("r", self._line + 1)), -1
            self._in_hidden_row = _is_hidden(attributes, "ht")
        elif tag == "col" and _is_hidden(attributes, "width"):
            first, last = max(int(attributes["min"]), 1), int(attributes["max"])
            self._marks.hidden_columns.update(range(first - 1, min(last, _SHEET_COLUMNS)))

    def _cell(self, attributes: dict[str, str]) -> None:
        if reference := attributes.get("r"):
            letters = reference.rstrip("0123456789")
            self._line, self._column = int(reference[len(letters) :]), _column_of(letters)
        else:
            self._column += 1
        style, kind = attributes.get("s"), attributes.get("t", "n")
        if self._in_hidden_row:
            self._marks.hidden_lines.add(self._line)
        if kind == "e":
            self._marks.with_errors.add(self._line)
        if style in self._percent:
            self._marks.percentages[self._line].append(self._column)
        self._in_clock = kind == "n" and style in self._clock

    def _add_digits(self, text: str) -> None:
        self._digits += text

    def _end_clock(self, _: str) -> None:
        days, self._digits = plain_number(self._digits), ""
        self.parser.CharacterDataHandler = self.parser.EndElementHandler = None
        if abs(days) < LONGEST_DURATION.days and not 0 <= days < 1:
            duration = timedelta(milliseconds=round(days * 86_400_000))
            self._marks.durations[self._line][self._column] = duration


@cache
def _column_of(letters: str) -> int:
    return CellRange.of(f"{letters}1:{letters}1").columns[0]


def _is_hidden(attributes: Mapping[str, str], size: str) -> bool:
    return attributes.get("hidden") in ("1", "true") or plain_number(attributes.get(size, "")) == 0


def _mark_ods(archive: zipfile.ZipFile, sheet: str, marks: Marks) -> None:
    signs = {"value-type": "percentage", "visibility": "collapse|filter"}
    if not _may_have(archive, "content.xml", signs):
        return
    name, line = None, 1
    with archive.open("content.xml") as part:
        for event, element in ElementTree.iterparse(part, ("start", "end")):
            if (event, element.tag) == ("start", f"{_TABLE}table"):
                name = element.get(f"{_TABLE}name")
            elif (event, element.tag, name) == ("end", f"{_TABLE}table", sheet):
                columns = element.iter(f"{_TABLE}table-column")
                marks.hidden_columns.update(_ods_columns(columns, _is_collapsed))
            elif (event, element.tag) == ("end", f"{_TABLE}table-row"):
                if name == sheet:
                    first, line = line, line + int(element.get(f"{_TABLE}number-rows-repeated", 1))
                    _mark_ods_row(element, range(first, min(line, MAX_SHEET_CELLS)), marks)
                element.clear()


def _mark_ods_row(row: ElementTree.Element, lines: range, marks: Marks) -> None:
    if columns := _ods_columns(row, lambda cell: cell.get(_VALUE_TYPE) == "percentage"):
        marks.percentages.update(dict.fromkeys(lines, columns))
    if _is_collapsed(row) and any(cell.get(_VALUE_TYPE) for cell in row):
        marks.hidden_lines.update(lines)


def _is_collapsed(element: ElementTree.Element) -> bool:
    return element.get(f"{_TABLE}visibility") in ("collapse", "filter")


def _ods_columns(
    elements: Iterable[ElementTree.Element], test: Callable[[ElementTree.Element], bool]
) -> list[int]:
    """The columns of the elements that pass the test; each may stand for several."""
    columns, stop = list[int](), 0
    for element in elements:
        start, stop = stop, stop + int(element.get(f"{_TABLE}number-columns-repeated", 1))
        if test(element):
            columns += range(start, min(stop, _SHEET_COLUMNS))
    return columns


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    link = {
        entry.attrib["name"]: value
        for entry in sheets
        for key, value in entry.attrib.items()
        if key.endswith("}id")
    }[sheet]
    return targets[link][1:] if targets[link].startswith("/") else f"xl/{targets[link]}"
