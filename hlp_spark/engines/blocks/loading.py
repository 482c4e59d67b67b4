"""Numbering a graph's nodes, and building its blocks. Each takes one pass over the edges."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_type

from hlp_spark.algorithm.graph import InputGraph
from hlp_spark.backends.spark.scratch import Table
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.engines.blocks import messages, tasks
from hlp_spark.engines.blocks.executors import Executors
from hlp_spark.engines.blocks.on_executors import ExecutorAdjacency, boundaries_for
from hlp_spark.engines.blocks.probe import in_arrow
from hlp_spark.engines.kernel.arrays import Array, Arrays, column
from hlp_spark.engines.kernel.graph import KernelGraph, RunContext, degrees_of, input_graph
from hlp_spark.engines.kernel.nodes import Nodes, in_one_piece
from hlp_spark.engines.kernel.numbering import Numbering, sum_of_counts
from hlp_spark.logs import announce

_ROWS_PER_BUCKET = 1 << 23


class _Keyed(NamedTuple):
    """Edges whose ends are keys, and how a task reads them."""

    rows: DataFrame
    decoder: tasks.Decoder = tasks.edges_in_rows


def load_pairs(pairs: Pairs, executors: Executors, context: RunContext) -> InputGraph | None:
    """Merge repeated pairs and drop self-loops; return None if two ids share a key."""
    announce("Numbering the nodes")
    if pairs.key_columns == ["src", "dst"]:
        keyed = _Keyed(executors.bytes_of(pairs.table), tasks.edges_in_files)
        keys, degrees = _counted(keyed, pairs.table.rows, executors)
        names = pa.array(keys).cast(to_arrow_type(pairs.table.frame.schema["src"].dataType))
    else:
        rows, values = executors.rows_of(pairs.table), ["weight"] if pairs.weighted else []
        keyed = _Keyed(rows.select(*pairs.key_columns, *values).toDF("src", "dst", *values))
        keys, degrees, names = _counted_by_id(pairs.table.frame, executors)
        if (keys[1:] == keys[:-1]).any():
            return None
    announce("Building the blocks")
    arcs = _built(keyed, Numbering.of(keys), degrees, executors)
    executors.scratch.drop([pairs.table])
    return input_graph(keys, names, arcs, pairs.weighted, pairs.scale, context)


def load_tables(
    nodes: Nodes, edges: Table, executors: Executors, context: RunContext
) -> KernelGraph:
    """`edges` has the columns of `Graph.edges`."""
    rows, numbering = executors.rows_of(edges), Numbering.of(nodes.node)
    keys, counts = _counted(_Keyed(rows.select("src", "dst")), edges.rows, executors)
    degrees = np.zeros(len(nodes), np.int64)
    degrees[numbering.numbers(keys)] = counts
    arcs = _built(_Keyed(rows), numbering, degrees, executors)
    return KernelGraph(nodes, arcs, degrees_of(arcs, len(nodes))[0], True, context)


def _counted(edges: _Keyed, count: int, executors: Executors) -> Arrays:
    """Return the keys in order, and how often each occurs."""
    buckets = max(count // _ROWS_PER_BUCKET + 1, min(executors.cores, count // 100_000))
    counts = in_arrow(
        edges.rows, partial(tasks.count_keys, edges.decoder, buckets), messages.SCHEMA
    )
    sums = in_arrow(executors.shuffled(counts, buckets), tasks.add_counts, messages.SCHEMA)
    received = executors.received(sums, through_scratch=True)
    return sum_of_counts(tasks.without_gaps(*arrays) for _, arrays in received)


def _counted_by_id(rows: DataFrame, executors: Executors) -> tuple[Array, Array, pa.Array]:
    counts = rows.select(F.explode(F.array("src", "dst")).alias("id")).groupBy("id").count()
    nodes = executors.scratch.collect(counts.withColumn("key", ids.key(F.col("id"), 0)))
    order = np.argsort(nodes["key"])
    return (
        column(nodes["key"])[order],
        column(nodes["count"])[order],
        in_one_piece(nodes["id"]).take(order),
    )


def _built(
    edges: _Keyed, numbering: Numbering, degrees: Array, executors: Executors
) -> ExecutorAdjacency:
    boundaries = boundaries_for(degrees, executors)
    with executors.payload((numbering, boundaries)) as payload:
        task = partial(tasks.route_rows, edges.decoder, executors.cache, payload)
        return ExecutorAdjacency.built(
            in_arrow(edges.rows, task, messages.SCHEMA), boundaries, executors
        )
