"""From a file that is parsed whole to rows. An edge's attributes are the columns after its ends."""

from collections.abc import Callable
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from hlp_spark.backends.arrow.batches import Batches
from hlp_spark.backends.interface import Backend
from hlp_spark.cleaning.report import InputReport
from hlp_spark.cleaning.sides import LEFT, RIGHT
from hlp_spark.errors import InputError, counted
from hlp_spark.logs import log
from hlp_spark.reading.files.unpacking import LARGEST_DOCUMENT, unpacks_to_more
from hlp_spark.reading.graph_formats import edge_lists, gexf, gml, graphml, matrix, node_link, pajek
from hlp_spark.reading.graph_formats.builder import GraphBuilder
from hlp_spark.reading.source import (
    Contents,
    ReadOptions,
    check_declared,
    described,
    numbered_nodes,
    refuse_direction,
)
from hlp_spark.reading.text.decoding import ENCODING_FIX, Text
from hlp_spark.reading.text.in_arrow import longs_of

Parser = tuple[str, Callable[[Text, GraphBuilder], None]]
"""A format's name in messages, and the function that reads it."""

PARSERS: dict[str, Parser] = {
    "gml": ("GML", gml.parse),
    "graphml": ("GraphML", graphml.parse),
    "gexf": ("GEXF", gexf.parse),
    "pajek": ("Pajek", pajek.parse),
    "node-link": ("node-link JSON", node_link.parse),
    "sif": ("SIF", edge_lists.parse_sif),
    "matrix": ("an adjacency matrix", matrix.parse),
}


class Document:
    """A graph file that is parsed whole, in memory.

    A node's id is its `id`, or in Pajek its number, as labels need not be unique.
    """

    def __init__(self, text: Text, parser: Parser, options: ReadOptions) -> None:
        self.description, parse = parser
        file, graph = text.input.only_file(self.description), GraphBuilder(options)
        if unpacks_to_more(file, LARGEST_DOCUMENT):
            raise InputError(
                f"{file} holds over {LARGEST_DOCUMENT >> 20} MiB of {self.description}, too much "
                "to parse on the driver. Convert it to CSV or Parquet."
            )
        try:
            parse(text, graph)
            nodes, edges = graph.nodes(), graph.edges()
        except InputError:
            raise
        except UnicodeError as error:
            raise InputError(f"{file} has ids that are not UTF-8. {ENCODING_FIX}") from error
        except ValueError as error:
            raise InputError(
                f"{file} is not valid as {self.description}: {str(error)[:200]}. Export it again, "
                "or convert it to CSV."
            ) from error
        check_declared(file, graph.node_count or 0, len(edges))
        self._is_bipartite = graph.left_count is not None
        if options.bipartite and not self._is_bipartite and (len(nodes) or graph.node_count):
            raise InputError(
                f"Each node of {file} has an id of its own already, as in any graph in "
                f"{self.description}. Leave out --bipartite or, to update a bipartite result, "
                "give a plain table of edges."
            )
        if options.directed:
            edges = _with_both_arcs(edges, file, options)
        names, columns = ["source", "target", *graph.attributes], options.columns
        if columns.src is None and columns.dst is None:  # whatever the attributes are called
            columns = replace(columns, src=1, dst=2)
        positions = columns.plain_positions(names, self.description)
        self._columns = described(columns, names, len(names), positions)
        chosen = {role: edges[at if at < 2 else str(at)] for role, at in positions.items()}
        self._edges, self._nodes = _typed(chosen, nodes, graph)

    def read(self, backend: Backend, report: InputReport) -> Contents:
        return Contents(self._edges, self._nodes, self._is_bipartite, columns=self._columns)


def _with_both_arcs(edges: pa.Table, file: object, options: ReadOptions) -> pa.Table:
    undirected = edges.filter(pc.invert(edges["is_directed"]))
    if not len(undirected):
        return edges
    if len(undirected) == len(edges):
        refuse_direction(file, options)
    log.info("Reading %s as two arcs", counted(len(undirected), "undirected edge"))
    swapped = undirected.rename_columns(["dst", "src", *edges.column_names[2:]])
    return pa.concat_tables([edges, swapped.select(edges.column_names)])


def _typed(
    edges: dict[str, pa.ChunkedArray], nodes: pa.ChunkedArray, graph: GraphBuilder
) -> tuple[Batches, Batches | None]:
    """Return the edges and any nodes. Their ids are longs if every one of them is spelt as one."""
    ids = {"src": edges["src"], "dst": edges["dst"], "id": nodes}
    longs = {
        role: pa.chunked_array(list(map(longs_of, own.chunks)), pa.int64())
        for role, own in ids.items()
    }
    if not graph.is_text and all(longs[role].null_count == ids[role].null_count for role in ids):
        ids = longs
    listed = pa.table({"id": ids.pop("id")})
    if graph.left_count is not None:
        sides = [LEFT] * graph.left_count + [RIGHT] * (len(listed) - graph.left_count)
        listed = listed.append_column("side", pa.array(sides, pa.string()))
    rows = Batches.of(pa.table(edges | ids))
    if graph.node_count is not None:
        return rows, numbered_nodes(graph.node_count)
    return rows, Batches.of(listed) if len(listed) else None
