"""Splitting lines in this process, a chunk of text in each thread.

One pattern finds the plain rows, which are most of any file, and Arrow splits those all at once.
Every other line goes to `records`, which is slower.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlp_spark.backends.arrow.batches import Batches
from hlp_spark.backends.interface import Backend
from hlp_spark.reading.text.decoding import Join, Text
from hlp_spark.reading.text.delimiters import PADDING, WHITESPACE, escaped
from hlp_spark.reading.text.dialect import Dialect
from hlp_spark.reading.text.records import SHOWN_BYTES, Kind, Parser, delimited_parser, json_parser
from hlp_spark.reading.text.sample import LONGEST_LINE
from hlp_spark.reading.text.whole_numbers import LONG, is_long

_MOST_PLAIN_FIELDS = 200  # RE2 limits a pattern's size
_NEVER_PLAIN = r'"\x00\x0b\x0c\x{feff}\x{fffd}\x{fdd0}'


def delimited(
    text: Text, dialect: Dialect, positions: dict[str, int], backend: Backend, join: Join | None
) -> Batches:
    """Return the columns that `Lines` takes."""
    return _batches(text, join, list(positions), partial(split_chunk, dialect, positions))


def json_lines(text: Text, keys: dict[str, str], backend: Backend) -> Batches:
    """Return the columns that `Lines` takes. `keys` has the key of each role."""
    split = partial(parse_lines, json_parser(list(keys.values())), list(keys))
    return _batches(text, None, list(keys), split)


def parse_lines(parse: Parser, roles: Sequence[str], chunk: str) -> pa.Table:
    """Return what `split_chunk` does, by giving every line to a parser."""
    return _by_line(parse, roles, chunk.split("\n")[:-1])


def split_chunk(dialect: Dialect, positions: dict[str, int], chunk: str) -> pa.Table:
    """Return the text of each role, and the columns kind and value, for each line of a chunk."""
    by_line = partial(
        _by_line, delimited_parser(dialect, list(positions.values())), list(positions)
    )
    if (lines := _lines(chunk)) is None or not 0 < dialect.width <= _MOST_PLAIN_FIELDS:
        return by_line(chunk.split("\n")[:-1])
    special = pa.array([*dialect.preamble, dialect.header], pa.string())
    is_plain = pc.match_substring_regex(lines, _plain_row(dialect))
    is_plain = pc.and_(is_plain, pc.less_equal(pc.binary_length(lines), LONGEST_LINE))
    is_plain = pc.and_not(is_plain, pc.is_in(lines, special))
    if not is_plain.false_count:
        return _at_once(lines, dialect, positions, chunk)
    plain = _at_once(lines.filter(is_plain), dialect, positions, chunk)
    others = by_line(lines.filter(pc.invert(is_plain)).to_pylist())
    order = np.argsort(~is_plain.to_numpy(zero_copy_only=False), kind="stable")
    return pa.concat_tables([plain, others]).take(np.argsort(order))


def _batches(
    text: Text, join: Join | None, roles: list[str], split: Callable[[str], pa.Table]
) -> Batches:
    text.check(text.files, they_differ=True)  # only Spark assumes what a part is like

    def chunks() -> Iterator[str]:
        return (chunk for file in text.files for chunk in text.chunks(file, join))

    return Batches(chunks, split(""), split).map(partial(_with_longs, roles))


def _lines(chunk: str) -> pa.Array | None:
    """Return the lines of a chunk, unless it has bytes that are not UTF-8."""
    with suppress(UnicodeError):
        return pc.split_pattern(pa.array([chunk], pa.string()), "\n").values[:-1]
    return None


def _plain_row(dialect: Dialect) -> str:
    """Match a row that is no comment, has a first field, and no delimiter or quote in a value."""
    never = _NEVER_PLAIN + r"\\" * dialect.quoting.backslashes
    if dialect.delimiter == WHITESPACE:
        pad, inside = r"[ \t]", rf"[^{never} \t\xa0]"
        field = rf'(?:{inside}+|"{inside}+")'
        first = rf'(?:[^{never} \t\xa0#%]{inside}*|"{inside}+")'
        return rf"^{pad}*{first}(?:{pad}+{field}){{{dialect.width - 1}}}{pad}*\z"
    separator = escaped(dialect.delimiter)
    pad = f"[{PADDING.replace(dialect.delimiter, '')}]*"
    inside = f"[^{never}{separator}]"
    first = rf'{pad}(?:[^{never}{separator}{PADDING}#%]{inside}*|"{inside}+"{pad})'
    return rf'^{first}(?:{separator}(?:{inside}*|{pad}"{inside}*"{pad})){{{dialect.width - 1}}}\z'


def _at_once(lines: pa.Array, dialect: Dialect, positions: dict[str, int], chunk: str) -> pa.Table:
    """Split plain rows. A search of the whole `chunk` tells which steps can be left out."""
    if dialect.delimiter == WHITESPACE:
        fields = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
    else:
        fields = pc.split_pattern(lines, dialect.delimiter)
    is_padded = any(pad in chunk for pad in PADDING.replace(dialect.delimiter, ""))
    columns = {}
    for role, place in positions.items():
        values = fields.values.take(np.arange(place, len(fields.values), dialect.width))
        values = pc.utf8_trim(values, PADDING) if is_padded else values
        if '"' in chunk:
            values = pc.ascii_trim(values, '"')
        is_empty = pc.equal(pc.binary_length(values), 0)
        columns[role] = pc.if_else(is_empty, None, values) if is_empty.true_count else values
    kinds = np.full(len(lines), Kind.ROW, np.int8)
    return pa.table(columns | {"kind": kinds, "value": pa.nulls(len(lines), pa.binary())})


def _by_line(parse: Parser, roles: Sequence[str], lines: list[str]) -> pa.Table:
    parsed = list(map(parse, lines))
    columns = {role: _texts([one[1][at] for one in parsed]) for at, role in enumerate(roles)}
    odd = [
        line[:SHOWN_BYTES].encode(errors="surrogateescape")[:SHOWN_BYTES] if kind else None
        for line, (kind, _) in zip(lines, parsed, strict=True)
    ]
    kinds = np.array([kind for kind, _ in parsed], np.int8)
    return pa.table(columns | {"kind": kinds, "value": pa.array(odd, pa.binary())})


def _texts(values: list[str | None]) -> pa.Array:
    """Half of a surrogate pair, which JSON can spell, becomes a question mark, as in Java."""
    with suppress(UnicodeError):
        return pa.array(values, pa.string())
    return pa.array([one and one.encode(errors="replace") for one in values], pa.string())


def _with_longs(roles: list[str], rows: pa.Table) -> pa.Table:
    """Move each id that is how a long prints to its column `*_long`."""
    columns = {}
    for role in roles:
        columns[role] = texts = rows[role].combine_chunks()
        if role != "weight":
            columns[f"{role}_long"] = longs = _longs(texts)
            if longs.null_count < len(longs):
                columns[role] = pc.if_else(longs.is_null(), texts, None)
    return pa.table(columns | {name: rows[name] for name in ("kind", "value")})


def _longs(texts: pa.Array) -> pa.Array:
    if not pc.less(texts, ":").true_count:  # none starts with a digit or a minus
        return pa.nulls(len(texts), pa.int64())
    is_plain = pc.and_not(pc.ascii_is_decimal(texts), pc.starts_with(texts, "0"))
    if pc.or_(is_plain, pc.equal(texts, "0")).false_count:
        texts = pc.if_else(pc.match_substring_regex(texts, rf"^{LONG}\z"), texts, None)
    with suppress(pa.ArrowInvalid):  # one is too large
        return texts.cast(pa.int64())
    return pa.array(
        [int(one) if one and is_long(one) else None for one in texts.to_pylist()], pa.int64()
    )
