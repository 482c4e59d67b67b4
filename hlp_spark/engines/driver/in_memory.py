"""The kernel's two views of a graph's edges, with the data in this process's memory.

`blocks.on_executors` has the same two classes for data on the executors.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, starmap
from typing import TypeVar

import numpy as np
import pyarrow as pa

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder, Location
from hlp_spark.backends.rows import StoredRows
from hlp_spark.engines.kernel.adjacency import Adjacency
from hlp_spark.engines.kernel.arrays import Array, Arrays, Journal, sums_by_place
from hlp_spark.engines.kernel.contract import Merging
from hlp_spark.engines.kernel.csr import Block, Edges, boundaries_of, built, routed
from hlp_spark.engines.kernel.edge_chunks import EdgeDecoder
from hlp_spark.engines.kernel.gathering import gathered, members_of
from hlp_spark.system import threads

FEWEST_ARCS_PER_BLOCK = 1 << 16
_MOST_ARCS_PER_BLOCK = 1 << 21
_ARCS_PER_FILE = 1 << 21
_ROWS_PER_PART = 1 << 20
_Part = TypeVar("_Part")


@dataclass(frozen=True)
class InMemoryAdjacency:
    """An `Adjacency` whose blocks are a list, which the threads share among them.

    If it has a graph's every arc, the blocks are views of one `whole` block.
    """

    blocks: list[Block]
    whole: Block | None = None
    has_all_rows: bool = True
    engine: str = "driver"

    @classmethod
    def joining(cls, blocks: list[Block]) -> "InMemoryAdjacency":
        """Take the blocks of all nodes, in any order, and cut them anew to suit the threads."""
        whole = _joined(sorted(blocks, key=lambda block: block.nodes[:1].tolist()))
        return cls(_cut(whole, _boundaries_for(np.diff(whole.offsets[::2]))), whole)

    @classmethod
    def of(
        cls, parts: Iterable[_Part], edges_of: Callable[[_Part], Edges], degrees: Array
    ) -> "InMemoryAdjacency":
        """Build the blocks of the edges in `parts`, whose nodes have at most `degrees`."""
        boundaries = _boundaries_for(degrees)
        shares: dict[int, list[Arrays]] = defaultdict(list)
        for routes in threads.each(lambda part: list(routed(edges_of(part), boundaries)), parts):
            for number, share in routes:
                shares[number].append(share)
        numbers = list(range(len(boundaries) - 1))
        return cls.joining(
            threads.every(lambda number: built(number, boundaries, shares.pop(number, [])), numbers)
        )

    def map(
        self,
        work: Callable[[Block], Arrays],
        *,
        changing: Sequence[Journal] = (),
        result_bytes: int = 0,
    ) -> list[Arrays]:
        return threads.every(work, self.blocks)

    def pruned(self, work: Callable[[Block], Block]) -> AbstractContextManager[Adjacency]:
        return nullcontext(InMemoryAdjacency(threads.every(work, self.blocks)))

    def regrouped(self, work: Callable[[Block], Edges], degrees: Array) -> Adjacency:
        return self.of(self.blocks, work, np.minimum(degrees, 2 * len(degrees) * len(self.blocks)))

    def contracted(self, merging: Merging, degrees: Array) -> Adjacency:
        parts = list(starmap(range, pairwise(_boundaries_for(degrees).tolist())))
        members, most = members_of(merging.parents, len(degrees)), 2 * len(degrees)
        assert self.whole is not None
        work = partial(gathered, self.whole, merging, members, np.minimum(degrees, most))
        return self.joining(threads.every(work, parts))

    def write(
        self, work: Callable[[Block], Iterable[pa.Table]], schema: pa.Schema, target: StoredRows
    ) -> None:
        arcs = sum(len(block.neighbours) for block in self.blocks)
        files = min(arcs // _ARCS_PER_FILE + 1, threads.count(), len(self.blocks))

        def write_file(folder: Location, number: int) -> None:
            tables = (table for block in self.blocks[number::files] for table in work(block))
            parquet.write_part(tables, schema, folder, number)

        with target.folder.filling() as folder:
            threads.every(partial(write_file, folder), list(range(files)))

    def row_fetcher(self, degrees: Array) -> Callable[[Array], Adjacency]:
        return lambda _: self


def _boundaries_for(degrees: Array) -> Array:
    arcs = int(degrees.sum(dtype=np.int64))
    count = min(arcs // FEWEST_ARCS_PER_BLOCK, 4 * threads.count())
    return boundaries_of(degrees, max(count, arcs // _MOST_ARCS_PER_BLOCK, 1))


def _joined(blocks: list[Block]) -> Block:
    """Return one block of the rows of some that follow one another."""
    starts = np.cumsum([0, *(len(block.neighbours) for block in blocks)])
    offsets = [block.offsets[:-1] + start for block, start in zip(blocks, starts, strict=False)]
    nodes, _, *values = zip(*blocks, strict=True)
    columns = [nodes, [*offsets, starts[-1:]], *values]
    is_large = starts[-1] > FEWEST_ARCS_PER_BLOCK
    return Block(*(threads.every if is_large else map)(np.concatenate, columns))


def _cut(whole: Block, boundaries: Array) -> list[Block]:
    """Return blocks that are views of the whole one."""
    blocks = []
    for first, stop in pairwise(boundaries.tolist()):
        offsets = whole.offsets[2 * first : 2 * stop + 1]
        values = (some[offsets[0] : offsets[-1]] for some in whole[2:])
        blocks.append(Block(whole.nodes[first:stop], offsets - offsets[0], *values))
    return blocks


@dataclass(frozen=True)
class InMemoryChunks:
    """`EdgeChunks` that are a list of decoded row groups."""

    parts: list[Edges]
    engine: str = "driver"

    @classmethod
    def of(
        cls, folder: Folder, rows: int, decoder: EdgeDecoder, preloaded: list[pa.Table]
    ) -> "InMemoryChunks":
        if preloaded:
            return cls(
                list(threads.each(decoder.edges, (preloaded.pop() for _ in range(len(preloaded)))))
            )

        def read(piece: parquet.Piece) -> list[Edges]:
            return list(map(decoder.edges, piece.tables(_ROWS_PER_PART, decoder.columns)))

        with parquet.local_files(folder, rows) as files:
            pieces = threads.every(read, files.pieces(_ROWS_PER_PART))
        return cls([part for piece in pieces for part in piece])

    def map(
        self,
        work: Callable[[Edges], Arrays],
        *,
        changing: Sequence[Journal] = (),
        result_bytes: int = 0,
    ) -> list[Arrays]:
        return threads.every(work, self.parts)

    def sums(self, work: Callable[[Edges], Arrays], places: int, result_bytes: int) -> Arrays:
        return sums_by_place(threads.each(work, self.parts), places)

    def arcs(self, degrees: Array) -> Adjacency:
        return InMemoryAdjacency.of(self.parts, lambda edges: edges, degrees)

    def capacity(self, degrees: Array) -> int:
        return max(int(degrees.sum(dtype=np.int64)) // 2, FEWEST_ARCS_PER_BLOCK)
