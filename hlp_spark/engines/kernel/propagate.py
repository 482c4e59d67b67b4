"""Label propagation in memory, making exactly the moves that the joins make."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pyarrow as pa

from hlp_spark.algorithm import tie_breaks as lots
from hlp_spark.algorithm.graph import Propagation, Step
from hlp_spark.engines.kernel import kernel, totals
from hlp_spark.engines.kernel.kernel import Array
from hlp_spark.engines.kernel.rule import Rule, RuleWithTotals
from hlp_spark.engines.kernel.state import State
from hlp_spark.options import Options

_NODES_PER_TASK = 16_384


def propagate(state: State, step: Step, options: Options) -> Propagation[pa.Table]:
    """Return labels in the order of `state.keys`. NUMBA_NUM_THREADS limits the threads."""
    rule = (RuleWithTotals if options.needs_totals else Rule)(state, step, options)
    patience = options.patience or options.max_iterations
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
        for iteration in range(state.iterations + 1, options.max_iterations + 1):
            active = np.flatnonzero(rule.idle < patience).astype(np.uint32)
            salt = lots.salt_number(options.seed, step, iteration)
            moved = 0
            for movers, draws in sub_rounds(salt, state.keys, active, options.sub_rounds):
                tasks = len(movers) // _NODES_PER_TASK + 1
                parts = np.array_split(movers, tasks), np.array_split(draws, tasks)
                chosen = (pool.map if tasks > 1 else map)(rule.choose, *parts)
                moved += rule.move(movers, draws, np.concatenate(list(chosen)))
            if moved == 0:
                break
            if state.audiences is not None and patience <= iteration:
                totals.wake(state.audiences, rule.idle, patience)
    found = state.label_keys[rule.labels[: len(state.keys)]]
    return Propagation(pa.table({"node": state.keys, "label": found}), iteration, moved == 0)


def sub_rounds(salt: int, keys: Array, active: Array, count: int) -> Iterator[tuple[Array, Array]]:
    """Yield each group's rows, and their hashes."""
    movers, draws, bounds = kernel.deal(salt, keys, active, count)
    return zip(np.split(movers, bounds[1:-1]), np.split(draws, bounds[1:-1]), strict=True)
