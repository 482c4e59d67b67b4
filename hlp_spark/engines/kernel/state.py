"""The nodes' side of a propagation: their labels, the labels' totals, and who is still active."""

import numpy as np

from hlp_spark.algorithm.gain import Gain
from hlp_spark.algorithm.graph import Step
from hlp_spark.engines.kernel.block import ALL_ARCS, OUT_ARCS
from hlp_spark.engines.kernel.compiled import Array, absent, hashes, lean, sum_by
from hlp_spark.engines.kernel.nodes import Nodes
from hlp_spark.engines.kernel.rule import Gains, Voting
from hlp_spark.options import Options


class State:
    """`idle` counts the iterations since a node last asked for another label."""

    def __init__(self, voting: Voting, gains: Gains | None, idle: Array) -> None:
        self.voting, self.gains, self.idle = voting, gains, idle
        pairs = {} if gains is None else {id(pair[1]): pair for pair in gains[:3] if len(pair[0])}
        self._totalled = list(pairs.values())

    @property
    def changing(self) -> list[Array]:
        return [self.voting.labels, *(totals for _, totals in self._totalled)]

    def move(self, nodes: Array, asked: Array, salt: int) -> None:
        """Give the nodes the labels that they asked for, as far as there is room."""
        _assign(self.idle, nodes, np.zeros(len(nodes), np.int32))
        if self.gains is not None and len(self.gains.sizes[0]):
            admitted = _admitted(nodes, asked, hashes(salt, self.voting.keys[nodes]), self.gains)
            nodes, asked = nodes[admitted], asked[admitted]
        for shares, totals in self._totalled:
            _transfer(nodes, asked, self.voting.labels, shares, totals)
        _assign(self.voting.labels, nodes, asked)


def voting_of(
    keys: Array, labels: Array, label_keys: Array, options: Options, inertia: Array | None = None
) -> Voting:
    side = ALL_ARCS if options.votes_both_ways else OUT_ARCS
    inertia = absent(np.bool_) if inertia is None else inertia
    keep = options.ties == "keep"
    return Voting(keys, labels, label_keys, inertia, side, options.weighs_votes, keep)


def gains_of(nodes: Nodes, voting: Voting, step: Step, options: Options) -> Gains | None:
    if not options.needs_totals:
        return None

    def totalled(shares: Array) -> tuple[Array, Array]:
        return shares, sum_by(voting.labels, shares, len(voting.label_keys))

    sizes = leaving = entering = absent(), absent()
    if options.max_size is not None:
        sizes = totalled(nodes.size)
    if options.has_objective and nodes.out_volume is None:
        leaving = entering = totalled(nodes.volume)
    elif options.has_objective and nodes.out_volume is not None:
        leaving, entering = totalled(nodes.out_volume), totalled(nodes.volume - nodes.out_volume)
    gain, limit = Gain.of(options, step.stats), options.max_size or 0
    return Gains(sizes, leaving, entering, gain.reward, float(gain.resolution), limit)


def _admitted(nodes: Array, asked: Array, node_hashes: Array, gains: Gains) -> Array:
    """Return the places of the newcomers who get in. They queue for a label by their hashes."""
    sizes, label_sizes = gains.sizes
    queue = np.lexsort((node_hashes, asked))
    labels, entering = asked[queue], sizes[nodes[queue]]
    running = np.cumsum(entering)
    before = (running - entering)[np.searchsorted(labels, labels)]
    return np.compress(label_sizes[labels] + running - before <= gains.max_size, queue)


@lean
def _assign(values: Array, nodes: Array, new: Array) -> None:
    for place, node in enumerate(nodes):
        values[node] = new[place]


@lean
def _transfer(nodes: Array, asked: Array, labels: Array, shares: Array, totals: Array) -> None:
    for place, node in enumerate(nodes):
        totals[labels[node]] -= shares[node]
        totals[asked[place]] += shares[node]
