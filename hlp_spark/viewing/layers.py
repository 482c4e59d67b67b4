"""What the explorer page holds. In Spark, the driver gets no more than the budget.

Layer 0 has input nodes, and layer t the communities of level t. A layer is a table by columns,
largest first, whose `parent`, `src` and `dst` are places in the lists.
"""

import math
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa

from hlp_spark.analysis.text_ids import with_text_ids
from hlp_spark.backends.frames import extended, ordered, ranked
from hlp_spark.backends.rows import Frame
from hlp_spark.logs import announce
from hlp_spark.storage.result import Result

VIEW_SIZE = 100
"""Circles that the page draws at once."""

_FIRST_CHILDREN = 5  # of every community, before more of the largest
_LINKS_EACH = 20
_LONGEST_TEXT = 80


@dataclass(frozen=True)
class Budget:
    """The most of each kind of item that a page holds."""

    communities: int = 65_000
    nodes: int = 130_000
    links: int = 230_000

    def scaled(self, factor: float) -> "Budget":
        return Budget(*(int(count * factor) for count in vars(self).values()))


def layers(result: Result, names: Frame | None, budget: Budget) -> list[dict[str, Any]]:
    """Return the layers from the input nodes up. `names` has the columns id and name."""
    found: list[dict[str, Any]] = []
    above, communities, links = None, budget.communities, budget.links
    for level in range(len(result.manifest.levels), -1, -1):
        announce(f"Choosing {f'the communities of level {level}' if level else 'input nodes'}")
        if level:
            rows, edges = _communities(result, level), result.table("superedges", level)
        else:
            edges = with_text_ids(result, result.table("edges"))
            rows = _nodes(result, edges)
        limit = max(communities // level, 1) if level else budget.nodes
        chosen = _placed(result, _largest(rows, above, limit, level), names)
        above = result.backend.lookup(chosen.select(["key", "place", "parent_place"]), len(chosen))
        strongest = result.workspace.collect(_strongest(edges, above, links // (level + 1)))
        strongest = strongest.sort_by([("src", "ascending"), ("dst", "ascending")])
        communities, links = communities - len(chosen), links - len(strongest)
        found.insert(0, _columns(chosen, level) | {"links": _lists(strongest)})
    return found


def _communities(result: Result, level: int) -> Frame:
    rows = with_text_ids(result, result.table("communities", level))
    return rows.rename({"community": "key", "top_member": "member"})


def _nodes(result: Result, edges: Frame) -> Frame:
    """A node's size is its weighted degree, summed in units so that the order does not matter."""
    largest = result.workspace.collect(
        result.table("communities", 1).select(nw.col("volume").max())
    )
    scale = 2.0 ** min(52 - math.frexp(largest["volume"][0].as_py() or 1)[1], 1000)
    units = (nw.col("weight") * scale).floor().cast(nw.Float64)
    ends = nw.concat([edges.select(id=nw.col(end), size=units) for end in ("src", "dst")])
    degrees = ends.group_by("id").agg(nw.col("size").sum())
    rows = extended(with_text_ids(result, result.table("membership", 1)), degrees, "id")
    size = nw.col("size").fill_null(0.0) / scale
    return rows.select(key="id", member="id", parent="community", size=size)


def _largest(rows: Frame, above: Frame | None, limit: int, level: int) -> Frame:
    order = ["-size", "key"]
    if above is None:
        return ordered(rows.with_columns(parent_place=nw.lit(-1)), order).head(limit)
    parents = above.select(parent="key", parent_place="place")
    rows = ranked(rows.join(parents, on="parent", how="inner"), ["parent"], order)
    rows = rows.with_columns(turn=nw.col("rank").clip(upper_bound=_FIRST_CHILDREN + 1))
    return ordered(rows, ["turn", *(order if level else ["parent_place", "rank"])]).head(limit)


def _placed(result: Result, rows: Frame, names: Frame | None) -> pa.Table:
    if names is None:
        rows = rows.with_columns(name=nw.lit(None, nw.String))
    else:
        rows = extended(rows, names.rename({"id": "member"}), "member")
    rows = rows.with_columns(nw.col("member", "name").str.slice(0, _LONGEST_TEXT))
    chosen = result.workspace.collect(rows).sort_by([("size", "descending"), ("key", "ascending")])
    return chosen.append_column("place", pa.array(np.arange(len(chosen))))


def _strongest(edges: Frame, chosen: Frame, limit: int) -> Frame:
    """Return the strongest links of each item that a view can show: to its siblings, and among a
    level's largest."""
    for end in ("src", "dst"):
        names = {"key": end, "place": f"{end}_place", "parent_place": f"{end}_parent"}
        edges = edges.join(chosen.rename(names), on=end, how="inner")
    links = edges.select(
        "weight",
        src="src_place",
        dst="dst_place",
        siblings=nw.col("src_parent") == nw.col("dst_parent"),
        is_minor=nw.max_horizontal("src_place", "dst_place") >= VIEW_SIZE,
    ).filter(nw.col("siblings") | ~nw.col("is_minor"))
    owned = nw.concat([links.with_columns(owner=nw.col(end)) for end in ("src", "dst")])
    best = ranked(owned, ["owner", "siblings"], ["-weight", "src", "dst"])
    best = best.filter(nw.col("rank") <= _LINKS_EACH)
    best = best.group_by("src", "dst", "weight", "is_minor").agg(nw.col("rank").min())
    best = ordered(best, ["is_minor", "rank", "src", "dst"]).head(limit)
    return best.select("src", "dst", "weight")


def _columns(chosen: pa.Table, level: int) -> dict[str, Any]:
    metrics = ["internal_weight", "volume", "conductance"] if level else []
    columns = _lists(chosen.select(["member", "size", *metrics]))
    columns["parent"] = chosen["parent_place"].to_pylist()
    if level:
        columns["id"] = chosen["key"].to_pylist()
    if chosen["name"].null_count < len(chosen):
        columns["name"] = chosen["name"].to_pylist()
    return columns


def _lists(table: pa.Table) -> dict[str, Any]:
    return {
        name: list(map(_short, values)) if pa.types.is_floating(table[name].type) else values
        for name, values in table.to_pydict().items()
    }


def _short(value: float) -> float:
    return int(value) if value.is_integer() and value < 1e15 else float(f"{value:.4g}")
