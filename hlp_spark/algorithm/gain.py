"""The score of a label where it depends on the label's totals. All engines work it out alike:

    reward * votes - resolution * (out * label's in + in * label's out)

Here out and in are volumes, and the label's leave out the node itself. In an undirected graph both
stand for the whole volume. Each term is an exact sum, made a double before it is multiplied, so the
score does not depend on the order of rows.
"""

from dataclasses import dataclass

from hlp_spark.algorithm.graph import InputStats
from hlp_spark.options import Options


@dataclass(frozen=True)
class Gain:
    reward: float
    resolution: float

    @classmethod
    def of(cls, options: Options, stats: InputStats) -> "Gain":
        """Modularity's factors are scaled to need no division, which keeps ties exact."""
        if not options.has_objective:
            return cls(1.0, 0.0)
        return cls(float(stats.weight * (1 if options.directed else 4)), options.resolution)
