"""Finding the resting nodes that have a vote from a node that moved lately."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from hlp_spark.engines.kernel.arcs import Arcs
from hlp_spark.engines.kernel.block import ALL_ARCS, IN_ARCS, Block, Side, span
from hlp_spark.engines.kernel.compiled import Array, Arrays, absent, compiled
from hlp_spark.engines.kernel.state import State


def woken(
    arcs: Arcs, has_all_rows: bool, degrees: Array, lately: Array, state: State
) -> Iterator[Array]:
    """Yield those nodes, some perhaps more than once. `lately` marks the nodes that moved.

    Few movers name their neighbours. Where they are many, each resting node looks for one instead,
    and soon finds it. Either way the answer is no larger than a few rows a node.
    """
    voting, within = state.voting, absent(np.uint32) if state.gains is None else state.gains.within
    side, movers_arcs = voting.side, int(degrees.sum(where=lately, dtype=np.int64))
    by_movers = not has_all_rows or movers_arcs < 2 * len(degrees)
    if by_movers and side != ALL_ARCS:
        side = IN_ARCS
    work = partial(_woken, lately, within, side, voting.weighted, by_movers)
    return (nodes for (nodes,) in arcs.map(work, size=8 * len(degrees)))


def _woken(
    lately: Array, within: Array, side: Side, weighted: bool, by_movers: bool, block: Block
) -> Arrays:
    return (_across(block, lately, within, side, weighted, by_movers),)


@compiled
def _across(
    block: Block, lately: Array, within: Array, side: Side, weighted: bool, by_movers: bool
) -> Array:
    """Return the resting ends of arcs between a mover and a resting node."""
    nodes, offsets, neighbours, weights, _ = block
    found, count = np.empty(len(neighbours) if by_movers else len(nodes), np.uint32), 0
    for row, node in enumerate(nodes):
        if lately[node] != by_movers:
            continue
        first, stop = span(offsets, row, side)
        for arc in range(first, stop):
            other = neighbours[arc]
            if lately[other] == by_movers or (weighted and len(weights) and weights[arc] == 0):
                continue
            if len(within) == 0 or within[other] == within[node]:
                found[count] = other if by_movers else node
                count += 1
                if not by_movers:
                    break
    return found[:count].copy()
