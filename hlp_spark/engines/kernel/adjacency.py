"""The interface between the kernel and the two engines that hold its blocks."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Protocol

import pyarrow as pa

from hlp_spark.backends.rows import StoredRows
from hlp_spark.engines.kernel.arrays import Array, Arrays, Journal
from hlp_spark.engines.kernel.contract import Merging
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
        """False for a copy of some rows that `row_fetcher` has brought to the driver."""

    def map(
        self,
        work: Callable[[Block], Arrays],
        *,
        changing: Sequence[Journal] = (),
        result_bytes: int = 0,
    ) -> Iterable[Arrays]:
        """Return what `work` makes of each block, in any order.

        `changing` has a journal for each array of `work` whose values may differ from an earlier
        call's. `result_bytes` is about the most that all results take together.
        """

    def pruned(self, work: Callable[[Block], Block]) -> "AbstractContextManager[Adjacency]":
        """Lend the blocks that `work` makes of these."""

    def regrouped(self, work: Callable[[Block], Edges], degrees: Array) -> "Adjacency":
        """Return the arcs of the edges that `work` makes, whose nodes have at most `degrees`."""

    def contracted(self, merging: Merging, degrees: Array) -> "Adjacency":
        """Return the arcs of a supergraph, whose nodes have at most `degrees`."""

    def write(
        self, work: Callable[[Block], Iterable[pa.Table]], schema: pa.Schema, target: StoredRows
    ) -> None:
        """Write the rows that `work` makes as Parquet. The `target` says how many they are."""

    def row_fetcher(self, degrees: Array) -> "Callable[[Array], Adjacency]":
        """Return a function from a mask of nodes to an `Adjacency` that has those nodes' rows.

        That is a copy on the driver if the rows fit there, and otherwise this one. The function
        keeps what it has fetched, and so serves one propagation.
        """
