"""Blocks in memory."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pyarrow as pa

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Location
from hlp_spark.compiled.decorators import Array, Arrays
from hlp_spark.engines.kernel.adjacency import Arcs
from hlp_spark.engines.kernel.csr import Block, Edges, built, cut, routed
from hlp_spark.system import threads

FEWEST_ARCS_PER_BLOCK = 1 << 16
_MOST_ARCS_PER_BLOCK = 1 << 21
_ARCS_PER_FILE = 1 << 21
_Part = TypeVar("_Part")


@dataclass(frozen=True)
class DriverArcs:
    blocks: list[Block]
    has_all_rows: bool = True
    engine: str = "driver"

    @classmethod
    def of(
        cls, parts: Iterable[_Part], edges_of: Callable[[_Part], Edges], degrees: Array
    ) -> "DriverArcs":
        """Build the blocks of the edges in `parts`, whose nodes have at most `degrees`."""
        arcs = int(degrees.sum(dtype=np.int64))
        count = min(arcs // FEWEST_ARCS_PER_BLOCK, 4 * threads.count())
        cuts = cut(degrees, max(count, arcs // _MOST_ARCS_PER_BLOCK, 1))
        shares: dict[int, list[Arrays]] = defaultdict(list)
        for routes in threads.each(lambda part: list(routed(edges_of(part), cuts)), parts):
            for number, share in routes:
                shares[number].append(share)
        numbers = list(range(len(cuts) - 1))
        return cls(
            threads.every(lambda number: built(number, cuts, shares.pop(number, [])), numbers)
        )

    def map(
        self, work: Callable[[Block], Arrays], *, changing: Sequence[Array] = (), size: int = 0
    ) -> list[Arrays]:
        return threads.every(work, self.blocks)

    def pruned(self, work: Callable[[Block], Block]) -> AbstractContextManager[Arcs]:
        return nullcontext(DriverArcs(threads.every(work, self.blocks)))

    def regrouped(self, work: Callable[[Block], Edges], degrees: Array) -> Arcs:
        return self.of(self.blocks, work, np.minimum(degrees, 2 * len(degrees) * len(self.blocks)))

    def write(
        self, work: Callable[[Block], Iterable[pa.Table]], schema: pa.Schema, folder: Location
    ) -> None:
        arcs = sum(len(block.neighbours) for block in self.blocks)
        files = min(arcs // _ARCS_PER_FILE + 1, threads.count(), len(self.blocks))

        def write_file(number: int) -> None:
            tables = (table for block in self.blocks[number::files] for table in work(block))
            parquet.write_part(tables, schema, folder, number)

        threads.every(write_file, list(range(files)))

    def frontier(self, degrees: Array) -> Callable[[Array], Arcs]:
        return lambda _: self
