"""A change to a graph, in one form whichever tables the user gave for it."""

from collections.abc import Mapping
from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.backends.spark.scratch import Scratch, Table
from hlp_spark.backends.spark.sizing import lookup
from hlp_spark.cleaning.pairs import fingerprint_figures, traits_of
from hlp_spark.cleaning.report import InputReport
from hlp_spark.cleaning.sides import SIDE_OF_END
from hlp_spark.engines.auto import Engines
from hlp_spark.errors import counted
from hlp_spark.options import Options
from hlp_spark.storage.result import Result
from hlp_spark.update import snapshot
from hlp_spark.update.checking import checked_edges, checked_nodes, edge_table, union
from hlp_spark.update.tables import PAIR


@dataclass(frozen=True)
class Change:
    """Edges to add and to remove, and nodes that come or go.

    Attributes:
        table: The columns src and dst, in the stored order; weight; and adding, else false. The
            edges of the nodes that leave are among the rows to remove.
        listed: Distinct nodes that the graph is to have, if it lacks them: id, and in a bipartite
            graph side. None stands for no rows.
        leaving: The same for the nodes that it is not to have.
    """

    table: Table
    listed: Table | None = None
    leaving: Table | None = None

    @property
    def added_rows(self) -> int:
        return int(self.table.aggregates["added"])

    @property
    def traits(self) -> tuple[object, ...]:
        """What tells it from another change, whatever the order of the rows."""
        nodes = {"listed": self.listed, "leaving": self.leaving}
        return *traits_of(self.table), *(
            (name, traits_of(one)) for name, one in nodes.items() if one
        )


def checked_change(
    edges: Mapping[str, DataFrame],
    nodes: Mapping[str, DataFrame],
    previous: Result,
    options: Options,
    report: InputReport,
    engines: Engines,
) -> Change:
    """`edges` may have the tables add and remove, or else snapshot. `nodes` may have remove_nodes;
    under any other name it has nodes to keep or add."""
    scratch, id_type = engines.scratch, previous.id_type
    table = checked_edges(edges, id_type, options, report, scratch)
    lists = {
        name: checked_nodes(name, rows, id_type, options, report, scratch)
        for name, rows in nodes.items()
    }
    if "remove_nodes" in nodes:
        report.withhold_warnings("left out here in case one quotes a removed id")
    erased = _node_table([lists.pop("remove_nodes", None)], scratch)
    listed, leaving = _node_table(list(lists.values()), scratch), erased
    if "snapshot" in edges:
        found = snapshot.difference(table, listed, previous, options, engines)
        table, listed = edge_table(found.edges, scratch), _node_table([found.new_nodes], scratch)
        if (lacking := _node_table([found.lacking], scratch)) is not None:
            report.warn(*snapshot.doubts(lacking.rows, previous.manifest.nodes))
            leaving = _node_table([erased.frame, lacking.frame], scratch) if erased else lacking
    if erased is not None:
        table = _without_edges_at(erased, table, previous, report, scratch)
        if listed is not None:
            rest = listed.frame.join(erased.frame, erased.frame.columns, "left_anti")
            listed = _node_table([rest], scratch)
    return Change(table, listed, leaving)


def _node_table(lists: list[DataFrame | None], scratch: Scratch) -> Table | None:
    """Store the distinct rows of some lists of nodes, if there are any."""
    if not (present := [rows for rows in lists if rows is not None]):
        return None
    rows = union(present).distinct()
    table = scratch.materialize(rows, **fingerprint_figures(rows))
    return table if table.rows else None


def _without_edges_at(
    nodes: Table, change: Table, previous: Result, report: InputReport, scratch: Scratch
) -> Table:
    """Put the removal of all these nodes' stored edges in the place of the rows that name them."""
    marked = scratch.materialize(
        _marked(change.frame, nodes), lost=F.count_if(F.expr("adding AND named"))
    )
    if count := marked.aggregates["lost"]:
        report.warn(
            f"Left out {counted(count, 'row')} that would add an edge to a node in remove_nodes."
        )
    stored = _marked(previous.table("edges"), nodes).where("named")
    removals = stored.select(*PAIR, "weight", F.lit(False).alias("adding"))
    rest = marked.frame.where("NOT named").drop("named")
    return edge_table(removals.unionByName(rest), scratch)


def _marked(edges: DataFrame, nodes: Table) -> DataFrame:
    """Add the column named: whether an end is one of the `nodes`."""
    rows = edges
    for end, side in SIDE_OF_END.items():
        some = nodes.frame
        if "side" in some.columns:
            some = some.where(F.col("side") == side)
        marks = some.selectExpr(f"id AS {end}", f"true AS has_{end}")
        rows = rows.join(lookup(marks, nodes.rows), end, "left")
    return rows.select(*edges.columns, F.expr("coalesce(has_src, has_dst, false) AS named"))
