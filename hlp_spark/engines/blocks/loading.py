"""Numbering a graph's nodes, and building its blocks. Each takes one pass over the edges."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import narwhals as nw
import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.algorithm.graph import InputGraph
from hlp_spark.backends.spark.scratch import SparkTable
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.engines.blocks import messages, tasks
from hlp_spark.engines.blocks.executors import Executors
from hlp_spark.engines.blocks.on_executors import ExecutorAdjacency, boundaries_for
from hlp_spark.engines.blocks.probe import map_in_arrow
from hlp_spark.engines.kernel.arrays import Array, Arrays, column
from hlp_spark.engines.kernel.csr import Edges
from hlp_spark.engines.kernel.graph import KernelGraph, RunContext, degrees_of, input_graph
from hlp_spark.engines.kernel.nodes import Nodes, in_one_piece
from hlp_spark.engines.kernel.numbering import Numbering, sum_of_counts
from hlp_spark.logs import announce

_ROWS_PER_BUCKET = 1 << 23


class _Keyed(NamedTuple):
    """Edges whose ends are keys, and how a task reads them."""

    rows: DataFrame
    decoder: tasks.Decoder = tasks.edges_in_rows


def load_pairs(
    pairs: Pairs, table: SparkTable, executors: Executors, context: RunContext
) -> InputGraph | None:
    """Merge the repeats in the pairs' `table` and drop self-loops; or, if two ids share a key,
    return None."""
    announce("Numbering the nodes")
    if pairs.ids_are_keys:
        keyed = _Keyed(executors.bytes_of(table), tasks.edges_in_files)
        keys, degrees = _counted(keyed, table.rows, executors)
        node_ids = pa.array(keys).cast(pairs.stored_type)
    else:
        keyed = _Keyed(
            ids.with_keys_for_ends(nw.from_native(executors.rows_of(table)), 0).to_native()
        )
        keys, degrees, node_ids = _counted_by_id(table.frame, executors)
        if (keys[1:] == keys[:-1]).any():
            return None
    announce("Building the blocks")
    arcs = _built(keyed, partial(Numbering.of(keys).edges, scale=pairs.scale), degrees, executors)
    table.drop()
    return input_graph(keys, node_ids, arcs, pairs.weighted, pairs.scale, context)


def load_tables(
    nodes: Nodes, edges: SparkTable, executors: Executors, context: RunContext
) -> KernelGraph:
    """`edges` has the columns of `Graph.edges`."""
    rows, numbering = executors.rows_of(edges), Numbering.of(nodes.node)
    keys, counts = _counted(_Keyed(rows.select("src", "dst")), edges.rows, executors)
    degrees = np.zeros(len(nodes), np.int64)
    degrees[numbering.numbers(keys)] = counts
    arcs = _built(_Keyed(rows), numbering.edges, degrees, executors)
    return KernelGraph(nodes, arcs, degrees_of(arcs, len(nodes))[0], True, context)


def _counted(edges: _Keyed, count: int, executors: Executors) -> Arrays:
    """Return the keys in order, and how often each occurs."""
    buckets = max(count // _ROWS_PER_BUCKET + 1, min(executors.cores, count // 100_000))
    counts = map_in_arrow(
        edges.rows, partial(tasks.count_keys, edges.decoder, buckets), messages.SCHEMA
    )
    sums = map_in_arrow(executors.shuffled(counts, buckets), tasks.add_counts, messages.SCHEMA)
    received = executors.received(sums, through_scratch=True)
    return sum_of_counts(tasks.without_gaps(*arrays) for _, arrays in received)


def _counted_by_id(rows: DataFrame, executors: Executors) -> tuple[Array, Array, pa.Array]:
    counts = rows.select(F.explode(F.array("src", "dst")).alias("id")).groupBy("id").count()
    nodes = executors.scratch.collect(ids.with_key(nw.from_native(counts), "key", "id", 0))
    order = np.argsort(nodes["key"])
    return (
        column(nodes["key"])[order],
        column(nodes["count"])[order],
        in_one_piece(nodes["id"]).take(order),
    )


def _built(
    edges: _Keyed, edges_of: Callable[[pa.Table], Edges], degrees: Array, executors: Executors
) -> ExecutorAdjacency:
    boundaries = boundaries_for(degrees, executors)
    with executors.payload((edges_of, boundaries)) as payload:
        task = partial(tasks.route_rows, edges.decoder, executors.cache, payload)
        return ExecutorAdjacency.built(
            map_in_arrow(edges.rows, task, messages.SCHEMA), boundaries, executors
        )
