"""From an engine's rows, with their keys and units, to the tables that users read."""

from collections.abc import Callable

import narwhals as nw
import pyarrow as pa

from hlp_spark.algorithm.graph import Contraction, Graph, InputStats
from hlp_spark.backends import parquet
from hlp_spark.backends.columns import as_weights, try_cast
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame, Rows
from hlp_spark.storage.result import table_folder


class LevelWriter:
    """Writes the compact form. A level's communities wait for the next level: their parents."""

    def __init__(
        self,
        folder: Folder,
        stats: InputStats,
        change: Callable[[Rows, str, int], Rows] | None = None,
    ) -> None:
        """`change` is given the rows, the table's name and the level before they are written."""
        self._folder, self._stats, self._change = folder, stats, change

    def write_edges(self, edges: Rows) -> None:
        self._write(edges, "edges")

    def write_level(self, level: int, contraction: Contraction) -> None:
        self.write_children(level, contraction)
        self._write(contraction.supergraph.edges(self._stats.scale), "superedges", level)

    def write_children(self, level: int, contraction: Contraction) -> None:
        """Write what a level has grouped: the input's nodes, or the communities of the last."""
        children = nw.from_native(contraction.children)
        if level == 1:
            self._write(children.select(id="top_member", community="parent"), "membership", level)
        else:
            self._write(self._communities(children), "communities", level - 1)

    def write_top(self, level: int, supergraph: Graph) -> None:
        nodes = nw.from_native(supergraph.nodes).with_columns(parent=nw.lit(None, nw.Int64))
        self._write(self._communities(nodes), "communities", level)

    def _communities(self, children: Frame) -> Frame:
        volume, scale = nw.col("volume"), self._stats.scale
        smaller_side = nw.min_horizontal(volume, 2 * self._stats.weight - volume).clip(1)
        rows = children.with_columns(cut=volume - 2 * nw.col("internal"), side=smaller_side)
        rows = try_cast(try_cast(rows, "cut", pa.float64()), "side", pa.float64())
        return as_weights(as_weights(rows, "internal", scale), "volume", scale).select(
            community="node",
            parent="parent",
            size="size",
            internal_weight="internal",
            volume=volume,
            conductance=nw.col("cut") / nw.col("side"),
            top_member="top_member",
        )

    def _write(self, rows: Rows, table: str, level: int | None = None) -> None:
        if self._change is not None and level is not None:
            rows = self._change(rows, table, level)
        parquet.write(rows, table_folder(self._folder, table, level))


def keep_only(folder: Folder, levels: int) -> None:
    """Delete what was written after this many levels were."""
    kept = {"membership": 1, "communities": levels - 1, "superedges": levels, "changes": levels}
    for table in folder.children():
        if table.name in kept:
            for part in table.children():
                if int(part.name.removeprefix("level=")) > kept[table.name]:
                    part.delete()
        elif table.name not in ("edges", "node_churn", "set_aside"):
            table.delete()
