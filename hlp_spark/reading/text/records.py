"""The rows of a text table, split by the driver as `delimited` and `json_lines` do in Spark."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from hlp_spark.errors import InputError, counted, shown
from hlp_spark.reading.files.input_file import File
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.delimiters import BREAK, PADDING, WHITESPACE
from hlp_spark.reading.text.dialect import Dialect
from hlp_spark.reading.text.sample import is_bare_comment, is_comment

Record = Sequence[str | None]


def delimited_records(text: Text, dialect: Dialect) -> Iterator[Record]:
    """Each file has the dialect's header. An empty field is None."""
    quoting, fields_of = replace(dialect.quoting, spans=dialect.delimiter), _splitter(dialect)
    is_skipped = is_comment if dialect.marks_are_comments else is_bare_comment
    for file in text.files:
        has_header = False
        for line in quoting.rewritten(_lines(text, file), dialect.width):
            if line == dialect.header:
                has_header = True
            elif (
                not line.strip(PADDING + dialect.delimiter)
                or line in dialect.preamble
                or is_skipped(line)
            ):
                continue
            elif not has_header:
                raise InputError(
                    f"{file} lacks the header {shown(dialect.header)} that the first part has. "
                    "Give every part that header."
                )
            elif len(fields := fields_of(line)) == dialect.width:
                yield fields
            else:
                raise InputError(
                    f"{file} was read as {dialect}, but the row {shown(line)} does not have "
                    f"{counted(dialect.width, 'well-formed field')}. Quote fields that hold the "
                    "delimiter, and close each quote."
                )


def _splitter(dialect: Dialect) -> Callable[[str], Record]:
    """Return a function that gives a line's fields; none if its quotes do not pair up."""
    delimiter = dialect.delimiter
    separator, inside, pad = "[ \t]+", " \t", ""
    if delimiter != WHITESPACE:
        separator = inside = re.escape(delimiter)
        pad = f"[{PADDING.replace(delimiter, '')}]*"
    field = re.compile(f'(?:{pad}"((?:[^"]|"")*)"{pad}|(?!{pad}")([^{inside}]*)){separator}')

    def fields_of(line: str) -> Record:
        if delimiter == WHITESPACE:
            line = line.strip(PADDING)
        elif '"' not in line:
            return [one.strip(PADDING) or None for one in line.split(delimiter)]
        found, place, closed = [], 0, line + delimiter
        while place < len(closed):
            if (match := field.match(closed, place)) is None:
                return []
            place, quoted = match.end(), match[1]
            found.append(match[2].strip(PADDING) if quoted is None else unquoted(quoted))
        return [one or None for one in found]

    def unquoted(text: str) -> str:
        text = text.replace('""', '"').replace(BREAK, "\n")
        return text.replace("\\\\", "\\") if dialect.quoting.backslashes else text

    return fields_of


def json_keys(text: Text) -> list[str]:
    return list({key: None for _, found in _objects(text) for key in found})


def json_records(text: Text, keys: Sequence[str]) -> Iterator[Record]:
    """Numbers keep their digits, and any other value that is not a string is given as JSON."""
    for line, found in _objects(text):
        yield [
            value
            if isinstance(value := found.get(key), str | None)
            else json.dumps(json.loads(line)[key])
            for key in keys
        ]


def _objects(text: Text) -> Iterator[tuple[str, dict[str, Any]]]:
    for file in text.files:
        for line in filter(str.strip, _lines(text, file)):
            try:
                found = json.loads(line, parse_int=str, parse_float=str)
            except (ValueError, RecursionError):
                found = None
            if not isinstance(found, dict):
                raise InputError(
                    f"The line {shown(line)} of {file} is not one JSON object. Correct it."
                )
            yield line, found


def _lines(text: Text, file: File) -> Iterator[str]:
    with text.opened(file) as stream:
        yield from (line.removesuffix("\n") for line in stream)
