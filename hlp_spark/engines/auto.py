"""Put each graph on the engine that suits it.

Graphs only shrink, so they move one way: from joins to blocks to the driver. The kernel is imported
only once it is chosen, as joins must run without Numba; and so are blocks, for which a Connect
client lacks classes.
"""

import logging
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, cast

from pyspark.sql import DataFrame

from hlp_spark.algorithm.graph import Graph, InputGraph, InputStats, Propagation, Step
from hlp_spark.algorithm.metrics import Level
from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.engines import footprint
from hlp_spark.engines.choice import Choice, Chooser
from hlp_spark.engines.footprint import Size
from hlp_spark.engines.joins.graph import JoinsGraph
from hlp_spark.engines.joins.graph_tables import GraphTables
from hlp_spark.engines.joins.merge import merge, reopened
from hlp_spark.engines.joins.propagate import Propagator, Remainder
from hlp_spark.engines.stored import StoredEdges, StoredNodes
from hlp_spark.logs import log, progress
from hlp_spark.options import Options

if TYPE_CHECKING:
    from hlp_spark.engines.blocks.executors import Executors
    from hlp_spark.engines.blocks.on_executors import ExecutorAdjacency
    from hlp_spark.engines.kernel.edge_chunks import EdgeChunks, EdgeDecoder
    from hlp_spark.engines.kernel.graph import RunContext
    from hlp_spark.engines.reopened import Opener

_SLOWEST_FIRST = ("joins", "blocks", "driver")


class Engines:
    def __init__(self, scratch: Scratch, options: Options, *, updating: bool = False) -> None:
        """Raise InputError if the engine that the options force cannot run."""
        self.scratch, self._options = scratch, options
        self.chooser = Chooser(scratch.spark, options, updating=updating)
        self._propagator = Propagator(options, scratch, self._finish, self._can_finish)
        self._bytes_per_id = 0

    def load(self, pairs: Pairs) -> InputGraph:
        """Make a simple graph of the pairs, and log which engine has it."""
        size = self._size_of(pairs)
        self._bytes_per_id = size.id_bytes // max(size.nodes, 1)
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
        self.scratch.drop([pairs.table])
        graph, choice = self._placed(loaded.graph, choice)
        _report(choice)
        return replace(loaded, graph=graph)

    def reopen(self, nodes: StoredNodes, edges: StoredEdges) -> tuple[Graph, InputStats]:
        """Take up the input graph from a result's tables, and log its engine."""
        self._bytes_per_id, scratch = nodes.id_bytes // max(nodes.count, 1), self.scratch
        choice = self.chooser.choose(Size(nodes.count, edges.rows, edges.weighted, nodes.id_bytes))
        _report(choice)
        if choice.engine == "joins":
            tables, stats = reopened(nodes, edges, self._options.directed, scratch)
            return JoinsGraph(tables, self._propagator, scratch), stats
        from hlp_spark.engines.reopened import ReopenedGraph

        keyed = edges if nodes.attempt is None else edges.keyed(nodes.attempt, scratch)
        opener = partial(self._chunks, choice.engine)
        return ReopenedGraph.of_input(scratch.collect(nodes.rows), keyed, opener, self._context)

    def opener(self, nodes: int, edges: StoredEdges, engine: str) -> "Opener":
        """Return what opens the stored superedges of a graph that is on a kernel's `engine`."""
        size = Size(nodes, edges.rows, True, self._bytes_per_id * nodes)
        fits = engine == "driver" or self.chooser.choose(size).engine == "driver"
        return partial(self._chunks, "driver" if fits else engine)

    def restore(self, nodes: DataFrame, edges: DataFrame, level: Level, bytes_per_id: int) -> Graph:
        """Take up a supergraph that an earlier attempt stored, and log its engine."""
        self._bytes_per_id = bytes_per_id
        tables = GraphTables(
            nodes, edges, level.communities, level.superedges, self._options.directed
        )
        graph, choice = self._placed(JoinsGraph(tables, self._propagator, self.scratch))
        _report(choice)
        return graph

    def place(self, graph: Graph) -> Graph:
        """Return a supergraph on the fastest engine that can hold it."""
        return graph if graph.engine == "driver" else self._placed(graph)[0]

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
            return footprint.sampled_size(pairs)
        return largest

    def _loaded(self, pairs: Pairs, engine: str) -> InputGraph:
        loaded = None
        if engine == "driver":
            from hlp_spark.engines.driver import loading

            loaded = loading.load_pairs(pairs, self._context)
        elif engine == "blocks":
            from hlp_spark.engines.blocks.loading import load_pairs

            loaded = load_pairs(pairs, self._executors, self._context)
        if loaded is None:  # only the joins can key the ids anew, should two share a key
            tables, stats, edges = merge(
                pairs.table, pairs.scale, self._options.directed, self.scratch
            )
            loaded = InputGraph(JoinsGraph(tables, self._propagator, self.scratch), stats, edges)
        return loaded

    def _placed(self, graph: Graph, earlier: Choice | None = None) -> tuple[Graph, Choice]:
        """Choose by the graph's exact size. The `earlier` choice stands unless the graph moves."""
        if earlier is not None and earlier.engine == graph.engine == "driver":
            return graph, earlier
        id_bytes = self._bytes_per_id * graph.node_count
        choice = self.chooser.choose(Size(graph.node_count, graph.edge_count, True, id_bytes))
        if _SLOWEST_FIRST.index(choice.engine) > _SLOWEST_FIRST.index(graph.engine):
            return self._moved(graph, choice.engine), choice
        return graph, earlier if earlier is not None and earlier.engine == graph.engine else choice

    def _moved(self, graph: Graph, engine: str) -> Graph:
        from hlp_spark.engines.driver import loading as driver
        from hlp_spark.engines.kernel.graph import KernelGraph
        from hlp_spark.engines.kernel.nodes import Nodes
        from hlp_spark.engines.reopened import ReopenedGraph

        if isinstance(graph, ReopenedGraph):  # `opener` has placed it
            return graph
        if isinstance(graph, KernelGraph):
            return replace(graph, arcs=cast("ExecutorAdjacency", graph.arcs).on_driver())
        scratch = self.scratch
        nodes = Nodes.of_table(scratch.collect(graph.nodes))
        edges = scratch.materialize(scratch.share(graph.edges()))
        if engine == "driver":
            moved = driver.load_tables(nodes, edges, self._context)
        else:
            from hlp_spark.engines.blocks import loading as blocks

            moved = blocks.load_tables(nodes, edges, self._executors, self._context)
        scratch.drop([edges])
        return moved

    def _chunks(self, engine: str, edges: StoredEdges, decoder: "EdgeDecoder") -> "EdgeChunks":
        if engine == "driver":
            from hlp_spark.engines.driver.in_memory import InMemoryChunks

            return InMemoryChunks.of(edges.folder, edges.rows, decoder, edges.preloaded)
        from hlp_spark.engines.blocks.on_executors import ExecutorChunks

        return ExecutorChunks(edges.folder, edges.rows, decoder, self._executors)

    def _can_finish(self, arcs: int, nodes: int) -> bool:
        need = footprint.of_remainder(arcs, nodes)
        return self.chooser.takes_in_memory(max((arcs + 1) // 2, nodes), need)

    def _finish(self, rest: Remainder, step: Step) -> Propagation:
        from hlp_spark.engines.driver.finishing import finish

        progress.info("%s: finishing on the driver", step)
        state, arcs = map(self.scratch.collect, (rest.state, rest.arcs))
        return finish(state, arcs, rest.iterations, step)

    @cached_property
    def _context(self) -> "RunContext":
        from hlp_spark.engines.kernel.graph import RunContext

        return RunContext(self._options, self.scratch.collect)

    @cached_property
    def _executors(self) -> "Executors":
        from hlp_spark.engines.blocks.executors import Executors

        return Executors(self.scratch, partial(footprint.frontier_capacity, options=self._options))


def _report(choice: Choice) -> None:
    level = logging.WARNING if choice.is_fallback else logging.INFO
    log.log(level, "Running on the %s engine, as %s.", choice.engine, choice.reason)
