"""What the explorer page holds. Spark picks it, so the driver gets no more than the budget.

Layer 0 has input nodes, and layer t the communities of level t. A layer is a table by columns,
largest first, whose `parent`, `src` and `dst` are places in the lists.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from hlp_spark.logs import announce
from hlp_spark.spark.scratch import Scratch
from hlp_spark.storage.result import Result
from hlp_spark.viewing.nodes import with_text_ids

VIEW_SIZE = 100
"""Circles that the page draws at once."""

_FIRST_CHILDREN = 5  # of every community, before more of the largest
_LINKS_EACH = 20
_LONGEST_TEXT = 80


@dataclass(frozen=True)
class Budget:
    communities: int = 65_000
    nodes: int = 130_000
    links: int = 230_000

    def scaled(self, factor: float) -> "Budget":
        return Budget(*(int(count * factor) for count in vars(self).values()))


def layers(
    result: Result, names: DataFrame | None, budget: Budget, scratch: Scratch
) -> list[dict[str, Any]]:
    """Return the layers from the input nodes up. `names` has the columns id and name."""
    found: list[dict[str, Any]] = []
    above, communities, links = None, budget.communities, budget.links
    for level in range(len(result.manifest.levels), -1, -1):
        announce(f"Choosing {f'the communities of level {level}' if level else 'input nodes'}")
        rows = _communities(result, level) if level else _nodes(result)
        room = max(communities // level, 1) if level else budget.nodes
        kept = _largest(rows, above, room, level, names, scratch)
        places = kept.select(["key", "size", "place", "parent_place"])
        above = scratch.share(places)
        edges = result.superedges(level) if level else with_text_ids(result, result.table("edges"))
        strongest = _strongest(edges, above, links // (level + 1), scratch)
        communities, links = communities - len(kept), links - len(strongest)
        found.insert(0, _columns(kept, level) | {"links": _lists(strongest)})
    return found


def _communities(result: Result, level: int) -> DataFrame:
    rows = with_text_ids(result, result.communities(level))
    return rows.withColumnsRenamed({"community": "key", "top_member": "member"})


def _nodes(result: Result) -> DataFrame:
    """A node's size is its weighted degree."""
    edges = with_text_ids(result, result.table("edges"))
    ends = edges.selectExpr("explode(array(src, dst)) AS id", "weight")
    degrees = ends.groupBy("id").agg(F.sum("weight").alias("size"))
    return (
        with_text_ids(result, result.membership(1))
        .join(degrees, "id", "left")
        .selectExpr("id key", "id member", "community parent", "coalesce(size, 0) size")
    )


def _largest(
    rows: DataFrame,
    above: DataFrame | None,
    room: int,
    level: int,
    names: DataFrame | None,
    scratch: Scratch,
) -> pa.Table:
    order = [F.desc("size"), F.asc("key")]
    if above is None:
        rows = rows.withColumn("parent_place", F.lit(-1)).orderBy(*order)
    else:
        parents = above.selectExpr("key AS parent", "place AS parent_place")
        siblings = Window.partitionBy("parent").orderBy(*order)
        rows = rows.join(F.broadcast(parents), "parent", "inner")
        rows = rows.withColumn("rank", F.row_number().over(siblings))
        later = order if level else [F.asc("parent_place"), F.asc("rank")]
        rows = rows.orderBy(F.least("rank", F.lit(_FIRST_CHILDREN + 1)), *later)
    rows = rows.limit(room)
    if names is None:
        rows = rows.withColumn("name", F.lit(None).cast("string"))
    else:
        rows = rows.join(names.withColumnRenamed("id", "member"), "member", "left")
    rows = rows.withColumns(
        {name: F.substring(name, 1, _LONGEST_TEXT) for name in ("member", "name")}
    )
    kept = scratch.collect(rows).sort_by([("size", "descending"), ("key", "ascending")])
    return kept.append_column("place", pa.array(np.arange(len(kept))))


def _strongest(edges: DataFrame, kept: DataFrame, room: int, scratch: Scratch) -> pa.Table:
    """Return the strongest links of each item that a view can show: to its siblings, and among a
    level's largest."""
    for end in ("src", "dst"):
        places = kept.selectExpr(f"key {end}", f"place {end}_place", f"parent_place {end}_parent")
        edges = edges.join(F.broadcast(places), end, "inner")
    links = edges.selectExpr(
        "src_place AS src", "dst_place AS dst", "weight", "src_parent = dst_parent AS siblings"
    ).where(F.col("siblings") | (F.greatest("src", "dst") < VIEW_SIZE))
    each = Window.partitionBy("owner", "siblings").orderBy(F.desc("weight"), "src", "dst")
    ranked = links.withColumn("owner", F.explode(F.array("src", "dst")))
    ranked = ranked.withColumn("rank", F.row_number().over(each)).where(
        F.col("rank") <= _LINKS_EACH
    )
    best = ranked.groupBy("src", "dst", "weight").agg(F.min("rank").alias("rank"))
    is_prominent = F.greatest("src", "dst") < VIEW_SIZE
    best = best.orderBy(~is_prominent, "rank", "src", "dst").limit(room).drop("rank")
    return scratch.collect(best).sort_by([("src", "ascending"), ("dst", "ascending")])


def _columns(kept: pa.Table, level: int) -> dict[str, Any]:
    figures = ["internal_weight", "volume", "conductance"] if level else []
    columns = _lists(kept.select(["member", "size", *figures]))
    columns["parent"] = kept["parent_place"].to_pylist()
    if level:
        columns["id"] = kept["key"].to_pylist()
    if kept["name"].null_count < len(kept):
        columns["name"] = kept["name"].to_pylist()
    return columns


def _lists(table: pa.Table) -> dict[str, Any]:
    return {
        name: list(map(_short, values)) if pa.types.is_floating(table[name].type) else values
        for name, values in table.to_pydict().items()
    }


def _short(value: float) -> float:
    return int(value) if value.is_integer() and value < 1e15 else float(f"{value:.4g}")
