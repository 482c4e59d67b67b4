"""One level's labels after a change: wake the nodes it touches, and split what it tore apart.

`nodes` has the engine's number as node; an input node's or a community's id as name; the earlier
community as before; size; and is_pinned.
"""

from dataclasses import dataclass, replace

import narwhals as nw

from hlp_spark.algorithm.graph import Graph, Propagation, Step
from hlp_spark.frames import Frame, extended, marked
from hlp_spark.options import Options
from hlp_spark.spark.parquet import Rows
from hlp_spark.update.difference import Difference
from hlp_spark.update.tables import Tables


@dataclass(frozen=True)
class Relabeller:
    options: Options
    tables: Tables
    has_pins: bool

    def run(self, graph: Graph, step: Step, nodes: Frame, difference: Difference) -> Propagation:
        start = self.tables.kept(self._start(nodes, difference, step.level))
        found = graph.propagate_frontier(step, start.drop("before").to_native())
        labels = self.tables.of(found.labels)
        fragile, count = self.tables.counted(self._fragile(start, labels, difference))
        return replace(found, labels=self._split(graph, labels, fragile)) if count else found

    def run_within(
        self, graph: Graph, step: Step, nodes: Frame, difference: Difference, partition: Rows
    ) -> Propagation:
        """The same inside the parts of a `partition`. A community that it cuts starts as several,
        and all but the largest of those are woken."""
        rows = extended(nodes, self.tables.of(partition).rename({"label": "part"}), "node")
        groups = rows.drop_nulls("before").group_by("before", "part")
        groups = groups.agg(least=nw.col("node").min(), held=nw.col("size").sum())
        groups = extended(
            groups, groups.group_by("before").agg(most=nw.col("held").max()), "before"
        )
        rows = marked(rows, difference.touched, "awake").join(
            groups, on=["before", "part"], how="left"
        )
        is_astray = (nw.col("held") < nw.col("most")) | (nw.col("held") == nw.col("size"))
        start = rows.select(
            "node",
            label=nw.coalesce("least", "node"),
            awake=is_astray.fill_null(True) | nw.col("awake"),
            inertia=nw.lit(False),
        )
        found = graph.propagate_frontier(step, self.tables.kept(start).to_native(), partition)
        return replace(found, labels=graph.components(found.labels))

    def _start(self, nodes: Frame, difference: Difference, level: int) -> Frame:
        """Return (node, before, label, awake, inertia). A label is the smallest node that holds it.

        On a supergraph, votes alone tend to flood, and a run often stops a flood half way. Without
        inertia, the least change would let the flood go on.
        """
        if level > 1 and self.has_pins:
            nodes = _with_pins_apart(nodes)
        groups = nodes.group_by("before").agg(least=nw.col("node").min(), held=nw.col("size").sum())
        rows = extended(
            marked(nodes, difference.touched, "awake"), groups.drop_nulls("before"), "before"
        )
        # Members may have grown. A community that is now too large starts again from its parts.
        is_full = nw.col("held").fill_null(0) > (self.options.max_size or 2**62)
        is_alone = is_full | nw.col("before").is_null()
        has_company = ~is_alone & (nw.col("held").fill_null(0) > nw.col("size"))
        return rows.select(
            "node",
            "before",
            label=nw.when(is_alone).then("node").otherwise("least"),
            awake=is_full | nw.col("awake"),
            inertia=has_company & nw.lit(level > 1 and not self.options.has_objective),
        )

    def _fragile(self, start: Frame, labels: Frame, difference: Difference) -> Frame:
        """Return the labels that may have fallen apart."""
        found = [marked(start, difference.torn, "is_torn").filter("is_torn").select("label")]
        if self.options.splits_labels:
            both = extended(start, labels.rename({"label": "now"}), "node")
            moved = both.filter(nw.col("label") != nw.col("now"))
            found += [moved.select("label"), moved.select(label=nw.col("now"))]
        return nw.concat(found).unique()

    def _split(self, graph: Graph, labels: Frame, fragile: Frame) -> Rows:
        """Give each connected part of a `fragile` label a label of its own."""
        rows, is_fragile = marked(labels, fragile, "is_fragile"), nw.col("is_fragile")
        parts = graph.components(
            rows.select("node", label=nw.when(is_fragile).then("label")).to_native()
        )
        rows = extended(rows, self.tables.of(parts).rename({"label": "part"}), "node")
        rows = extended(rows, rows.group_by("label").agg(whole=nw.col("part").min()), "label")
        found = rows.select("node", label=nw.when(is_fragile).then("part").otherwise("whole"))
        return self.tables.kept(found).to_native()


def _with_pins_apart(nodes: Frame) -> Frame:
    """A pinned community may have the id of one from another parent, which has its own pin."""
    pinned = nodes.filter("is_pinned").drop_nulls("before")
    rows = extended(nodes, pinned.group_by("before").agg(first=nw.col("node").min()), "before")
    is_second = nw.col("is_pinned") & (nw.col("node") != nw.col("first")).fill_null(False)
    return rows.with_columns(before=nw.when(~is_second).then("before")).drop("first")
