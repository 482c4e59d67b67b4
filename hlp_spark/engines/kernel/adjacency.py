"""The interface between the kernel and the two engines that hold its blocks."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Protocol

import pyarrow as pa

from hlp_spark.backends.locations import Location
from hlp_spark.engines.kernel.arrays import Array, Arrays
from hlp_spark.engines.kernel.csr import Block, Edges


class Adjacency(Protocol):
    """A graph's CSR blocks, in this process or on the executors.

    Each `work` is a function that only reads its block and the arrays that it was given, and that
    can be pickled.
    """

    @property
    def engine(self) -> str: ...

    @property
    def has_all_rows(self) -> bool:
        """False for what `frontier` brings nearer."""

    def map(
        self, work: Callable[[Block], Arrays], *, changing: Sequence[Array] = (), size: int = 0
    ) -> Iterable[Arrays]:
        """Return what `work` makes of each block, in any order: at most about `size` bytes.

        `changing` names those arrays of `work` whose values may differ from an earlier call's.
        """

    def pruned(self, work: Callable[[Block], Block]) -> "AbstractContextManager[Adjacency]":
        """Lend the blocks that `work` makes of these."""

    def regrouped(self, work: Callable[[Block], Edges], degrees: Array) -> "Adjacency":
        """Return the arcs of the edges that `work` makes, whose nodes have at most `degrees`."""

    def write(
        self, work: Callable[[Block], Iterable[pa.Table]], schema: pa.Schema, folder: Location
    ) -> None:
        """Write the rows that `work` makes as Parquet."""

    def frontier(self, degrees: Array) -> "Callable[[Array], Adjacency]":
        """Return a function that gives these arcs or, if those are nearer, some of their rows: at
        least those of the nodes that a mask marks. It serves one propagation."""
