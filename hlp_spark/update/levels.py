"""The loop over levels of an update: each starts from its earlier labels."""

from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import narwhals as nw

from hlp_spark.algorithm.absorbing import absorbed
from hlp_spark.algorithm.graph import Contraction, Graph, InputStats, Propagation, Step
from hlp_spark.algorithm.levels import Run, find_levels
from hlp_spark.algorithm.metrics import Level, measure
from hlp_spark.engines.auto import Engines
from hlp_spark.frames import Frame, extended, translated
from hlp_spark.options import Options
from hlp_spark.pipeline import report
from hlp_spark.spark.locations import Folder
from hlp_spark.spark.parquet import Rows
from hlp_spark.storage.writer import LevelWriter
from hlp_spark.update import superedges
from hlp_spark.update.difference import Difference
from hlp_spark.update.earlier import Earlier
from hlp_spark.update.naming import Namer
from hlp_spark.update.partition import revised
from hlp_spark.update.relabel import Relabeller
from hlp_spark.update.tables import Tables


class LevelUpdater:
    """Writes the levels of the new result, in the compact form.

    Attributes:
        difference: That of the graph which is next to be grouped.
        partition: Under an objective, the labels of that graph in which the levels nest.
    """

    def __init__(
        self,
        earlier: Earlier,
        stats: InputStats,
        options: Options,
        engines: Engines,
        tables: Tables,
        folder: Folder,
    ) -> None:
        self._earlier, self._engines, self._tables = earlier, engines, tables
        self._run = Run(stats, options, engines.place, "update", self._contract)
        self.namer = Namer(earlier, tables, folder)
        self.superedges = superedges.SuperedgeWriter(earlier, options, tables, folder)
        self._writer = LevelWriter(folder, stats, self.namer.renamed)
        self._nodes: Frame = None
        self.levels: list[Level] = []
        self.difference: Difference
        self.partition: Rows | None = None

    def run(self, graph: Graph) -> Iterator[Graph]:
        """Write the levels above `levels`, and yield the supergraph after each."""
        run, tables, started = self._run, self._tables, perf_counter()
        if run.options.has_objective and not self.levels and not self.difference.is_empty(tables):
            nodes = self._named(graph, 1)
            self.partition = revised(graph, run, nodes, self._earlier, self.difference, tables)
        for found in find_levels(graph, run, self._relabel, len(self.levels)):
            if self.partition is not None:
                self.partition = found.contraction.raised(self.partition)
            self._writer.write_children(found.number, found.contraction)
            self.levels.append(measure(found, run.stats, run.options, perf_counter() - started))
            graph, started = found.contraction.supergraph, perf_counter()
            yield graph
            report(self.levels[-1])
        self._writer.write_top(len(self.levels), graph)
        for level in range(len(self.levels) + 1, self._earlier.top + 1):
            self.namer.bury(level)

    def _relabel(self, graph: Graph, step: Step) -> Propagation:
        self._nodes = self._named(graph, step.level)
        has_pins, top = self._earlier.manifest.pins is not None, self._earlier.top
        relabeller = Relabeller(self._run.options, self._tables, has_pins)
        given = graph, step, self._nodes, self.difference
        if self.partition is None:
            return self._checked(self._absorbed(relabeller.run(*given), graph, step), graph)
        # The partition stays at the level that it had, so that its communities keep their ids.
        if step.level < top or top == self._run.options.max_levels:
            found = self._absorbed(relabeller.run_within(*given, self.partition), graph, step)
            if not (found := self._checked(found, graph)).all_alone:
                return found
        return self._checked(Propagation(graph.components(self.partition), 1, True), graph)

    def _absorbed(self, found: Propagation, graph: Graph, step: Step) -> Propagation:
        run = self._run
        if step.level > 1 or run.options.min_size is None or self.difference.is_empty(self._tables):
            return found
        return replace(found, labels=absorbed(graph, found.labels, step, run, self.partition))

    def _checked(self, found: Propagation, graph: Graph) -> Propagation:
        """Find out if the level merges anything, before it is named and written."""
        labels = self._tables.of(found.labels).select("label").unique()
        [(count,)] = self._tables.small(labels.select(nw.len()))
        return replace(found, all_alone=count == graph.node_count)

    def _named(self, graph: Graph, level: int) -> Frame:
        """Return the nodes as a `Relabeller` takes them."""
        name = nw.col("top_member" if level == 1 else "node")
        nodes = self._tables.of(graph.nodes)
        pins = nw.col("pins") if "pins" in nodes.columns else nw.lit(0)
        nodes = nodes.select("node", "size", name=name, is_pinned=pins > 0)
        if level > 1:
            nodes = translated(nodes, "name", self.namer.names[level - 1])
        return self._tables.kept(extended(nodes, self._earlier.parents(level), "name"))

    def _contract(self, graph: Graph, labels: Rows) -> Contraction:
        """Also name the level's communities, and write its superedges."""
        level = len(self.levels) + 1
        if (contraction := self._corrected(graph, labels, level)) is not None:
            return contraction
        contraction = graph.contract(labels)
        if level not in self.namer.names:
            self.namer.name(level, contraction.children)
        supergraph = self._engines.place(contraction.supergraph)
        edges, names = supergraph.edges(self._run.stats.scale), self.namer.names[level]
        in_memory = supergraph.engine == "driver"
        self.difference = self.superedges.write(level, edges, names, in_memory=in_memory)
        return replace(contraction, supergraph=supergraph)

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
        self.namer.name(level, children := grouping.children)
        names = self.namer.names[level]
        after = self._tables.of(children).select("node", after=nw.col("parent"))
        homes = extended(self._nodes, translated(after, "after", names), "node")
        moved = homes.filter(nw.col("before") != nw.col("after")).to_native()["node"]
        if (near := graph.edges_at(moved)) is None:
            return None
        directed, parents = self._run.options.directed, earlier.parents(level)
        gains = superedges.gains(delta, self._tables.of(near), homes, parents, directed)
        stored, self.difference = self.superedges.correct(level, gains)
        opener = self._engines.opener(len(names), stored, graph.engine)
        return graph.contracted_to(grouping, names.to_native(), stored, opener)
