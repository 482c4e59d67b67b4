"""Finding the resting nodes that have a vote from a node that moved lately."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from hlp_spark.engines.kernel.arcs import Arcs
from hlp_spark.engines.kernel.block import ALL_ARCS, IN_ARCS, Block, Side, span
from hlp_spark.engines.kernel.compiled import Array, Arrays, lean, sum_where
from hlp_spark.engines.kernel.state import State


def woken(arcs: Arcs, degrees: Array, lately: Array, state: State) -> Iterator[Array]:
    """Yield those nodes, some perhaps more than once. `lately` marks the nodes that moved.

    Few movers name their neighbours. Where they are many, each resting node looks for one instead,
    and soon finds it. Either way the answer is no larger than a few rows a node.
    """
    side, weighted = state.voting.side, state.voting.weighted
    by_movers = not arcs.has_all_rows or sum_where(degrees, lately) < 2 * len(degrees)
    if by_movers and side != ALL_ARCS:
        side = IN_ARCS
    work = partial(_across, lately, side, weighted, by_movers)
    return (nodes for (nodes,) in arcs.map(work, size=8 * len(degrees)))


def _across(lately: Array, side: Side, weighted: bool, by_movers: bool, block: Block) -> Arrays:
    """Return the resting ends of arcs between a mover and a resting node."""
    found = np.empty(len(block.neighbours if by_movers else block.nodes), np.uint32)
    return (found[: _resting_ends(block, lately, side, weighted, by_movers, found)].copy(),)


@lean
def _resting_ends(
    block: Block, lately: Array, side: Side, weighted: bool, by_movers: bool, found: Array
) -> int:
    nodes, offsets, neighbours, weights, _ = block
    count = 0
    for row, node in enumerate(nodes):
        if lately[node] != by_movers:
            continue
        first, stop = span(offsets, row, side)
        for arc in range(first, stop):
            other = neighbours[arc]
            if lately[other] == by_movers or (weighted and len(weights) and weights[arc] == 0):
                continue
            found[count] = other if by_movers else node
            count += 1
            if not by_movers:
                break
    return count
