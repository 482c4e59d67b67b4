"""The score of a label where it depends on the label's totals. All engines work it out alike:

    reward * votes - resolution * (out * label's in + in * label's out)

Under modularity, out and in are volumes; in an undirected graph both stand for the whole volume.
Under the Constant Potts Model both are the number of input nodes. The label's leave out the node
itself. Each term is an exact sum, made a double before it is multiplied, so the score does not
depend on the order of rows. In `Graph.subgraphs`, a node's `part_weight` multiplies the reward.
"""

from dataclasses import dataclass

from hlp_spark.algorithm.graph import Step

ALONE = -1e-300
"""The score of an empty label: just under that of a node that is alone already."""

_ABOVE_ALL_VOTES = 1e19


@dataclass(frozen=True)
class Gain:
    """The two factors in the score of a label, which this module's docstring spells out."""

    reward: float
    resolution: float

    @classmethod
    def of(cls, step: Step) -> "Gain":
        """The factors are scaled to need no division, which keeps ties exact."""
        options, stats = step.options, step.stats
        if not options.has_objective:
            return cls(1.0, 0.0)
        resolution = step.resolution or options.fixed_resolution
        if options.score == "cpm":
            in_units = min(resolution * stats.scale, _ABOVE_ALL_VOTES)
            return cls(1.0 if options.directed else 2.0, in_units)
        return cls(float(stats.weight * (1 if options.directed else 4)), resolution)
