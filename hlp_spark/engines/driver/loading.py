"""Bringing a graph to the driver. Its rows are read in batches, and never held at once."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from hlp_spark.algorithm.graph import InputGraph
from hlp_spark.backends import parquet
from hlp_spark.backends.spark.scratch import Table
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.engines.driver.in_memory import InMemoryAdjacency
from hlp_spark.engines.kernel.arrays import Array
from hlp_spark.engines.kernel.csr import Edges
from hlp_spark.engines.kernel.graph import KernelGraph, RunContext, degrees_of, input_graph
from hlp_spark.engines.kernel.nodes import Nodes, in_one_piece
from hlp_spark.engines.kernel.numbering import Numbering, key_counts, sum_of_counts
from hlp_spark.system import threads

_BYTES_PER_BATCH = 16 << 20
_ENDS = ["src", "dst"]


class _SharedKeyError(Exception):
    """Two ids have the same key."""


def load_pairs(pairs: Pairs, context: RunContext) -> InputGraph | None:
    """Merge repeated pairs and drop self-loops; return None if two ids share a key."""
    with parquet.local_files(pairs.table.folder, pairs.table.rows) as files:
        row_bytes = 16 + pairs.id_bytes // max(pairs.table.rows, 1)
        read = partial(files.batches, max(_BYTES_PER_BATCH // row_bytes, 1))
        keys, degrees = _counted(read(pairs.key_columns))
        numbering, id_type = Numbering.of(keys), files.schema.field("src").type
        if pairs.key_columns == _ENDS:
            ids, edges_of = pa.array(keys).cast(id_type), numbering.edges
        else:
            ids = _ids(read(None), numbering, id_type)
            edges_of = partial(_checked_edges, numbering, ids)
        try:
            arcs = InMemoryAdjacency.of(read(None), edges_of, degrees)
        except _SharedKeyError:
            return None
    return input_graph(keys, ids, arcs, pairs.weighted, pairs.scale, context)


def load_tables(nodes: Nodes, edges: Table, context: RunContext) -> KernelGraph:
    """`edges` has the columns of `Graph.edges`."""
    with parquet.local_files(edges.folder, edges.rows) as files:
        read, numbering = partial(files.batches, _BYTES_PER_BATCH // 32), Numbering.of(nodes.node)
        keys, counts = _counted(read(_ENDS))
        degrees = np.zeros(len(nodes), np.int64)
        degrees[numbering.numbers(keys)] = counts
        arcs = InMemoryAdjacency.of(read(None), numbering.edges, degrees)
    return KernelGraph(nodes, arcs, degrees_of(arcs, len(nodes))[0], True, context)


def _counted(batches: Iterator[pa.RecordBatch]) -> tuple[Array, ...]:
    renamed = (pa.record_batch(batch.columns, _ENDS) for batch in batches)
    return sum_of_counts(threads.each(key_counts, renamed))


def _ids(batches: Iterator[pa.RecordBatch], numbering: Numbering, id_type: pa.DataType) -> pa.Array:
    """Return an id for each key."""
    places, found, count = np.full(len(numbering.keys), -1), [], 0
    for batch in batches:
        for end in _ENDS:
            numbers = numbering.numbers(batch[f"{end}_key"])
            rows = np.flatnonzero(places[numbers] < 0)
            new, firsts = np.unique(numbers[rows], return_index=True)
            places[new] = count + np.arange(len(new))
            count += len(new)
            found.append(batch[end].take(rows[firsts]))
        if count == len(places):
            break
    return in_one_piece(pa.chunked_array(found, id_type)).take(places)


def _checked_edges(numbering: Numbering, ids: pa.Array, batch: pa.RecordBatch) -> Edges:
    keyed = {end: batch[f"{end}_key"] for end in _ENDS}
    keyed |= {name: batch[name] for name in batch.schema.names if name == "weight"}
    edges = numbering.edges(pa.table(keyed))
    for end, numbers in zip(_ENDS, edges[:2], strict=True):
        if not ids.take(numbers).equals(batch[end].cast(ids.type)):
            raise _SharedKeyError
    return edges
