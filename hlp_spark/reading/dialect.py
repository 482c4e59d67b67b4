"""Tell from a sample how a text table is written, or refuse where that would be a guess."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, takewhile

from hlp_spark.errors import InputError, shown
from hlp_spark.logs import log
from hlp_spark.reading.columns import Columns, names_ends, names_id
from hlp_spark.reading.sample import Sample, is_comment

WHITESPACE = " "
DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": WHITESPACE}
PADDING = " \t\u00a0"

_SAMPLE_ROWS = 2000
_TITLE_ROWS = 5
_INTEGER = re.compile(r"[+-]?[0-9]+")
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_BARE_COMMENT = re.compile(r"\s*[#%]+(\s|$)")


@dataclass(frozen=True)
class Dialect:
    """How to split a file's lines.

    Attributes:
        delimiter: One character; WHITESPACE stands for any run of spaces and tabs.
        width: The number of fields in every row; 0 if the file has no rows.
        header: The line that is not data, if there is one.
        header_is_like_data: Whether a later copy of that line is a row like any other.
        preamble: The comment and title lines before the first row.
        marks_are_comments: Whether every line that starts with # or % is a comment, as where ids
            are numbers. Otherwise it may be a hashtag, and a comment has a space after its mark.
    """

    delimiter: str
    width: int
    header: str | None = None
    header_is_like_data: bool = False
    preamble: tuple[str, ...] = ()
    marks_are_comments: bool = True

    @property
    def names(self) -> list[str] | None:
        return None if self.header is None else split(self.header, self.delimiter)

    def __str__(self) -> str:
        words = {character: word for word, character in DELIMITERS.items()}
        delimiter = words.get(self.delimiter, repr(self.delimiter))
        return f"{delimiter}-separated text {'without' if self.header is None else 'with'} a header"


def parse_delimiter(given: str) -> str:
    delimiter = (DELIMITERS | {r"\t": "\t"}).get(given, given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError(
            f"delimiter must be one character or one of {', '.join(DELIMITERS)}, "
            f"not {shown(given)}."
        )
    return delimiter


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        line = line.replace("\t", " ").strip(PADDING)
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a field longer than the csv module allows
        fields = line.split(delimiter)
    return [field.strip(PADDING) for field in fields]


def is_integer(field: str) -> bool:
    return _INTEGER.fullmatch(field) is not None


def edge_dialect(
    sample: Sample, columns: Columns, delimiter: str | None, header: bool | None
) -> Dialect:
    """Return the dialect of an edge table; a delimiter or header that is given is not detected."""
    title = () if header is False else _title(sample, delimiter, columns)
    sample = replace(sample, lines=[line for line in sample.lines if line not in title])
    lines = _candidate_lines(sample)
    if not lines:
        return Dialect(WHITESPACE, 0)
    delimiter = delimiter or _edge_delimiter(sample, lines)
    lines, dialect = _without_comments(sample, lines, delimiter)
    first, *rest = (split(line, delimiter) for line in lines)
    width, dialect = dialect.width, replace(dialect, preamble=title + dialect.preamble)
    if width < 2:
        raise InputError(
            f"{sample.file} has one column, in lines such as {shown(lines[0])}, but an edge has "
            "two ends. Set --delimiter to what separates them."
        )
    if len(first) != width:
        raise InputError(
            f"The first row of {sample.file}, {shown(lines[0])}, has {len(first)} fields and most "
            f"rows have {width}. If it is a title or a size line, add --skip-lines 1. For "
            "METIS adjacency lists use --format metis."
        )
    if header is None:
        named = {name.casefold() for name in columns.names()} & {name.casefold() for name in first}
        header = bool(named) or names_ends(first)
        if not header:
            _refuse_title(sample, lines[0], rest, names_ends)
            header = _is_header(sample, lines[0], first, rest)
    if not header:
        return dialect
    return replace(dialect, header=lines[0], header_is_like_data=_is_like_data(first, rest))


def node_dialect(sample: Sample, edge_delimiter: str | None, edge_ids: Collection[str]) -> Dialect:
    """Return the dialect of a node table, in which a space or a comma may be part of an id."""
    lines = _candidate_lines(sample)
    if not lines:
        return Dialect(WHITESPACE, 0)

    def evidence(delimiter: str) -> tuple[bool, bool, bool]:
        first, *rest = rows = [split(line, delimiter) for line in lines]
        splits = len(first) > 1 and _usual_width(rows) > 1
        known = [is_integer(row[0]) or row[0] in edge_ids for row in rest or rows]
        likely = names_id(first) or all(known) or delimiter in (edge_delimiter, "\t")
        return splits and (likely or any(known)), splits and all(known), delimiter == edge_delimiter

    delimiter = max(DELIMITERS.values(), key=evidence)
    lines, dialect = _without_comments(sample, lines, delimiter)
    first, *rest = (split(line, delimiter) for line in lines)
    if first[0] in edge_ids or is_integer(first[0]):
        return dialect
    if names_id(first) or (rest and all(is_integer(row[0]) for row in rest)):
        return replace(dialect, header=lines[0])
    _refuse_title(sample, lines[0], rest, names_id)
    log.warning(
        "The first row of %s, %s, is read as a node. If it is a header, name its ids' column 'id'.",
        sample.file,
        shown(lines[0]),
    )
    return dialect


def _title(sample: Sample, delimiter: str | None, columns: Columns) -> tuple[str, ...]:
    """Return the lines above a header of usual or given names, if none of them could be a row."""
    lines = _candidate_lines(sample)[: _TITLE_ROWS + 1]
    given = {name.casefold() for name in columns.names()}
    for place, line in enumerate(lines):
        for separator in [delimiter] if delimiter else DELIMITERS.values():
            names = split(line, separator)
            is_named = len(given) > 1 and given <= {name.casefold() for name in names}
            fits = all(len(split(row, separator)) == len(names) for row in lines[place:][:2])
            if not (fits and (names_ends(names) or is_named)):
                continue
            title = tuple(line for line in lines[:place] if not is_comment(line))
            if any(_is_like_row(above, line, separator) for above in title):
                return ()
            for line in title:
                log.info("Skipping %s, above the header of %s", shown(line), sample.file)
            return title
    return ()


def _is_like_row(line: str, other: str, delimiter: str) -> bool:
    """Whether some delimiter gives a line as many fields as `other`, and two that are filled."""
    splits = ((split(line, mark), split(other, mark)) for mark in {delimiter, *"\t,;|"})
    return any(len(row) == len(like) and sum(map(bool, row)) > 1 for row, like in splits)


def _refuse_title(
    sample: Sample, line: str, rest: list[list[str]], is_header: Callable[[list[str]], bool]
) -> None:
    for row in filter(is_header, rest[:_TITLE_ROWS]):
        raise InputError(
            f"{sample.file} has {shown(line)} above what looks like its header, {shown(row)}. "
            "Remove the lines above the header or, in the edges, skip them with --skip-lines."
        )


def _candidate_lines(sample: Sample) -> list[str]:
    """Return the lines that are neither blank nor plainly comments."""
    lines = [line for line in sample.lines if line.strip(PADDING + ",;|")]
    lines = [line for line in lines if not _BARE_COMMENT.match(line)]
    return lines[:_SAMPLE_ROWS]


def _edge_delimiter(sample: Sample, lines: list[str]) -> str:
    lines = [line for line in lines if not is_comment(line)] or lines

    def evidence(delimiter: str) -> tuple[int, bool, int]:
        rows = [split(line, delimiter) for line in lines]
        width = _usual_width(rows)
        regular = [row for row in rows if len(row) == width > 1]
        numbered = sum(is_integer(row[0]) and is_integer(row[1]) for row in regular)
        return len(regular), names_ends(rows[0]), numbered

    ranks = {delimiter: evidence(delimiter) for delimiter in DELIMITERS.values()}
    best = [delimiter for delimiter, rank in ranks.items() if rank == max(ranks.values())]
    # Names hold spaces and commas far more often than tabs, so only these three can be in doubt.
    rivals = [delimiter for delimiter in best if delimiter in ",;|"]
    if len(rivals) > 1 and "\t" not in best and ranks[best[0]][0]:
        raise InputError(
            f"The fields of {sample.file} could be separated by {rivals[0]!r} or by {rivals[1]!r}, "
            f"as in {shown(lines[0])}. Set --delimiter."
        )
    return best[0]


def _without_comments(
    sample: Sample, lines: list[str], delimiter: str
) -> tuple[list[str], Dialect]:
    """Return the lines that are rows, and their dialect but for the header."""
    plain = [line for line in lines if not is_comment(line)]
    rows = [split(line, delimiter) for line in plain or lines]
    width = _usual_width(rows)

    def is_preamble(line: str) -> bool:
        unlike_row = _BARE_COMMENT.match(line) or len(split(line, delimiter)) != width
        return not line.strip() or (is_comment(line) and bool(unlike_row))

    preamble = tuple(takewhile(is_preamble, sample.lines))
    if plain and all(is_integer(row[0]) for row in rows[1:] or rows):
        return plain, Dialect(delimiter, width, preamble=preamble)
    lines = list(dropwhile(is_preamble, lines))
    marked = next(filter(is_comment, lines), None)
    if marked is not None and not names_ends(split(marked, delimiter)):
        log.warning(
            "Lines of %s such as %s are read as data. A comment needs a space after its mark.",
            sample.file,
            shown(marked),
        )
    return lines, Dialect(delimiter, width, preamble=preamble, marks_are_comments=False)


def _usual_width(rows: Sequence[list[str]]) -> int:
    return Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]


def _is_like_data(first: list[str], rest: list[list[str]]) -> bool:
    """Whether an id of the first row occurs again, or is built like one that does."""
    later = {field for row in rest if row != first for field in row[:2]}
    if later.intersection(first[:2]) or all(_NUMBER.fullmatch(field) for field in first[:2]):
        return True
    shapes = {_shape(field) for field in later}
    return all(re.search("[0-9]", field) and _shape(field) in shapes for field in first[:2])


def _shape(field: str) -> str:
    return re.sub("[0-9a-fA-F]+", "0", field)


def _is_header(sample: Sample, line: str, first: list[str], rest: list[list[str]]) -> bool:
    rows = [row for row in rest if len(row) == len(first)]
    numeric = [
        place
        for place in range(len(first))
        if rows and all(_NUMBER.fullmatch(row[place]) for row in rows)
    ]
    worded = [place for place in numeric if first[place] and not _NUMBER.fullmatch(first[place])]
    has_number = any(_NUMBER.fullmatch(field) for field in first)
    like_data = _is_like_data(first, rest)
    if worded and not has_number and not like_data:
        return True
    if not rest or like_data or (has_number and not worded):
        return False
    raise InputError(
        f"Cannot tell whether the first row of {sample.file}, {shown(line)}, is a header or an "
        "edge. Add --header or --no-header."
    )
