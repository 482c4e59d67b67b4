"""Numbering a graph's nodes, and building its blocks. Each takes one pass over the edges."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.algorithm.graph import InputGraph
from hlp_spark.backends import parquet
from hlp_spark.backends.spark import strict
from hlp_spark.backends.spark.python_tasks import map_in_arrow
from hlp_spark.backends.spark.scratch import SparkTable
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.engines.blocks import messages, shuffles, tasks
from hlp_spark.engines.blocks.block_store import BlockStore
from hlp_spark.engines.blocks.contents import Batches, edges_in_files, edges_in_rows
from hlp_spark.engines.blocks.executors import Executors
from hlp_spark.engines.blocks.on_executors import ExecutorAdjacency, ranges_for
from hlp_spark.engines.kernel.arrays import Array, Arrays, column
from hlp_spark.engines.kernel.graph import KernelGraph, RunContext, degrees_of, input_graph
from hlp_spark.engines.kernel.nodes import Nodes, in_one_piece
from hlp_spark.engines.kernel.numbering import Numbering, merged_counts
from hlp_spark.logs import announce

MOST_KEYS_IN_RANGE = 1 << 25
"""Keys within a range of this length are counted in an array, and others by sorting them."""

_ROWS_PER_BUCKET = 1 << 23


@dataclass(frozen=True)
class _KeyedEdges:
    """A scratch table of edges, as `rows` that a task has `decoded` into tables of keys."""

    table: SparkTable
    executors: Executors
    rows: DataFrame
    decoded: Callable[[Batches], Iterator[pa.Table]] = edges_in_rows

    def shuffled(
        self, send: tasks.Send, build: tasks.Build, count: int, kind: Callable[[Arrays], Any]
    ) -> BlockStore:
        """Return a store of `count` items, which are built of messages from these edges."""
        executors = self.executors
        with executors.payload(send) as payload:
            task = partial(tasks.send_edges, executors.cache, payload, self.decoded, count)
            sent = map_in_arrow(self.rows, task, messages.SCHEMA)
            store = BlockStore.of_shuffle(executors, sent, self.table.rows, build, count, kind)
        if store is None:
            raise parquet.lost(self.table.stored.folder, "lacks rows that were written to it")
        return store


def load_pairs(
    pairs: Pairs, table: SparkTable, executors: Executors, context: RunContext
) -> InputGraph | None:
    """Merge the repeats in the pairs' `table` and drop self-loops; or, if two ids share a key,
    return None."""
    announce("Numbering the nodes")
    if pairs.ids_are_keys:
        # Arrow decodes a Parquet file several times as fast as Spark turns its rows into Arrow.
        files = strict.load(executors.session, "binaryFile", [table.stored.folder.uri])
        edges = _KeyedEdges(table, executors, files.select("content"), edges_in_files)
        keys, degrees = _counted(edges, pairs.table.aggregates.get("least") or 0, pairs.key_range)
        node_ids = pa.array(keys).cast(pairs.stored_type)
    else:
        keyed = ids.with_keys_for_ends(nw.from_native(table.frame), 0).to_native()
        edges = _KeyedEdges(table, executors, keyed)
        keys, degrees, node_ids = _counted_by_id(table.frame, executors)
        if (keys[1:] == keys[:-1]).any():
            return None
    announce("Building the blocks")
    numbered = partial(Numbering.of(keys).edges, scale=pairs.scale)
    arcs = ExecutorAdjacency.built(edges, numbered, degrees, executors)
    table.drop()
    return input_graph(keys, node_ids, arcs, pairs.weighted, pairs.scale, context)


def load_tables(
    nodes: Nodes, edges: SparkTable, executors: Executors, context: RunContext
) -> KernelGraph:
    """Build the blocks of a supergraph from its tables. `edges` is as `Graph.edges` gives it."""
    numbering, degrees = Numbering.of(nodes.node), np.zeros(len(nodes), np.int64)
    least, most = nodes.node[[0, -1]].tolist() if len(nodes) else (0, 0)
    ends = _KeyedEdges(edges, executors, edges.frame.select("src", "dst"))
    keys, counts = _counted(ends, least, most - least + 1)
    degrees[numbering.numbers(keys)] = counts
    rows = _KeyedEdges(edges, executors, edges.frame)
    arcs = ExecutorAdjacency.built(rows, numbering.edges, degrees, executors)
    return KernelGraph(nodes, arcs, degrees_of(arcs, len(nodes))[0], True, context)


def _counted(edges: _KeyedEdges, least: int, key_range: int) -> Arrays:
    """Return the keys in order, and how often each occurs. None is below `least`."""
    rows, executors = edges.table.rows, edges.executors
    is_narrow = key_range <= min(MOST_KEYS_IN_RANGE, 8 * rows)
    if is_narrow:
        ranges = ranges_for(key_range, executors)
        send = partial(shuffles.send_counts_in_range, least, ranges)
        store = edges.shuffled(send, partial(shuffles.build_sums, ranges), len(ranges) - 1, tuple)
    else:
        buckets = max(rows // _ROWS_PER_BUCKET + 1, min(executors.cores, rows // 100_000))
        send = partial(shuffles.send_counts_by_hash, buckets)
        store = edges.shuffled(send, shuffles.build_counts, buckets, tuple)
    parts = list(store.map(tuple, result_bytes=8 * min(key_range, rows // 2)))
    store.drop()
    if not is_narrow:
        return merged_counts([shuffles.delta_decoded(*part) for part in parts])
    parts = sorted((part for part in parts if len(part[0])), key=lambda part: int(part[0][0]))
    places, counts = (np.concatenate(some, dtype=np.int64) for some in zip(*parts, strict=True))
    return np.add(places, least, out=places), counts


def _counted_by_id(rows: DataFrame, executors: Executors) -> tuple[Array, Array, pa.Array]:
    counts = rows.select(F.explode(F.array("src", "dst")).alias("id")).groupBy("id").count()
    nodes = executors.scratch.collect(ids.with_key(nw.from_native(counts), "key", "id", 0))
    order = np.argsort(nodes["key"])
    return (
        column(nodes["key"])[order],
        column(nodes["count"])[order],
        in_one_piece(nodes["id"]).take(order),
    )
