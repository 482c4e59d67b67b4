"""A stored table's parts in memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder
from hlp_spark.compiled.decorators import Array, Arrays
from hlp_spark.engines.driver.in_memory import FEWEST_ARCS_PER_BLOCK, DriverArcs
from hlp_spark.engines.kernel.adjacency import Arcs
from hlp_spark.engines.kernel.csr import Edges
from hlp_spark.engines.kernel.edge_chunks import Reader
from hlp_spark.system import threads

_ROWS_PER_PART = 1 << 20


@dataclass(frozen=True)
class DriverParts:
    parts: list[Edges]
    engine: str = "driver"

    @classmethod
    def of(
        cls, folder: Folder, rows: int, reader: Reader, at_hand: list[pa.Table]
    ) -> "DriverParts":
        if at_hand:
            return cls(
                list(threads.each(reader.edges, (at_hand.pop() for _ in range(len(at_hand)))))
            )

        def read(piece: parquet.Piece) -> list[Edges]:
            return list(map(reader.edges, piece.tables(_ROWS_PER_PART, reader.columns)))

        with parquet.local_files(folder, rows) as files:
            pieces = threads.every(read, files.pieces(_ROWS_PER_PART))
        return cls([part for piece in pieces for part in piece])

    def map(
        self, work: Callable[[Edges], Arrays], *, changing: Sequence[Array] = (), size: int = 0
    ) -> list[Arrays]:
        return threads.every(work, self.parts)

    def arcs(self, degrees: Array) -> Arcs:
        return DriverArcs.of(self.parts, lambda edges: edges, degrees)

    def room(self, degrees: Array) -> int:
        return max(int(degrees.sum(dtype=np.int64)) // 2, FEWEST_ARCS_PER_BLOCK)
