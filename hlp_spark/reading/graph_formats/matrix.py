"""A dense adjacency matrix as text: a row for each node, and an edge for each cell other than 0.

It may have the nodes' names above its columns, and before its rows. Without names, the nodes are
numbered from 0, as NumPy and networkx number them. If the rows and the columns are not the same
nodes, they are the two sides of a bipartite graph.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hlp_spark.errors import counted, shown
from hlp_spark.reading.columns import is_numbering
from hlp_spark.reading.graph_formats.builder import GraphBuilder
from hlp_spark.reading.preview import NUMBER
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
    """How a matrix is written. `names` are those of its columns, if it has a header."""

    delimiter: str
    names: list[str] | None
    has_row_names: bool


def has_names_both_ways(sample: Sample) -> bool:
    """Whether the rows have the names of the columns, as no table of edges does."""
    if len(lines := sample.candidate_rows()[:20]) < 3:
        return False
    delimiter, names, has_row_names = _layout(sample, None, None)
    if names is None or not has_row_names or len(lines) - 1 > len(names):
        return False
    rows = [split(line, delimiter) for line in lines[1:]]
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
    delimiter, names, has_row_names = _layout(text.sample(), given, options.header)
    lines = (line for line in text.lines() if line.strip(" \t,;|") and not is_bare_comment(line))

    def rows() -> Iterator[list[str]]:
        for line in islice(lines, names is not None, None):
            row = split(line, delimiter)
            row_names.append(row[0] if has_row_names else str(len(row_names)))
            yield row[has_row_names:]

    first = next(rest := rows(), [])
    width = len(first) if names is None else len(names)
    src, dst, weights = entries(chain([first], rest), width)
    if names is not None and not has_row_names and len(row_names) == width:
        row_names = names
    if names is None:
        is_square = has_row_names and len(row_names) == width
        names = row_names if is_square else list(map(str, range(width)))
    for twice in (own for own in (names, row_names) if len(set(own)) < len(own)):
        raise ValueError(f"several nodes are named {shown(max(twice, key=twice.count))}")
    ids = row_names
    if options.bipartite or set(names) != set(row_names):
        if not options.bipartite and (has_row_names and 2 * len({*names} & {*row_names}) > width):
            raise ValueError("its rows and columns are partly the same nodes, but not all")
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
        cells = [cell.replace(",", ".") or "0" for cell in row]
        if not _are_numbers(set(cells)):
            odd = next(cell for cell in row if not _are_numbers([cell]))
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
    first, last = split(lines[0], delimiter), split(lines[-1], delimiter)
    is_short = len(first) == len(last) - 1  # as R's write.table has it
    if header is None:
        is_numbered = is_numbering(first) and sample.complete and len(lines) == len(first) + 1
        has_corner = first[:1] == [""] or _are_numbers(last[:1]) > _are_numbers(first[:1])
        header = is_short or is_numbered or has_corner or not _are_numbers(first[1:])
    if not header:
        return _Layout(delimiter, None, not _are_numbers(last[:1]))
    has_row_names = is_short or first[:1] == [""] or not _are_numbers(last[:1])
    has_row_names |= not _are_numbers(first[:1]) and is_numbering(first[1:])
    has_row_names |= sample.complete and len(lines) == len(first) and last[0] in first[1:]
    return _Layout(delimiter, first[has_row_names and not is_short :], has_row_names)


def _are_numbers(cells: Iterable[str]) -> bool:
    return all(not cell or NUMBER.fullmatch(cell) for cell in cells)
