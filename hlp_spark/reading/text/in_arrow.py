"""Splitting lines in this process, a chunk of text in each thread.

Patterns find the plain rows, which are most of any file, and Arrow splits those all at once.
Every other line goes to `records`, which is slower.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlp_spark.backends.arrow.batches import Batches
from hlp_spark.backends.interface import Backend
from hlp_spark.reading.text.decoding import Join, Text
from hlp_spark.reading.text.delimiters import MOST_PLAIN_FIELDS, PADDING, WHITESPACE, escaped
from hlp_spark.reading.text.dialect import Dialect
from hlp_spark.reading.text.records import SHOWN_BYTES, Kind, Parser, delimited_parser, json_parser
from hlp_spark.reading.text.sample import LONGEST_LINE
from hlp_spark.reading.text.text_table import PLAIN_ROLES
from hlp_spark.reading.text.whole_numbers import LONG, is_long

_NEVER_PLAIN = r'"\x00\x0b\x0c\x{feff}\x{fffd}\x{fdd0}'
_JSON_STRING = r'"[^"\\\x00-\x1f]*"'
_JSON_NUMBER = r"-?(?:0|[1-9][0-9]{0,99})(?:\.[0-9]+)?(?:[eE][+-]?[0-9]{1,2})?"
_JSON_PAIR = f"{_JSON_STRING}: ?(?:{_JSON_STRING}|{_JSON_NUMBER}|null|true|false)"
_FLAT_OBJECT = rf"^\{{{_JSON_PAIR}(?:, ?{_JSON_PAIR})*\}}\z"

_ShortCut = tuple[Callable[[pa.Array], pa.Array], Callable[[pa.Array], dict[str, pa.Array]]]
"""A test of which lines are plain rows, and a function that gives each role's text in those."""


def delimited(
    text: Text, dialect: Dialect, positions: dict[str, int], backend: Backend, join: Join | None
) -> Batches:
    """Return the columns that `Lines` takes."""
    return _batches(text, join, list(positions), partial(split_delimited, dialect, positions))


def json_lines(text: Text, keys: dict[str, str], backend: Backend) -> Batches:
    """Return the columns that `Lines` takes. `keys` has the key of each role."""
    return _batches(text, None, list(keys), partial(split_json, keys))


def split_delimited(dialect: Dialect, positions: dict[str, int], chunk: str) -> pa.Table:
    """Return the text of each role, and the columns kind and value, for each line of a chunk."""
    special = pa.array([*dialect.preamble, dialect.header], pa.string())

    def matching(pattern: str, lines: pa.Array) -> pa.Array:
        return pc.and_not(pc.match_substring_regex(lines, pattern), pc.is_in(lines, special))

    def split(lines: pa.Array) -> dict[str, pa.Array]:
        if dialect.delimiter == WHITESPACE:
            fields = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines)).values
        else:
            fields = pc.split_pattern(lines, dialect.delimiter).values
        places = {role: np.arange(at, len(fields), dialect.width) for role, at in positions.items()}
        return {role: _bare(fields.take(own), dialect, chunk) for role, own in places.items()}

    def extracted(lines: pa.Array) -> dict[str, pa.Array]:
        found = pc.extract_regex(lines, _plain_row(dialect, positions.values()))
        return {
            role: _bare(found.field(f"at_{at}"), dialect, chunk) for role, at in positions.items()
        }

    short_cuts: list[_ShortCut] = []
    if 0 < dialect.width <= MOST_PLAIN_FIELDS:
        short_cuts = [
            (partial(matching, _plain_row(dialect, ())), split),
            (partial(matching, _plain_row(dialect, positions.values())), extracted),
        ]
    parse = delimited_parser(dialect, list(positions.values()))
    return _split(chunk, short_cuts, partial(_by_line, parse, list(positions)))


def split_json(keys: dict[str, str], chunk: str) -> pa.Table:
    """Return each role's text, and the columns kind and value, for each JSON line of a chunk.

    A plain row is a flat object without escapes.
    """

    def is_plain(lines: pa.Array) -> pa.Array:
        found = pc.match_substring_regex(lines, _FLAT_OBJECT)
        for role, key in keys.items():  # only a weight's spelling does not matter
            odd = "-" if role == "weight" else "-0|-?[0-9]+[.eE]"
            pattern = f'"{re.escape(key)}": ?(?:{odd})'
            found = pc.and_not(found, pc.match_substring_regex(lines, pattern))
        return found

    def values_of(lines: pa.Array, key: str) -> pa.Array:
        pattern = rf'^.*[{{,] ?"{re.escape(key)}": ?(?P<value>"[^"]*"|[^,}}]*)'
        values = pc.struct_field(pc.extract_regex(lines, pattern), 0)
        return pc.ascii_trim(pc.if_else(pc.equal(values, "null"), None, values), '"')

    def extracted(lines: pa.Array) -> dict[str, pa.Array]:
        return {role: values_of(lines, key) for role, key in keys.items()}

    are_words = all(re.fullmatch(r"[\w.][\w. -]*", key, re.ASCII) for key in keys.values())
    by_line = partial(_by_line, json_parser(list(keys.values())), list(keys))
    return _split(chunk, [(is_plain, extracted)] if are_words else [], by_line)


def _split(
    chunk: str, short_cuts: list[_ShortCut], by_line: Callable[[list[str]], pa.Table]
) -> pa.Table:
    """Give each line to the first short cut that takes it, and the rest to `by_line`."""
    try:
        lines = pc.split_pattern(pa.array([chunk], pa.string()), "\n").values[:-1]
    except UnicodeError:  # the file has bytes that are not UTF-8
        return by_line(chunk.split("\n")[:-1])
    parts, order, places = [], [], np.arange(len(lines))
    for is_plain, values_of in short_cuts:
        taken = pc.and_(is_plain(lines), pc.less_equal(pc.binary_length(lines), LONGEST_LINE))
        columns = values_of(lines.filter(taken) if taken.false_count else lines)
        kinds = np.full(taken.true_count, Kind.ROW, np.int8)
        rest = {"kind": kinds, "value": pa.nulls(len(kinds), pa.binary())}
        parts.append(pa.table(columns | rest))
        if len(parts) == 1 and not taken.false_count:
            return parts[0]
        mask = taken.to_numpy(zero_copy_only=False)
        order.append(places[mask])
        lines, places = lines.filter(~mask), places[~mask]
    rows = pa.concat_tables([*parts, by_line(lines.to_pylist())])
    return rows.take(np.argsort(np.concatenate([*order, places]), kind="stable"))


def _batches(
    text: Text, join: Join | None, roles: list[str], split: Callable[[str], pa.Table]
) -> Batches:
    text.check(text.files, they_differ=True)  # only Spark assumes what a part is like

    def chunks() -> Iterator[str]:
        return (chunk for file in text.files for chunk in text.chunks(file, join))

    return Batches(chunks, split(""), split).map(partial(_with_longs, roles))


def _plain_row(dialect: Dialect, groups: Collection[int]) -> str:
    """Match a row that is no comment, has a first field, and has no quote in a value.

    The fields at some places can be made `groups`. Only then may a value hold the delimiter.
    """
    never = _NEVER_PLAIN + r"\\" * dialect.quoting.backslashes
    quote = r"\z." if dialect.quoting.is_off else '"'  # nothing follows the end
    if dialect.delimiter == WHITESPACE:
        separator, margin, inside = r"[ \t]+", r"[ \t]*", rf"[^{never} \t\xa0]"
        quoted = f'{quote}[^{never}]+"' if groups else f'{quote}{inside}+"'
        first, other = rf"[^{never} \t\xa0#%]{inside}*|{quoted}", f"{inside}+|{quoted}"
    else:
        separator, margin = escaped(dialect.delimiter), ""
        pad, inside = f"[{PADDING.replace(dialect.delimiter, '')}]*", f"[^{never}{separator}]"
        quoted = f"[^{never}]" if groups else inside
        first = f'{pad}(?:[^{never}{separator}{PADDING}#%]{inside}*|{quote}{quoted}+"{pad})'
        other = f'{inside}*|{pad}{quote}{quoted}*"{pad}'
    fields = (
        f"({f'?P<at_{at}>' if at in groups else '?:'}{other if at else first})"
        for at in range(dialect.width)
    )
    return rf"^{margin}{separator.join(fields)}{margin}\z"


def _bare(values: pa.Array, dialect: Dialect, chunk: str) -> pa.Array:
    """Take off padding and quotes. A search of the whole `chunk` tells which steps are needed."""
    if any(pad in chunk for pad in PADDING.replace(dialect.delimiter, "")):
        values = pc.utf8_trim(values, PADDING)
    if '"' in chunk:
        values = pc.ascii_trim(values, '"')
    is_empty = pc.equal(pc.binary_length(values), 0)
    return pc.if_else(is_empty, None, values) if is_empty.true_count else values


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
        if role not in PLAIN_ROLES:
            columns[f"{role}_long"] = longs = longs_of(texts)
            if longs.null_count < len(longs):
                columns[role] = pc.if_else(longs.is_null(), texts, None)
    return pa.table(columns | {name: rows[name] for name in ("kind", "value")})


def longs_of(texts: pa.Array) -> pa.Array:
    """Return the long that prints as each text, or null."""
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
