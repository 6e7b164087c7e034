"""The tables in a file of any kind. The kind is told by content, since names mislead."""

import re
from collections.abc import Generator, Iterator
from dataclasses import replace

from regdiag.core.names import find_part
from regdiag.core.options.reading import ReadOptions
from regdiag.errors import OptionError, RegdiagError
from regdiag.reading import archives
from regdiag.reading.choice import Candidate, Standing
from regdiag.reading.content import Content
from regdiag.reading.data_table import Origin
from regdiag.reading.limits import CHEAP_BYTES
from regdiag.reading.wanted import Wanted

_ZIP, _GZIP, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"PAR1\x15"
_WORKBOOK = (_ZIP, b"\xd0\xcf\x11\xe0")
_SPSS = (b"$FL2@(#)", b"$FL3@(#)")
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")


def is_packed(start: bytes) -> bool:
    return start.startswith((*_WORKBOOK, *_SPSS, _PARQUET, _GZIP)) or bool(_STATA.match(start))


def tables_of(
    content: Content, origin: Origin, options: ReadOptions, wanted: Wanted
) -> Generator[Candidate, None, None]:
    if origin.member is None:
        content = _without_gzip(content, content, origin)
    start = content.read(0, 16)
    # Each reader is imported only when it is needed, for the sake of start-up time.
    if start.startswith(_ZIP) and (members := archives.members(content)) is not None:
        yield from _in_zip(content, members, origin, options, wanted)
    elif start.startswith(_WORKBOOK):
        from regdiag.reading.workbook import workbook_tables

        yield from workbook_tables(content.read(), origin, options, wanted)
    elif start.startswith(_PARQUET):
        from regdiag.reading.frame import read_parquet

        yield Candidate.of(read_parquet(content.read(), origin, options))
    elif start.startswith(_SPSS) or _STATA.match(start):
        from regdiag.reading.statistics_files import read_statistics

        yield Candidate.of(
            read_statistics(content.read(), origin, options, wanted, not start.startswith(_SPSS))
        )
    else:
        from regdiag.reading.delimited import text_tables

        yield from text_tables(content, origin, options, wanted)


def _without_gzip(content: Content, outermost: Content, origin: Origin) -> Content:
    if not content.read(0, 8).startswith(_GZIP):
        return content
    return Content.of(archives.from_gzip(content, outermost, origin.name))


def _in_zip(
    content: Content, sizes: dict[str, int], origin: Origin, options: ReadOptions, wanted: Wanted
) -> Iterator[Candidate]:
    if origin.member is not None:
        raise RegdiagError(f"{origin.name} is a zip file within a zip file. Unpack it first.")
    if not sizes:
        raise RegdiagError(
            f"{origin.name} is a zip file with no table in it. Give a CSV or Excel file."
        )
    paths = {path.removeprefix("./"): path for path in sizes}
    names = list(paths)
    # With one file in the zip, --sheet is for that file.
    if options.sheet is not None and len(names) > 1:
        names = [find_part(options.sheet.removeprefix("./"), names, "file", origin.name)]
        options = options.part(ReadOptions, sheet=None)
    archives.check_unpacked(sum(sizes[paths[name]] for name in names), content, origin.name)
    for name in sorted(names, key=archives.describes_data):
        here = replace(origin, member=name)
        siblings = [other for other in names if other != name]
        try:
            member = Content.of(archives.from_zip(content, paths[name], origin.name))
            for table in tables_of(_without_gzip(member, content, here), here, options, wanted):
                costly = sum(sizes.values()) > CHEAP_BYTES
                yield replace(table, siblings=siblings or table.siblings, costly=costly)
        except RegdiagError as error:
            if isinstance(error, OptionError) and not siblings:
                raise
            yield replace(Candidate.failed(error, here), standing=Standing.NO_NUMBERS)
