"""How each node is tied to its own community and to others. Edges count in either direction."""

import narwhals as nw

from hlp_spark.backends.columns import as_weights, in_units
from hlp_spark.backends.frames import extended
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.cleaning.sides import Sides
from hlp_spark.cleaning.weights import Magnitudes
from hlp_spark.storage.result import Result

_WEIGHTS = ("weight", "internal_weight", "other_weight")


def node_stats(result: Result, level: int) -> Frame:
    """Return the rows of `Hierarchy.node_stats`. Weights are summed in units, and so exactly."""
    members, edges = result.membership(level), result.table("edges")
    sides = Sides(result.id_type) if result.manifest.options.get("bipartite") else None
    if sides is not None:
        members, edges = sides.tagged(members), sides.tagged(edges)
    scale = weight_scale(result)
    edges = in_units(edges, "weight", scale)
    for end in ENDS:
        edges = extended(edges, members.rename({"id": end, "community": f"{end}_in"}), end)
    inside = edges.filter(nw.col("src_in") == nw.col("dst_in"))
    across = edges.filter(nw.col("src_in") != nw.col("dst_in"))

    weight = nw.col("weight")
    own = nw.concat(inside.select("weight", id=end) for end in ENDS)
    own = own.group_by("id").agg(own_edges=nw.len(), internal_weight=weight.sum())
    ties = nw.concat(
        across.select("weight", id=end, other=f"{other}_in") for end, other in (ENDS, ENDS[::-1])
    )
    ties = ties.group_by("id", "other").agg(weight.sum(), nw.len())
    outside = ties.group_by("id").agg(
        other_edges=nw.col("len").sum(), outer_weight=weight.sum(), other_weight=weight.max()
    )
    strongest = extended(ties, outside.select("id", "other_weight"), "id")
    strongest = strongest.filter(weight == nw.col("other_weight"))
    strongest = strongest.group_by("id").agg(other_community=nw.col("other").min())

    rows = extended(extended(extended(members, own, "id"), outside, "id"), strongest, "id")
    sums = "own_edges", "other_edges", "internal_weight", "outer_weight", "other_weight"
    rows = rows.with_columns(nw.col(*sums).fill_null(0)).with_columns(
        degree=nw.col("own_edges") + nw.col("other_edges"),
        weight=nw.col("internal_weight") + nw.col("outer_weight"),
    )
    for name in _WEIGHTS:
        rows = as_weights(rows, name, scale)
    columns = [
        "community",
        "degree",
        "weight",
        "internal_weight",
        "other_community",
        "other_weight",
    ]
    if sides is None:
        return rows.select("id", *columns)
    return sides.untagged("membership", rows).select("id", *columns, "side")


def weight_scale(result: Result) -> float:
    """Return the units in a weight of 1. The first results did not record that."""
    return result.manifest.weight_scale or Magnitudes.of(result.table("edges")).scale()
