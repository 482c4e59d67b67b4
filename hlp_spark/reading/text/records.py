"""What a line of a text table means: which kind of line it is, and which values it holds.

This is the definition. `in_arrow` takes a short cut for plain rows, and `in_spark` says the same in
Spark's expressions. The tests hold all three to the same answers.
"""

import json
import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from enum import IntEnum
from typing import Any

from hlp_spark.reading.text.delimiters import BREAK, PADDING, QUOTE, WHITESPACE, escaped
from hlp_spark.reading.text.dialect import Dialect
from hlp_spark.reading.text.sample import LONGEST_LINE

REPLACEMENT = "\ufffd"
"""What Java and Python read in the place of bytes that are not UTF-8."""
SHOWN_BYTES = 400
"""How much is kept of a line that is no row, for a message."""
_UNDECODED = re.compile("[\udc80-\udcff]")
_REPLACED = re.compile(f"[{REPLACEMENT}\udc80-\udcff]+")
_DAMAGED = re.compile("^\ufeff|\0{8}")
_SPACES = " \t\n\v\f\r"


class Kind(IntEnum):
    """The kinds of line. From UNDECODABLE on, they are faults."""

    ROW = 0
    IGNORED = 1
    HEADER = 2
    COMMENT_LIKE_A_ROW = 3
    UNDECODABLE = 4
    TOO_LONG = 5
    MALFORMED = 6
    MALFORMED_WITH_QUOTE = 7
    MALFORMED_WITH_ESCAPED_QUOTE = 8


MALFORMED = tuple(kind for kind in Kind if kind >= Kind.MALFORMED)
Values = Sequence[str | None]
Parser = Callable[[str], tuple[Kind, Values]]
"""Returns a line's kind, and the values in use. One that is empty or missing is None."""


def delimited_parser(dialect: Dialect, places: Sequence[int]) -> Parser:
    """Return a parser for the fields at some places."""
    split, blanks = _splitter(dialect), _SPACES + PADDING + dialect.delimiter
    comment = re.compile(r"\s*[#%]" if dialect.marks_are_comments else r"\s*[#%]+(\s|$)", re.ASCII)
    known = {} if dialect.header is None else {dialect.header: Kind.HEADER}
    known |= dict.fromkeys(dialect.preamble, Kind.IGNORED)
    known = {_REPLACED.sub(REPLACEMENT, line): kind for line, kind in known.items()}

    def parse(line: str) -> tuple[Kind, Values]:
        fields = split(rewritten := dialect.quoting.doubled(line))
        values = [fields[place] if place < len(fields) else None for place in places]
        if dialect.quoting.is_off:
            values = [value and value.replace(QUOTE, '"') for value in values]
        fits, used = len(fields) == dialect.width > 0, "".join(filter(None, values))
        if not line.strip(blanks):
            kind = Kind.IGNORED
        elif found := known.get(
            rewritten if line.isascii() else _REPLACED.sub(REPLACEMENT, rewritten)
        ):
            kind = found
        elif comment.match(line):
            kind = Kind.COMMENT_LIKE_A_ROW if fits else Kind.IGNORED
        elif fault := _unreadable(line, used if fits else line):
            kind = fault
        elif fits and not _DAMAGED.search(line) and "\0" not in used and "\ufeff" not in used:
            kind = Kind.ROW
        elif '\\"' in line:
            kind = Kind.MALFORMED_WITH_ESCAPED_QUOTE
        else:
            kind = Kind.MALFORMED_WITH_QUOTE if '"' in line else Kind.MALFORMED
        return kind, values

    return parse


def json_parser(keys: Sequence[str]) -> Parser:
    """Return a parser for some keys. A value that is no string is spelt as JSON."""

    def parse(line: str) -> tuple[Kind, Values]:
        found = json_object(line)
        values = [(found or {}).get(key) for key in keys]
        for place in (at for at, value in enumerate(values) if not isinstance(value, str | None)):
            values[place] = json.dumps(json.loads(line)[keys[place]], separators=(",", ":"))
        if found is None:
            kind = Kind.MALFORMED if line.strip(_SPACES) else Kind.IGNORED
            return _unreadable(line, line) or kind, values
        return _unreadable(line, "".join(filter(None, values))) or Kind.ROW, values

    return parse


def _as_java_prints(text: str) -> str:
    """Spark reads a number that has a point or an exponent as a double, and prints that."""
    number = float(text)
    if number == 0 or 1e-3 <= abs(number) < 1e7 or math.isinf(number):
        return repr(number)
    digits, _, exponent = f"{Decimal(repr(number)).normalize():E}".partition("E")
    return f"{digits if '.' in digits else digits + '.0'}E{int(exponent)}"


_decode = json.JSONDecoder(
    parse_int=lambda text: str(int(text)), parse_float=_as_java_prints, parse_constant=str
).decode


def json_object(line: str) -> dict[str, Any] | None:
    """Return the object on a line, with its numbers as text; or None if it holds anything else."""
    try:
        found = _decode(line)
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


def _unreadable(line: str, used: str) -> Kind | None:
    """Return the kind of a line that no format can use. Only the `used` text must be UTF-8."""
    if 4 * len(line) > LONGEST_LINE and len(line.encode(errors="surrogateescape")) > LONGEST_LINE:
        return Kind.TOO_LONG
    is_undecodable = not line.isascii() and _UNDECODED.search(line) and _REPLACED.search(used)
    return Kind.UNDECODABLE if is_undecodable else None


def _splitter(dialect: Dialect) -> Callable[[str], Values]:
    """Return a function that gives a line's fields; none if its quotes do not pair up."""
    delimiter = dialect.delimiter
    separator, inside, pad = "[ \t]+", " \t", ""
    if delimiter != WHITESPACE:
        separator = inside = escaped(delimiter)
        pad = f"[{PADDING.replace(delimiter, '')}]*"
    field = re.compile(f'(?:{pad}"([^"]*(?:""[^"]*)*)"{pad}|(?!{pad}")([^{inside}]*)){separator}')

    def fields_of(line: str) -> Values:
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
        text = text.replace('""', '"')
        text = text.replace(BREAK, "\n") if dialect.quoting.spans else text
        return text.replace("\\\\", "\\") if dialect.quoting.backslashes else text

    return fields_of
