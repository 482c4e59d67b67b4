"""Pajek: sections of vertices, edges and arcs.

networkx's parser merges vertices of one label, and reads the sections after the first as one.
"""

import re
from collections.abc import Iterator

from hlp_spark.errors import shown
from hlp_spark.reading.graph_formats.parsed import Edge, Parsed
from hlp_spark.reading.text.decoding import Text

_MOST_VERTICES = 2**31 - 1
_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist")
_OF_VERTICES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_DRAWING = re.compile(r"(?i)[wcpsal]|ap|l[prc]|lphi|la|fos|font|[hak][12]")


def parse(text: Text) -> Parsed:
    count, in_network = None, True
    edges: list[Edge] = []
    for heading, rows in _sections(text):
        kind = heading[0].lower()
        if kind in _OF_VERTICES or kind == "*network":  # a project file lists these in turn
            in_network = kind == "*network"
        elif kind == "*vertices":
            if in_network and count is not None:
                raise ValueError("it holds several networks")
            if in_network:
                count = _number("".join(heading[1:2]), 0, _MOST_VERTICES, "its count of vertices")
        elif kind in _LINKS:
            edges += (edge for row in rows for edge in _edges(kind, row, count or 0))
        else:
            raise ValueError(f"the section {shown(heading[0])} is not supported")
    if any(edge.attributes for edge in edges):
        for edge in edges:
            edge.attributes.setdefault("weight", "1")
    return Parsed(count or 0, edges)


def _edges(kind: str, row: list[str], count: int) -> Iterator[Edge]:
    is_list = kind.endswith("list")
    if len(row) < 2 and not is_list:
        raise ValueError(f"a line under {kind} has one field")
    src, *others = (str(_number(end, 1, count, "an end")) for end in (row if is_list else row[:2]))
    has_weight = not is_list and len(row) > 2 and not _DRAWING.fullmatch(row[2])
    for dst in others:
        yield Edge(src, dst, kind.startswith("*arcs"), {"weight": row[2]} if has_weight else {})


def _number(field: str, least: int, most: int, what: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", field) or not least <= int(field) <= most:
        raise ValueError(f"{what}, {shown(field)}, is outside {least} to {most:,}")
    return int(field)


def _sections(text: Text) -> Iterator[tuple[list[str], list[list[str]]]]:
    heading, rows = ["*network"], list[list[str]]()
    with text.opened(text.first, errors="replace") as stream:  # only labels can be other than ASCII
        for row in filter(None, map(str.split, stream)):
            if row[0].startswith("*"):
                yield heading, rows
                heading, rows = row, []
            elif not row[0].startswith("%"):
                rows.append(row)
    yield heading, rows
