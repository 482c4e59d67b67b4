"""Text that would pass for a list of edges, but may be something else."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain

import numpy as np

from hlp_spark.errors import InputError, shown
from hlp_spark.reading.column_names import is_attribute_name, is_end_name, is_numbering, names_ends
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.preview import NUMBER
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.delimiters import QUOTE, WHITESPACE, split
from hlp_spark.reading.text.dialect import Dialect, is_integer
from hlp_spark.reading.text.sample import SAMPLE_ROWS, Sample, is_comment
from hlp_spark.reading.text.whole_numbers import whole_number

_FEWEST_ROWS, _MOST_TITLE_ROWS = 3, 6
_WIDEST_EDGE = 4  # src, dst, weight and time
_MOST_NUMBERS_OF_AN_EDGE = 20
_OR_EDGES = "If each line is one edge after all, add --no-header."


def check_rows(text: Text, dialect: Dialect, rows: list[list[str]], *, complete: bool) -> None:
    """Check the sample of a file for which the user has said nothing of a header or of columns."""
    if not rows or dialect.width < 2:
        return
    _refuse_names_both_ways(text, [dialect.names or [], *rows])
    if dialect.names is not None:
        _refuse_matrix_with_names(text, dialect.names, rows, complete)
        return
    _refuse_numbers(text, rows, complete)
    if complete:
        _refuse_even_lists(text, rows)
    first, *rest = rows
    is_seen_again = any(field in ("0", "1") for row in rest for field in row[:2])
    may_be_header = is_numbering(first) and dialect.delimiter != WHITESPACE and not is_seen_again
    if may_be_header and len(rows) >= _FEWEST_ROWS:
        text.input.warn(
            f"The first row of {text.input}, {shown(dialect.delimiter.join(first))}, is read as an "
            "edge. If it is the header that pandas gives unnamed columns, add --header."
        )


def check_quotes(text: Text, dialect: Dialect, lines: list[str], ends: list[int]) -> None:
    """An id that is there both with and without quotes suggests that they are part of it."""
    if not any('"' in line for line in lines):
        return
    rows = (split(line.replace('"', QUOTE), dialect.delimiter) for line in lines)
    ids = {row[place] for row in rows if len(row) == dialect.width for place in ends}
    for id in sorted(id for id in ids if f'"{id}"' in ids and id and not NUMBER.fullmatch(id))[:1]:
        text.input.warn(
            f"{text.input} has the id {shown(id)} both with and without quotes, and they are read "
            "as one node. If the quotes are part of an id, add --no-quotes."
        )


def refuse_uneven_lists(sample: Sample) -> None:
    """Rows of many lengths, each of which starts with another node, list that node's neighbours."""
    lines = [line for line in sample.candidate_rows() if not is_comment(line)]
    rows = [re.split(r"[\s,;]+", line.strip(" \t,;")) for line in lines]
    widths, firsts = Counter(map(len, rows)), {row[0] for row in rows}
    if len(widths) > 1 and any(line.startswith("# GMT ") for line in sample.lines[:3]):  # networkx
        raise _adjacency_list(sample, lines)
    if len(widths) < 2 or max(widths) < 3 or 4 * max(widths.values()) > 3 * len(rows):
        return
    kinds = {row[1] for row in rows if len(row) > 1}
    targets = [id for row in rows for id in row[2:]]
    has_relations = 2 not in widths and all(map(str.isalpha, kinds)) and kinds.isdisjoint(firsts)
    is_spaced = not any(re.search('[,;"]', line) for line in lines)
    if has_relations and is_spaced and 2 * len(kinds) <= len(rows) and firsts & {*targets}:
        raise InputError(
            f"{sample.file} looks like Cytoscape's SIF, in lines such as {shown(lines[0])}. Add "
            "--format sif."
        )
    others = [id for row in rows for id in row[1:]]
    is_whole = sample.complete and len(lines) < SAMPLE_ROWS
    are_nodes = all(map(is_integer, others)) and len(widths) > 3
    are_nodes |= is_whole and 4 * sum(id in firsts for id in others) >= 3 * len(others)
    if len(firsts) == len(rows) and are_nodes and not {*rows[0]}.isdisjoint(chain(*rows[1:])):
        raise _adjacency_list(sample, lines)


def _adjacency_list(sample: Sample, lines: list[str]) -> InputError:
    return InputError(
        f"{sample.file} looks like an adjacency list, in lines such as "
        f"{shown(max(lines[:9], key=len))}, which hlp-spark does not read. Save it with one edge a "
        "line, as networkx's write_edgelist does."
    )


def refuse_partitioned(text: Text, columns: Columns, names: Sequence[str]) -> None:
    """Two other columns would pass for the ends, if one of those is only in folders' names."""
    given, own = {name.casefold() for name in columns.names()}, {n.casefold() for n in names}
    for key in {key for file in text.files for key in file.partitions}:
        is_end = columns.src is None and is_end_name(key) and sum(map(is_end_name, names)) < 2
        if key.casefold() not in own and (is_end or key.casefold() in given):
            raise InputError(
                f"{text.input} is partitioned by {shown(key)}, so its text files lack that column. "
                "Save it as Parquet, or name two other columns with --src and --dst."
            )


def _refuse_numbers(text: Text, rows: list[list[str]], complete: bool) -> None:
    """A matrix, and edges that lie in two long rows, would pass for edges with further columns."""
    width = len(rows[0])
    if width < 3 or not all(NUMBER.fullmatch(field) for row in rows for field in row):
        return
    square = rows[1:] if is_numbering(rows[0]) and len(rows) == width + 1 else rows
    if len(rows) == 2 and width > _WIDEST_EDGE and complete and len({*rows[0]} & {*rows[1]}) > 1:
        raise InputError(
            f"{text.input} has two rows of {width:,} numbers, so its edges seem to be its columns. "
            f"Transpose it, and save it with one edge a line. {_OR_EDGES}"
        )
    is_square = len(square) == width and complete
    pairs = {(row[0], row[1]) for row in rows}
    has_ids = 2 * len(pairs) > len(rows) and all(
        whole_number(id) is not None for id in chain(*pairs)
    )
    is_wide = width > _MOST_NUMBERS_OF_AN_EDGE and (abs(len(rows) - width) < 2 or not has_ids)
    if is_wide or (is_square and is_like_adjacency(square)):
        raise InputError(
            f"{text.input} looks like an adjacency matrix. If it is one, add --format matrix. "
            f"{_OR_EDGES}"
        )
    if is_square and width > _WIDEST_EDGE:
        text.input.warn(
            f"{text.input} is a square of numbers, and is read with one edge a line. If it is an "
            "adjacency matrix, add --format matrix."
        )


def _refuse_names_both_ways(text: Text, rows: list[list[str]]) -> None:
    """A matrix with a flaw, such as a row of totals, is not detected. It is still no edge list."""
    for place, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        names, below = (
            {one.casefold() for one in row if one and not NUMBER.fullmatch(one)},
            rows[place + 1 :],
        )
        if len(names) < 3 or not below or not any(below):
            continue
        cells = [field for one in below[:_MOST_TITLE_ROWS] for field in one]
        columns = ({one[end].casefold() for one in below if one} for end in (0, -1))
        is_repeated = any(
            2 * len(names & column) > min(len(names), len(below)) + 1 for column in columns
        )
        if is_repeated and 2 * sum(NUMBER.fullmatch(one) is not None for one in cells) > len(cells):
            raise InputError(
                f"{text.input} looks like an adjacency matrix with a flaw. Leave only numbers "
                "under and beside the nodes' names, and spell each name alike for its row and its "
                "column. If each line is one edge, name the ends with --src and --dst."
            )


def _refuse_matrix_with_names(
    text: Text, names: list[str], rows: list[list[str]], complete: bool
) -> None:
    """One whose rows and columns have the same names is read as a matrix, and does not get here."""
    has_index = names[0] == "" and not any(NUMBER.fullmatch(row[0]) for row in rows)
    if len(names) < 3 + has_index or names_ends(names) or any(map(is_attribute_name, names)):
        return
    is_square = complete and len(rows) == len(names) and not is_numbering(names)
    if all(NUMBER.fullmatch(field) for row in rows for field in row[has_index:]) and (
        has_index or (is_square and is_like_adjacency(rows))
    ):
        raise InputError(
            f"{text.input} looks like an adjacency matrix. If it is one, add --format matrix. If "
            "each line is one edge, name the ends with --src and --dst."
        )


def _refuse_even_lists(text: Text, rows: list[list[str]]) -> None:
    """Lists of neighbours that are all as long would pass for edges with further columns."""
    if len(rows) < 3 or len(rows[0]) < 3:
        return
    lists = {node: set(others) for node, *others in rows}
    is_lists = len(lists) == len(rows) and all(
        node != other and node in lists.get(other, ()) for node in lists for other in lists[node]
    )
    if is_lists and all(len(lists[row[0]]) == len(row) - 1 for row in rows):
        raise InputError(
            f"{text.input} looks like an adjacency list. Save it with one edge a line. {_OR_EDGES}"
        )


def is_like_adjacency(square: list[list[str]]) -> bool:
    """Whether a square of numbers has only 0 and 1, has no loops, or is symmetric."""
    cells = np.array([[field.replace(",", ".") for field in row] for row in square], np.float64)
    loops = set(cells.diagonal())
    is_symmetric = len(loops) == 1 and (cells == cells.T).all()
    has_no_loops = loops == {0} and len(cells) > _FEWEST_ROWS  # three weighted edges may look so
    return bool(np.isin(cells, (0, 1)).all() or has_no_loops or is_symmetric)


def check_size_line(text: Text, rows: list[list[str]], lines: int) -> None:
    """A first line of 'nodes edges' would pass for an edge."""
    if not all(is_integer(field) and len(field) < 20 for field in rows[0]):
        return
    nodes, edges = map(int, rows[0])
    ids = {field for row in rows[1:] for field in row}
    if edges != lines - 1 or not ids or len(ids) > nodes:
        return
    warning = (
        f"The first row of {text.input}, {shown(' '.join(rows[0]))}, may be an edge or the numbers "
        "of nodes and edges. Add --header to skip it, or --no-header to keep it."
    )
    if edges > 2:
        raise InputError(warning)
    text.input.warn(f"{warning} It is read as an edge.")
