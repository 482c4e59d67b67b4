"""Under an objective, an update first revises the top partition. Its levels then nest in that."""

import narwhals as nw

from hlp_spark.algorithm.graph import Graph
from hlp_spark.algorithm.levels import Run
from hlp_spark.algorithm.refinement import revised_partition
from hlp_spark.frames import Frame, extended, marked, translated
from hlp_spark.spark.parquet import Rows
from hlp_spark.update.difference import Difference
from hlp_spark.update.earlier import Earlier
from hlp_spark.update.tables import Tables


def revised(
    graph: Graph, run: Run, nodes: Frame, earlier: Earlier, difference: Difference, tables: Tables
) -> Rows:
    """`nodes` has (node, name, before, is_pinned) for the input graph.

    A finest community that the change touched falls into its nodes, pinned ones aside. The others
    stay in one piece.
    """
    touched = marked(nodes, difference.touched, "is_touched").filter("is_touched")
    rows = marked(nodes, touched.select("before").drop_nulls().unique(), "is_touched")
    rows = rows.select(
        "node",
        top=nw.col("before"),
        piece=nw.when(~nw.col("is_touched") | nw.col("is_pinned")).then("before"),
    )
    for level in range(2, earlier.top + 1):
        rows = translated(rows, "top", earlier.parents(level))
    rows = tables.kept(rows)
    top, pieces = (tables.kept(_labels(rows, name)).to_native() for name in ("top", "piece"))
    return revised_partition(graph, run, top, pieces)


def _labels(rows: Frame, group: str) -> Frame:
    """Label each group by its smallest node. A node in none is alone."""
    found = rows.drop_nulls(group).group_by(group).agg(least=nw.col("node").min())
    return extended(rows, found, group).select("node", label=nw.coalesce("least", "node"))
