"""One sub-round as a query.

The state has a row (node, label, idle) for each node, where `idle` counts the iterations since
the label last changed.
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hlp_spark import lots
from hlp_spark.joins.arcs import Arcs
from hlp_spark.joins.sizing import partitions
from hlp_spark.options import Options


class Rule:
    """Who moves in which sub-round of one iteration, and where to."""

    def __init__(self, options: Options, level: int, iteration: int) -> None:
        # Spark pastes a number into the Java that it generates, but passes bytes by reference.
        # With bytes, all iterations share one compiled class.
        salt = F.lit(bytearray(lots.salt(options.seed, level, iteration)))
        self._sub_rounds = options.sub_rounds
        self._lot = F.xxhash64(salt, "node", "label")
        self.group: Column = F.pmod(F.xxhash64(salt, "node"), F.lit(options.sub_rounds))
        self.active: Column = F.col("idle") < options.patience if options.patience else F.lit(True)

    def moves(self, arcs: Arcs, state: DataFrame, group: int) -> DataFrame:
        """Return the next state of one group's active nodes: the paper's Eq. 1.

        The argmax takes two steps, each over keys that cannot tie: the luckiest label of each
        score, then the best score. One step, over a struct, would make Spark sort the rows.
        """
        scores = (
            arcs.heard(state, self.group == group)
            .groupBy("node", "label")
            .agg(F.sum("votes").alias("score"), F.max("idle").alias("idle"))
        )
        luckiest = scores.groupBy("node", "score").agg(
            F.max_by("label", self._lot).alias("label"),
            F.expr("max(IF(idle IS NULL, NULL, label)) AS held"),
            F.expr("max(idle) AS idle"),
        )
        best = luckiest.groupBy("node").agg(
            *map(F.expr, ["max_by(label, score) AS label", "max(held) held", "max(idle) idle"])
        )
        moves = best.where(self.active).selectExpr(
            "node", "label", "IF(label = held, idle + 1, 0) AS idle"
        )
        return moves.coalesce(partitions(state.sparkSession, arcs.rows // self._sub_rounds))

    def others(self, state: DataFrame, group: int) -> DataFrame:
        """Return the rows of the state that one group's `moves` do not replace."""
        return state.where(~self.active | (self.group != group))
