"""An update's checkpoints. Most of its state is read back from the tables that it has written."""

from hlp_spark.algorithm.graph import Graph
from hlp_spark.backends.columns import in_units
from hlp_spark.backends.frames import translated
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame, Rows, StoredRows
from hlp_spark.storage.checkpoints import Checkpoint, Checkpoints
from hlp_spark.storage.result import Result
from hlp_spark.update.levels import LevelUpdater
from hlp_spark.update.stored_hierarchy import StoredHierarchy


def save(
    checkpoint: Checkpoint, updater: LevelUpdater, supergraph: Graph, checkpoints: Checkpoints
) -> None:
    """Corrected superedges are exact in the result, and are not written again."""
    names: Rows = updater.namer.names[len(updater.levels)].to_native()
    edges = supergraph.edges() if updater.difference.delta is None else None
    churn: Rows = updater.churn.to_native()
    checkpoints.save(checkpoint, supergraph.nodes, edges, updater.partition, names, churn)


def restore(
    checkpoint: Checkpoint,
    updater: LevelUpdater,
    written: Result,
    checkpoints: Checkpoints,
    backend: Backend,
) -> tuple[Rows, Rows]:
    """Put a new `updater` where the checkpoint's was; return the supergraph's nodes and edges."""
    level, stored = len(checkpoint.levels), checkpoints.load(checkpoint)
    wide = backend if backend.workspace.engine == "driver" else backend.workspace.spark

    def held(rows: StoredRows | None) -> Frame:  # the next checkpoint replaces this one
        return backend.materialized(backend.frame(rows))

    updater.churn, updater.levels = held(stored.churn), list(checkpoint.levels)
    updater.namer.restore(StoredHierarchy(written, backend), held(stored.names))
    updater.partition = stored.partition and held(stored.partition).to_native()
    edges = wide.frame(written.place("superedges", level))
    updater.difference = updater.superedges.compare(level, edges, wide)
    if stored.edges is not None:
        return stored.nodes, stored.edges
    numbers = wide.frame(stored.names).select("name", "number")
    edges = translated(translated(edges, "src", numbers), "dst", numbers)
    return stored.nodes, wide.materialized(in_units(edges, "weight", checkpoint.stats.scale))
