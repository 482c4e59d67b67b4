"""Tell from a sample how a text table is written, or refuse where that would be a guess."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import dropwhile, product, takewhile

from hlp_spark.errors import InputError, shown
from hlp_spark.reading.column_names import is_numbering, names_ends, names_id
from hlp_spark.reading.columns import Choice, Columns, first_position
from hlp_spark.reading.preview import NUMBER
from hlp_spark.reading.text import titles
from hlp_spark.reading.text.delimiters import DELIMITERS, WHITESPACE, allow_long_fields, split
from hlp_spark.reading.text.quoting import Quoting
from hlp_spark.reading.text.sample import Sample, is_bare_comment, is_comment

_INTEGER = re.compile(r"[+-]?[0-9]+")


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
        quoting: How lines are rewritten first. `header` and `preamble` are rewritten lines.
        commented_names: The columns' names, if a comment above the first row gives them.
        warnings: Where this reading is in doubt.
    """

    delimiter: str
    width: int
    header: str | None = None
    header_is_like_data: bool = False
    preamble: tuple[str, ...] = ()
    marks_are_comments: bool = True
    quoting: Quoting = field(default_factory=Quoting)
    commented_names: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def names(self) -> list[str] | None:
        if self.header is None:
            return list(self.commented_names) or None
        return split(self.header, self.delimiter)

    def __str__(self) -> str:
        words = {character: word for word, character in DELIMITERS.items()}
        delimiter = words.get(self.delimiter, repr(self.delimiter))
        return f"{delimiter}-separated text {'with' if self.names else 'without'} a header"


def is_integer(field: str) -> bool:
    return _INTEGER.fullmatch(field) is not None


def edge_dialect(
    sample: Sample,
    columns: Columns,
    delimiter: str | None,
    header: bool | None,
    quotes: bool = True,
) -> Dialect:
    """Return the dialect of an edge table; a delimiter or header that is given is not detected."""
    allow_long_fields()
    quoting = Quoting.of(sample, delimiter) if quotes else Quoting(is_off=True)
    sample = quoting.applied(sample)
    whole = sample
    title = () if header is False else titles.of_edges(sample, delimiter, columns)
    sample = sample.without(title)
    lines = sample.candidate_rows()
    if not lines:
        return Dialect(WHITESPACE, 0)
    delimiter = delimiter or quoting.spans or _edge_delimiter(sample, lines)
    lines, dialect = _without_comments(sample, lines, delimiter)
    first, *rest = (split(line, delimiter) for line in lines)
    dialect = replace(dialect, preamble=title + dialect.preamble, quoting=quoting)
    width = dialect.width
    if width < 2:
        raise InputError(
            f"{sample.file} has one column, in lines such as {shown(lines[0])}, but an edge has "
            "two ends. Set --delimiter to what separates them."
        )
    if len(first) != width:
        raise _unlike_the_rest(whole, lines, delimiter, width)
    may_be_commented = header is None
    if header is None:
        header = columns.is_header(first) or names_ends(first) or _is_pandas_header(first, rest)
        if not header:
            titles.refuse(sample, lines[0], rest, names_ends)
            header = _is_header(sample, lines[0], first, rest)
    if not header:
        comments = [line for line in dialect.preamble if is_comment(line)][-1:] * may_be_commented
        return replace(
            dialect, commented_names=_commented_names(comments, delimiter, width, columns)
        )
    is_like_data = _is_like_data(first, rest) and not _is_pandas_header(first, rest)
    return replace(dialect, header=lines[0], header_is_like_data=is_like_data)


def node_dialect(
    sample: Sample,
    id: Choice,
    edge_delimiter: str | None,
    edge_ids: Collection[str],
    has_text_ids: bool = False,
    quotes: bool = True,
) -> Dialect:
    """Return the dialect of a node table, in which a space or a comma may be part of an id.

    A word above numbers is a header, unless the graph `has_text_ids`, of which it could be one.
    """
    allow_long_fields()
    quoting = Quoting.of(sample, None) if quotes else Quoting(is_off=True)
    sample = quoting.applied(sample)
    given = {name.casefold() for name in Columns(id).names()}

    def is_header(row: Sequence[str]) -> bool:
        return any(name.casefold() in given for name in row) if given else names_id(row)

    title = titles.of_nodes(sample, is_header, edge_ids)
    sample = sample.without(title)
    lines = sample.candidate_rows()
    if not lines:
        return Dialect(WHITESPACE, 0)

    def evidence(delimiter: str) -> tuple[bool, bool, bool]:
        first, *rest = rows = [split(line, delimiter) for line in lines]
        splits = len(first) > 1 and _usual_width(rows) > 1
        known = [is_integer(row[0]) or row[0] in edge_ids for row in rest or rows]
        likely = is_header(first) or all(known) or delimiter in (edge_delimiter, "\t")
        return splits and (likely or any(known)), splits and all(known), delimiter == edge_delimiter

    delimiter = max(DELIMITERS.values(), key=evidence)
    lines, dialect = _without_comments(sample, lines, delimiter)
    first, *rest = (split(line, delimiter) for line in lines)
    dialect = replace(dialect, preamble=title + dialect.preamble, quoting=quoting)
    if given and is_header(first):
        return replace(dialect, header=lines[0])
    place = first_position(id) or 0
    place = place if 0 <= place < len(first) else 0
    ids = [row[place] for row in [first, *rest] if len(row) > place]
    if ids[0] in edge_ids or NUMBER.fullmatch(ids[0]):
        return dialect
    is_above_numbers = rest and all(map(NUMBER.fullmatch, ids[1:]))
    if names_id(first) or (is_above_numbers and not has_text_ids):
        return replace(dialect, header=lines[0])
    titles.refuse(sample, lines[0], rest, is_header)
    warning = (
        f"The first row of {sample.file}, {shown(lines[0])}, is read as a node. If it is a header, "
        "name the column of ids with --id."
    )
    return replace(dialect, warnings=(warning,))


def _unlike_the_rest(sample: Sample, lines: list[str], delimiter: str, width: int) -> InputError:
    """Skipping lines is the advice only if all rows below them are alike."""
    fits = [len(split(line, delimiter)) == width for line in lines]
    first, fix = fits.index(True), "Give every row the same fields."
    if all(fits[first:-1]) and 2 * first <= len(lines):
        above = sample.skipped + sample.lines.index(lines[first])
        fix = f"If it is a title or a size line, add --skip-lines {above}."
    return InputError(
        f"The first row of {sample.file}, {shown(lines[0])}, has {len(split(lines[0], delimiter))} "
        f"fields and most rows have {width}. {fix}"
    )


def _commented_names(
    comments: list[str], delimiter: str, width: int, columns: Columns
) -> tuple[str, ...]:
    """Return the names in a comment, if it has one for each column and they are usual or given."""
    for comment, mark in product(comments, (delimiter, ",", WHITESPACE)):
        names = split(comment.strip().lstrip("#%").strip(), mark)
        if len(names) == width and (names_ends(names) or columns.is_header(names)):
            return tuple(names)
    return ()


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
        unlike_row = is_bare_comment(line) or len(split(line, delimiter)) != width
        return not line.strip() or (is_comment(line) and unlike_row)

    preamble = tuple(takewhile(is_preamble, sample.lines))
    if plain and all(is_integer(row[0]) for row in rows[1:] or rows):
        return plain, Dialect(delimiter, width, preamble=preamble)
    lines = list(dropwhile(is_preamble, lines))
    marked = next(filter(is_comment, lines), None)
    dialect = Dialect(delimiter, width, preamble=preamble, marks_are_comments=False)
    if marked is None or names_ends(split(marked, delimiter)):
        return lines, dialect
    warning = (
        f"Lines of {sample.file} such as {shown(marked)} are read as data. A comment needs a space "
        "after its mark."
    )
    return lines, replace(dialect, warnings=(warning,))


def _usual_width(rows: Sequence[list[str]]) -> int:
    return Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]


def _is_like_data(first: list[str], rest: list[list[str]]) -> bool:
    """Whether an id of the first row occurs again, or is built like one that does."""
    later = {field for row in rest if row != first for field in row[:2]}
    if later.intersection(first[:2]) or all(NUMBER.fullmatch(field) for field in first[:2]):
        return True
    shapes = {_shape(field) for field in later}
    return all(re.search("[0-9]", field) and _shape(field) in shapes for field in first[:2])


def _shape(field: str) -> str:
    return re.sub("[0-9a-fA-F]+", "0", field)


def _is_pandas_header(first: list[str], rest: list[list[str]]) -> bool:
    """Whether the first row numbers the columns, and cannot be an edge like the others."""
    if not is_numbering(first):
        return False
    ids = {field for row in rest if row != first for field in row[:2]}
    has_words = not all(map(NUMBER.fullmatch, ids))
    return first[0] == "" or (has_words and not any(map(is_integer, ids)))


def _is_header(sample: Sample, line: str, first: list[str], rest: list[list[str]]) -> bool:
    rows = [row for row in rest if len(row) == len(first)]
    numeric = [
        place
        for place in range(len(first))
        if rows and all(NUMBER.fullmatch(row[place]) for row in rows)
    ]
    worded = [place for place in numeric if first[place] and not NUMBER.fullmatch(first[place])]
    has_number = any(NUMBER.fullmatch(field) for field in first)
    like_data = _is_like_data(first, rest)
    if worded and not has_number and not like_data:
        return True
    if not rest or like_data or (has_number and not worded):
        return False
    raise InputError(
        f"Cannot tell whether the first row of {sample.file}, {shown(line)}, is a header or an "
        "edge. Add --header or --no-header."
    )
