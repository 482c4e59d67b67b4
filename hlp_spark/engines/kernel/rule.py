"""Where the nodes of a sub-round move to, in memory."""

import numpy as np

from hlp_spark.algorithm.gain import Gain
from hlp_spark.algorithm.graph import Step
from hlp_spark.engines.kernel import kernel, sums, totals
from hlp_spark.engines.kernel.kernel import Array
from hlp_spark.engines.kernel.state import State
from hlp_spark.options import Options


class Rule:
    """Holds the labels as they change. `choose` only reads, so threads may share the movers."""

    def __init__(self, state: State, step: Step, options: Options) -> None:
        self.labels, self.idle = state.labels.copy(), state.idle.copy()
        self._seen = state.arcs, self.labels, state.label_keys, options.ties == "keep"

    def choose(self, movers: Array, draws: Array) -> Array:
        return kernel.best_labels(movers, draws, *self._seen)

    def move(self, movers: Array, draws: Array, chosen: Array) -> int:
        """Return the number of nodes that asked for another label."""
        return kernel.move(movers, chosen, self.labels, self.idle)


class RuleWithTotals(Rule):
    """The rule under modularity or `max_size`."""

    def __init__(self, state: State, step: Step, options: Options) -> None:
        super().__init__(state, step, options)
        assert state.shares is not None
        self._shares, self._max_size = state.shares, options.max_size
        self._totals = np.column_stack(
            [sums.by_group(self.labels, share, len(state.label_keys)) for share in self._shares.T]
        )
        self._gain = Gain.of(options, step.whole)

    def choose(self, movers: Array, draws: Array) -> Array:
        limits = self._gain.reward, self._gain.resolution, self._max_size or 2**62
        return totals.best_gains(movers, draws, *self._seen, self._shares, self._totals, *limits)

    def move(self, movers: Array, draws: Array, chosen: Array) -> int:
        held, refused = self.labels[movers], np.empty(0, np.int64)
        if self._max_size is not None:
            room = self._max_size - self._totals[chosen, 0]
            refused = totals.refused(movers, draws, chosen, held, self._shares[:, 0], room)
            chosen[refused] = held[refused]
        totals.transfer(movers, chosen, self.labels, self._shares, self._totals)
        moved = super().move(movers, draws, chosen)
        self.idle[movers[refused]] = 0
        return moved + len(refused)
