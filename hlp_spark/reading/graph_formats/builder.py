"""What a parser hands its nodes and edges to. A parser raises ValueError for an invalid file."""

from collections import defaultdict
from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from hlp_spark.errors import shown
from hlp_spark.reading.source import ReadOptions

_ROWS_AT_ONCE = 1 << 14
_MOST_ATTRIBUTES = 1000
_EDGES = pa.schema({"src": pa.string(), "dst": pa.string(), "is_directed": pa.bool_()})


class GraphBuilder:
    """Collects a graph in Arrow arrays, which take a fraction of the memory of Python's objects.

    Of the edges' attributes it keeps the names, but only those values that the user may ask for.

    Attributes:
        attributes: The place of each attribute among the columns, after the two ends.
        is_directed: What holds for the edges that do not say.
        default_weight: The attribute weight of an edge that has none, where the format has one.
        node_count: The number of nodes, if they are numbered from 1 and not listed.
        left_count: If the graph is bipartite, how many of the first nodes are on its left.
        is_text: Whether the file says that its ids are text, even if they look like integers.
    """

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.clear()

    def clear(self) -> None:
        self.attributes: dict[str, int] = {}
        self.is_directed, self.is_text = True, False
        self.default_weight: str | None = None
        self.node_count: int | None = None
        self.left_count: int | None = None
        self._nodes: list[str] = []
        self._edges: list[tuple[str, str, bool | None]] = []
        self._values: dict[str, dict[int, str]] = defaultdict(dict)
        self._wanted: dict[str, str] = {}
        self._node_parts: list[pa.Array] = []
        self._edge_parts = [_EDGES.empty_table()]

    def add_node(self, id: str) -> None:
        self._nodes.append(id)
        if len(self._nodes) == _ROWS_AT_ONCE:
            self._flush()

    def add_edge(
        self, src: str, dst: str, is_directed: bool | None, attributes: Mapping[str, str]
    ) -> None:
        for name, value in attributes.items():
            if name not in self.attributes:
                self.add_attribute(name)
            if name in self._wanted:
                self._values[self._wanted[name]][len(self._edges)] = value
        self._edges.append((src, dst, is_directed))
        if len(self._edges) == _ROWS_AT_ONCE:
            self._flush()

    def add_arcs(self, src: pa.Array, dst: pa.Array, weights: pa.Array) -> None:
        """Add many directed edges at once, with their attribute weight."""
        self.add_attribute("weight")
        columns = dict(zip(_EDGES.names, [src, dst, pa.repeat(True, len(src))], strict=True))
        if "weight" in self._wanted:
            columns[self._wanted["weight"]] = weights.cast(pa.string())
        self._edge_parts.append(pa.table(columns))

    def add_attribute(self, name: str) -> None:
        if name not in self.attributes and len(self.attributes) < _MOST_ATTRIBUTES:
            self.attributes[name] = place = 2 + len(self.attributes)
            if self.options.columns.may_use(name, place):
                self._wanted[name] = str(place)

    def nodes(self) -> pa.ChunkedArray:
        self._flush()
        return pa.chunked_array(self._node_parts, pa.string())

    def edges(self) -> pa.Table:
        """Return src, dst and is_directed; and each wanted attribute, under its place."""
        self._flush()
        edges = pa.concat_tables(self._edge_parts, promote_options="default")
        columns = dict(zip(edges.column_names, edges.columns, strict=True))
        columns["is_directed"] = columns["is_directed"].fill_null(self.is_directed)
        for name, place in self._wanted.items():
            values = columns.get(place, pa.nulls(len(edges), pa.string()))
            default = self.default_weight if name == "weight" else None
            columns[place] = values if default is None else values.fill_null(default)
        return pa.table(columns)

    def stray_end(self) -> str | None:
        """Return an end of an edge that is no node's id, if there is one."""
        known, edges = self.nodes().combine_chunks(), self.edges()
        strays = (
            edges[end].filter(pc.invert(pc.is_in(edges[end], known))) for end in ("src", "dst")
        )
        return next((ends[0].as_py() for ends in strays if len(ends)), None)

    def check_nodes(self) -> None:
        """For a format in which every node is declared, once."""
        if pc.count_distinct(nodes := self.nodes()).as_py() < len(nodes):
            raise ValueError("two nodes have the same id")
        if (end := self.stray_end()) is not None:
            raise ValueError(f"an edge ends at {shown(end)}, which is no node's id")

    def replace_nodes(self, ids: pa.Array | pa.ChunkedArray) -> None:
        self._flush()
        self._node_parts = pa.chunked_array(
            ids if isinstance(ids, pa.ChunkedArray) else [ids]
        ).chunks

    def look_up_ends(self) -> None:
        """Replace ends that are positions among the nodes, from 0, by those nodes' ids."""
        nodes, edges = self.nodes().combine_chunks(), self.edges()
        for place in (0, 1):
            ids = nodes.take(edges.column(place).cast(pa.int64()))
            edges = edges.set_column(place, _EDGES.field(place), ids)
        self._edge_parts = [edges]

    def _flush(self) -> None:
        self._node_parts.append(pa.array(self._nodes, pa.string()))
        if rows := len(self._edges):
            columns = zip(_EDGES, zip(*self._edges, strict=True), strict=True)
            table = {field.name: pa.array(values, field.type) for field, values in columns}
            for place, values in self._values.items():
                table[place] = pa.array(list(map(values.get, range(rows))), pa.string())
            self._edge_parts.append(pa.table(table))
        self._nodes, self._edges, self._values = [], [], defaultdict(dict)
