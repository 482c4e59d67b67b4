"""An update's checkpoints. Most of its state is read back from the tables that it has written."""

from dataclasses import replace

from hlp_spark.algorithm.graph import Graph
from hlp_spark.backends.frames import translated
from hlp_spark.backends.parquet import Rows
from hlp_spark.storage.checkpoints import Checkpoint, Checkpoints, Stored
from hlp_spark.storage.result import Result
from hlp_spark.update.levels import LevelUpdater
from hlp_spark.update.stored_hierarchy import StoredHierarchy
from hlp_spark.update.tables import Tables, in_units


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
    tables: Tables,
) -> Stored:
    """Put a new `updater` where the checkpoint's was; return the supergraph's tables."""
    level, in_spark = len(checkpoint.levels), replace(tables, in_memory=False)
    stored = checkpoints.load(checkpoint, written.spark)
    assert stored.names is not None
    assert stored.churn is not None
    updater.churn = tables.kept(tables.of(stored.churn))  # the next checkpoint replaces this one
    updater.namer.restore(StoredHierarchy(written, tables), tables.of(stored.names))
    updater.levels, updater.partition = list(checkpoint.levels), stored.partition
    edges = in_spark.of(written.superedges(level))
    updater.difference = updater.superedges.compare(level, edges, in_spark)
    if stored.edges is not None:
        return stored
    numbers = in_spark.of(stored.names).select("name", "number")
    edges = translated(translated(edges, "src", numbers), "dst", numbers)
    return replace(
        stored, edges=in_spark.kept(in_units(edges, "weight", checkpoint.stats.scale)).to_native()
    )
