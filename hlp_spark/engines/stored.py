"""A graph as a result stores it, for an engine to take up."""

from dataclasses import dataclass, field, replace

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.parquet import Rows
from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.pairs import WRITING
from hlp_spark.cleaning.sides import Sides

ROWS_PER_FILE = 1 << 21
"""A Python worker takes a file whole, so none may have more rows."""


@dataclass(frozen=True)
class StoredNodes:
    """`rows` has (id, key). `attempt` made the keys: see `cleaning.ids.key`."""

    rows: Rows
    count: int
    attempt: int | None = None
    id_bytes: int = 0


@dataclass(frozen=True)
class StoredEdges:
    """Each pair of different nodes is there once at most. `scale` makes units of the weights.

    `sides` tags the ids, if they are those of a bipartite graph. `preloaded` has the `read_columns`
    of the rows, if they were just written and the driver has room; its first user empties it.
    """

    folder: Folder
    rows: int
    weighted: bool
    scale: float
    are_superedges: bool
    sides: Sides | None = None
    preloaded: list[pa.Table] = field(default_factory=list)

    @property
    def read_columns(self) -> list[str]:
        """What the kernel reads. Unweighted, an edge weighs 1 and a superedge its edges' number."""
        if self.are_superedges:
            return ["src", "dst", "weight", *(["edges"] if self.weighted else [])]
        return ["src", "dst", *(["weight"] if self.weighted else [])]

    def frame(self, spark: SparkSession) -> DataFrame:
        rows = parquet.read(spark, self.folder, self.rows)
        return rows if self.sides is None else self.sides.tagged_rows(rows)

    def keyed(self, attempt: int, scratch: Scratch) -> "StoredEdges":
        """Return a copy with keys in the place of the ids."""
        self.preloaded.clear()
        keys = {end: ids.key(F.col(end), attempt) for end in ("src", "dst")}
        table = scratch.materialize(self.frame(scratch.spark).withColumns(keys), WRITING)
        return replace(self, folder=table.folder, sides=None)
