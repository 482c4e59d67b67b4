"""GML, GraphML and Pajek, which networkx parses on the driver."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import networkx as nx
import pyarrow as pa

from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.source import Contents, ReadOptions, refuse_direction
from hlp_spark.reading.text import Text
from hlp_spark.reading.unpacking import read_head
from hlp_spark.spark.scratch import Scratch

LARGEST_BYTES = 256 << 20

_GRAPHML = "{http://graphml.graphdrawing.org/xmlns}"


@dataclass(frozen=True)
class _Parsed:
    nodes: list[Any]
    edges: list[tuple[Any, ...]]
    """(src, dst, attributes)"""
    is_directed: bool


class Document:
    """A node's id is its `id`, or in Pajek its number, as labels need not be unique."""

    def __init__(self, text: Text, format: str, options: ReadOptions) -> None:
        self.description, parse = _PARSERS[format]
        file = text.input.only_file(self.description)
        if len(read_head(file, LARGEST_BYTES + 1)) > LARGEST_BYTES:
            raise InputError(
                f"{file} holds over {LARGEST_BYTES >> 20} MiB of {self.description}, too much to "
                "parse on the driver. Convert it to CSV or Parquet."
            )
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self._graph = parse(text)
        except InputError:
            raise
        except Exception as error:  # networkx lets errors of any type through
            raise InputError(
                f"{file} is not valid {self.description}: {str(error)[:200] or 'it ends early'}. "
                "Export it again, or convert it to CSV."
            ) from error
        if not self._graph.is_directed:
            refuse_direction(file, options)
        self._attributes = list({name: None for *_, data in self._graph.edges for name in data})
        names = ["source", "target", *self._attributes]
        self._positions = options.columns.positions(names, len(names))

    def read(self, scratch: Scratch, bad_rows: BadRows) -> Contents:
        nodes, edges = self._graph.nodes, self._graph.edges
        integers = all(_is_long(str(node)) for node in nodes)
        convert, kind = (int, pa.int64()) if integers else (str, pa.string())
        columns = {}
        for role, place in self._positions.items():
            if place < 2:
                columns[role] = pa.array([convert(edge[place]) for edge in edges], kind)
            else:
                name = self._attributes[place - 2]
                columns[role] = pa.array([_text(data, name) for *_, data in edges], pa.string())
        ids = pa.table({"id": pa.array(map(convert, nodes), kind)})
        return Contents(scratch.share(pa.table(columns)), scratch.share(ids))


def _text(data: dict[str, Any], name: str) -> str | None:
    return str(data[name]) if name in data else None


def _is_long(text: str) -> bool:
    return re.fullmatch("0|-?[1-9][0-9]{0,18}", text) is not None and -(2**63) <= int(text) < 2**63


def _gml(text: Text) -> _Parsed:
    with text.opened(text.first) as stream:
        # Without this line networkx refuses repeated edges.
        source = re.sub(r"\bmultigraph\s+[01]\b", "", stream.read())
    source = re.sub(r"(?m)^\s*graph\s*\[", "graph [ multigraph 1 ", source, count=1)
    graph = nx.parse_gml(source, label=None)
    return _Parsed(list(graph), list(graph.edges(data=True)), graph.is_directed())


def _graphml(text: Text) -> _Parsed:
    source = read_head(text.first, LARGEST_BYTES)
    _refuse_entities(source)
    root = ElementTree.fromstring(source)
    for element in root.iter():
        element.tag = _GRAPHML + element.tag.rpartition("}")[2]
    graphs = root.findall(f"{_GRAPHML}graph")
    if len(graphs) != 1:
        raise ValueError(f"it holds {len(graphs)} graphs, not one")
    _flatten(root, graphs[0])
    graph = nx.read_graphml(io.BytesIO(ElementTree.tostring(root)), force_multigraph=True)
    defaults = graph.graph["edge_default"]
    edges = [(src, dst, defaults | data) for src, dst, data in graph.edges(data=True)]
    return _Parsed(list(graph), edges, graph.is_directed())


def _refuse_entities(source: bytes) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("it declares XML entities, which are never expanded")

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = refuse
    parser.Parse(source, True)


def _flatten(root: ElementTree.Element, graph: ElementTree.Element) -> None:
    """Keep what networkx would skip (nested graphs, edges of one id), and drop what it refuses."""
    keys = {key.get("id") for key in root.findall(f"{_GRAPHML}key") if key.get("attr.name")}
    items = [item for name in ("node", "edge", "hyperedge") for item in graph.iter(_GRAPHML + name)]
    for item in items:
        is_edge = item.tag.endswith("edge")
        needed = ("source", "target") if is_edge else ("id",)
        if not item.tag.endswith("hyperedge") and not set(needed) <= set(item.attrib):
            raise ValueError(f"an element lacks its {' or '.join(needed)}")
        item[:] = [data for data in item if is_edge and data.get("key") in keys]
        kept = ("source", "target", "directed") if is_edge else ("id",)
        item.attrib = {name: item.attrib[name] for name in kept if name in item.attrib}
    graph[:] = items


def _pajek(text: Text) -> _Parsed:
    """networkx would merge vertices of one label and mix sections, so it gets each apart."""
    count, edges, is_directed = 0, [], True
    for heading, lines in _sections(text):
        kind = heading[0].lower()
        if kind == "*vertices":
            count = int(heading[1])
        elif kind in ("*edges", "*arcs", "*edgeslist", "*arcslist"):
            if kind.endswith("list"):
                lines = [f"{row[0]} {end}" for row in map(str.split, lines) for end in row[1:]]
            if any(len(line.split()) < 2 for line in lines):
                raise ValueError(f"a line under {heading[0]} has one field")
            part = nx.parse_pajek(["*vertices 0", "*arcs", *lines])
            edges += [(int(src), int(dst), data) for src, dst, data in part.edges(data=True)]
            is_directed &= not (lines and kind.startswith("*edges"))
        elif kind != "*network":
            raise ValueError(f"the section {shown(heading[0])} is not supported")
    if count > LARGEST_BYTES // 8:
        raise ValueError(f"it declares {count:,} vertices, too many for the driver")
    if any(not 1 <= end <= count for edge in edges for end in edge[:2]):
        raise ValueError(f"an edge has an end outside 1 to {count:,}")
    return _Parsed(list(range(1, count + 1)), edges, is_directed)


def _sections(text: Text) -> Iterator[tuple[list[str], list[str]]]:
    heading, lines = ["*network"], list[str]()
    with text.opened(text.first, errors="replace") as stream:  # only labels can be other than ASCII
        for line in filter(None, map(str.strip, stream)):
            if line.startswith("*"):
                yield heading, lines
                heading, lines = line.split(), []
            elif not line.startswith("%"):
                lines.append(line)
    yield heading, lines


_PARSERS: dict[str, tuple[str, Callable[[Text], _Parsed]]] = {
    "gml": ("GML", _gml),
    "graphml": ("GraphML", _graphml),
    "pajek": ("Pajek", _pajek),
}
