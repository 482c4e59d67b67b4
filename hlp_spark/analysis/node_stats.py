"""How each node is tied to its own community and to others. Edges count in either direction."""

from functools import partial

import narwhals as nw

from hlp_spark.backends.columns import as_weights, in_units
from hlp_spark.backends.frames import extended, in_parts, with_totals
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
    scale, manifest = weight_scale(result), result.manifest
    edges, homes = in_units(edges, "weight", scale), result.backend.lookup(members, manifest.nodes)
    others = homes.rename({"id": "neighbour", "community": "other"})
    arcs = nw.concat(
        extended(edges.select("weight", id=end, neighbour=other), others, "neighbour")
        for end, other in (ENDS, ENDS[::-1])
    )
    sums = in_parts(arcs.drop("neighbour"), 2 * manifest.edges, "id", partial(_sums, homes))
    rows = extended(members, sums, "id").with_columns(nw.col("degree", *_WEIGHTS).fill_null(0))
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


def _sums(homes: Frame, arcs: Frame) -> Frame:
    """Sum up each node's `arcs`, which are (id, weight, other): the neighbour's community."""
    weight, other, outer = nw.col("weight"), nw.col("other"), nw.col("outer")
    ties = arcs.group_by("id", "other").agg(weight.sum(), degree=nw.len())
    is_own = other == nw.col("community")
    ties = extended(ties, homes, "id").with_columns(
        inner=nw.when(is_own).then(weight), outer=nw.when(~is_own).then(weight)
    )
    ties = with_totals(ties, ["id"], most=outer.max())
    ties = ties.with_columns(strongest=nw.when(outer == nw.col("most")).then(other))
    return ties.group_by("id").agg(
        nw.col("degree", "weight").sum(),
        internal_weight=nw.col("inner").max(),
        other_community=nw.col("strongest").min(),
        other_weight=outer.max(),
    )


def weight_scale(result: Result) -> float:
    """Return the units in a weight of 1. The first results did not record that."""
    return result.manifest.weight_scale or Magnitudes.of(result.table("edges")).scale()
