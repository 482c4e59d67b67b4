"""METIS graph files: a header, then for each node a line that lists its neighbours.

A node's id is its line's number, which Spark does not know, so this process always reads the file,
a batch at a time.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import pyarrow as pa

from hlp_spark.backends.arrow.batches import Batches
from hlp_spark.backends.frames import by_position
from hlp_spark.backends.interface import Backend
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.source import (
    Contents,
    ReadOptions,
    described,
    numbered_nodes,
    refuse_direction,
)
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.sample import Sample, is_comment

_HEADER = re.compile(r"\s*([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,4}))?)?\s*")
_BATCH_EDGES = 500_000
_SCHEMA = pa.schema({"src": pa.int64(), "dst": pa.int64(), "weight": pa.float64()})


@dataclass(frozen=True)
class _Header:
    """What the first line says: the sizes, and how to read a node's line."""

    nodes: int
    edges: int
    skipped: int  # the fields before the neighbours: a node's size and weights
    stride: int  # 2 where each neighbour is followed by a weight

    @classmethod
    def parse(cls, line: str) -> "_Header | None":
        match = _HEADER.fullmatch(line)
        if match is None:
            return None
        sizes, node_weights, edge_weights = map(int, (match[3] or "").zfill(3))
        skipped = sizes + node_weights * int(match[4] or 1)
        return cls(int(match[1]), int(match[2]), skipped, 1 + edge_weights)


def is_metis(sample: Sample) -> bool:
    """Whether the file has a METIS header, and either a METIS name or lines that bear it out."""
    first, *rest = _data_lines(sample)
    header = _Header.parse(first)
    if header is None:
        return False
    if re.search(r"\.(graph|metis)(\.gz)?$", sample.file.name):
        return True
    widths = [len(line.split()) for line in rest]
    if not sample.complete:
        return len(set(widths) - {0}) > 2 and header.nodes >= len(rest)
    listed = sum(widths) - header.skipped * header.nodes
    has_all_lines = 0 < header.nodes <= len(rest) and not any(widths[header.nodes :])
    return has_all_lines and 0 < listed == 2 * header.edges * header.stride


class Metis:
    """A METIS file. Its counts are checked, and that both ends of each edge list it."""

    description = "METIS"

    def __init__(self, text: Text, options: ReadOptions) -> None:
        self._text, self._file = text, text.input.only_file("METIS")
        refuse_direction(self._file, options)
        first = _data_lines(text.sample())[0]
        header = _Header.parse(first)
        if header is None:
            raise self._error(f"its header is {shown(first)}, not 'nodes edges [fmt [ncon]]'")
        self._header = header
        self._names = _SCHEMA.names[: 1 + header.stride]
        self._positions = options.columns.plain_positions(self._names, "METIS")
        self._columns = described(options.columns, self._names, len(self._names), self._positions)

    def read(self, backend: Backend, report: InputReport) -> Contents:
        def tables() -> Iterator[pa.Table]:
            edges = self._edges()
            while batch := list(islice(edges, _BATCH_EDGES)):
                yield pa.table(list(map(list, zip(*batch, strict=True))), schema=_SCHEMA)

        edges = by_position(Batches(tables, _SCHEMA.empty_table()), self._positions)
        return Contents(edges, numbered_nodes(self._header.nodes), columns=self._columns)

    def _edges(self) -> Iterator[tuple[int, int, float]]:
        """Yield each edge once, and check that its other end lists it too."""
        edges = unmatched = 0
        for node, neighbours, weights in self._nodes():
            for other, weight in zip(neighbours, weights, strict=True):
                if node <= other:
                    edges += 1
                    yield node, other, weight
                if node != other:
                    mark = hash((min(node, other), max(node, other), weight))
                    unmatched += mark if node < other else -mark
        if unmatched:
            raise self._error("some edge is not listed alike by both of its ends")
        if edges != self._header.edges:
            raise self._error(f"it declares {self._header.edges:,} edges but lists {edges:,}")

    def _nodes(self) -> Iterator[tuple[int, list[int], list[float]]]:
        header = self._header
        node = -1
        for number, line in enumerate(self._text.lines("replace"), 1):
            fields = line.split()
            if is_comment(line) or (not fields and not 0 <= node < header.nodes):
                continue
            node += 1
            if node > header.nodes:
                raise self._error(f"line {number} is one more than its {header.nodes:,} nodes")
            if node > 0:
                yield node, *self._neighbours(fields[header.skipped :], number)
        if node < header.nodes:
            raise self._error(f"it declares {header.nodes:,} nodes but has lines for {node:,}")

    def _neighbours(self, fields: list[str], number: int) -> tuple[list[int], list[float]]:
        nodes, stride = self._header.nodes, self._header.stride
        try:
            neighbours = list(map(int, fields[::stride]))
            weights = list(map(float, fields[1::2])) if stride == 2 else [1.0] * len(neighbours)
        except ValueError as error:
            raise self._error(f"line {number} has a field that is not a number") from error
        if len(weights) != len(neighbours):
            raise self._error(f"line {number} has a neighbour without a weight")
        if neighbours and not 1 <= min(neighbours) <= max(neighbours) <= nodes:
            raise self._error(f"line {number} has a neighbour outside 1 to {nodes:,}")
        return neighbours, weights

    def _error(self, fault: str) -> InputError:
        return InputError(
            f"{self._file} is not a valid METIS file: {fault}. Correct it or, if it is a plain "
            "list of edges, use --format edgelist."
        )


def _data_lines(sample: Sample) -> list[str]:
    """Return the header and what follows. A blank line after it is a node without neighbours."""
    lines = [line for line in sample.lines if not is_comment(line)]
    start = next((place for place, line in enumerate(lines) if line.strip()), len(lines))
    return lines[start:] or [""]
