"""The most memory that Python takes on the driver, for a graph of a given size.

The figures are bytes, for the worst graph of that size: one whose supergraphs keep nearly all its
edges or, where most are isolated, its nodes. The benchmark's `memory` part tries such graphs.
"""

from dataclasses import dataclass

import narwhals as nw

from hlp_spark.backends.aggregates import count_if
from hlp_spark.backends.columns import with_hash
from hlp_spark.backends.frames import aggregate, count_rows, stacked
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.options import Options

_FIXED = 300 << 20  # batches in flight, and compiling the kernel
_PER_THREAD = 100 << 20
_SAMPLED_ROWS = 500_000
_LEAST_CAPACITY = 10_000_000


@dataclass(frozen=True)
class Size:
    """The size of a graph.

    Attributes:
        id_bytes: The length of all nodes' ids, unless they are integers.
        isolated: The most nodes that can be without a neighbour, if that has been looked into.
    """

    nodes: int
    edges: int
    weighted: bool
    id_bytes: int = 0
    isolated: int | None = None


def on_driver(size: Size, options: Options, threads: int, *, updating: bool = False) -> int:
    """With the `driver` engine, for this level and all above it."""
    per_edge, per_node, per_id_byte = (150 if size.weighted else 110), 170, 4
    per_edge += 40 * bool(size.id_bytes)  # Arrow holds on to memory after numbering text ids
    if options.has_objective:  # the draft keeps all its levels
        per_edge, per_node, per_id_byte = per_edge + 60, per_node + 1100, per_id_byte + 8
    per_node += _more_per_node(options)
    per_edge += 200 * (options.passes > 1)  # a second draft
    per_edge += 60 * (options.finds_scales + (options.leaf_size is not None))  # a second graph
    if updating:  # it compares earlier tables with the new
        per_edge, per_node, per_id_byte = per_edge + 250, per_node + 400, per_id_byte + 12
    graph = per_edge * size.edges + per_node * size.nodes + per_id_byte * size.id_bytes
    return _FIXED + graph + min(graph, threads * _PER_THREAD)


def on_blocks(size: Size, options: Options) -> int:
    """With the `blocks` engine.

    Under votes, the peak is either in a propagation, which holds a frontier, or in a contraction,
    which holds the supergraph's nodes. Those are at most half as many where each node can merge.
    """
    frontier = 2 * 12 * min(frontier_capacity(size.nodes, options), size.edges)
    rest = _FIXED + _more_per_node(options) * size.nodes
    if options.has_objective:
        return rest + 950 * size.nodes + 12 * size.id_bytes + frontier
    merges = options.votes_both_ways and options.max_size is None and options.max_iterations > 2
    alone = min(size.isolated, size.nodes) if merges and size.isolated is not None else size.nodes
    peak = max(100 * size.nodes + frontier, 140 * size.nodes + 200 * alone)
    return rest + peak + 4 * size.id_bytes


def _more_per_node(options: Options) -> int:
    """For empty labels, the rounds of absorbing, a second partition, and the levels of leaves."""
    has_second = options.passes > 1 or options.finds_scales
    more = 50 * options.limits_density + 200 * bool(options.min_size) + 50 * has_second
    return more + 300 * bool(options.leaf_size)


def of_update(size: Size, change: int) -> int:
    """Beside the `blocks` engine, for an update's bookkeeping. `change` counts its rows."""
    id_bytes = size.id_bytes // max(size.nodes, 1)
    return (300 + 6 * id_bytes) * size.nodes + (400 + 12 * id_bytes) * change


def of_snapshot(rows: int, bytes_per_id: int) -> int:
    """For comparing a snapshot with a result's edges and nodes in memory. `rows` counts all
    three."""
    return _FIXED + (250 + 12 * bytes_per_id) * rows


def of_degrees(edges: int, bytes_per_id: int) -> int:
    """For counting each node's neighbours in memory."""
    return _FIXED + (80 + 6 * bytes_per_id) * edges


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
    """Return a size that the graph cannot exceed, from the aggregates that cleaning took."""
    rows = pairs.table.rows
    return Size(min(2 * rows, pairs.key_range), rows, pairs.weighted, 2 * rows * pairs.bytes_per_id)


def sampled_size(pairs: Pairs, workspace: Workspace) -> Size:
    """Return a closer size, from the nodes whose hash is in a given range. It reads the pairs."""
    most, one_in = largest_size(pairs), min(pairs.table.rows // _SAMPLED_ROWS + 1, 256)
    backend = workspace.backend_for(pairs.table)
    rows, is_sampled = backend.scan(pairs.table), nw.col("hash") >= 2**63 - 2**64 // one_in
    ends = with_hash(stacked([rows.select(id=nw.col(end)) for end in ids.ENDS]), "hash", ["id"])
    sample = backend.frame(ends.filter(is_sampled)).unique()
    lengths = ids.length_aggregates(pairs.stored_type, ["id"])
    found = aggregate(sample, nodes=count_if(is_sampled), **lengths)
    sampled = found["nodes"]
    margin = 1.0 if one_in == 1 else one_in * (1 + 4 / (sampled + 1) ** 0.5)  # four standard errors
    nodes = min(int((sampled + (one_in > 1)) * margin), most.nodes)
    id_bytes = nodes * ids.bytes_per_id(pairs.stored_type, found, sampled)
    has_no_vote = nw.col("weight") == 0 if pairs.weighted else nw.col("src") == nw.col("dst")
    isolated = (1 + pairs.weighted) * count_rows(rows.filter(has_no_vote))
    return Size(nodes, most.edges, most.weighted, min(id_bytes, most.id_bytes), isolated)
