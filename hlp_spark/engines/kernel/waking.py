"""Finding the resting nodes that have a vote from a node that moved lately."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from hlp_spark.algorithm.graph import FOLLOW_ONE_IN
from hlp_spark.compiled.decorators import compiled_without_refcounts
from hlp_spark.engines.kernel.adjacency import Adjacency
from hlp_spark.engines.kernel.arrays import Array, Arrays, Journal, absent, sum_where
from hlp_spark.engines.kernel.csr import ALL_ARCS, IN_ARCS, Block, Side, span
from hlp_spark.engines.kernel.state import State


def woken(
    arcs: Adjacency, degrees: Array, lately: Array, state: State, only_outsiders: bool
) -> Iterator[Array]:
    """Yield those nodes, some perhaps more than once. `lately` marks the nodes that moved.

    With `only_outsiders`, a node is left out if it has the label of each mover beside it.

    Few movers name their neighbours. Where they are many, each resting node looks for one instead,
    and soon finds it. Either way the answer is no larger than a few rows a node.
    """
    side, weighted = state.voting.side, state.voting.weighted
    movers_arcs = sum_where(degrees, lately)
    by_movers = not arcs.has_all_rows or movers_arcs < 2 * len(degrees)
    if by_movers and side != ALL_ARCS:
        side = IN_ARCS
    labels = state.voting.labels if only_outsiders else absent(np.uint32)
    work = partial(_across, lately, labels, side, weighted, by_movers)
    size = 4 * (movers_arcs if by_movers else len(degrees))
    return (nodes for (nodes,) in arcs.map(work, changing=state.changing, result_bytes=size))


def followers(
    neighbours: Iterable[Array],
    has_moved: Journal,
    arcs_of: Callable[[Array], Adjacency],
    state: State,
) -> Iterator[Array]:
    """Yield those `neighbours` for which the nodes that have moved hold enough of the votes."""
    wanted = np.zeros(len(has_moved.values), np.bool_)
    for nodes in neighbours:
        wanted[nodes] = True
    if count := int(wanted.sum()):
        work = partial(_swayed, wanted, has_moved.values, state.voting.side, state.voting.weighted)
        for (nodes,) in arcs_of(wanted).map(work, changing=[has_moved], result_bytes=4 * count):
            yield nodes


def _swayed(wanted: Array, has_moved: Array, side: Side, weighted: bool, block: Block) -> Arrays:
    found = np.empty(len(block.nodes), np.uint32)
    return (found[: _swayed_nodes(block, wanted, has_moved, side, weighted, found)].copy(),)


@compiled_without_refcounts
def _swayed_nodes(
    block: Block, wanted: Array, has_moved: Array, side: Side, weighted: bool, found: Array
) -> int:
    nodes, offsets, neighbours, weights, _ = block
    count = 0
    for row, node in enumerate(nodes):
        if not wanted[node]:
            continue
        first, stop = span(offsets, row, side)
        total = of_movers = 0
        for arc in range(first, stop):
            vote = weights[arc] if weighted and len(weights) else 1
            total += vote
            of_movers += vote * has_moved[neighbours[arc]]
        found[count] = node
        count += of_movers > (total - 1) // FOLLOW_ONE_IN
    return count


def _across(
    lately: Array, labels: Array, side: Side, weighted: bool, by_movers: bool, block: Block
) -> Arrays:
    """Return the resting ends of arcs between a mover and a resting node."""
    found = np.empty(len(block.neighbours if by_movers else block.nodes), np.uint32)
    return (found[: _resting_ends(block, lately, labels, side, weighted, by_movers, found)].copy(),)


@compiled_without_refcounts
def _resting_ends(
    block: Block,
    lately: Array,
    labels: Array,
    side: Side,
    weighted: bool,
    by_movers: bool,
    found: Array,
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
            if len(labels) and labels[other] == labels[node]:
                continue
            found[count] = other if by_movers else node
            count += 1
            if not by_movers:
                break
    return count
