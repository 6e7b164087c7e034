"""What calamine does not report of an xlsx sheet: its error cells and its hidden rows."""

import io
import re
import zipfile
import zlib
from contextlib import suppress
from typing import NamedTuple
from xml.etree import ElementTree

_ERROR_CELL = re.compile(rb'<(?:\w+:)?c r="[A-Z]+(\d+)"[^>]*? t="e"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row(?=[^>]* hidden="(?:1|true)")[^>]*? r="(\d+)"')
_CHUNK_BYTES, _LONGEST_TAG = 1 << 22, 400


class MarkedRows(NamedTuple):
    with_errors: set[int]
    hidden: set[int]


def marked_rows(content: bytes, sheet: str) -> MarkedRows:
    """Empty for the other kinds of workbook."""
    rows = MarkedRows(set(), set())
    faults = (zipfile.BadZipFile, zlib.error, KeyError, ValueError, ElementTree.ParseError)
    with (
        suppress(*faults),
        zipfile.ZipFile(io.BytesIO(content)) as archive,
        archive.open(_part_of(archive, sheet)) as part,
    ):
        text = b""
        while chunk := part.read(_CHUNK_BYTES):
            text = text[-_LONGEST_TAG:] + chunk
            if b't="e"' in text:
                rows.with_errors.update(map(int, _ERROR_CELL.findall(text)))
            if b' hidden="' in text:
                rows.hidden.update(map(int, _HIDDEN_ROW.findall(text)))
    return rows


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
