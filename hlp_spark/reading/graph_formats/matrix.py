"""A dense adjacency matrix as text: a row for each node, and an edge for each cell other than 0.

It may have the nodes' names above its columns, and before its rows. Without names, the nodes are
numbered from 0, as NumPy and networkx number them. If the rows and the columns are not the same
nodes, they are the two sides of a bipartite graph.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hlp_spark.cleaning.weights import grouped_digits
from hlp_spark.errors import counted, shown
from hlp_spark.reading.column_names import is_numbering
from hlp_spark.reading.graph_formats.builder import GraphBuilder
from hlp_spark.reading.preview import NUMBER
from hlp_spark.reading.text import decimals
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.delimiters import (
    DELIMITERS,
    WHITESPACE,
    allow_long_fields,
    parse_delimiter,
    split,
)
from hlp_spark.reading.text.sample import Sample, is_bare_comment

_WIDEST_EDGE_TABLE = 4
_Array = NDArray[Any]


class _Layout(NamedTuple):
    """How a matrix is written. `names` are those of its columns, if it has a header.

    Attributes:
        titles: The number of lines above it that have one cell each.
        trailing: 1 if each line ends in a delimiter, and otherwise 0.
    """

    delimiter: str
    names: list[str] | None
    has_row_names: bool
    titles: int
    trailing: int

    def cells(self, line: str) -> list[str]:
        row = split(line, self.delimiter)
        return row[:-1] if self.trailing and row[-1] == "" else row


def has_names_both_ways(sample: Sample) -> bool:
    """Whether the rows have the names of the columns, as no table of edges does."""
    layout = _layout(sample, None, None)
    names, lines = layout.names, sample.candidate_rows()[layout.titles :][:20]
    if names is None or not layout.has_row_names or not 2 < len(lines) <= len(names) + 1:
        return False
    rows = list(map(layout.cells, lines[1:]))
    if {len(row) for row in rows} != {len(names) + 1} or not _are_numbers(rows[0][1:]):
        return False
    if is_numbering(names) and len(names) <= _WIDEST_EDGE_TABLE:  # or pandas' edges, with an index
        is_square = len(rows) == len(names)
        if not is_square or any(row[at + 1].strip("0.") for at, row in enumerate(rows)):
            return False
    has_all_rows = len(rows) == len(names) or len(lines) == 20 or not sample.complete
    return has_all_rows and {row[0] for row in rows} <= set(names)


def parse(text: Text, graph: GraphBuilder) -> None:
    options, row_names = graph.options, list[str]()
    given = None if options.delimiter is None else parse_delimiter(options.delimiter)
    layout = _layout(text.sample(), given, options.header)
    names, has_row_names = layout.names, layout.has_row_names
    lines = (line for line in text.lines() if line.strip(" \t,;|") and not is_bare_comment(line))

    decimal, is_plain = options.decimal, options.columns.weight is None
    if decimal is None and not is_plain:
        cells = {cell for line in text.sample().candidate_rows() for cell in layout.cells(line)}
        decimal = decimals.detected_mark(text.input, sorted(cells), layout.delimiter)

    def rows() -> Iterator[list[str]]:
        for line in islice(lines, layout.titles + (names is not None), None):
            row = layout.cells(line)
            row_names.append(row[0] if has_row_names else str(len(row_names)))
            yield [_with_point(cell, decimal, is_plain) for cell in row[has_row_names:]]

    first = next(rest := rows(), [])
    width = len(first) if names is None else len(names)
    src, dst, weights = entries(chain([first], rest), width)
    if names is not None and not has_row_names and len(row_names) == width:
        row_names = names
    if names is None:
        is_square = has_row_names and len(row_names) == width
        names = row_names if is_square else list(map(str, range(width)))
    if names == [f"V{name}" for name in row_names]:  # R's names for columns that have none
        names = row_names
    for twice in (own for own in (names, row_names) if len(set(own)) < len(own)):
        raise ValueError(f"several nodes are named {shown(max(twice, key=twice.count))}")
    ids = row_names
    if options.bipartite or set(names) != set(row_names):
        alike = set(map(str.casefold, names)) & set(map(str.casefold, row_names))
        if not options.bipartite and has_row_names and 2 * len(alike) > width:
            odd = min(set(names) ^ set(row_names))
            raise ValueError(f"{shown(odd)} names a row or a column, but not both as most names do")
        if not options.bipartite:
            text.input.warn(
                f"The {len(row_names):,} rows and {width:,} columns of {text.input} are not the "
                "same nodes, so it is read as a bipartite graph. If that is right, add --bipartite."
            )
        ids, dst, graph.left_count = [*row_names, *names], dst + len(row_names), len(row_names)
    else:
        places = {name: place for place, name in enumerate(row_names)}
        dst = np.array([places[name] for name in names], np.int64)[dst]
        if not options.directed:
            kept = distinct(src, dst, weights)
            src, dst, weights = src[kept], dst[kept], weights[kept]
    graph.replace_nodes(nodes := pa.array(ids, pa.string()))
    graph.add_arcs(nodes.take(src), nodes.take(dst), pa.array(weights))


def entries(rows: Iterable[list[str]], width: int) -> tuple[_Array, _Array, _Array]:
    """Return the row, the column and the value of each cell that is neither 0 nor empty."""
    found: list[tuple[_Array, ...]] = [(np.empty(0, np.int64),) * 2 + (np.empty(0),)]
    for number, row in enumerate(rows):
        if len(row) != width:
            raise ValueError(f"row {number + 1:,} has {counted(len(row), 'cell')}, not {width:,}")
        cells = [cell or "0" for cell in row]
        for odd in (cell for cell in set(cells) if "," in cell or not NUMBER.fullmatch(cell)):
            raise ValueError(f"row {number + 1:,} has {shown(odd, 40)}, which is no number")
        places = np.flatnonzero(values := np.array(cells, np.float64))
        found.append((np.full(len(places), number), places, values[places]))
    src, dst, weights = map(np.concatenate, zip(*found, strict=True))
    return src, dst, weights


def distinct(src: _Array, dst: _Array, weights: _Array) -> _Array:
    """Return the places of the edges. A symmetric matrix has each twice, and it counts once."""
    one, other = np.lexsort((dst, src)), np.lexsort((src, dst))
    pairs = (src, dst), (dst, src), (weights, weights)
    is_symmetric = all(np.array_equal(own[one], mirrored[other]) for own, mirrored in pairs)
    return np.flatnonzero(src <= dst) if is_symmetric else np.arange(len(src))


def _layout(sample: Sample, delimiter: str | None, header: bool | None) -> _Layout:
    allow_long_fields()
    lines = sample.candidate_rows() or [""]

    def numbers(mark: str) -> int:
        """Names may hold spaces and numbers, so a space is the last resort."""
        count = sum(NUMBER.fullmatch(cell) is not None for cell in split(lines[-1], mark))
        return min(count, 1) if mark == WHITESPACE else count * (mark in lines[-1])

    delimiter = delimiter or max(DELIMITERS.values(), key=numbers)
    last, titles = split(lines[-1], delimiter), 0
    while titles < len(lines) - 2 and _is_title(split(lines[titles], delimiter)) and len(last) > 2:
        titles += 1
    first, lines = split(lines[titles], delimiter), lines[titles:]
    if trailing := int(first[-1:] == last[-1:] == [""] and not _are_numbers(first)):
        first, last = first[:-1], last[:-1]
    is_short = len(first) == len(last) - 1  # as R's write.table has it
    if header is None:
        is_numbered = _counts(first) and sample.complete and len(lines) == len(first) + 1
        has_corner = first[:1] == [""] or _are_numbers(last[:1]) > _are_numbers(first[:1])
        header = is_short or is_numbered or has_corner or not _are_numbers(first[1:])
    if not header:
        firsts = (
            [split(line, delimiter)[0] for line in lines] if len(lines) == len(last) - 1 else []
        )
        return _Layout(
            delimiter, None, not _are_numbers(last[:1]) or _counts(firsts), titles, trailing
        )
    has_row_names = is_short or first[:1] == [""] or not _are_numbers(last[:1])
    has_row_names |= not _are_numbers(first[:1]) and _are_numbers(first[1:])
    has_row_names |= sample.complete and len(lines) == len(first) and last[0] in first[1:]
    names = first[has_row_names and not is_short :]
    return _Layout(delimiter, names, has_row_names, titles, trailing)


def _with_point(cell: str, decimal: str | None, is_plain: bool) -> str:
    """Rewrite a number with a decimal point, or make it invalid if it has the other mark.

    If the graph `is_plain`, without weights, either mark will do.
    """
    if "," not in cell and decimal != "comma":
        return cell
    mark, other = ",." if decimal == "comma" else ".,"
    if re.fullmatch(rf"{grouped_digits(other)}(?:[{mark}][0-9]*)?", cell):
        cell = cell.replace(other, "")
    return (
        cell.replace(",", ".")
        if is_plain or other not in cell
        else f"{cell} (no decimal {decimal or 'point'})"
    )


def _counts(cells: list[str]) -> bool:
    """Whether cells number the nodes, from 0 or from 1."""
    return any(cells == list(map(str, range(n, n + max(len(cells), 2)))) for n in (0, 1))


def _is_title(row: list[str]) -> bool:
    return not any(row[1:]) and not _are_numbers(row[:1])


def _are_numbers(cells: Iterable[str]) -> bool:
    return all(not cell or NUMBER.fullmatch(cell) for cell in cells)
