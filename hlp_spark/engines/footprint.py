"""The most memory that Python takes on the driver, for a graph of a given size.

The figures are bytes, for the worst graph of that size: one whose supergraphs keep nearly all its
edges or, where most are isolated, its nodes. The benchmark's `memory` part tries such graphs.
"""

from dataclasses import dataclass

from pyspark.sql import functions as F
from pyspark.sql.types import IntegralType

from hlp_spark.backends.spark.scratch import Table
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.options import Options

_FIXED = 300 << 20  # batches in flight, and compiling the kernel
_PER_THREAD = 100 << 20
_SAMPLED_ROWS = 500_000
_LEAST_CAPACITY = 10_000_000


@dataclass(frozen=True)
class Size:
    """`id_bytes` is the length of all nodes' ids, unless they are integers."""

    nodes: int
    edges: int
    weighted: bool
    id_bytes: int = 0


def on_driver(size: Size, options: Options, threads: int, *, updating: bool = False) -> int:
    """With the `driver` engine, for this level and all above it."""
    per_edge, per_node, per_id_byte = (150 if size.weighted else 110), 170, 4
    if options.has_objective:  # the draft keeps all its levels
        per_edge, per_node, per_id_byte = per_edge + 60, per_node + 800, per_id_byte + 8
    per_node += _more_per_node(options)
    per_edge += 200 * (options.passes > 1)  # a second draft
    per_edge += 60 * (options.finds_scales + (options.leaf_size is not None))  # a second graph
    if updating:  # it compares earlier tables with the new
        per_edge, per_node, per_id_byte = per_edge + 250, per_node + 300, per_id_byte + 6
    graph = per_edge * size.edges + per_node * size.nodes + per_id_byte * size.id_bytes
    return _FIXED + graph + min(graph, threads * _PER_THREAD)


def on_blocks(size: Size, options: Options) -> int:
    """With the `blocks` engine."""
    per_node, per_id_byte = (800, 12) if options.has_objective else (200, 4)
    per_node += _more_per_node(options)
    frontier = 2 * 12 * min(frontier_capacity(size.nodes, options), size.edges)
    return _FIXED + per_node * size.nodes + per_id_byte * size.id_bytes + frontier


def _more_per_node(options: Options) -> int:
    """For spare labels, the rounds of absorbing, a second partition, and the levels of leaves."""
    has_second = options.passes > 1 or options.finds_scales
    more = 50 * options.limits_density + 150 * bool(options.min_size) + 50 * has_second
    return more + 300 * bool(options.leaf_size)


def of_update(size: Size, change: int) -> int:
    """Beside the `blocks` engine, for an update's bookkeeping. `change` counts its rows."""
    id_bytes = size.id_bytes // max(size.nodes, 1)
    return (300 + 6 * id_bytes) * size.nodes + (400 + 12 * id_bytes) * change


def of_snapshot(snapshot: Table, stored_rows: int) -> int:
    """For comparing a snapshot's checked rows with a result's edges and nodes in memory."""
    id_type, id_bytes = snapshot.frame.schema["src"].dataType, 0.0
    if not isinstance(id_type, IntegralType):
        src, dst = (ids.length(F.col(end), id_type) for end in ("src", "dst"))
        id_bytes = snapshot.frame.agg(F.avg(src + dst)).collect()[0][0] or 0
    return _FIXED + int((250 + 6 * id_bytes) * (snapshot.rows + stored_rows))


def of_worker(size: Size) -> int:
    """For each of Spark's Python workers, which in local mode share the driver's memory."""
    return (250 << 20) + min(100 * size.edges, 400 << 20)


def of_links(links: int) -> int:
    """For edge communities in memory."""
    return _FIXED + 500 * links


def of_remainder(arcs: int, nodes: int) -> int:
    """For finishing a level that the joins began."""
    return _FIXED + 120 * arcs + 200 * nodes


def frontier_capacity(nodes: int, options: Options) -> int:
    """Return how many arcs of active nodes the driver takes from the `blocks` engine."""
    if options.driver_max_edges is not None:
        return 2 * options.driver_max_edges
    return max(_LEAST_CAPACITY, 2 * nodes)


def largest_size(pairs: Pairs) -> Size:
    """Return a size that the graph cannot exceed, from the figures that cleaning took."""
    rows = pairs.table.rows
    return Size(min(2 * rows, pairs.key_range), rows, pairs.weighted, pairs.id_bytes)


def sampled_size(pairs: Pairs) -> Size:
    """Return a closer size, from the nodes whose hash has a given remainder. It reads the pairs."""
    most, one_in = largest_size(pairs), min(pairs.table.rows // _SAMPLED_ROWS + 1, 256)
    ends = pairs.table.frame.select(F.explode(F.array("src", "dst")).alias("id"))
    sample = ends.where(F.pmod(F.xxhash64("id"), F.lit(one_in)) == 0).distinct()
    length = pairs.id_length(F.col("id"))
    nodes, id_bytes = sample.agg(F.count("*"), F.coalesce(F.sum(length), F.lit(0))).collect()[0]
    margin = 1.0 if one_in == 1 else one_in * (1 + 4 / (nodes + 1) ** 0.5)  # four standard errors
    nodes, id_bytes = int((nodes + (one_in > 1)) * margin), int(id_bytes * margin)
    return Size(min(nodes, most.nodes), most.edges, most.weighted, min(id_bytes, most.id_bytes))
