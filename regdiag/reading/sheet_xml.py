"""What calamine does not report of a sheet: percent formats, and in xlsx errors and hidden rows."""

import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple
from xml.etree import ElementTree

from regdiag.options.cell_range import CellRange
from regdiag.reading.limits import MAX_COLUMNS, MAX_SHEET_CELLS

_ERROR_CELL = re.compile(rb'<(?:\w+:)?c r="[A-Z]+(\d+)"[^>]*? t="e"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row(?=[^>]* hidden="(?:1|true)")[^>]*? r="(\d+)"')
_CELL_OF_STYLE = rb'<(?:\w+:)?c(?=[^>]*? s="(?:%b)")[^>]*? r="([A-Z]+)(\d+)"'
# In a number format, a percent sign inside these is only shown, and multiplies nothing.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CHUNK_BYTES, _LONGEST_TAG = 1 << 22, 400


class Marks(NamedTuple):
    # Lines, from 1.
    with_errors: set[int]
    hidden: set[int]
    # For each line, the columns from 0 that are shown as percentages.
    percentages: defaultdict[int, list[int]]


def marks_of(content: bytes, sheet: str) -> Marks:
    """Empty for xls and xlsb."""
    marks = Marks(set(), set(), defaultdict(list))
    faults = (zipfile.BadZipFile, zlib.error, LookupError, ValueError, ElementTree.ParseError)
    with suppress(*faults), zipfile.ZipFile(io.BytesIO(content)) as archive:
        (_mark_ods if "content.xml" in archive.namelist() else _mark_xlsx)(archive, sheet, marks)
    return marks


def _chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as part:
        text = b""
        while chunk := part.read(_CHUNK_BYTES):
            yield (text := text[-_LONGEST_TAG:] + chunk)


def _mark_xlsx(archive: zipfile.ZipFile, sheet: str, marks: Marks) -> None:
    styles = "|".join(map(str, _percent_styles(archive))).encode()
    column = cache(lambda letters: CellRange.of(f"{letters}1:{letters}1").columns[0])
    for text in _chunks(archive, _part_of(archive, sheet)):
        if b't="e"' in text:
            marks.with_errors.update(map(int, _ERROR_CELL.findall(text)))
        if b' hidden="' in text:
            marks.hidden.update(map(int, _HIDDEN_ROW.findall(text)))
        for letters, line in re.findall(_CELL_OF_STYLE % styles, text) if styles else ():
            marks.percentages[int(line)].append(column(letters.decode()))


def _percent_styles(archive: zipfile.ZipFile) -> list[int]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {f.get("numFmtId"): f.get("formatCode") for f in root.iterfind("{*}numFmts/{*}numFmt")}
    formats = _BUILT_IN_FORMATS | own
    codes = (formats.get(style.get("numFmtId", "")) for style in root.iterfind("{*}cellXfs/{*}xf"))
    return [i for i, code in enumerate(codes) if code and "%" in _LITERAL.sub("", code)]


def _mark_ods(archive: zipfile.ZipFile, sheet: str, marks: Marks) -> None:
    if not any(b'value-type="percentage"' in text for text in _chunks(archive, "content.xml")):
        return
    name, line = None, 1
    with archive.open("content.xml") as part:
        for event, element in ElementTree.iterparse(part, ("start", "end")):
            if (event, element.tag) == ("start", f"{_TABLE}table"):
                name = element.get(f"{_TABLE}name")
            elif (event, element.tag) == ("end", f"{_TABLE}table-row"):
                if name == sheet:
                    first, line = line, line + int(element.get(f"{_TABLE}number-rows-repeated", 1))
                    if (columns := _ods_percentages(element)) and line <= MAX_SHEET_CELLS:
                        marks.percentages.update(dict.fromkeys(range(first, line), columns))
                element.clear()


def _ods_percentages(row: ElementTree.Element) -> list[int]:
    columns, stop = list[int](), 0
    for cell in row:
        start, stop = stop, stop + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if cell.get(_VALUE_TYPE) == "percentage":
            columns += range(start, min(stop, MAX_COLUMNS))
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
