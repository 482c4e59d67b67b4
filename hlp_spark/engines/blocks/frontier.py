"""Once few nodes are active, their rows come to the driver, where a sub-round needs no job."""

from functools import partial

import numpy as np

from hlp_spark.engines.driver.arcs import DriverArcs
from hlp_spark.engines.kernel.arcs import Arcs
from hlp_spark.engines.kernel.block import Block, rows_of
from hlp_spark.engines.kernel.compiled import Array, sum_where

_BYTES_PER_ARC, _BYTES_PER_ROW = 12, 20


class Frontier:
    """Holds at most `room` arcs, and at most half of the graph's. Woken nodes' rows are added."""

    def __init__(self, arcs: Arcs, degrees: Array, room: int) -> None:
        self._all, self._degrees = arcs, degrees
        self._room = min(room, int(degrees.sum(dtype=np.int64)) // 2)
        self._held = np.zeros(len(degrees), np.bool_)
        self._blocks: list[Block] = []

    def arcs_of(self, active: Array) -> Arcs:
        if self._arcs(active | self._held) > self._room:
            self._held[:], self._blocks = False, []
        wanted = active & ~self._held
        if (arcs := self._arcs(wanted)) > self._room or self._room == 0:
            return self._all
        if wanted.any() or not self._blocks:
            size = _BYTES_PER_ARC * arcs + _BYTES_PER_ROW * int(wanted.sum())
            found = [Block(*rows) for rows in self._all.map(partial(rows_of, wanted), size=size)]
            self._blocks += [block for block in found if len(block.nodes)] or found[:1]
            self._held |= wanted
        return DriverArcs(self._blocks)

    def _arcs(self, nodes: Array) -> int:
        return sum_where(self._degrees, nodes)
