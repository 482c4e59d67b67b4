"""Which input nodes the explorer holds, where it cannot hold all. Their communities come with them.

A node is best-connected if its weighted degree is highest. The page takes:

1. the best-connected nodes of the whole graph;
2. the same share of each community at the best level, again its best-connected members;
3. the first few members of each level's largest communities, so that their lists are full;
4. the strongest neighbours of the very best-connected nodes;
5. the top member of each community that the page holds, after whom it is named. Those are the
   communities of the nodes above, the ones that an update has changed, and their ancestors.
"""

import narwhals as nw

from hlp_spark.algorithm.metrics import best_level
from hlp_spark.analysis.node_stats import weight_scale
from hlp_spark.analysis.text_ids import with_text_ids
from hlp_spark.backends.columns import as_weights, in_units
from hlp_spark.backends.frames import extended, ordered, ranked
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.storage.result import Result
from hlp_spark.viewing.paths import paths

MEMBERS_LISTED, NEIGHBOURS_LISTED = 8, 10
NODES_PER_HUB = 60
"""Of so many nodes that the page holds, one gets its strongest neighbours for certain."""

BEST_FIRST = ["-size", "id"]


def table(result: Result, name: str, level: int | None = None) -> Frame:
    """Return a table in which one column tells the nodes apart: a bipartite graph's get tags."""
    rows = result.table(name, level)
    is_tagged = result.manifest.options.get("bipartite") and name != "superedges"
    return with_text_ids(result, rows) if is_tagged else rows


def all_nodes(result: Result) -> Frame:
    """Return (id, size, degree, level_1, level_2, ...). A node's size is its weighted degree."""
    rows, scale = paths(result), weight_scale(result)
    rows = with_text_ids(result, rows) if "side" in rows.columns else rows
    edges = in_units(table(result, "edges"), "weight", scale)
    ends = nw.concat(edges.select(id=end, size="weight") for end in ENDS)
    sums = ends.group_by("id").agg(nw.col("size").sum(), degree=nw.len())
    rows = extended(rows, sums, "id").with_columns(nw.col("size", "degree").fill_null(0))
    return result.backend.materialized(as_weights(rows, "size", scale))


def chosen_nodes(result: Result, nodes: Frame, count: int, wanted: list[Frame]) -> Frame:
    """Return about `count` rows of `all_nodes`. `wanted` has the communities of each level that
    must be on the page, as the column community."""
    if result.manifest.nodes <= count:
        return nodes
    backend, levels = result.backend, range(1, len(result.manifest.levels) + 1)
    best = backend.materialized(ordered(nodes, BEST_FIRST).head(count // 3))
    hubs = ordered(best, BEST_FIRST).head(count // NODES_PER_HUB)
    parts = [
        best,
        _in_proportion(result, nodes).head(count // 3),
        *_of_the_largest(result, nodes, count // 6),
        _strongest_neighbours(result, nodes, hubs, count // NODES_PER_HUB),
    ]
    ids = backend.materialized(nw.concat(part.select("id") for part in parts))
    held = nodes.join(ids, on="id", how="semi").select(community="level_1")
    tops = []
    for level, others in zip(levels, wanted, strict=True):
        held = nw.concat([held, others])
        communities = table(result, "communities", level).join(held, on="community", how="semi")
        communities = backend.materialized(communities.select("top_member", "parent"))
        tops.append(communities.select(id="top_member"))
        held = communities.select(community="parent")
    return backend.materialized(nodes.join(nw.concat([ids, *tops]), on="id", how="semi"))


def _in_proportion(result: Result, nodes: Frame) -> Frame:
    """Order the nodes by the share of their community that is at least as well connected."""
    level = best_level(result.manifest.levels)
    sizes = result.table("communities", level).select("community", members="size")
    rows = nodes.select("id", "size", community=f"level_{level}")
    rows = extended(ranked(rows, ["community"], BEST_FIRST), sizes, "community")
    rows = rows.with_columns(share=nw.col("rank").cast(nw.Float64) / nw.col("members"))
    return ordered(rows, ["share", *BEST_FIRST])


def _of_the_largest(result: Result, nodes: Frame, count: int) -> list[Frame]:
    """A community's first members are among its children's, so each level has fewer to sort."""
    levels, found = result.manifest.levels, []
    each = max(count // (len(levels) * MEMBERS_LISTED), 1)
    for level in range(1, len(levels) + 1):
        nodes = ranked(nodes, [f"level_{level}"], BEST_FIRST)
        nodes = nodes.filter(nw.col("rank") <= MEMBERS_LISTED).drop("rank")
        nodes = result.backend.materialized(nodes)
        largest = ordered(result.table("communities", level), ["-size", "community"]).head(each)
        largest = largest.select(nw.col("community").alias(f"level_{level}"))
        found.append(nodes.join(largest, on=f"level_{level}", how="semi"))
    return found


def _strongest_neighbours(result: Result, nodes: Frame, hubs: Frame, count: int) -> Frame:
    """Of neighbours that are linked equally strongly, the better-connected come first."""
    edges, hubs = table(result, "edges"), result.backend.lookup(hubs.select(hub="id"), count)
    arcs = nw.concat(
        edges.select("weight", hub=end, id=other).join(hubs, on="hub", how="semi")
        for end, other in (ENDS, ENDS[::-1])
    )
    arcs = extended(arcs, nodes.select("id", "size"), "id")
    return ranked(arcs, ["hub"], ["-weight", *BEST_FIRST]).filter(
        nw.col("rank") <= NEIGHBOURS_LISTED
    )
