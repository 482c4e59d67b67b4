"""One level's labels after a change: wake the nodes it touches, and split what it tore apart."""

from dataclasses import dataclass, replace

import narwhals as nw

from hlp_spark.algorithm.graph import Graph, Propagation, Step
from hlp_spark.options import Options
from hlp_spark.update.tables import Frame, Tables, ends, least, translated


@dataclass(frozen=True)
class Difference:
    """How a graph's edges (src, dst) differ from before, by the names of their ends."""

    lost: Frame
    changed: Frame
    """Edges that are new, or whose votes are."""

    @classmethod
    def between(cls, earlier: Frame, now: Frame, options: Options, tables: Tables) -> "Difference":
        pair = ["src", "dst"]
        lost = earlier.select(*pair).join(now, on=pair, how="anti")
        changed = now.join(
            earlier, on=[*pair, "weight"] if options.weighs_votes else pair, how="anti"
        )
        return cls(tables.kept(lost), changed.select(*pair))


class Relabeller:
    def __init__(self, options: Options, tables: Tables) -> None:
        self._options, self._tables = options, tables

    def run(
        self,
        graph: Graph,
        step: Step,
        nodes: Frame,
        parents: Frame,
        difference: Difference,
    ) -> Propagation:
        """`nodes` has (node, name, size), and `parents` (name, before) for the earlier nodes."""
        start = self._tables.kept(self._start(nodes, parents, difference, step.level))
        found = graph.propagate_frontier(step, start.drop("before").to_native())
        labels = self._tables.of(found.labels)
        fragile, count = self._tables.counted(self._fragile(start, labels, parents, difference))
        if count == 0:
            return found
        suspects = translated(labels, "label", fragile.select("label", same=nw.col("label")))
        parts = graph.components(suspects.to_native())
        parts = self._tables.of(parts).rename({"label": "part"})
        parts = parts.join(suspects.drop_nulls("label").select("node"), on="node", how="semi")
        rows = labels.join(parts, on="node", how="left")
        rows = least(rows.with_columns(nw.col("part").fill_null(0)), "node", ["label", "part"])
        labels = self._tables.kept(rows.select("node", label=nw.col("least")))
        return replace(found, labels=labels.to_native())

    def _start(self, nodes: Frame, parents: Frame, difference: Difference, level: int) -> Frame:
        """Return (node, before, label, awake, inertia). A label is the smallest node that holds it.

        On a supergraph, votes alone tend to flood, and a run often stops a flood half way. Without
        inertia, the least change would let the flood go on.
        """
        touched = ends(nw.concat([difference.lost, difference.changed]))
        rows = nodes.join(touched.with_columns(awake=nw.lit(True)), on="name", how="left")
        rows = rows.join(parents, on="name", how="left")
        groups = rows.group_by("before").agg(least=nw.col("node").min(), held=nw.col("size").sum())
        rows = rows.join(groups, on="before", how="left")
        # Members may have grown. A community that is now too large starts again from its parts.
        is_full = nw.col("held").fill_null(0) > (self._options.max_size or 2**62)
        is_alone = is_full | nw.col("before").is_null()
        has_company = ~is_alone & (nw.col("held").fill_null(0) > nw.col("size"))
        return rows.select(
            "node",
            "before",
            label=nw.when(is_alone).then("node").otherwise("least"),
            awake=is_full | ~nw.col("awake").is_null(),
            inertia=has_company & nw.lit(level > 1 and not self._options.has_objective),
        )

    def _fragile(
        self, start: Frame, labels: Frame, parents: Frame, difference: Difference
    ) -> Frame:
        """Return the labels that may have fallen apart."""
        lost = translated(translated(difference.lost, "src", parents), "dst", parents)
        torn = lost.filter(nw.col("src") == nw.col("dst")).select(before=nw.col("src"))
        found = [start.join(torn, on="before", how="semi").select("label")]
        if self._options.splits_labels:
            both = start.join(labels.rename({"label": "now"}), on="node", how="inner")
            moved = both.filter(nw.col("label") != nw.col("now"))
            found += [moved.select("label"), moved.select(label=nw.col("now"))]
        return nw.concat(found).unique()
