"""What a run keeps of its last finished level, so that another can go on from there."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from hlp_spark.algorithm.graph import Graph, InputStats
from hlp_spark.algorithm.metrics import Level
from hlp_spark.options import OBJECTIVES
from hlp_spark.spark import parquet
from hlp_spark.spark.locations import Location
from hlp_spark.spark.parquet import Rows

_VERSION = 1
_RECORD = "checkpoint.json"
_STATS, _PARTITION = "whole", "blocks"  # their stored names


@dataclass(frozen=True)
class Checkpoint:
    fingerprint: str
    options: Mapping[str, Any]
    stats: InputStats
    levels: list[Level]


@dataclass(frozen=True)
class Stored:
    """All that the levels above a checkpoint depend on: see `refinement.nested_levels`."""

    nodes: DataFrame
    edges: DataFrame
    partition: DataFrame | None


class Checkpoints:
    """A folder a level, whose record is written last. `confirm` raises if another run took over."""

    def __init__(self, folder: Location, confirm: Callable[[], None]) -> None:
        self.folder, self._confirm = folder, confirm

    def save(self, checkpoint: Checkpoint, supergraph: Graph, partition: Rows | None) -> None:
        self._confirm()
        folder = self._level(len(checkpoint.levels))
        folder.delete()
        parquet.write(supergraph.nodes, folder / "nodes")
        parquet.write(supergraph.edges(), folder / "edges")
        if partition is not None:
            parquet.write(partition, folder / _PARTITION)
        record = {"version": _VERSION} | asdict(checkpoint)
        record[_STATS] = record.pop("stats")
        (folder / _RECORD).write_text(json.dumps(record))
        self._level(len(checkpoint.levels) - 1).delete()

    def latest(self) -> Checkpoint | None:
        found = []
        for folder in self._levels():
            with suppress(OSError, ValueError):  # no record yet, or half of one
                stored = json.loads((folder / _RECORD).read_text())
                if stored.pop("version") == _VERSION:
                    levels = [Level(**level) for level in stored["levels"]]
                    records = {"stats": InputStats(**stored.pop(_STATS)), "levels": levels}
                    found.append(Checkpoint(**stored | records))
        return max(found, key=lambda checkpoint: len(checkpoint.levels), default=None)

    def load(self, checkpoint: Checkpoint, spark: SparkSession) -> Stored:
        level = checkpoint.levels[-1]
        folder, partition = self._level(level.level), None
        nodes = parquet.read(spark, folder / "nodes", level.communities)
        edges = parquet.read(spark, folder / "edges", level.superedges)
        if checkpoint.options["score"] in OBJECTIVES:
            partition = parquet.read(spark, folder / _PARTITION, level.communities)
        return Stored(nodes, edges, partition)

    def discard(self) -> None:
        for folder in self._levels():
            (folder / _RECORD).delete()
        self.folder.delete()

    def _levels(self) -> list[Location]:
        return self.folder.children() if self.folder.exists() else []

    def _level(self, level: int) -> Location:
        return self.folder / f"level-{level}"
