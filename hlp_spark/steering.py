"""Putting the user's labels on a graph's nodes."""

from collections.abc import Mapping

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import BinaryType

from hlp_spark.algorithm import tie_breaks
from hlp_spark.algorithm.graph import Graph
from hlp_spark.algorithm.levels import Run
from hlp_spark.backends.spark.scratch import Scratch, Table
from hlp_spark.cleaning.report import InputReport
from hlp_spark.engines.joins.labels import BOTH_WAYS
from hlp_spark.errors import EXAMPLES, InputError, counted, listed, shown
from hlp_spark.options import Options


def steered(
    graph: Graph,
    edges: DataFrame,
    labels: Mapping[str, Table],
    run: Run,
    report: InputReport,
    scratch: Scratch,
) -> tuple[Graph, DataFrame]:
    """Return the graph with its pins, and the labels to start from. `edges` has the user's ids."""
    nodes = _nodes(graph, scratch)
    _report_unused(labels, nodes, report)
    held = {name: table.frame.join(nodes, "id", "inner") for name, table in labels.items()}
    if "pinned" in held:
        graph = graph.pinned(_checked_anchors(held["pinned"], run.options, scratch))
    given = scratch.materialize(_given(held, run.options, report, scratch)).frame
    if "pinned" in held:
        pins = given.join(held["pinned"].select("node", "id"), "node", "inner")
        given = given.union(_near_pins(pins, given, nodes, edges, run))
    start = nodes.join(given, "node", "left").selectExpr("node", "coalesce(label, node) AS label")
    return graph, scratch.materialize(start).frame


def _given(
    held: Mapping[str, DataFrame], options: Options, report: InputReport, scratch: Scratch
) -> DataFrame:
    """Return (node, label) for the nodes of both tables, whose labels may differ in type."""
    tables = {
        name: rows.select("node", _as_text(rows), F.lit(name == "pinned").alias("stays"))
        for name, rows in held.items()
    }
    if "initial" not in tables:
        return _anchors(tables["pinned"])
    rows = tables["initial"]
    if "pinned" in tables:
        rows = rows.join(tables["pinned"], "node", "left_anti").union(tables["pinned"])
    if options.max_size is not None:
        crowded = scratch.materialize(_crowded(rows, options.max_size))
        if crowded.rows:
            report.warn(
                f"{counted(crowded.rows, 'initial label')} had more nodes than max_size. Those "
                "nodes start alone."
            )
        rows = rows.join(crowded.frame, "label", "left").where("stays OR count IS NULL")
    return _anchors(rows)


def _near_pins(
    pins: DataFrame, given: DataFrame, nodes: DataFrame, edges: DataFrame, run: Run
) -> DataFrame:
    """Return, for nodes without a `given` label, the one that most of their pinned voters have.

    A pinned node cannot move, so its community would otherwise often form under another label.
    """
    options = run.options
    arcs = edges.where("weight > 0") if options.weighs_votes else edges
    arcs = arcs.selectExpr(BOTH_WAYS) if options.votes_both_ways else arcs
    votes = arcs.join(pins.selectExpr("id AS dst", "label"), "dst", "inner")
    votes = votes.groupBy(F.col("src").alias("id"), "label").count().join(nodes, "id", "inner")
    salt = F.lit(bytearray(tie_breaks.salt(options.seed, run.step(1, "pins"), 0)))
    order = F.struct("count", F.xxhash64(salt, "node", "label"))
    near = votes.groupBy("node").agg(F.max_by("label", order).alias("label"))
    near = near.join(given, "node", "left_anti")
    if options.max_size is not None:
        near = near.join(_crowded(given.union(near), options.max_size), "label", "left_anti")
    return near.select("node", "label")


def _crowded(rows: DataFrame, max_size: int) -> DataFrame:
    return rows.groupBy("label").count().where(F.col("count") > max_size)


def anchors_of(graph: Graph, pins: DataFrame, options: Options, scratch: Scratch) -> DataFrame:
    """Return what `Graph.pinned` takes, for the pins (id, label) of an earlier result."""
    return _checked_anchors(pins.join(_nodes(graph, scratch), "id", "inner"), options, scratch)


def _report_unused(labels: Mapping[str, Table], nodes: DataFrame, report: InputReport) -> None:
    """Warn of an empty table, as a failed export leaves, and of ids that the `nodes` lack."""
    for name, table in labels.items():
        if table.rows == 0:
            report.warn(
                f"There are no labels in {name}, so it steers nothing. Check that table, or leave "
                "it out."
            )
        strangers = table.frame.join(nodes.select("id"), "id", "left_anti").select("given")
        if count := strangers.count():
            some = listed(shown(id) for [id] in strangers.orderBy("given").take(EXAMPLES))
            report.warn(f"The graph lacks {counted(count, 'id')} of {table.rows:,} in {name}{some}")


def _nodes(graph: Graph, scratch: Scratch) -> DataFrame:
    return scratch.share(graph.nodes).select("node", F.col("top_member").alias("id"))


def _checked_anchors(held: DataFrame, options: Options, scratch: Scratch) -> DataFrame:
    """`held` has (node, label)."""
    if options.max_size is not None:
        for label, count in _crowded(held, options.max_size).orderBy("label").take(1):
            raise InputError(
                f"The label {shown(label)} is pinned to {count:,} nodes, which share a community, "
                f"but max_size is {options.max_size:,}. Raise max_size, or pin fewer nodes. An "
                "update can do neither, but a run with ids_from can."
            )
    return scratch.materialize(_anchors(held)).frame


def _anchors(rows: DataFrame) -> DataFrame:
    """Put its least holder in the place of each label, so that none is another node's own."""
    least = rows.groupBy("label").agg(F.min("node").alias("anchor"))
    return rows.join(least, "label", "inner").select("node", F.col("anchor").alias("label"))


def _as_text(rows: DataFrame) -> Column:
    is_binary = rows.schema["label"].dataType == BinaryType()
    return (F.hex("label") if is_binary else F.col("label").cast("string")).alias("label")
