"""Choose the engine for each piece of work, and move it to the driver when its turn comes."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pyspark.sql import DataFrame

from hlp_spark.algorithm.graph import Cleaned, Engine, Graph, Propagation, Remainder, Step
from hlp_spark.engines.joins.engine import JoinsEngine
from hlp_spark.engines.joins.merge import merge
from hlp_spark.engines.joins.propagate import Propagator
from hlp_spark.errors import InputError
from hlp_spark.logs import log, progress
from hlp_spark.options import Options
from hlp_spark.overlap import on_joins
from hlp_spark.spark import parquet
from hlp_spark.spark.scratch import Scratch, Table

if TYPE_CHECKING:
    from hlp_spark.engines.kernel.engine import DriverEngine

_LARGEST_INDEX = 2**31 - 1  # nodes, and the bytes of an Arrow column, are indexed with 32 bits
_TEXT_BYTES_PER_EDGE = 16  # what a pair of longs takes


class Handover:
    """Graphs only shrink, so once a graph is on the driver the rest of the run stays there."""

    def __init__(self, scratch: Scratch, options: Options) -> None:
        self._scratch, self._options = scratch, options
        self._driver = None if options.engine == "joins" else _driver_engine(options)
        self._limit = options.driver_max_edges if options.engine == "auto" else 2**63
        if self._driver is None:
            self._limit = -1
        size = min(self._limit, _LARGEST_INDEX // 4)  # a node and each arc's label get an index
        self._joins = JoinsEngine(scratch, Propagator(options, scratch, self._finish, size))

    def merge(self, pairs: Table, scale: float) -> Cleaned[Any]:
        """Make a simple graph of the pairs that `clean` wrote."""
        text_bytes = pairs.figures["text_bytes"] or 0
        size = max(pairs.rows, text_bytes // _TEXT_BYTES_PER_EDGE)
        is_addressable = max(2 * pairs.rows, text_bytes) <= _LARGEST_INDEX
        if self._driver and 0 < size <= self._limit and is_addressable:
            cleaned = self._driver.merge(parquet.read_arrow(pairs.folder, pairs.rows), scale)
            if cleaned is not None and self._fits_driver(cleaned.graph):
                return cleaned
        return merge(pairs, scale, self._options.directed, self._scratch)

    def engine_for(self, graph: Graph[Any]) -> tuple[Engine[Any], Graph[Any]]:
        """Return the engine for this graph, and the graph in the form that engine takes."""
        if self._driver is None or not self._fits_driver(graph):
            return self._joins, graph
        if isinstance(graph.nodes, DataFrame):
            collect = self._scratch.collect
            graph = replace(graph, nodes=collect(graph.nodes), edges=collect(graph.edges))
            graph = self._driver.adopt(graph)
        return self._driver, graph

    def labels_for(self, graph: Graph[Any], labels: Any) -> Any:
        """Return the labels of a graph's nodes in the form that the graph has."""
        if isinstance(graph.nodes, DataFrame):
            return labels if isinstance(labels, DataFrame) else self._scratch.share(labels)
        if isinstance(labels, DataFrame):
            labels = self._scratch.collect(labels)
        assert self._driver is not None
        return self._driver.adopt_labels(graph, labels)

    def propagate_links(self, links: Table, step: Step) -> Propagation[DataFrame]:
        """Run the edge variant on the rows of `overlap.links`."""
        if links.rows == 0:
            return Propagation(links.frame, 1, converged=True)
        if links.rows > min(self._limit, _LARGEST_INDEX // 2):
            return on_joins.propagate(links, step, self._options, self._scratch)
        from hlp_spark.overlap import in_memory  # needs Numba

        found = in_memory.propagate(
            parquet.read_arrow(links.folder, links.rows), step, self._options
        )
        return Propagation(self._scratch.share(found.labels), found.iterations, found.converged)

    def _fits_driver(self, graph: Graph[Any]) -> bool:
        small = max(graph.edge_count, graph.node_count) <= self._limit
        return small and graph.node_count <= _LARGEST_INDEX

    def _finish(self, rest: Remainder[DataFrame], step: Step) -> Propagation[DataFrame]:
        assert self._driver is not None
        progress.info("%s: finishing on the driver", step)
        state, arcs = map(self._scratch.collect, (rest.state, rest.arcs))
        found = self._driver.finish(Remainder(state, arcs, rest.iterations), step)
        return Propagation(self._scratch.share(found.labels), found.iterations, found.converged)


def _driver_engine(options: Options) -> "DriverEngine | None":
    try:
        from hlp_spark.engines.kernel.engine import DriverEngine
    except (ImportError, OSError) as error:  # OSError: llvmlite could not load its native library
        cause = f"Numba cannot be imported ({error})"
        if options.engine == "driver":
            raise InputError(f"{cause}. Install numba, or set engine to joins.") from error
        log.warning("%s, so every level runs on joins: the same result, more slowly.", cause)
        return None
    return DriverEngine(options)
