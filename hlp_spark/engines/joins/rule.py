"""One sub-round as a query.

The state has a row (node, label, idle) for each node, where `idle` counts the iterations since
the label last changed.
"""

import math

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from hlp_spark.algorithm import tie_breaks
from hlp_spark.algorithm.gain import ALONE, Gain
from hlp_spark.algorithm.graph import Step
from hlp_spark.backends.spark.sizing import partitions
from hlp_spark.engines.joins.arcs import Arcs
from hlp_spark.engines.joins.graph_tables import GraphTables
from hlp_spark.options import Options

_TOTALLED = "size", "leaving", "entering"


class Rule:
    """Who moves in which sub-round of one iteration, and where to."""

    carried: tuple[str, ...] = ()
    """Further columns of the state, which never change."""

    def __init__(self, options: Options, step: Step, iteration: int) -> None:
        self._options, self._step = options, step
        # Spark pastes a number into the Java that it generates, but passes bytes by reference.
        # With bytes, all iterations share one compiled class.
        self.salt = F.lit(bytearray(tie_breaks.salt(options.seed, step, iteration)))
        self.group: Column = F.pmod(F.xxhash64(self.salt, "node"), F.lit(options.sub_rounds))
        rests_after = options.rests_after
        self.active: Column = F.col("idle") < rests_after if rests_after else F.lit(True)

    @classmethod
    def first_state(
        cls, graph: GraphTables, labels: DataFrame | None, options: Options
    ) -> DataFrame:
        nodes = graph.nodes.withColumn("label", F.col("node"))
        if labels is not None:
            nodes = graph.nodes.join(labels, "node", "inner")
        leaving = entering = F.col("volume")
        if options.score == "cpm":
            leaving = entering = F.col("size")
        elif graph.directed:
            leaving, entering = F.col("out_volume"), F.expr("volume - out_volume")
        nodes = nodes.withColumns({"idle": F.lit(0), "leaving": leaving, "entering": entering})
        nodes = nodes if graph.is_pinned else nodes.withColumn("pins", F.lit(0).cast("long"))
        nodes = nodes if graph.shared else nodes.withColumn("part_weight", F.lit(1).cast("long"))
        return nodes.select("node", "label", "idle", *cls.carried)

    def moves(self, arcs: Arcs, state: DataFrame, group: int) -> DataFrame:
        """Return the next state of one group's active nodes: the paper's Eq. 1.

        The argmax takes two steps, each over keys that cannot tie: the tie-break among the labels
        of each score, then the best score. One step, over a struct, would make Spark sort the rows.
        """
        by_score = (
            self._scores(arcs, state, group)
            .groupBy("node", *self.carried, "score")
            .agg(
                F.max_by("label", F.xxhash64(self.salt, "node", "label")).alias("label"),
                F.expr("max(IF(idle IS NULL, NULL, label)) AS held"),
                F.expr("max(idle) AS idle"),
            )
        )
        choice = "coalesce(held, label)" if self._options.ties == "keep" else "label"
        sums = [f"max_by({choice}, score) label", "max(held) held", "max(idle) idle"]
        if self._options.limits_density:
            sums.append("max(score) - max(IF(held IS NULL, NULL, score)) AS lead")
        best = by_score.groupBy("node", *self.carried).agg(*map(F.expr, sums))
        moves = best.where(self.active).withColumn("idle", F.expr("IF(label = held, idle + 1, 0)"))
        moves = self._admitted(moves, arcs, state).select("node", "label", "idle", *self.carried)
        return moves.coalesce(partitions(state.sparkSession, arcs.rows // self._options.sub_rounds))

    def others(self, state: DataFrame, group: int) -> DataFrame:
        """Return the rows of the state that one group's `moves` do not replace."""
        return state.where(~self.active | (self.group != group))

    def _scores(self, arcs: Arcs, state: DataFrame, group: int) -> DataFrame:
        """Return (node, label, score, idle), where `idle` is null but for the label it holds."""
        return (
            arcs.votes(state, self.group == group)
            .groupBy("node", "label")
            .agg(F.sum("votes").alias("score"), F.max("idle").alias("idle"))
        )

    def _admitted(self, moves: DataFrame, arcs: Arcs, state: DataFrame) -> DataFrame:
        return moves


class RuleWithTotals(Rule):
    """The rule where a label's totals matter too: see `gain`."""

    carried = ("size", "leaving", "entering", "pins", "part_weight")

    def _scores(self, arcs: Arcs, state: DataFrame, group: int) -> DataFrame:
        movers = state.where(self.active & (self.group == group)).select("node", *self.carried)
        rows = super()._scores(arcs, state, group)
        rows = rows.join(arcs.sides.small(movers, "node"), "node", "inner")
        rows = arcs.sides.large(self._with_totals(rows, arcs, state), "node")
        is_own = F.col("idle").isNotNull()
        if self._options.max_size is not None:
            rows = rows.where(is_own | (F.expr("label_size + size") <= self._options.max_size))

        def of_others(name: str) -> Column:
            return F.col(f"label_{name}") - F.when(is_own, F.col(name)).otherwise(0)

        gain = Gain.of(self._step)
        votes = F.expr("CAST(score DIV 2 AS double)")  # `Arcs` doubles them
        penalty = _penalty(of_others("leaving"), of_others("entering"))
        score = (
            votes * (F.col("part_weight").cast("double") * gain.reward) - penalty * gain.resolution
        )
        if self._options.absorbs:
            is_small = F.col("label_size") < F.lit(self._options.min_size)
            score = F.when(~is_own, score).when(is_small, -math.inf).otherwise(math.inf)
        rows = rows.withColumn("score", score)
        if not self._step.has_empty_labels:
            return rows
        salt = F.lit(bytearray(tie_breaks.salt(self._options.seed, self._step, 0)))
        empty_labels = movers.where("pins = 0").withColumn("label", F.xxhash64(salt, "node"))
        empty_labels = empty_labels.join(
            arcs.sides.small(state.select("label"), "label"), "label", "left_anti"
        )
        return rows.unionByName(
            empty_labels.withColumn("score", F.lit(ALONE)), allowMissingColumns=True
        )

    def _admitted(self, moves: DataFrame, arcs: Arcs, state: DataFrame) -> DataFrame:
        """Admit a label's newcomers in random order, while there is room and the move still pays.

        The rest try later.
        """
        options, fits = self._options, F.lit(True)
        if options.max_size is None and not options.limits_density:
            return moves
        queue = Window.partitionBy("label", F.expr("IF(label = held, node, NULL)")).orderBy(
            F.xxhash64(self.salt, "node")
        )
        size_ahead, leaving_ahead, entering_ahead = (
            F.sum(name).over(queue) - F.col(name) for name in _TOTALLED
        )
        if options.max_size is not None:
            moves = self._with_totals(moves, arcs, state, "left")
            fits &= (
                F.coalesce("label_size", F.lit(0)) + size_ahead + F.col("size") <= options.max_size
            )
        if options.limits_density:
            cost = _penalty(leaving_ahead, entering_ahead)
            resolution = Gain.of(self._step).resolution
            fits &= (size_ahead == 0) | (F.col("lead") > cost * resolution)
        return moves.withColumn("label", F.when(fits, F.col("label")).otherwise(F.col("held")))

    def _with_totals(
        self, rows: DataFrame, arcs: Arcs, state: DataFrame, how: str = "inner"
    ) -> DataFrame:
        totals = state.groupBy("label").agg(
            *(F.sum(name).alias(f"label_{name}") for name in _TOTALLED)
        )
        sides = arcs.sides
        return sides.large(rows, "label").join(sides.small(totals, "label"), "label", how)


def _penalty(label_leaving: Column, label_entering: Column) -> Column:
    """Return the term that the resolution multiplies, for a node and some others: see `gain`."""
    leaving, entering = (F.col(name).cast("double") for name in ("leaving", "entering"))
    return leaving * label_entering.cast("double") + entering * label_leaving.cast("double")
