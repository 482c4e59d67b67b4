"""What a run keeps of its last finished level, so that another can go on from there."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from pyspark.sql import SparkSession

from hlp_spark.algorithm.graph import Graph, Whole
from hlp_spark.algorithm.levels import Reached
from hlp_spark.algorithm.metrics import Level
from hlp_spark.spark import parquet
from hlp_spark.spark.locations import Location

_VERSION = 1
_RECORD = "checkpoint.json"


@dataclass(frozen=True)
class Checkpoint:
    fingerprint: str
    options: Mapping[str, Any]
    whole: Whole
    levels: list[Level]


class Checkpoints:
    """A folder a level, whose record is written last. `confirm` raises if another run took over."""

    def __init__(self, folder: Location, confirm: Callable[[], None]) -> None:
        self.folder, self._confirm = folder, confirm

    def save(self, checkpoint: Checkpoint, reached: Reached) -> None:
        self._confirm()
        folder = self._level(reached.level)
        folder.delete()
        parquet.write(reached.graph.nodes, folder / "nodes")
        parquet.write(reached.graph.edges, folder / "edges")
        if reached.blocks is not None:
            parquet.write(reached.blocks, folder / "blocks")
        (folder / _RECORD).write_text(json.dumps({"version": _VERSION} | asdict(checkpoint)))
        self._level(reached.level - 1).delete()

    def latest(self) -> Checkpoint | None:
        found = []
        for folder in self._levels():
            with suppress(OSError, ValueError):  # no record yet, or half of one
                stored = json.loads((folder / _RECORD).read_text())
                if stored.pop("version") == _VERSION:
                    levels = [Level(**level) for level in stored["levels"]]
                    records = {"whole": Whole(**stored["whole"]), "levels": levels}
                    found.append(Checkpoint(**stored | records))
        return max(found, key=lambda checkpoint: len(checkpoint.levels), default=None)

    def load(self, checkpoint: Checkpoint, spark: SparkSession) -> Reached:
        level, options = checkpoint.levels[-1], checkpoint.options
        folder, blocks = self._level(level.level), None
        nodes = parquet.read(spark, folder / "nodes", level.communities)
        edges = parquet.read(spark, folder / "edges", level.superedges)
        if options["score"] == "modularity":
            blocks = parquet.read(spark, folder / "blocks", level.communities)
        graph = Graph(nodes, edges, level.communities, level.superedges, options["directed"])
        return Reached(level.level, graph, blocks)

    def discard(self) -> None:
        for folder in self._levels():
            (folder / _RECORD).delete()
        self.folder.delete()

    def _levels(self) -> list[Location]:
        return self.folder.children() if self.folder.exists() else []

    def _level(self, level: int) -> Location:
        return self.folder / f"level-{level}"
