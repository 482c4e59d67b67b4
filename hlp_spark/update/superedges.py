"""A level's new superedges, in the communities' ids, and how they differ from the earlier ones.

Where few nodes have moved, the earlier superedges are corrected. Otherwise the engine contracts the
graph, and the two tables are compared. The rows are the same.
"""

from dataclasses import dataclass, replace

import narwhals as nw

from hlp_spark.backends import parquet
from hlp_spark.backends.columns import as_weights, in_units
from hlp_spark.backends.frames import absent, extended, translated
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame, Rows
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.engines.stored import StoredEdges
from hlp_spark.options import Options
from hlp_spark.storage.result import table_folder
from hlp_spark.update.difference import Difference
from hlp_spark.update.ends import ends, in_order
from hlp_spark.update.rewriting import rewriting
from hlp_spark.update.stored_hierarchy import StoredHierarchy

EXACT_UNITS = 2**51
"""Fewer units than this come back unchanged from a stored double."""


def gains(delta: Frame, near: Frame, homes: Frame, parents: Frame, directed: bool) -> Frame:
    """Return what each pair of communities gains, as a `Difference.delta`.

    `homes` has (node, name, before, after) for the nodes, and `near` the edges of those that moved.
    What the graph gained is first booked to the earlier communities; then those edges move over.
    """
    homes = homes.with_columns(before=nw.coalesce("before", "after"))
    named = nw.concat([homes.select("name", "before"), _gone(delta, homes, parents)])
    rows = [
        _between(delta, named),
        _between(near, homes.select("node", "after")),
        _between(near, homes.select("node", "before")).with_columns(nw.col("edges", "weight") * -1),
    ]
    pairs = in_order(nw.concat(rows).filter(nw.col("src") != nw.col("dst")), directed)
    sums = pairs.group_by(ENDS).agg(nw.col("edges", "weight").sum())
    return sums.filter((nw.col("edges") != 0) | (nw.col("weight") != 0))


def _gone(delta: Frame, homes: Frame, parents: Frame) -> Frame:
    """Return (name, before) for the ends that are no longer nodes."""
    return extended(absent(ends(delta), homes.select("name")), parents, "name")


def _between(edges: Frame, homes: Frame) -> Frame:
    rows = translated(translated(edges, "src", homes), "dst", homes)
    return rows.select(*ENDS, "edges", "weight")


@dataclass(frozen=True)
class SuperedgeWriter:
    """Writes each level's superedges, and returns how they differ from the earlier ones."""

    earlier: StoredHierarchy
    options: Options
    backend: Backend
    folder: Folder

    def correct(self, level: int, delta: Frame) -> tuple[StoredEdges, Difference]:
        """Write the earlier superedges plus `delta`, which is in memory."""
        stored, target = self.earlier.edges(level), table_folder(self.folder, "superedges", level)
        copy = rewriting(stored, delta.select(ENDS), len(delta), target, self.backend)
        found = copy.found.rename({"edges": "had", "weight": "held"})
        known = in_units(delta.join(found, on=ENDS, how="left"), "held", stored.scale)
        edges = nw.col("had").fill_null(0) + nw.col("edges")
        weight = nw.col("held") + nw.col("weight")
        rows = known.filter(edges > 0).select(*ENDS, edges=edges, weight=weight)
        copy.finish(as_weights(rows, "weight", stored.scale))

        is_changed = nw.col("had").is_null()
        if self.options.weighs_votes:
            is_changed = is_changed | (nw.col("weight") != 0)
        lost, changed = known.filter(edges == 0), known.filter(is_changed)
        difference = Difference.of(
            lost, changed, self.earlier.parents(level + 1), self.backend, delta
        )
        count = stored.rows - len(found) + len(rows)
        return replace(stored, folder=target, rows=count, preloaded=copy.written), difference

    def write(self, level: int, edges: Rows, names: Frame, *, in_memory: bool) -> Difference:
        """Write an engine's superedges. Those of a graph that is not `in_memory` stay in Spark."""
        wide = self.backend if in_memory else self.backend.workspace.spark
        names = wide.frame(names)
        now = translated(translated(wide.frame(edges), "src", names), "dst", names)
        now = wide.materialized(in_order(now, self.options.directed))
        parquet.write(now.to_native(), table_folder(self.folder, "superedges", level))
        return self.compare(level, now, wide)

    def compare(self, level: int, now: Frame, wide: Backend) -> Difference:
        before, parents = self.earlier.superedges(level, wide), self.earlier.parents(level + 1)
        votes = [*ENDS, "weight"] if self.options.weighs_votes else ENDS
        lost = wide.materialized(before.select(ENDS).join(now, on=ENDS, how="anti"))
        changed = now.join(before, on=votes, how="anti")
        return Difference.of(lost, changed, wide.frame(parents), self.backend)
