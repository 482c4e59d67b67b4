"""Arrow's short cut and Spark's expressions split every line as `records` defines it."""

import random
from contextlib import suppress
from dataclasses import replace

import pytest

from hlp_spark.backends.paths import locate
from hlp_spark.reading.files.input_path import Input
from hlp_spark.reading.text import decoding, records
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.dialect import node_dialect
from hlp_spark.reading.text.lines import parser_for
from hlp_spark.reading.text.quoting import Quoting
from hlp_spark.reading.text.records import Kind
from tests.support import rows_of

VALUES = [*"17ax", "", "-5", "007", "-0", "2.0", "é字", str(2**63), str(-(2**63)), "a b", "#", "%x"]
SPLINTERS = [*' \t",;|\\#\0\x0b\x0c\x1f\xa0\x85\u2028\ufeff\ufffd\udcff', '""', '\\"', "\0" * 8]
JSON_VALUES = [
    *"17",
    "-5",
    "2.50",
    "1e3",
    "1.5e9",
    "-0",
    '"a,"',
    '"007"',
    '"é\\n\\u00e9"',
    '""',
    "null",
    "true",
]


@pytest.fixture(autouse=True)
def _short_chunks(monkeypatch):
    """Arrow takes no short cut in a chunk that has any bytes that are not UTF-8."""
    monkeypatch.setattr(decoding, "_CHUNK_CHARACTERS", 300)


def damaged(line, draw, splinters):
    while draw.random() < 0.4:
        at = draw.choice([0, len(line), draw.randint(0, len(line))])
        line = line[:at] + draw.choice(splinters) + line[at:]
    return line


def by_value(row):
    """It does not matter how a weight is spelt."""
    with suppress(TypeError, ValueError):
        return *row[:-1], float(row[-1])
    return row


def check(parsed, lines, parse):
    """Each row's values count, and of any other line only its kind."""
    found = []
    for row in rows_of(parsed.select("kind", "src", "src_long", "weight", "value")):
        kind, text, number, weight, line = row
        id = text if number is None else str(number)
        found.append((kind, line) if kind else (kind, id, weight))
    expected = []
    for line, (kind, values) in zip(lines, map(parse, lines), strict=True):
        expected.append((kind, line.encode(errors="surrogateescape")) if kind else (kind, *values))
    pairs = zip(map(by_value, found), map(by_value, expected), lines, strict=True)
    assert [pair for pair in pairs if pair[0] != pair[1]] == []
    assert {Kind.ROW, Kind.MALFORMED} < {row[0] for row in found}


def text_of(save, lines):
    path = save("\n".join(lines).encode(errors="surrogateescape") + b"\n", "lines")
    return Text(Input(locate(path, None)))


@pytest.mark.oldest
@pytest.mark.parametrize("backslashes", [False, True])
@pytest.mark.parametrize("first_id", ["1", "a"])
@pytest.mark.parametrize("delimiter", ",\t |")
def test_delimited_lines(save, backend, delimiter, first_id, backslashes):
    draw = random.Random(delimiter + first_id)
    lines = [delimiter.join(row) for row in (["id", "b", "c"], [first_id, "2", "3"])]
    dialect = node_dialect(text_of(save, lines).sample(), "id", ",", ())
    dialect = replace(dialect, quoting=Quoting(backslashes), marks_are_comments=first_id == "1")
    for _ in range(3000):
        values = draw.choices(VALUES, k=draw.choice([3] * 8 + [1, 4]))
        fields = (f'"{value}"' if draw.random() < 0.2 else value for value in values)
        lines.append(damaged(delimiter.join(fields), draw, SPLINTERS))
    text, positions = text_of(save, lines), {"src": 0, "weight": 2}
    parsed = parser_for(backend).delimited(text, dialect, positions, backend, None)
    check(parsed, lines, records.delimited_parser(dialect, [0, 2]))


@pytest.mark.oldest
def test_json_lines(save, backend):
    draw, lines = random.Random(0), ['{"a": 1, "w": 2}']
    for _ in range(3000):
        keys = draw.sample(["a", "w", "A", "other"], draw.randint(0, 4))
        colon = draw.choice([":", ": "])
        pairs = (f'"{key}"{colon}{draw.choice(JSON_VALUES)}' for key in keys)
        line = "{" + draw.choice([",", ", "]).join(pairs) + "}"
        lines.append(damaged(line, draw, [*" \t\"',:{}[]\\0.-+é\udcff"]))
    keys = {"src": "a", "weight": "w"}
    parsed = parser_for(backend).json_lines(text_of(save, lines), keys, backend)
    check(parsed, lines, records.json_parser(["a", "w"]))
