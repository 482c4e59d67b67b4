"""The loop over levels of an update: each starts from its earlier labels."""

from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import narwhals as nw

from hlp_spark.algorithm.graph import Contraction, Graph, InputStats, Propagation, Step
from hlp_spark.algorithm.levels import FoundLevel, Run, level_step
from hlp_spark.algorithm.metrics import Level, measure
from hlp_spark.backends.frames import absent, all_rows, extended, marked, translated
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame, Rows
from hlp_spark.engines.auto import Engines
from hlp_spark.errors import counted
from hlp_spark.level_writing import log_level
from hlp_spark.logs import announce, label_jobs
from hlp_spark.options import Options
from hlp_spark.storage.writer import LevelWriter
from hlp_spark.update import superedges
from hlp_spark.update.churn import due_communities
from hlp_spark.update.difference import Difference
from hlp_spark.update.naming import Namer
from hlp_spark.update.partition import Review, Reviser
from hlp_spark.update.relabel import Relabeller
from hlp_spark.update.stored_hierarchy import StoredHierarchy


class LevelUpdater:
    """Writes the levels of the new result, in the compact form.

    It starts at level 1 after `begin`, or above the levels that `resuming.restore` has put back.

    Attributes:
        difference: That of the graph which is next to be grouped.
        churn: The earlier communities', as `churn.community_churn` returns it.
        partition: Under an objective, the labels of that graph in which the levels nest.
        unreviewed: The share of the graph's weight that has changed since the last review.
    """

    def __init__(
        self,
        earlier: StoredHierarchy,
        removed: Frame,
        stats: InputStats,
        options: Options,
        engines: Engines,
        backend: Backend,
        folder: Folder,
    ) -> None:
        self._earlier, self._engines, self._backend = earlier, engines, backend
        self._run = Run(stats, options, engines.place, "update")
        # Such levels each have a purpose of their own, so none comes or goes.
        self._keeps_levels = options.finds_scales or options.leaf_size is not None
        self._partition_level = earlier.top
        if options.finds_scales:
            self._partition_level = 1 + sum(
                one.resolution is None for one in earlier.manifest.levels
            )
        self.namer = Namer(earlier, removed, backend, folder)
        self.superedges = superedges.SuperedgeWriter(earlier, options, backend, folder)
        self._writer = LevelWriter(folder, stats, self.namer.renamed)
        self._nodes: Frame = None
        self._started = perf_counter()
        self.levels: list[Level] = []
        self.difference: Difference
        self.churn: Frame = None
        self.partition: Rows | None = None
        self.unreviewed = 0.0

    def begin(
        self, graph: Graph, due: Frame, anchors: Rows | None, unreviewed: float
    ) -> Review | None:
        """Take up the input graph, and under an objective revise its top partition.

        `due` has the nodes that are, as name, and `anchors` are those of the graph's pins.
        """
        nodes = self._backend.frame(graph.nodes).select("node", "size", name=nw.col("top_member"))
        if anchors is None:
            nodes = nodes.with_columns(anchor=nw.lit(None, nw.Int64))
        else:
            nodes = extended(
                nodes, self._backend.frame(anchors).rename({"label": "anchor"}), "node"
            )
        self._nodes = self._backend.materialized(self._compared(marked(nodes, due, "is_due"), 1))
        self.unreviewed = unreviewed
        if not self._run.options.has_objective or self.difference.is_empty(self._backend):
            return None
        self.partition, review = self._revised(graph, 1, self._partition_level)
        return review

    def run(self, graph: Graph) -> Iterator[Graph]:
        """Write the levels above `levels`, and yield the supergraph after each.

        Unlike a run, an update also writes a level that merges nothing if a higher one does merge.
        Otherwise that one would change its number, and with it every id.
        """
        is_last = False
        while not is_last and not self._is_top(graph):
            number = len(self.levels) + 1
            step = level_step(graph, number, self._relabeller(number).run)
            announce(f"{step}: propagating labels on {counted(graph.edge_count, 'edge')}")
            if step.level > 1:
                self._nodes = self._backend.materialized(self._supernodes(graph, step.level))
            found = self._relabelled(graph, step)
            is_last = self._is_needless(graph, step, found.labels)
            if is_last and step.level > 1:
                break
            label_jobs(f"{step}, contraction")
            contraction = self._contracted(graph, found.labels, step.level)
            if self._keeps_levels and step.level >= self._partition_level:
                self.partition = None
            elif self.partition is not None:
                self.partition = contraction.raised(self.partition)
            self._writer.write_children(step.level, contraction)
            level = FoundLevel(graph, found, contraction, *self._scale(step.level))
            self.levels.append(
                measure(level, step.level, self._run, perf_counter() - self._started)
            )
            graph, self._started = contraction.supergraph, perf_counter()
            if not is_last:
                yield graph
            log_level(self.levels[-1])
        self._writer.write_top(len(self.levels), graph)
        self.namer.record_lost_levels()

    def _is_top(self, supergraph: Graph) -> bool:
        done = len(self.levels)
        if self._keeps_levels:
            return done == self._earlier.top
        return done == self._run.options.max_levels or (done > 0 and supergraph.edge_count == 0)

    def _scale(self, level: int) -> tuple[float | None, float | None]:
        """Return a level's resolution and persistence, which stay what the first run found."""
        earlier = self._earlier.manifest.levels[min(level, self._earlier.top) - 1]
        return earlier.resolution, earlier.persistence

    def _relabeller(self, level: int) -> Relabeller:
        """A level without a resolution of its own moves its nodes at the partition's."""
        run = self._run
        if run.options.finds_scales:
            run = run.using(resolution=self._scale(max(level, self._partition_level))[0])
        return Relabeller(run, self._backend, self._earlier.manifest.pins is not None)

    def _revised(self, graph: Graph, first: int, last: int) -> tuple[Rows, Review | None]:
        """Return the partition for level `last`, as labels of the graph that `first` groups."""
        levels, relabeller = range(first, last + 1), self._relabeller(last)
        reviser = Reviser(graph, self._nodes, self._earlier, levels, self.churn, relabeller)
        return reviser.revised(self.unreviewed)

    def _relabelled(self, graph: Graph, step: Step) -> Propagation:
        options, level, partition = self._run.options, step.level, self.partition
        if options.finds_scales and level > self._partition_level:
            partition, _ = self._revised(graph, level, level)
        # The partition stays at the level that it had, so that its communities keep their ids.
        # Where max_levels has cut the levels short, it lies above the top.
        is_cut_short = self._earlier.top == options.max_levels and not self._keeps_levels
        if partition is not None and level >= self._partition_level and not is_cut_short:
            return Propagation(graph.components(partition), 1, converged=True)

        relabeller, nodes = self._relabeller(level), self._nodes
        divides = options.leaf_size is not None and level < self._partition_level
        if divides and level > 1:  # at the partition's resolution, a part would join any neighbour
            nodes = nodes.with_columns(is_due=nw.col("before").is_null())
        found = relabeller.relabel(graph, step, nodes, partition)
        labels = relabeller.of_least_size(graph, step, nodes, found.labels, partition)
        if divides and level == 1:
            labels = relabeller.of_leaf_size(graph, nodes, labels)
        return replace(found, labels=labels)

    def _is_needless(self, graph: Graph, step: Step, labels: Rows) -> bool:
        """Whether neither this level nor any above it merges anything."""
        if self._keeps_levels:
            return False
        return self._is_all_alone(graph, labels) and not self._merges_above(graph, step)

    def _is_all_alone(self, graph: Graph, labels: Rows) -> bool:
        distinct = self._backend.frame(labels).select("label").unique()
        return all_rows(distinct.select(nw.len())) == [(graph.node_count,)]

    def _merges_above(self, graph: Graph, step: Step) -> bool:
        """Whether two linked nodes share a community at the top level, which is above this one."""
        if step.level >= self._earlier.top:
            return False
        top = self.partition
        if top is None:
            homes = self._nodes.select("node", label=nw.col("before"))
            top = self._earlier.raised(homes, "label", step.level).to_native()
        return not self._is_all_alone(graph, graph.components(top))

    def _supernodes(self, graph: Graph, level: int) -> Frame:
        """Return the nodes of a supergraph as `relabel` takes them.

        One that split off starts in the parent of the community that it came from.
        """
        earlier, node, below = self._earlier, nw.col("node"), level - 1
        nodes = self._backend.frame(graph.nodes)
        anchor = nw.lit(None, nw.Int64)
        if "pins" in nodes.columns:
            anchor = nw.when(nw.col("pins") > 0).then(node)
        nodes = nodes.select("node", "size", name=node, anchor=anchor)
        nodes = self._compared(translated(nodes, "name", self.namer.names[below]), level)
        origins = translated(self.namer.origins(below), "origin", earlier.parents(level))
        nodes = marked(extended(nodes, origins, "name"), self._due(below), "is_due")
        return nodes.with_columns(before=nw.coalesce("before", "origin"))

    def _due(self, level: int) -> Frame:
        """Return (name) for the level's communities that may change their parent.

        Besides those with enough churn, they are the ones that now have their first edges. Above
        the earlier top all edges are new, so there they are the ones that this update has merged.
        """
        if level > self._earlier.top:
            return self.namer.mixed(level)
        linked = self._earlier.read("communities", level).filter(nw.col("conductance") > 0)
        newly_linked = absent(self.difference.touched, linked.select(name=nw.col("community")))
        return nw.concat([newly_linked, due_communities(self.churn, level)]).unique()

    def _compared(self, nodes: Frame, level: int) -> Frame:
        """Add the columns before, is_new, is_touched and is_torn to nodes that have their names."""
        nodes = extended(nodes, self._earlier.parents(level), "name")
        nodes = marked(nodes, self.difference.touched, "is_touched")
        nodes = marked(nodes, self.difference.torn, "is_torn")
        return nodes.with_columns(is_new=nw.col("before").is_null())

    def _contracted(self, graph: Graph, labels: Rows, level: int) -> Contraction:
        """Also name the level's communities, and write its superedges."""
        if (contraction := self._corrected(graph, labels, level)) is not None:
            return replace(contraction, supergraph=self._engines.place(contraction.supergraph))
        contraction = graph.contract(labels)
        if level not in self.namer.names:
            self._name(level, contraction.children)
        supergraph = self._engines.place(contraction.supergraph)
        edges, names = supergraph.edges(self._run.stats.scale), self.namer.names[level]
        in_memory = supergraph.engine == "driver"
        self.difference = self.superedges.write(level, edges, names, in_memory=in_memory)
        return replace(contraction, supergraph=supergraph)

    def _name(self, level: int, children: Rows) -> None:
        node = nw.col("top_member" if level == 1 else "node")
        self.namer.name(
            level, self._backend.frame(children).select(node=node, parent=nw.col("parent"))
        )

    def _corrected(self, graph: Graph, labels: Rows, level: int) -> Contraction | None:
        """Contract by way of the earlier superedges, where that is exact and cheap."""
        earlier, delta = self._earlier, self.difference.delta
        if delta is None or level > earlier.top or graph.engine == "joins":
            return None
        from hlp_spark.engines.reopened import ReopenedGraph  # joins run without Numba

        assert isinstance(graph, ReopenedGraph)
        grouping = graph.grouped(labels)
        held = earlier.read("communities", level)["volume"].max() or 0
        if max(held * self._run.stats.scale, grouping.largest_volume) >= superedges.EXACT_UNITS:
            return None
        self._name(level, children := grouping.children)
        names = self.namer.names[level]
        after = self._backend.frame(children).select("node", after=nw.col("parent"))
        before = nw.when(~nw.col("is_new")).then("before")
        homes = self._nodes.select("node", "name", before=before)
        homes = extended(homes, translated(after, "after", names), "node")
        moved = homes.filter(nw.col("before") != nw.col("after")).to_native()
        if (near := graph.edges_at(moved)) is None:
            return None
        directed, parents = self._run.options.directed, earlier.parents(level)
        gains = superedges.gains(delta, self._backend.frame(near), homes, parents, directed)
        stored, self.difference = self.superedges.correct(level, gains)
        opener = self._engines.opener(len(names), stored, graph.engine)
        return graph.contracted_to(grouping, names.to_native(), stored, opener)
