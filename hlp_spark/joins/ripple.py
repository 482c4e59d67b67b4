"""Propagation from a few nodes outwards, as joins. An iteration reads only their arcs."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.errors import counted
from hlp_spark.graph import Graph, Propagation, Step
from hlp_spark.joins.arcs import Arcs, arcs_of
from hlp_spark.joins.propagate import Propagator
from hlp_spark.joins.sizing import lookup
from hlp_spark.logs import progress
from hlp_spark.storage.scratch import Scratch, Table


def ripple(
    graph: Graph[DataFrame], step: Step, labels: DataFrame, propagator: Propagator, scratch: Scratch
) -> Propagation[DataFrame]:
    options, kept = propagator.options, scratch.tables()
    all_arcs, arc_count = arcs_of(graph, options)
    is_awake = F.col("idle") == 0

    def woken(state: DataFrame, nodes: DataFrame, iteration: int) -> Table:
        rows = state.join(nodes.withColumn("awake", F.lit(0)), "node", "left")
        rows = rows.withColumn("idle", F.coalesce("awake", F.lit(1))).drop("awake")
        return scratch.cut(rows, awake=F.count_if(is_awake), busy=propagator.busy(step, iteration))

    def arcs_at(end: str, table: Table, count: int) -> DataFrame:
        nodes = table.frame.where(is_awake).select(F.col("node").alias(end))
        return all_arcs.join(lookup(nodes, count), end, "left_semi")

    loyal = None if labels.where("loyal").isEmpty() else labels.selectExpr("node AS src", "loyal")
    state = propagator.rule.first_state(graph, labels.select("node", "label"))
    table, iteration, moved = woken(state, labels.where("awake").select("node"), 1), 0, 0
    while (awake := table.figures["awake"]) and iteration < options.max_iterations:
        iteration += 1
        rows = arc_count * awake // graph.node_count
        heard = arcs_at("src", table, awake)
        arcs = Arcs(
            heard if loyal is None else _with_own_votes(heard, loyal), rows, graph.node_count
        )
        try:
            table = propagator.iterate(arcs, table.frame, step, iteration, table.figures["busy"])
        finally:
            arcs.close()
        moved = table.figures["moved"]
        progress.info("%s, iteration %d: %s moved", step, iteration, counted(moved, "node"))
        if moved == 0:
            break
        listeners = arcs_at("dst", table, moved).selectExpr("src AS node").distinct()
        table = woken(table.frame, listeners, iteration + 1)
        scratch.drop(scratch.tables() - kept - {table})
    return Propagation(table.frame.select("node", "label"), max(iteration, 1), moved == 0)


def _with_own_votes(arcs: DataFrame, loyal: DataFrame) -> DataFrame:
    """Votes are doubled here, and a node's own arc has 1: see `Arcs`."""
    half = "2 * (sum(votes) OVER (PARTITION BY src) DIV 4)"
    rows = arcs.join(loyal, "src", "inner")
    return rows.selectExpr("src", "dst", f"votes + IF(loyal AND src = dst, {half}, 0) AS votes")
