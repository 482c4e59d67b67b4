"""From a parsed file to rows. An edge's attributes are the columns after its two ends."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import pyarrow as pa

from hlp_spark.backends.arrow.batches import Batches
from hlp_spark.backends.interface import Backend
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError, counted
from hlp_spark.logs import log
from hlp_spark.reading.files.unpacking import unpacks_to_more
from hlp_spark.reading.graph_formats import gml, graphml, pajek
from hlp_spark.reading.graph_formats.parsed import Parsed
from hlp_spark.reading.source import Contents, ReadOptions, numbered_nodes, refuse_direction
from hlp_spark.reading.text.decoding import ENCODING_FIX, Text
from hlp_spark.reading.text.whole_numbers import is_long

LARGEST_BYTES = 256 << 20
PARSERS: dict[str, tuple[str, Callable[[Text], Parsed]]] = {
    "gml": ("GML", gml.parse),
    "graphml": ("GraphML", graphml.parse),
    "pajek": ("Pajek", pajek.parse),
}


class Document:
    """A graph file that is parsed whole, in memory.

    A node's id is its `id`, or in Pajek its number, as labels need not be unique.
    """

    def __init__(self, text: Text, format: str, options: ReadOptions) -> None:
        self.description, parse = PARSERS[format]
        self._file = file = text.input.only_file(self.description)
        if unpacks_to_more(file, LARGEST_BYTES):
            raise InputError(
                f"{file} holds over {LARGEST_BYTES >> 20} MiB of {self.description}, too much to "
                "parse on the driver. Convert it to CSV or Parquet."
            )
        try:
            graph = parse(text)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(
                f"{file} is not valid {self.description}: {str(error)[:200]}. Export it again, or "
                "convert it to CSV."
            ) from error
        self._nodes, self._edges = graph.nodes, graph.edges
        undirected = [edge for edge in graph.edges if not edge.is_directed]
        if undirected and len(undirected) == len(graph.edges):
            refuse_direction(file, options)
        if undirected and options.directed:
            log.info("Reading %s as two arcs", counted(len(undirected), "undirected edge"))
            self._edges += [edge._replace(src=edge.dst, dst=edge.src) for edge in undirected]
        self._attributes = list({name: None for edge in graph.edges for name in edge.attributes})
        names, columns = ["source", "target", *self._attributes], options.columns
        if columns.src is None and columns.dst is None:  # whatever the attributes are called
            columns = replace(columns, src=1, dst=2)
        self._positions = columns.positions(names, len(names))

    def read(self, backend: Backend, report: InputReport) -> Contents:
        columns = {role: self._column(place) for role, place in self._positions.items()}
        listed = [] if isinstance(self._nodes, int) else self._nodes
        ids: list[Sequence[str | None]] = [listed, columns["src"], columns["dst"]]
        integers = all(id is None or is_long(id) for column in ids for id in set(column))
        arrays = {role: self._array(column) for role, column in (columns | {"id": listed}).items()}
        if integers:
            arrays |= {role: arrays[role].cast(pa.int64()) for role in ("src", "dst", "id")}
        nodes = Batches.of(pa.table({"id": arrays.pop("id")}))
        if isinstance(self._nodes, int):
            nodes = numbered_nodes(self._nodes)
        return Contents(Batches.of(pa.table(arrays)), nodes)

    def _column(self, place: int) -> list[str | None]:
        if place < 2:
            return [edge.dst if place else edge.src for edge in self._edges]
        return [edge.attributes.get(self._attributes[place - 2]) for edge in self._edges]

    def _array(self, values: object) -> pa.Array:
        try:
            return pa.array(values, pa.string())
        except UnicodeError as error:
            raise InputError(f"{self._file} has ids that are not UTF-8. {ENCODING_FIX}") from error
