"""Put each graph on the engine that suits it.

Graphs only shrink, so they move one way: from joins to blocks to the driver. An engine is imported
only once it is chosen: the driver must run without PySpark, and joins without Numba.
"""

import logging
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, cast

from hlp_spark.algorithm.graph import Graph, InputGraph, InputStats, Propagation, Step
from hlp_spark.algorithm.metrics import Level
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Rows
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.engines import footprint
from hlp_spark.engines.choice import SLOWEST_FIRST, Choice, Chooser
from hlp_spark.engines.footprint import Size
from hlp_spark.engines.stored import StoredEdges, StoredNodes
from hlp_spark.logs import log, progress
from hlp_spark.options import Options

if TYPE_CHECKING:
    from hlp_spark.engines.blocks.executors import Executors
    from hlp_spark.engines.blocks.on_executors import ExecutorAdjacency
    from hlp_spark.engines.joins.graph_tables import GraphTables
    from hlp_spark.engines.joins.propagate import Remainder
    from hlp_spark.engines.kernel.edge_chunks import EdgeChunks, EdgeDecoder
    from hlp_spark.engines.kernel.graph import RunContext
    from hlp_spark.engines.reopened import Opener


class Engines:
    """A run's three engines. It hands out `Graph`s, and moves them to a faster engine as they
    shrink.

    Attributes:
        bytes_per_id: What a user's id takes in memory, which counts towards a graph's size.
    """

    def __init__(self, workspace: Workspace, options: Options, *, updating: bool = False) -> None:
        """Raise InputError if the engine that the options force cannot run."""
        self.workspace, self._options, self.bytes_per_id = workspace, options, 0
        self.chooser = Chooser(workspace, options, updating=updating)

    def load(self, pairs: Pairs) -> InputGraph:
        """Make a simple graph of the pairs, and log which engine has it."""
        size = self._size_of(pairs)
        self.bytes_per_id = pairs.bytes_per_id
        choice = self.chooser.choose(size)
        loaded = self._loaded(pairs, choice.engine)
        limit, stats = self._options.driver_max_edges, loaded.stats
        if (
            self.chooser.is_free
            and loaded.graph.engine == "driver"
            and stats.nodes > (limit or stats.nodes)
        ):
            choice = self.chooser.choose(replace(size, nodes=stats.nodes))
            loaded = self._loaded(pairs, choice.engine)
        pairs.table.drop()
        graph, choice = self._placed(loaded.graph, choice)
        self._report(choice)
        return replace(loaded, graph=graph)

    def reopen(self, nodes: StoredNodes, edges: StoredEdges) -> tuple[Graph, InputStats]:
        """Take up the input graph from a result's tables, and log its engine."""
        workspace, id_bytes = self.workspace, self.bytes_per_id * nodes.count
        choice = self.chooser.choose(Size(nodes.count, edges.rows, edges.weighted, id_bytes))
        self._report(choice)
        if choice.engine == "joins":
            from hlp_spark.engines.joins.merge import reopened

            rows, scratch = edges.scan(workspace.spark).to_native(), workspace.spark.scratch
            tables, stats = reopened(nodes, edges, rows, self._options.directed, scratch)
            return self._on_joins(tables), stats
        from hlp_spark.engines.reopened import ReopenedGraph

        keyed = edges if nodes.attempt is None else edges.keyed(nodes.attempt, workspace)
        opener = partial(self._chunks, choice.engine)
        return ReopenedGraph.of_input(workspace.collect(nodes.rows), keyed, opener, self._context)

    def opener(self, nodes: int, edges: StoredEdges, engine: str) -> "Opener":
        """Return what opens the stored superedges of a graph that is on a kernel's `engine`."""
        size = Size(nodes, edges.rows, True, self.bytes_per_id * nodes)
        fits = engine == "driver" or self.chooser.choose(size).engine == "driver"
        return partial(self._chunks, "driver" if fits else engine)

    def restore(self, nodes: Rows, edges: Rows, level: Level) -> Graph:
        """Take up a supergraph that an earlier attempt stored, and log its engine."""
        counts = level.communities, level.superedges
        choice = self.chooser.choose(Size(*counts, True, self.bytes_per_id * level.communities))
        self._report(choice)
        if choice.engine != "joins":
            return self._on_kernel(nodes, edges, choice.engine)
        from hlp_spark.engines.joins.graph_tables import GraphTables

        nodes, edges = (self.workspace.spark.frame(rows).to_native() for rows in (nodes, edges))
        return self._on_joins(GraphTables(nodes, edges, *counts, self._options.directed))

    def place(self, graph: Graph) -> Graph:
        """Return a supergraph on the fastest engine that can hold it, and log any move."""
        if graph.engine == "driver":
            return graph
        placed, choice = self._placed(graph)
        if placed.engine != graph.engine:
            progress.info("Going on with the %s engine, as %s.", placed.engine, choice.reason)
        return placed

    def backend_of(self, graph: Graph) -> Backend:
        """Return the back end for whole tables that have a row for each of a graph's nodes."""
        return self.workspace.arrow if graph.engine == "driver" else self.workspace.spark

    def _size_of(self, pairs: Pairs) -> Size:
        """Count the nodes only where that can change the choice."""
        largest, chooser = footprint.largest_size(pairs), self.chooser
        if not chooser.is_free or chooser.fits_driver(largest)[0]:
            return largest
        smallest = replace(largest, nodes=0, id_bytes=0)
        may_fit = chooser.fits_driver(smallest)[0]
        if may_fit and self._options.driver_max_edges is not None:
            return smallest  # `load` holds the exact count to the limit
        if may_fit or not chooser.fits_blocks(largest)[0]:
            return footprint.sampled_size(pairs, self.workspace)
        return largest

    def _loaded(self, pairs: Pairs, engine: str) -> InputGraph:
        if engine == "driver":
            from hlp_spark.engines.driver.loading import load_pairs

            arrow, stored = self.workspace.arrow, pairs.table
            if stored.folder and stored.rows * (24 + 2 * pairs.bytes_per_id) <= arrow.most_bytes():
                stored = arrow.frame(stored)  # as loading passes over the rows twice
            return load_pairs(pairs, arrow.scan(stored), self._context)
        from hlp_spark.engines.joins.merge import merge

        scratch = self.workspace.spark.scratch
        table = scratch.stored(pairs.table)
        if pairs.table.folder is None:  # Spark has a copy now, and the memory is needed
            pairs.table.drop()
        if engine == "blocks":
            from hlp_spark.engines.blocks import loading

            if loaded := loading.load_pairs(pairs, table, self._executors, self._context):
                return loaded  # unless two ids share a key, which the joins then choose anew
        tables, stats, edges = merge(table, pairs.scale, self._options.directed, scratch)
        return InputGraph(self._on_joins(tables), stats, edges)

    def _placed(self, graph: Graph, earlier: Choice | None = None) -> tuple[Graph, Choice]:
        """Choose by the graph's exact size. The `earlier` choice stands unless the graph moves."""
        if earlier is not None and earlier.engine == graph.engine == "driver":
            return graph, earlier
        id_bytes = self.bytes_per_id * graph.node_count
        choice = self.chooser.choose(Size(graph.node_count, graph.edge_count, True, id_bytes))
        if SLOWEST_FIRST.index(choice.engine) > SLOWEST_FIRST.index(graph.engine):
            return self._moved(graph, choice.engine), choice
        return graph, earlier if earlier is not None and earlier.engine == graph.engine else choice

    def _moved(self, graph: Graph, engine: str) -> Graph:
        from hlp_spark.engines.kernel.graph import KernelGraph
        from hlp_spark.engines.reopened import ReopenedGraph

        if isinstance(graph, ReopenedGraph):  # `opener` has placed it
            return graph
        if isinstance(graph, KernelGraph):
            return replace(
                graph, arcs=cast("ExecutorAdjacency", graph.arcs).on_driver(graph.degrees)
            )
        return self._on_kernel(graph.nodes, graph.edges(), engine)

    def _on_kernel(self, nodes: Rows, edges: Rows, engine: str) -> Graph:
        from hlp_spark.engines.kernel.nodes import Nodes

        workspace = self.workspace
        arrays = Nodes.of_table(workspace.collect(nodes))
        if engine == "driver":
            from hlp_spark.engines.driver.loading import load_tables

            return load_tables(arrays, workspace.arrow.scan(edges), self._context)
        from hlp_spark.engines.blocks import loading

        table = workspace.spark.scratch.stored(workspace.spark.frame(edges))
        graph = loading.load_tables(arrays, table, self._executors, self._context)
        table.drop()
        return graph

    def _on_joins(self, tables: "GraphTables") -> Graph:
        from hlp_spark.engines.joins.graph import JoinsGraph
        from hlp_spark.engines.joins.propagate import Propagator

        scratch = self.workspace.spark.scratch
        propagator = Propagator(self._options, scratch, self._finish, self._can_finish)
        return JoinsGraph(tables, propagator, scratch)

    def _chunks(self, engine: str, edges: StoredEdges, decoder: "EdgeDecoder") -> "EdgeChunks":
        if engine == "driver":
            from hlp_spark.engines.driver.in_memory import InMemoryChunks

            return InMemoryChunks.of(edges.folder, edges.rows, decoder, edges.preloaded)
        from hlp_spark.engines.blocks.on_executors import ExecutorChunks

        return ExecutorChunks(edges.folder, edges.rows, decoder, self._executors)

    def _can_finish(self, arcs: int, nodes: int) -> bool:
        need = footprint.of_remainder(arcs, nodes)
        return self.chooser.takes_in_memory(max((arcs + 1) // 2, nodes), need)

    def _finish(self, rest: "Remainder", step: Step) -> Propagation:
        from hlp_spark.engines.driver.finishing import finish

        progress.info("%s: finishing on the driver", step)
        state, arcs = map(self.workspace.collect, (rest.state, rest.arcs))
        return finish(state, arcs, rest.iterations, step)

    @cached_property
    def _context(self) -> "RunContext":
        from hlp_spark.engines.kernel.graph import RunContext

        return RunContext(self._options, self.workspace.collect)

    @cached_property
    def _executors(self) -> "Executors":
        from hlp_spark.engines.blocks.executors import Executors

        return Executors(
            self.workspace.spark.scratch,
            self.chooser.findings.mounted,
            partial(footprint.frontier_capacity, options=self._options),
        )

    def _report(self, choice: Choice) -> None:
        level = logging.WARNING if choice.is_fallback else logging.INFO
        place = ", without Spark" if self.workspace.session is None else ""
        log.log(level, "Running on the %s engine%s, as %s.", choice.engine, place, choice.reason)
