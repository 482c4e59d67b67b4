"""One level's labels after a change: move the nodes that have a cause, and split what fell apart.

The functions here take a frame of `nodes`, with a row for each node of the level's graph:

    node        the engine's number
    size        the input nodes inside it
    before      the earlier community in which it starts, or null
    is_new      whether it was not in that community, but is put there now
    is_due      whether it is free to move: see `churn`
    is_touched  whether one of its edges came, went, or changed its votes
    is_torn     whether it lost an edge inside its community
    anchor      null unless it is pinned; the nodes that share a pinned label have the same
"""

from dataclasses import dataclass, replace

import narwhals as nw

from hlp_spark.algorithm.absorbing import absorbed
from hlp_spark.algorithm.graph import Graph, Propagation, Step
from hlp_spark.algorithm.leaves import divisions
from hlp_spark.algorithm.levels import Run
from hlp_spark.backends.frames import all_rows, extended, marked
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame, Rows
from hlp_spark.update.splitting import split


@dataclass(frozen=True)
class Relabeller:
    """Finds labels that differ from the earlier communities only where the change calls for it."""

    run: Run
    backend: Backend
    has_pins: bool

    def relabel(
        self, graph: Graph, step: Step, nodes: Frame, partition: Rows | None = None
    ) -> Propagation:
        """Return the new labels, which stay inside the parts of a `partition` if there is one.

        The nodes that are due move first. In the input graph their neighbours may follow, but only
        for a clear lead. In a supergraph they may not, as one such move can carry most of the
        graph. A second round then finds a place for the nodes that the first left on their own.
        """
        rows = self.backend.materialized(self._start(nodes, step, partition))
        found, stranded = self._round(graph, step, rows, partition)
        if stranded is None:
            return found
        no, is_resting = nw.lit(False), ~nw.col("awake")
        rows = extended(rows.drop("label", "awake"), self.backend.frame(found.labels), "node")
        rows = marked(rows, stranded, "awake")
        rows = rows.with_columns(inertia=is_resting, is_new=no, is_torn=no)
        again, _ = self._round(graph, step, self.backend.materialized(rows), partition)
        iterations = max(found.iterations, again.iterations)
        return Propagation(again.labels, iterations, found.converged and again.converged)

    def of_least_size(
        self, graph: Graph, step: Step, nodes: Frame, labels: Rows, partition: Rows | None = None
    ) -> Rows:
        """Apply `min_size` to the input graph's communities, unless they are just as they were."""
        if (min_size := self.run.options.min_size) is None or step.level > 1:
            return labels
        rows = extended(nodes, self.backend.frame(labels), "node")
        small, count = self.backend.counted(_changed(rows, nw.col("len") < min_size))
        if count == 0:
            return labels
        rows = marked(rows, small, "may_move")
        frozen = _frozen(graph, rows, nw.col("may_move"))
        return absorbed(frozen, labels, step, self.run, partition)

    def of_leaf_size(self, graph: Graph, nodes: Frame, labels: Rows) -> Rows:
        """Divide the input graph's communities above `leaf_size`, unless they are as they were."""
        rows, node = extended(nodes, self.backend.frame(labels), "node"), nw.col("node")
        large, count = self.backend.counted(
            _changed(rows, nw.col("len") > self.run.options.leaf_size)
        )
        if count == 0:
            return labels
        least = rows.join(large, "label", "semi").group_by("label").agg(least=node.min())
        rows = self.backend.materialized(extended(rows.select("node", "label"), least, "label"))
        only_large = rows.select("node", label=nw.coalesce("least", "node")).to_native()
        parts, _ = divisions(graph, self.run, only_large, "update")[-1]
        rows = extended(rows.select("node", "least"), self.backend.frame(parts), "node")
        part = nw.when(nw.col("least").is_null()).then(nw.lit(0, nw.Int64)).otherwise("label")
        return graph.overlaid(labels, rows.select("node", label=part).to_native())

    def _start(self, nodes: Frame, step: Step, partition: Rows | None) -> Frame:
        """Add what `Graph.propagate_frontier` and `split` take. A label is its smallest node."""
        options, groups, before = self.run.options, ["before"], nw.col("before")
        if self.has_pins:
            nodes = _with_pins_together(nodes) if step.level == 1 else _with_pins_apart(nodes)
        if partition is not None:
            nodes = extended(nodes, self.backend.frame(partition).rename({"label": "part"}), "node")
            groups.append("part")
        sums = nodes.drop_nulls("before").group_by(groups)
        sums = sums.agg(least=nw.col("node").min(), held=nw.col("size").sum())
        if partition is None:
            rows = extended(nodes, sums, "before").with_columns(most=nw.col("held"))
        else:  # a community that the partition cuts starts as several
            sums = extended(sums, sums.group_by("before").agg(most=nw.col("held").max()), "before")
            rows = nodes.join(sums, on=groups, how="left")

        held = nw.col("held").fill_null(0)
        # Members may have grown. A community that is now too large starts again from its parts.
        is_full = held > (options.max_size or 2**62)
        is_alone = is_full | before.is_null()
        awake = nw.col("is_due") | is_full | (held < nw.col("most").fill_null(0))
        # On a supergraph, votes alone tend to flood, so there even a due node needs a clear lead.
        floods = nw.lit(step.level > 1 and not options.has_objective)
        return rows.select(
            "node",
            "size",
            "anchor",
            "is_new",
            is_torn=nw.col("is_torn") | nw.lit(partition is not None),
            label=nw.when(is_alone).then(nw.coalesce("anchor", "node")).otherwise("least"),
            awake=awake,
            inertia=~awake | (floods & ~is_alone & (held > nw.col("size"))),
            is_minor=~is_alone & (2 * nw.col("size") <= held),
        )

    def _round(
        self, graph: Graph, step: Step, rows: Frame, partition: Rows | None
    ) -> tuple[Propagation, Frame | None]:
        """Move and split once. Also return the nodes that this left on their own, if any."""
        start = rows.select("node", "label", "awake", "inertia")
        found = Propagation(start.select("node", "label").to_native(), 1, converged=True)
        if all_rows(start.filter("awake").head(1)):
            moving = graph if step.level == 1 else _frozen(graph, rows, nw.col("awake"))
            found = moving.propagate_frontier(step, start.to_native(), partition)
        rows = extended(rows.rename({"label": "first"}), self.backend.frame(found.labels), "node")
        is_connected = self.run.options.splits_labels
        labels, stranded = split(graph, rows, self.backend, were_connected=is_connected)
        return replace(found, labels=labels.to_native()), stranded


def _changed(nodes: Frame, has_size: nw.Expr) -> Frame:
    """Return the labels whose members or edges have changed, and whose count `len` is as asked."""
    pieces = nodes.drop_nulls("before").group_by("before", "label").agg(nw.len())
    pieces = extended(pieces, pieces.group_by("before").agg(pieces=nw.len()), "before")
    changed = [
        pieces.filter(nw.col("pieces") > 1),
        pieces.group_by("label").agg(nw.len()).filter(nw.col("len") > 1),
        nodes.filter(nw.col("is_touched") | nw.col("is_new")),
    ]
    sized = nodes.group_by("label").agg(nw.len()).filter(has_size).select("label")
    return sized.join(nw.concat(one.select("label") for one in changed), "label", "semi")


def _frozen(graph: Graph, nodes: Frame, may_move: nw.Expr) -> Graph:
    """Return the graph with a pin on each node that may not move, or has a pin of the user's."""
    held = nodes.filter(~may_move | ~nw.col("anchor").is_null())
    return graph.pinned(held.select("node", label=nw.col("node")).to_native())


def _with_pins_together(nodes: Frame) -> Frame:
    """Put a new node that is pinned into the community that has its label."""
    homes = nodes.drop_nulls("anchor").group_by("anchor").agg(home=nw.col("before").max())
    rows = extended(nodes, homes, "anchor")
    return rows.with_columns(before=nw.coalesce("before", "home")).drop("home")


def _with_pins_apart(nodes: Frame) -> Frame:
    """A pinned community may have the id of one from another parent, which has its own pin."""
    pinned = nodes.drop_nulls(["anchor", "before"])
    firsts = pinned.group_by("before").agg(first=nw.col("node").min(), pins=nw.len())
    rows = extended(nodes, firsts, "before")
    is_second = (nw.col("anchor") != nw.col("first")).fill_null(False)
    is_torn = nw.col("is_torn") | (nw.col("pins") > 1).fill_null(False)
    rows = rows.with_columns(before=nw.when(~is_second).then("before"), is_torn=is_torn)
    return rows.drop("first", "pins")
