"""The result of a run, as Python sees it."""

import atexit
import os
from contextlib import suppress
from numbers import Integral
from typing import Any

from py4j.protocol import Py4JError
from pyspark.sql import DataFrame

from hlp_spark.errors import InputError, shown
from hlp_spark.metrics import Level, best_level
from hlp_spark.storage.locations import Location, locate
from hlp_spark.storage.publish import staged
from hlp_spark.storage.result import Result


class Hierarchy:
    """Nested communities, from level 1, the finest, upwards. Made by `detect` or `load`.

    A hierarchy from `detect` lives in scratch files until `close`, the end of a `with` block or
    the end of the Python process. Garbage collection leaves them, because DataFrames taken from
    the hierarchy may still be in use.
    """

    def __init__(self, result: Result, temporary: Location | None = None) -> None:
        self._result = result
        self._temporary = temporary
        self._closed = False
        if temporary is not None:
            atexit.register(self._close_at_exit)

    @property
    def levels(self) -> list[Level]:
        """One record a level, finest first, with the attributes level, communities, superedges,
        modularity, largest_share, iterations, converged, engine and seconds."""
        return list(self._result.manifest.levels)

    @property
    def best_level(self) -> int:
        """The number of the level with the highest modularity."""
        return best_level(self.levels)

    def membership(self, level: int | None = None) -> DataFrame:
        """Return (id, community) for every input node, at `level` or else the best level."""
        return self._open().membership(self._number(level))

    def communities(self, level: int | None = None) -> DataFrame:
        """Return (community, parent, size, internal_weight, volume, conductance, top_member)."""
        return self._open().communities(self._number(level))

    def superedges(self, level: int | None = None) -> DataFrame:
        """Return (src, dst, edges, weight) for each pair of linked communities.

        In an undirected graph, src < dst.
        """
        return self._open().superedges(self._number(level))

    def edge_membership(self) -> DataFrame:
        """Return (src, dst, community) for every edge, if `edge_communities` was set."""
        return self._open().edge_table("edge_membership")

    def overlapping_membership(self) -> DataFrame:
        """Return (id, community, edges, share) for each node and each community of its edges."""
        return self._open().edge_table("overlapping_membership")

    def to_graphframe(self, level: int | None = None) -> Any:
        """Return a level's supergraph as a GraphFrame, which needs graphframes-py and its jar.

        The vertices are `communities`, with `id` for `community`; the edges are `superedges`.
        """
        vertices = self.communities(level).withColumnRenamed("community", "id")
        edges = self.superedges(level)
        try:
            from graphframes import GraphFrame

            return GraphFrame(vertices, edges)
        except (ImportError, Py4JError) as error:
            raise InputError(
                "GraphFrames is not available. Install graphframes-py, and start Spark with its "
                "jar: --packages io.graphframes:graphframes-spark4_2.13:VERSION."
            ) from error

    def write(
        self, path: str | os.PathLike[str], *, compact: bool = False, overwrite: bool = False
    ) -> None:
        """Write every level as Parquet under `path`.

        Args:
            path: A new or empty folder.
            compact: Store membership for level 1 only; the rest follows from `parent`.
            overwrite: Replace an earlier result at `path`. No other folder is ever replaced.
        """
        result = self._open()
        output = locate(path, result.spark)
        with staged(output, overwrite=overwrite, inputs=[result.folder]) as stage:
            result.copy_to(stage.result).finish(compact=compact)

    def close(self) -> None:
        """Delete the scratch files behind a hierarchy from `detect`; written results stay.

        DataFrames taken from such a hierarchy stop working.
        """
        self._closed = True
        if self._temporary is not None:
            self._temporary.delete()
            self._temporary = None
            atexit.unregister(self._close_at_exit)

    def __enter__(self) -> "Hierarchy":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        sizes = [level.communities for level in self.levels]
        nodes = self._result.manifest.nodes
        return f"<Hierarchy of {nodes} nodes: communities {sizes}, best level {self.best_level}>"

    def _close_at_exit(self) -> None:
        with suppress(Exception):  # a remote folder is out of reach once the JVM is gone
            self.close()

    def _open(self) -> Result:
        if self._closed:
            raise InputError("This hierarchy is closed. Write it before closing, then load it.")
        return self._result

    def _number(self, level: object) -> int:
        if level is None:
            return self.best_level
        top = len(self.levels)
        if isinstance(level, bool) or not isinstance(level, Integral) or not 1 <= int(level) <= top:
            raise InputError(f"There is no level {shown(level)}: the levels are 1 to {top}.")
        return int(level)
