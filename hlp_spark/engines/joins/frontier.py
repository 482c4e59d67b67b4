"""Propagation from a few nodes outwards, as joins. An iteration works only on their arcs."""

from contextlib import closing

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.algorithm.graph import FOLLOW_ONE_IN, Propagation, Step
from hlp_spark.backends.spark.scratch import SparkScratch, SparkTable
from hlp_spark.backends.spark.sizing import lookup
from hlp_spark.engines.joins.arcs import Arcs, arcs_of
from hlp_spark.engines.joins.graph_tables import GraphTables
from hlp_spark.engines.joins.propagate import Propagator
from hlp_spark.errors import counted
from hlp_spark.logs import progress


def propagate_frontier(
    graph: GraphTables, step: Step, labels: DataFrame, propagator: Propagator, scratch: SparkScratch
) -> Propagation:
    """The first labels are never rewritten. Moves are still_needed apart, and laid over them."""
    options, (all_arcs, _) = propagator.options, arcs_of(graph, propagator.options)
    inertia = (
        None if labels.where("inertia").isEmpty() else labels.selectExpr("node AS src", "inertia")
    )
    first = labels.select("node", "label")
    if options.needs_totals:
        first = scratch.materialize(propagator.rule.first_state(graph, first, options)).frame
    still_needed = scratch.tables()
    awake, moves = scratch.materialize(labels.where("awake").select("node")), None
    iteration = moved = 0
    while awake.rows and iteration < options.max_iterations:
        iteration += 1
        rows = _among(all_arcs, "src", awake.frame, awake.rows)
        if moves is not None:
            rows = _of_followers(rows, moves)
        near = scratch.materialize(rows if inertia is None else _with_own_votes(rows, inertia))
        rows = first
        if not options.needs_totals:
            rows = _among(first, "node", near.frame.selectExpr("dst AS node"), near.rows)
        turns = near.frame.where("src = dst").selectExpr("src AS node", "0 AS turn")
        turns = lookup(turns, awake.rows)
        rows = _moved(rows, moves).join(turns, "node", "left")
        rows = rows.withColumn("idle", F.coalesce("turn", F.lit(1))).drop("turn")
        rows = rows.select("node", "label", "idle", *propagator.rule.carried)
        state = scratch.materialize(rows, busy=propagator.busy(step, iteration))

        with closing(Arcs(near.frame, near.rows, state.rows)) as arcs:
            state = propagator.iterate(arcs, state.frame, step, iteration, state.aggregates["busy"])
        moved = state.aggregates["moved"]
        progress.info("%s, iteration %d: %s moved", step, iteration, counted(moved, "node"))
        if moved == 0:
            break
        movers = state.frame.where("idle = 0").selectExpr("node", "label", "true AS is_latest")
        earlier = (movers.limit(0) if moves is None else moves.frame).withColumn(
            "is_latest", F.lit(False)
        )
        moves = scratch.materialize(
            earlier.join(lookup(movers, moved), "node", "left_anti").union(movers)
        )
        back = near.frame.selectExpr("dst AS src", "src AS dst")
        neighbours = _among(back if options.votes_both_ways else all_arcs, "dst", movers, moved)
        awake = scratch.materialize(neighbours.selectExpr("src AS node").distinct())
        scratch.drop(scratch.tables() - still_needed - {moves, awake})
    return Propagation(_moved(first, moves).select("node", "label"), max(iteration, 1), moved == 0)


def _among(rows: DataFrame, column: str, nodes: DataFrame, count: int) -> DataFrame:
    return rows.join(lookup(nodes.select(F.col("node").alias(column)), count), column, "left_semi")


def _moved(state: DataFrame, moves: SparkTable | None) -> DataFrame:
    if moves is None:
        return state
    latest = moves.frame.selectExpr("node", "label AS now")
    rows = state.join(lookup(latest, moves.rows), "node", "left")
    return rows.withColumn("label", F.coalesce("now", "label")).drop("now")


def _of_followers(arcs: DataFrame, moves: SparkTable) -> DataFrame:
    """Keep the arcs of the latest movers, and of the nodes that may follow: see `FOLLOW_ONE_IN`."""

    def votes(condition: str) -> str:
        return f"(sum(IF(src != dst AND {condition}, votes DIV 2, 0)) OVER (PARTITION BY src))"

    is_mover = "bool_or(src = dst AND is_latest <=> true) OVER (PARTITION BY src)"
    follows = f"{votes('is_latest IS NOT NULL')} > ({votes('true')} - 1) DIV {FOLLOW_ONE_IN}"
    movers = lookup(moves.frame.selectExpr("node AS dst", "is_latest"), moves.rows)
    rows = arcs.join(movers, "dst", "left").withColumn(
        "is_kept", F.expr(f"{is_mover} OR {follows}")
    )
    return rows.where("is_kept").select("src", "dst", "votes")


def _with_own_votes(arcs: DataFrame, inertia: DataFrame) -> DataFrame:
    """Votes are doubled here, and a node's own arc has 1: see `Arcs`."""
    half = "2 * (sum(votes) OVER (PARTITION BY src) DIV 4)"
    rows = arcs.join(inertia, "src", "inner")
    return rows.selectExpr("src", "dst", f"votes + IF(inertia AND src = dst, {half}, 0) AS votes")
