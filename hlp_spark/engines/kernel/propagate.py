"""Label propagation on the kernel: the iterations of one level.

An iteration has several sub-rounds. In each, every block works out where its share of the active
nodes would move (`rule.moves`), and the driver then applies those moves (`State.move`).
"""

from functools import partial
from typing import Literal

import numpy as np
import pyarrow as pa

from hlp_spark.algorithm import tie_breaks
from hlp_spark.algorithm.graph import Propagation, Step
from hlp_spark.compiled.decorators import compiled_without_refcounts
from hlp_spark.engines.kernel import rule
from hlp_spark.engines.kernel.adjacency import Adjacency
from hlp_spark.engines.kernel.arrays import Array, Journal
from hlp_spark.engines.kernel.state import State
from hlp_spark.engines.kernel.waking import followers, woken
from hlp_spark.errors import counted
from hlp_spark.logs import label_jobs, progress
from hlp_spark.options import Options

Waking = Literal["nobody", "outsiders", "followers"]

_LARGE_ENOUGH_TO_WATCH = 20_000_000  # arcs


def propagate(
    arcs: Adjacency,
    degrees: Array,
    state: State,
    step: Step,
    options: Options,
    *,
    wakes: Waking,
    done: int = 0,
) -> Propagation:
    """Go on after iteration `done`. `wakes` says which resting nodes get a turn after a move.

    Outsiders are the neighbours that have another label than the mover. For followers, see
    `Graph.propagate_frontier`. No node has more arcs than `degrees` says.
    """
    patience, voting = options.rests_after or options.max_iterations, state.voting
    is_watched = arcs.engine != "driver" or degrees.sum() > _LARGE_ENOUGH_TO_WATCH
    arcs_of, active = arcs.row_fetcher(degrees), Journal(np.empty(len(degrees), np.bool_))
    changing, bytes_per_move = [active, *state.changing], 16 if options.limits_density else 8
    has_moved = Journal(np.zeros(len(degrees) if wakes == "followers" else 0, np.bool_))
    tolerated = 0.0
    for iteration in range(done + 1, options.max_iterations + 1):
        if is_watched:
            label_jobs(f"{step}, iteration {iteration}")
        with active.compared():
            active_nodes = _begin_iteration(state.idle, patience, active.values)
        active_arcs, moved = arcs_of(active.values), 0
        size = bytes_per_move * active_nodes // options.sub_rounds
        salt = tie_breaks.salt_number(options.seed, step, iteration)
        for group in range(options.sub_rounds):
            sub_round = rule.SubRound(active.values, salt, group, options.sub_rounds)
            work = partial(rule.moves, voting, state.gains, sub_round)
            moves = active_arcs.map(work, changing=changing, result_bytes=size)
            moved += state.move(tuple(map(np.concatenate, zip(*moves, strict=True))), salt)
        if is_watched:
            progress.info("%s, iteration %d: %s moved", step, iteration, counted(moved, "node"))
        if iteration == 1:
            tolerated = step.tolerance * moved
        if moved <= tolerated:
            break
        if wakes != "nobody" and patience <= iteration < options.max_iterations:
            lately = state.idle < patience
            found = woken(active_arcs, degrees, lately, state, wakes == "outsiders")
            if wakes == "followers":
                with has_moved.compared():
                    has_moved.values |= lately
                found = followers(found, has_moved, arcs_of, state)
            for nodes in found:
                state.idle[nodes] = patience - 1
    labels = pa.table({"node": voting.keys, "label": voting.label_keys.take(voting.labels)})
    return Propagation(labels, iteration, converged=moved <= tolerated)


@compiled_without_refcounts
def _begin_iteration(idle: Array, patience: int, active: Array) -> int:
    """Mark and count the active nodes. The iteration counts as idle for them until they move."""
    count = 0
    for node in range(len(idle)):
        active[node] = is_active = idle[node] < patience
        idle[node] += is_active
        count += is_active
    return count
