"""The hierarchy as the explorer page holds it. In Spark, the driver gets no more than the budget.

Layer 0 has the input nodes that `selection` chooses, and layer t their communities at level t. A
layer is a table by columns, largest first. An item's *place* is its row there, and columns such as
`parent` hold places.
"""

from dataclasses import dataclass
from typing import Any
from zlib import crc32

import narwhals as nw
import numpy as np
import pyarrow as pa

from hlp_spark.backends.columns import as_text
from hlp_spark.backends.frames import absent, extended, marked, ordered, ranked, translated
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.logs import announce
from hlp_spark.storage.result import Result
from hlp_spark.viewing import selection
from hlp_spark.viewing.selection import BEST_FIRST, NEIGHBOURS_LISTED, NODES_PER_HUB

VIEW_SIZE = 100
"""Circles that the page draws at once."""

_LINKS_EACH, _MARK_LENGTH = 30, 10


@dataclass(frozen=True)
class Budget:
    """About the most that a page holds: of four kinds of item, and of characters in one text."""

    nodes: int = 90_000
    links: int = 200_000
    superedges: int = 50_000
    values: int = 40_000
    characters: int = 500


@dataclass(frozen=True)
class Layers:
    """The items that a page holds, in memory. Each table has an item's `id`, `size` and `place`.

    The nodes also have their ids as `text`, and the columns of `selection.all_nodes`.
    """

    result: Result
    tables: list[pa.Table]

    @classmethod
    def of(cls, result: Result, nodes: Frame, count: int, wanted: list[Frame]) -> "Layers":
        """The arguments are those of `selection.chosen_nodes`."""
        announce("Choosing what the page holds")
        held = selection.chosen_nodes(result, nodes, count, wanted)
        rest = None if held is nodes else absent(nodes, held.select("id"))
        tables = [_placed(result, _with_marks(result, held))]
        for level in range(1, len(result.manifest.levels) + 1):
            rows = selection.table(result, "communities", level).rename({"community": "id"})
            rows = rows.join(held.select(id=f"level_{level}"), on="id", how="semi")
            if rest is None:
                rows = rows.with_columns(floor=nw.lit(0.0))
            else:
                floors = rest.select("size", id=f"level_{level}").group_by("id")
                rows = extended(rows, floors.agg(floor=nw.col("size").max()), "id")
            tables.append(_placed(result, rows.with_columns(nw.col("floor").fill_null(0.0))))
        return cls(result, tables)

    def places(self, layer: int) -> Frame:
        """Return (id, place, parent) on the result's back end."""
        rows = self._with_parents(layer).select("id", "place", "parent")
        return self.result.backend.lookup(rows.to_native(), len(rows))

    def columns(self, layer: int, budget: Budget) -> dict[str, Any]:
        """Return a layer as the page's script takes it.

        A community's `top` is the place of its top member. Its `floor` is the highest weighted
        degree among the members that the page lacks, so a list of members is true down to that.
        """
        rows = self._with_parents(layer)
        if layer == 0:
            found = _lists(rows.select("size", "degree", "parent"))
            found["id"] = shortened(rows["text"].to_list(), budget.characters)
            found["setAside"] = rows.filter("is_aside")["place"].to_list()
        else:
            members = nw.from_native(self.tables[0]).select("id", "place")
            rows = translated(rows, "top_member", members).rename({"top_member": "top"})
            names = "id", "size", "parent", "top", "floor", "internal_weight", "volume"
            found = _lists(rows.select(*names, nw.col("conductance").round(3)))
        return found | {"links": self._links(layer, budget)}

    def _with_parents(self, layer: int) -> Frame:
        rows = nw.from_native(self.tables[layer])
        if layer + 1 == len(self.tables):
            return rows.with_columns(parent=nw.lit(-1))
        rows = rows if layer else rows.with_columns(parent="level_1")
        above = nw.from_native(self.tables[layer + 1]).select("id", "place")
        return translated(rows, "parent", above)

    def _links(self, layer: int, budget: Budget) -> dict[str, Any] | None:
        """Return the links in the order of their sources, with a count for each source.

        None stands for the superedges of a page that has all edges, and so can add them up.
        """
        result, manifest = self.result, self.result.manifest
        if layer and len(self.tables[0]) == manifest.nodes and manifest.edges <= budget.links:
            return None
        edges = selection.table(result, *(("superedges", layer) if layer else ("edges",)))
        total = manifest.levels[layer - 1].superedges if layer else manifest.edges
        limit = max(budget.superedges // len(manifest.levels), 1) if layer else budget.links
        places = self.places(layer)
        for end in ENDS:
            names = {"id": end, "place": f"{end}_place", "parent": f"{end}_parent"}
            edges = edges.join(places.rename(names), on=end, how="inner")
        siblings = nw.col("src_parent") == nw.col("dst_parent")
        links = edges.select("weight", src="src_place", dst="dst_place", siblings=siblings)
        if total > limit:
            links = _strongest(links, VIEW_SIZE if layer else budget.nodes // NODES_PER_HUB, limit)
        found = nw.from_native(result.workspace.collect(links.select(*ENDS, "weight"))).sort(ENDS)
        counts = np.bincount(found["src"].to_numpy(), minlength=len(self.tables[layer]))
        lists = _lists(found.select("dst"))
        if layer or manifest.weighted:  # a superedge's weight only sets the width of a line
            lists |= _lists(found.select("weight"), 3 if layer else 15)
        return lists | {"counts": counts.tolist()}


def shortened(texts: list[Any], limit: int) -> list[Any]:
    """Replace the middle of each text that is too long by the whole text's checksum.

    The checksum keeps apart texts that have the same ends. `asHeld` in text.js does the same.
    """
    end = (limit - _MARK_LENGTH) // 2

    def cut(text: str) -> str:
        return f"{text[:end]}…{crc32(text.encode()):08x}…{text[-end:]}"

    return [cut(text) if text and len(text) > limit else text for text in texts]


def _with_marks(result: Result, nodes: Frame) -> Frame:
    rows = as_text(nodes.with_columns(text="id"), "text")
    if not result.place("set_aside").rows:
        return rows.with_columns(is_aside=nw.lit(False))
    return marked(rows, selection.table(result, "set_aside").select("id"), "is_aside")


def _placed(result: Result, rows: Frame) -> pa.Table:
    table = ordered(nw.from_native(result.workspace.collect(rows)), BEST_FIRST).to_native()
    return table.append_column("place", pa.array(np.arange(len(table))))


def _strongest(links: Frame, hubs: int, limit: int) -> Frame:
    """Take each item's strongest link to a sibling and to another item, then its second, and so on.

    The first items, `hubs` in number, come before that. Each keeps enough links to fill its list of
    neighbours, and all its links to the hubs that the page draws first.
    """
    owned = nw.concat(
        links.with_columns(owner=end, other=other) for end, other in (ENDS, ENDS[::-1])
    )
    best = ranked(owned, ["owner", "siblings"], ["-weight", "other", "src"])
    rank, is_hub = nw.col("rank"), nw.col("owner") < hubs
    is_sure = is_hub & ((rank <= NEIGHBOURS_LISTED) | (nw.col("other") < min(hubs, VIEW_SIZE)))
    best = best.with_columns(rank=nw.when(is_sure).then(0).otherwise(rank))
    best = best.filter(rank <= _LINKS_EACH).group_by(*ENDS, "weight").agg(rank.min())
    return ordered(best, ["rank", *ENDS]).head(limit)


def _lists(rows: Frame, digits: int = 15) -> dict[str, Any]:
    """Return each column as a list. Doubles keep so many `digits`; whole ones become integers."""

    def short(value: float) -> float:
        rounded = float(f"{value:.{digits}g}")
        return int(rounded) if rounded.is_integer() and rounded < 1e15 else rounded

    table = rows.to_native()
    return {
        name: list(map(short, values)) if pa.types.is_floating(table[name].type) else values
        for name, values in table.to_pydict().items()
    }
