"""Tables written in random dialects come back as they were."""

import gzip
import os
import random

import numpy as np
import pytest

from regdiag.core.options.reading import ReadOptions
from regdiag.reading import read_content
from regdiag.reading.content import Content
from regdiag.reading.wanted import Wanted

NAMES = ["conc", "Temp", "yield", "pH", "größe", "x1", "Time", "T[s]", "area_2", "dose"]
OTHER_NAMES = ["slope", "error", "mass", "volume", "limit", "gain", "offset"]
# How many tables to try; raise it for a longer run.
TABLES = int(os.environ.get("DIALECT_TABLES", "400"))


def random_table(rng):
    rows, names = rng.randint(5, 40), rng.sample(NAMES, rng.randint(2, 5))
    columns = {}
    for name in names:
        size, decimals = rng.choice([1, 50, 5000, 3e6]), rng.choice([0, 1, 2, 4])
        columns[name] = [round(rng.uniform(-0.2, 1) * size, decimals) for _ in range(rows)]
        if rng.random() < 0.3:
            columns[name][rng.randrange(rows)] = np.nan
    # One value that only one decimal mark can read, and no row without any.
    columns[names[0]] = [round(value, 2) if value == value else 7.0 for value in columns[names[0]]]
    columns[names[0]][rng.randrange(rows)] = 0.25
    return columns


def written(rng, columns, with_blocks=False):
    separator = rng.choice([",", ";", "\t", "|", " ", "   "])
    spaced = not separator.strip(" ")
    decimal = rng.choice(".,")
    thousands = rng.choice(["", "", {".": ",", ",": "."}[decimal], *([] if spaced else [" ", "'"])])
    quote_all, minus = rng.random() < 0.2, rng.choice("--−")
    absent = rng.choice(["NA", "NaN", "n/a", ".", "-", "***", "#N/A", *([] if spaced else [""])])

    def number(value):
        if value != value:
            return absent
        text = f"{value:,.4f}" if thousands else f"{value + 0.0!r}".removesuffix(".0")
        if "e" not in text and rng.random() < 0.3 and text.lstrip("-").startswith("0."):
            text = text.replace("0.", ".", 1)
        return text.translate({44: thousands, 46: decimal, 45: minus})

    def line(cells):
        needs = [quote_all or (separator.strip(" ") or " ") in cell for cell in cells]
        fields = [f'"{cell}"' if need else cell for cell, need in zip(cells, needs, strict=True)]
        return separator.join(fields) + trailing

    trailing = separator if rng.random() < 0.15 else ""
    labelled = rng.random() < 0.4
    header = [*["name"] * labelled, *columns]
    rows = [
        [*[f"s{i}"] * labelled, *map(number, row)]
        for i, row in enumerate(zip(*columns.values(), strict=True))
    ]
    padding = "" if spaced or rng.random() < 0.5 else separator * (len(header) - 1)
    above = [
        [],
        [f"Results of the May campaign{padding}"],
        [f"Report{padding}", padding],
        ["# exported 2024-05-31", "# gain = 2.5, offset = 1"],
        [f"Operator:{separator}Jane", f"Temperature:{separator}25", ""],
    ]
    below = [[], [], ["", f"Source: own measurements{padding}"], [padding, padding]]
    if labelled:
        below.append([line(["Total", *("99" for _ in columns)])])
    units = [line([*["-"] * labelled, *(rng.choice(["mg/L", "°C", "[s]"]) for _ in columns)])]
    body = [line(row) for row in rows]
    if rng.random() < 0.2:
        body.insert(rng.randrange(1, len(body)), padding)
    lines = [
        *rng.choice(above),
        line(header),
        *units * (rng.random() < 0.25),
        *body,
        *rng.choice(below),
    ]
    if with_blocks:

        def block():
            width = rng.randint(2, 6)
            cells = [
                [number(rng.randint(1, 400) / 4) for _ in range(width)]
                for _ in range(rng.randint(2, 8))
            ]
            return [line(rng.sample(OTHER_NAMES, width)), *map(line, cells)]

        before = [text for _ in range(rng.randint(0, 2)) for text in (*block(), "")]
        after = [text for _ in range(rng.randint(0, 2)) for text in ("", *block())]
        lines = [*before, *lines, *after]
    text = rng.choice(["\n", "\r\n", "\r"]).join([*lines, *[""] * rng.randint(0, 2)])
    legacy = [] if "−" in text else ["cp1250", "cp1252"]
    content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", *legacy]))
    return (gzip.compress(content) if rng.random() < 0.1 else content), text


@pytest.mark.slow
@pytest.mark.usefixtures("every_reader")
@pytest.mark.parametrize("first", range(0, TABLES, 100))
@pytest.mark.parametrize("with_blocks", [False, True])
def test_round_trip(first, with_blocks):
    for seed in range(first, first + 100):
        rng = random.Random(seed)
        columns = random_table(rng)
        content, text = written(rng, columns, with_blocks)
        wanted = Wanted(list(columns)[:2] if with_blocks else ())
        table = read_content(Content.of([content]), f"seed {seed}", ReadOptions(), wanted)
        found = {column.name: column for column in table.columns if column.name != "name"}
        assert list(found) == list(columns), (seed, text)
        for name, values in columns.items():
            np.testing.assert_array_equal(found[name].numbers, values, err_msg=f"{seed}\n{text}")
            assert not found[name].stray.any(), (seed, text)
