"""From an engine's rows, with their keys and units, to the tables that users read."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.algorithm.graph import Contraction, Graph, InputStats
from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.parquet import Rows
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
        self._folder, self._scale, self._change = folder, stats.scale, change
        self._on_spark = _SparkTables(stats)
        self._in_memory = _ArrowTables(stats)

    def write_edges(self, edges: Rows) -> None:
        self._write(edges, "edges")

    def write_level(self, level: int, contraction: Contraction) -> None:
        self.write_children(level, contraction)
        self._write(contraction.supergraph.edges(self._scale), "superedges", level)

    def write_children(self, level: int, contraction: Contraction) -> None:
        children: Any = contraction.children
        tables = self._tables_for(children)
        if level == 1:
            self._write(tables.membership(children), "membership", level)
        else:
            self._write(tables.communities(children), "communities", level - 1)

    def write_top(self, level: int, supergraph: Graph) -> None:
        nodes: Any = supergraph.nodes
        tables = self._tables_for(nodes)
        self._write(tables.communities(tables.orphans(nodes)), "communities", level)

    def _tables_for(self, nodes: Rows) -> "_SparkTables | _ArrowTables":
        return self._in_memory if isinstance(nodes, pa.Table) else self._on_spark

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
        elif table.name not in ("edges", "node_churn"):
            table.delete()


class _SparkTables:
    def __init__(self, stats: InputStats) -> None:
        self._stats = stats

    def membership(self, children: DataFrame) -> DataFrame:
        return children.select(F.col("top_member").alias("id"), F.col("parent").alias("community"))

    def orphans(self, nodes: DataFrame) -> DataFrame:
        return nodes.withColumn("parent", F.lit(None).cast("long"))

    def communities(self, children: DataFrame) -> DataFrame:
        volume = F.col("volume")
        cut = volume - 2 * F.col("internal")
        smaller_side = F.least(volume, 2 * self._stats.weight - volume)
        return children.select(
            F.col("node").alias("community"),
            "parent",
            "size",
            (F.col("internal") / self._stats.scale).alias("internal_weight"),
            (volume / self._stats.scale).alias("volume"),
            (cut / F.greatest(smaller_side, F.lit(1))).alias("conductance"),
            "top_member",
        )


class _ArrowTables:
    def __init__(self, stats: InputStats) -> None:
        self._stats = stats

    def membership(self, children: pa.Table) -> pa.Table:
        return pa.table({"id": children["top_member"], "community": children["parent"]})

    def orphans(self, nodes: pa.Table) -> pa.Table:
        return nodes.append_column("parent", pa.nulls(nodes.num_rows, pa.int64()))

    def communities(self, children: pa.Table) -> pa.Table:
        internal, volume = children["internal"].to_numpy(), children["volume"].to_numpy()
        smaller_side = np.minimum(volume, 2 * self._stats.weight - volume)
        return pa.table(
            {
                "community": children["node"],
                "parent": children["parent"],
                "size": children["size"],
                "internal_weight": internal / self._stats.scale,
                "volume": volume / self._stats.scale,
                "conductance": (volume - 2 * internal) / np.maximum(smaller_side, 1),
                "top_member": children["top_member"],
            }
        )
