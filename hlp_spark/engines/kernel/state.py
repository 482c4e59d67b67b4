"""The nodes' side of a propagation: their labels, the labels' totals, and who is still active."""

import numpy as np

from hlp_spark.algorithm import tie_breaks
from hlp_spark.algorithm.gain import Gain
from hlp_spark.algorithm.graph import Step
from hlp_spark.compiled.decorators import compiled, compiled_without_refcounts
from hlp_spark.compiled.xxhash import hashes
from hlp_spark.engines.kernel.arrays import Array, Arrays, Journal, absent, sum_by
from hlp_spark.engines.kernel.csr import ALL_ARCS, OUT_ARCS
from hlp_spark.engines.kernel.nodes import Nodes
from hlp_spark.engines.kernel.rule import ScoreInputs, Voting, penalty
from hlp_spark.options import Options


class State:
    """The arrays that a propagation changes. They stay on the driver, which applies every move.

    Attributes:
        idle: Counts the iterations since a node last asked for another label.
        changing: The journals of the labels, and then of the labels' totals.
    """

    def __init__(
        self, voting: Voting, gains: ScoreInputs | None, idle: Array, pins: Array | None = None
    ) -> None:
        self.voting, self.gains, self.idle, self._pins = voting, gains, idle, pins
        pairs = {} if gains is None else {id(pair[1]): pair for pair in gains[:3] if len(pair[0])}
        self._totalled = list(pairs.values())
        self.changing = [Journal(voting.labels), *(Journal(sums) for _, sums in self._totalled)]

    @classmethod
    def of(cls, nodes: Nodes, voting: Voting, step: Step, options: Options, idle: Array) -> "State":
        first_empty_label = len(voting.label_keys) if step.has_empty_labels else 0
        if first_empty_label:
            keys = hashes(tie_breaks.salt_number(options.seed, step, 0), voting.keys)
            voting = voting._replace(label_keys=np.concatenate([voting.label_keys, keys]))
        return cls(
            voting, _gains(nodes, voting, step, options, first_empty_label), idle, nodes.pins
        )

    def move(self, moves: Arrays, salt: int) -> int:
        """Apply `rule.moves`, as far as the labels have room.

        Return how many unpinned nodes asked to move. One that was turned away counts too, as it
        will ask again.
        """
        if self._pins is not None:
            is_free = self._pins[moves[0]] == 0
            moves = tuple(values[is_free] if len(values) else values for values in moves)
        nodes, target_labels, gain_margins = moves
        _assign(self.idle, nodes, np.zeros(count := len(nodes), np.int32))
        if self.gains is not None and len(self.gains.sizes[0]):
            order = hashes(salt, self.voting.keys[nodes])
            admitted = _admitted(nodes, target_labels, gain_margins, order, self.gains)
            nodes, target_labels = nodes[admitted], target_labels[admitted]
        of_labels, *of_totals = self.changing
        of_labels.note(nodes)
        for journal in (journal for journal in of_totals if journal.is_followed):
            journal.note(self.voting.labels[nodes])
            journal.note(target_labels)
        for shares, totals in self._totalled:
            _transfer(nodes, target_labels, self.voting.labels, shares, totals)
        _assign(self.voting.labels, nodes, target_labels)
        return count


def voting_of(
    keys: Array, labels: Array, label_keys: Array, options: Options, inertia: Array | None = None
) -> Voting:
    side = ALL_ARCS if options.votes_both_ways else OUT_ARCS
    inertia = absent(np.bool_) if inertia is None else inertia
    keep = options.ties == "keep"
    return Voting(keys, labels, label_keys, inertia, side, options.weighs_votes, keep)


def _gains(
    nodes: Nodes, voting: Voting, step: Step, options: Options, first_empty_label: int
) -> ScoreInputs | None:
    if not options.needs_totals:
        return None

    def totalled(shares: Array) -> tuple[Array, Array]:
        return shares, sum_by(voting.labels, shares, len(voting.label_keys))

    sizes = out_volume = in_volume = absent(), absent()
    if options.max_size is not None or options.absorbs or options.limits_density:
        sizes = totalled(nodes.size)
    if options.score == "cpm":
        out_volume = in_volume = sizes
    elif options.has_objective and nodes.out_volume is None:
        out_volume = in_volume = totalled(nodes.volume)
    elif options.has_objective and nodes.out_volume is not None:
        out_volume, in_volume = (
            totalled(nodes.out_volume),
            totalled(nodes.volume - nodes.out_volume),
        )
    gain = Gain.of(step)
    return ScoreInputs(
        sizes,
        out_volume,
        in_volume,
        gain.reward,
        float(gain.resolution),
        max_size=options.max_size or 2**62,
        min_size=(options.min_size or 0) * options.absorbs,
        first_empty_label=first_empty_label,
        part_weights=absent() if nodes.part_weight is None else nodes.part_weight,
        queues=options.limits_density,
    )


def _admitted(
    nodes: Array, target_labels: Array, gain_margins: Array, node_hashes: Array, gains: ScoreInputs
) -> Array:
    """Return the places of the newcomers who get in. They queue for a label by their hashes.

    Where there are `gain_margins`, a node's must outweigh the cost of those ahead of it.
    """
    queue = np.lexsort((node_hashes, target_labels))
    return queue[
        _gets_in(
            nodes[queue],
            target_labels[queue],
            gain_margins[queue] if len(gain_margins) else gain_margins,
            gains,
        )
    ]


@compiled
def _gets_in(nodes: Array, target_labels: Array, gain_margins: Array, gains: ScoreInputs) -> Array:
    """The arrays are in the order of the queues."""
    (sizes, label_sizes), (outs, _), (ins, _) = gains[:3]
    fits, size_ahead, outs_ahead, ins_ahead = np.empty(len(nodes), np.bool_), 0, 0, 0
    for place, node in enumerate(nodes):
        if place and target_labels[place] != target_labels[place - 1]:
            size_ahead = outs_ahead = ins_ahead = 0
        fits[place] = label_sizes[target_labels[place]] + size_ahead + sizes[node] <= gains.max_size
        if len(gain_margins):
            cost = penalty(outs[node], ins[node], outs_ahead, ins_ahead) * gains.resolution
            fits[place] &= size_ahead == 0 or gain_margins[place] > cost
            outs_ahead, ins_ahead = outs_ahead + outs[node], ins_ahead + ins[node]
        size_ahead += sizes[node]
    return fits


@compiled_without_refcounts
def _assign(values: Array, nodes: Array, new: Array) -> None:
    for place, node in enumerate(nodes):
        values[node] = new[place]


@compiled_without_refcounts
def _transfer(
    nodes: Array, target_labels: Array, labels: Array, shares: Array, totals: Array
) -> None:
    for place, node in enumerate(nodes):
        totals[labels[node]] -= shares[node]
        totals[target_labels[place]] += shares[node]
