"""Propagating the labels of links as joins, without building the line graph.

A link scores a label by its share of the votes at each end. A label that the tip lacks can only
win as one of the hub's top two (the link's own may be the other), so no more are looked at.
"""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from hlp_spark.algorithm import tie_breaks
from hlp_spark.algorithm.graph import Propagation, Step
from hlp_spark.backends.spark.scratch import SparkScratch, SparkTable
from hlp_spark.backends.spark.sizing import partitions
from hlp_spark.engines.joins.rule import Rule
from hlp_spark.errors import counted
from hlp_spark.logs import label_jobs, progress


def propagate(links: SparkTable, step: Step, scratch: SparkScratch) -> Propagation:
    """Return labels with the columns hub, tip and label."""
    still_needed, state = scratch.tables(), links
    parts = partitions(scratch.spark, links.rows)
    options = step.options
    for iteration in range(1, options.max_iterations + 1):
        label_jobs(f"Edges, iteration {iteration}")
        salt = F.lit(bytearray(tie_breaks.salt(options.seed, step, iteration)))
        group = F.pmod(F.xxhash64(salt, "key"), F.lit(options.sub_rounds))
        for number in range(options.sub_rounds):
            is_moving = Rule(options, step, iteration).active & (group == number)
            tallies = scratch.materialize(_tallies(state.frame)).frame
            moves = _moves(state.frame.where(is_moving), tallies, salt, options.ties == "keep")
            rows = state.frame.where(~is_moving).unionByName(moves).coalesce(parts)
            state = scratch.materialize(rows, moved=F.count_if(F.col("idle") == 0))
            scratch.drop(scratch.tables() - still_needed - {state})
        moved = state.aggregates["moved"]
        progress.info("Edges, iteration %d: %s moved", iteration, counted(moved, "edge"))
        if moved == 0:
            break
    return Propagation(state.frame.select("hub", "tip", "label"), iteration, moved == 0)


def _tallies(links: DataFrame) -> DataFrame:
    ends = links.selectExpr("explode(array(hub, tip)) AS node", "label", "vote")
    return ends.groupBy("node", "label").agg(F.sum("vote").alias("votes"))


def _moves(movers: DataFrame, tallies: DataFrame, salt: Column, keep: bool) -> DataFrame:
    at_tip = tallies.selectExpr("node AS tip", "label AS offer", "votes AS at_tip")
    at_hub = tallies.selectExpr("node AS hub", "label AS offer", "votes AS at_hub")
    draw = F.xxhash64(salt, "hub", "offer")
    place = F.row_number().over(Window.partitionBy("hub").orderBy(F.desc("at_hub"), draw.desc()))
    top_two = at_hub.withColumn("place", place).where("place <= 2").drop("place")
    near = movers.join(at_tip, "tip", "inner").join(at_hub, ["hub", "offer"], "left")
    offers = near.unionByName(movers.join(top_two, "hub", "inner"), allowMissingColumns=True)

    is_own = F.col("offer") == F.col("label")
    own = F.when(is_own, F.col("vote")).otherwise(0)
    tip, hub = (
        (F.coalesce(f"at_{end}", F.lit(0)) - own) / F.col(f"{end}_rest") for end in ("tip", "hub")
    )
    rank = F.struct((tip + hub).alias("score"), is_own & keep, draw, "offer")
    best = (
        offers.where(is_own | (tip + hub > 0))
        .groupBy(*movers.columns)
        .agg(F.max(rank)["offer"].alias("offer"))
    )
    idle = F.when(is_own, F.col("idle") + 1).otherwise(0)
    return best.withColumns({"label": F.col("offer"), "idle": idle}).drop("offer")
