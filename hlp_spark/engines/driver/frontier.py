"""Once few nodes are active, their rows come to the driver, where a sub-round needs no job."""

from collections.abc import Callable

import numpy as np

from hlp_spark.engines.driver.in_memory import InMemoryAdjacency
from hlp_spark.engines.kernel.adjacency import Adjacency
from hlp_spark.engines.kernel.arrays import Array, sum_where
from hlp_spark.engines.kernel.csr import Block

_BYTES_PER_ARC, _BYTES_PER_ROW = 12, 20


class Frontier:
    """Holds at most `capacity` arcs, and leaves more to the `whole` ones. Woken nodes' rows are
    added.

    `fetch` returns the rows of the nodes that a mask marks, given about how many bytes they are.
    """

    def __init__(
        self,
        fetch: Callable[[Array, int], list[Block]],
        whole: Callable[[], Adjacency],
        degrees: Array,
        capacity: int,
    ) -> None:
        self._fetch, self._whole, self._degrees, self._capacity = fetch, whole, degrees, capacity
        self._held = np.zeros(len(degrees), np.bool_)
        self._blocks: list[Block] = []

    def arcs_of(self, active: Array) -> Adjacency:
        if self._arcs(active | self._held) > self._capacity:
            self._held[:], self._blocks = False, []
        wanted = active & ~self._held
        if (arcs := self._arcs(wanted)) > self._capacity or self._capacity == 0:
            return self._whole()
        if wanted.any() or not self._blocks:
            size = _BYTES_PER_ARC * arcs + _BYTES_PER_ROW * int(wanted.sum())
            found = self._fetch(wanted, size)
            self._blocks += [block for block in found if len(block.nodes)] or found[:1]
            self._held |= wanted
        return InMemoryAdjacency(self._blocks, has_all_rows=False)

    def _arcs(self, nodes: Array) -> int:
        return sum_where(self._degrees, nodes)
