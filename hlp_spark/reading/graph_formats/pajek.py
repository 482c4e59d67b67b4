"""Pajek: sections of vertices, and of edges or arcs as rows, lists or a matrix.

networkx's parser merges vertices of one label, and reads the sections after the first as one.
"""

import re
from collections.abc import Iterator
from itertools import chain, groupby, islice

import numpy as np
import pyarrow as pa

from hlp_spark.errors import InputError, shown
from hlp_spark.reading.graph_formats import matrix
from hlp_spark.reading.graph_formats.builder import GraphBuilder
from hlp_spark.reading.text.decoding import Text

_MOST_VERTICES = 2**31 - 1
_LINKS = ("*edges", "*arcs", "*links", "*edgeslist", "*arcslist")
_OF_VERTICES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_DRAWING = re.compile(r"(?i)[wcpsal]|ap|l[prc]|lphi|la|fos|font|[hak][12]")


def parse(text: Text, graph: GraphBuilder) -> None:
    in_network, first_mode, graph.default_weight = True, 0, "1"
    for heading, rows in _sections(text):
        kind = heading[0].lower()
        if kind in _OF_VERTICES or kind == "*network":  # a project file lists these in turn
            in_network = kind == "*network"
        elif kind == "*vertices" and in_network:
            if graph.node_count is not None:
                raise ValueError("it holds several networks")
            count = _number("".join(heading[1:2]), 0, _MOST_VERTICES, "its count of vertices")
            graph.node_count, modes = count, "".join(heading[2:3])
            first_mode = int(modes) if re.fullmatch("[0-9]{1,10}", modes) else 0
        elif kind in _LINKS:
            for row in rows:
                _add_edges(kind, row, graph)
        elif kind == "*matrix":
            _add_matrix(rows, first_mode, graph)
        elif kind != "*vertices":
            raise InputError(
                f"{text.first} has the section {shown(heading[0])}, which hlp-spark does not read. "
                "Remove it if it holds no edges, or convert the file to CSV."
            )
    graph.node_count = graph.node_count or 0


def _add_edges(kind: str, row: list[str], graph: GraphBuilder) -> None:
    is_list, count = kind.endswith("list"), graph.node_count or 0
    if len(row) < 2 and not is_list:
        raise ValueError(f"a line under {kind} has one field")
    src, *others = (str(_number(end, 1, count, "an end")) for end in (row if is_list else row[:2]))
    has_weight = not is_list and len(row) > 2 and not _DRAWING.fullmatch(row[2])
    for dst in others:
        is_directed = not kind.startswith("*edges")
        graph.add_edge(src, dst, is_directed, {"weight": row[2]} if has_weight else {})


def _add_matrix(rows: Iterator[list[str]], first_mode: int, graph: GraphBuilder) -> None:
    """In a network of two modes, the rows are the first mode and the columns the second."""
    count, cells = graph.node_count or 0, chain.from_iterable(rows)  # a row may take several lines
    height, width = first_mode or count, count - first_mode
    if width < 0:
        raise ValueError("its first mode has more vertices than it has in all")
    src, dst, weights = matrix.entries((list(islice(cells, width)) for _ in range(height)), width)
    if next(cells, None) is not None:
        raise ValueError(f"its matrix has over {height:,} rows")
    dst = dst + first_mode
    kept = np.arange(len(src)) if graph.options.directed else matrix.distinct(src, dst, weights)
    ends = (pa.array(end[kept] + 1).cast(pa.string()) for end in (src, dst))
    graph.add_arcs(next(ends), next(ends), pa.array(weights[kept]))


def _number(field: str, least: int, most: int, what: str) -> int:
    number = int(field) if field.isascii() and field.isdecimal() and len(field) < 19 else -1
    if not least <= number <= most:
        raise ValueError(f"{what}, {shown(field)}, is outside {least} to {most:,}")
    return number


def _sections(text: Text) -> Iterator[tuple[list[str], Iterator[list[str]]]]:
    """Yield each heading with its rows, which are read as they are taken."""
    heading = (0, ["*network"])

    def heading_of(row: list[str]) -> tuple[int, list[str]]:
        nonlocal heading
        heading = (heading[0] + 1, row) if row[0][0] == "*" else heading
        return heading

    rows = filter(None, map(str.split, text.lines("replace")))  # only labels are other than ASCII
    for (_, own), section in groupby((row for row in rows if row[0][0] not in "%#"), heading_of):
        yield own, (row for row in section if row[0][0] != "*")
