"""Hubs: nodes with so many neighbours that they tie unrelated parts of a graph together.

With `max_degree`, such a node is set aside. The result keeps it and lists its edges, but the levels
are found on the graph without those edges. Without `max_degree`, a run warns of the worst hubs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import narwhals as nw

from hlp_spark.algorithm.graph import Graph, InputStats
from hlp_spark.backends.columns import as_text
from hlp_spark.backends.frames import all_rows, marked, ordered, stacked, value_counts
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame, StoredRows
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.cleaning.sides import RIGHT
from hlp_spark.engines import footprint
from hlp_spark.engines.auto import Engines
from hlp_spark.engines.stored import StoredEdges
from hlp_spark.errors import EXAMPLES, counted, shown
from hlp_spark.logs import announce, log
from hlp_spark.options import Options
from hlp_spark.storage.manifest import SetAside
from hlp_spark.storage.result import table_folder

_NAMED = 10
"""How many of the nodes that were set aside the manifest names."""

# A warning takes a node for a hub if it has:
_LEAST_SHARE = 0.005  # this share of the graph's weight,
_TIMES_THE_MEAN = 20  # and this many times the mean weighted degree, and the mean degree.
# It comes if the hubs:
_SHARE_TOGETHER = 0.02  # have this share of the weight together,
_FEWEST_PARTS = 10  # and their neighbours would be in this many separate parts without them,
_SHARE_CUT_OFF = 0.25  # with this share of the neighbours outside the part that has most.


@dataclass(frozen=True)
class Hubs:
    """The nodes that were set aside, as (id, degree); the other nodes' edges; and their counts."""

    nodes: StoredRows
    other_edges: StoredEdges
    record: SetAside


def set_aside(edges: StoredEdges, options: Options, engines: Engines, folder: Folder) -> Hubs:
    """Find the nodes above `max_degree`, and write them into the `folder` of a result."""
    announce("Looking for nodes above max_degree")
    workspace, need = engines.workspace, footprint.of_degrees(edges.rows, engines.bytes_per_id)
    backend: Backend = workspace.arrow
    if not engines.chooser.takes_in_memory(edges.rows, need):
        backend = workspace.on_spark("the edges are too many to count in memory")
    hubs = _above_max_degree(backend.frame(edges.scan(backend).select(ENDS)), options)
    hubs, count = backend.counted(hubs)
    nodes = StoredRows(table_folder(folder, "set_aside"), count)
    if count == 0:
        return Hubs(nodes, edges, SetAside(0, 0, []))

    backend.write(hubs, nodes.folder)
    largest = all_rows(as_text(ordered(hubs, ["-degree", "id"]).head(_NAMED), "id"))
    scanner, target = workspace.backend_for(edges.stored), workspace.new_folder()
    kept = scanner.write(without(edges.scan(scanner), nodes, scanner), target)
    edges.preloaded.clear()
    named = [{"id": id, "degree": degree} for id, degree in largest]
    log.info("Set aside %s with %s", counted(count, "node"), counted(edges.rows - kept, "edge"))
    others = replace(edges, folder=target, rows=kept, sides=None)
    return Hubs(nodes, others, SetAside(count, edges.rows - kept, named))


def with_hub_marks(edges: Frame, hubs: StoredRows, name: str, backend: Backend) -> Frame:
    """Add a column that says whether an edge has one of the `hubs` at an end."""
    if hubs.rows == 0:
        return edges.with_columns(nw.lit(False).alias(name))
    rows, known = edges, backend.lookup(hubs, hubs.rows)
    for end in ENDS:
        rows = marked(rows, known.select(nw.col("id").alias(end)), f"has_{end}")
    return rows.select(*edges.columns, (nw.col("has_src") | nw.col("has_dst")).alias(name))


def without(edges: Frame, hubs: StoredRows, backend: Backend) -> Frame:
    """Return the edges that have none of the `hubs` at an end."""
    rows = with_hub_marks(edges, hubs, "is_aside", backend)
    return rows.filter(~nw.col("is_aside")).drop("is_aside")


def _above_max_degree(edges: Frame, options: Options) -> Frame:
    arcs = edges.select(id="dst", neighbour="src")
    if not options.bipartite:
        arcs = nw.concat([arcs, edges.select(id="src", neighbour="dst")])

    def too_many(rows: Frame) -> Frame:
        degrees = rows.group_by("id").agg(degree=nw.len())
        return degrees.filter(nw.col("degree") > options.max_degree)

    if options.directed and not options.bipartite:  # an edge in each direction is one neighbour
        arcs = arcs.join(too_many(arcs), on="id", how="semi").unique()
    return too_many(arcs)


def warnings(
    graph: Graph, stats: InputStats, edges: StoredEdges, options: Options, engines: Engines
) -> Iterator[str]:
    """Warn if a few nodes of the input graph have many of its edges, and join separate parts.

    Most graphs have no such nodes, which one look at the nodes shows.
    """
    nodes = nw.from_native(graph.nodes)
    least = max(_LEAST_SHARE, 2 * _TIMES_THE_MEAN / max(stats.nodes, 1)) * stats.weight
    hubs = nodes.filter(nw.col("volume") > int(least))
    if options.bipartite:
        hubs = hubs.filter(nw.col("top_member").str.starts_with(RIGHT))
    found = {id: rest for id, *rest in all_rows(hubs.select("top_member", "node", "volume"))}
    if sum(volume for _, volume in found.values()) <= _SHARE_TOGETHER * stats.weight:
        return

    backend = engines.workspace.backend_for(edges.stored)
    ends = stacked([edges.scan(backend).select(id=nw.col(end)) for end in ENDS])
    ends = ends.join(backend.lookup(hubs.select(id="top_member"), len(found)), on="id", how="semi")
    counts, fewest = value_counts(ends, "id"), 2 * _TIMES_THE_MEAN * stats.edges / stats.nodes
    degrees = [(id, count) for id, count in counts.items() if count > fewest]
    degrees.sort(key=lambda one: (-one[1], one[0]))
    if not degrees or not (parts := _parts_linked(graph, [found[id][0] for id, _ in degrees])):
        return
    examples = ", ".join(f"{shown(id, 40)} has {count:,}" for id, count in degrees[:EXAMPLES])
    limit = _rounded_down((degrees[-1][1] - 1) // 2)  # a neighbour may have an edge each way
    yield (
        f"{counted(len(degrees), 'hub joins', 'hubs join')} {parts:,} parts of the graph that are "
        f"otherwise separate, and may merge their communities. Of the {stats.edges:,} edges, "
        f"{examples}. If sharing such a node means little, as with a public IP address or a "
        f"placeholder value, add --max-degree {limit} (in Python, max_degree={limit})."
    )


def _parts_linked(graph: Graph, hubs: list[int]) -> int:
    """Return how many parts the hubs link; or 0 if the graph holds together without them.

    A neighbour that would be left alone is no part.
    """
    nodes, is_hub = nw.from_native(graph.nodes), nw.col("node").is_in(hubs)
    labels = nodes.select("node", label=nw.when(~is_hub).then(nw.lit(0, nw.Int64)))
    parts = nw.from_native(graph.components(labels.to_native()))
    near = graph.neighbours(nodes.filter(is_hub).select("node").to_native())
    sizes = parts.group_by("label").agg(nw.len())
    beside = parts.join(nw.from_native(near), on="node", how="semi")
    counts = beside.group_by("label").agg(neighbours=nw.len())
    counts = counts.join(sizes.filter(nw.col("len") > 1), on="label", how="semi")
    column = nw.col("neighbours")
    [(count, total, most)] = all_rows(counts.select(nw.len(), all=column.sum(), most=column.max()))
    return count if count >= _FEWEST_PARTS and total - most >= _SHARE_CUT_OFF * total else 0


def _rounded_down(number: int) -> int:
    """Keep the first digit: 1,432 becomes 1,000."""
    unit: int = 10 ** (len(str(number)) - 1)
    return max(number // unit * unit, 1)
