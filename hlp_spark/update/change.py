"""A change to a graph, in one form whichever tables the user gave for it."""

from collections.abc import Mapping
from dataclasses import dataclass

import narwhals as nw

from hlp_spark.backends.aggregates import checksums
from hlp_spark.backends.frames import count_rows, marked
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame, Rows, Table
from hlp_spark.cleaning.pairs import fingerprint_inputs
from hlp_spark.cleaning.report import InputReport
from hlp_spark.cleaning.sides import SIDE_OF_END
from hlp_spark.engines.auto import Engines
from hlp_spark.errors import counted
from hlp_spark.options import Options
from hlp_spark.storage.result import Result
from hlp_spark.update import snapshot
from hlp_spark.update.checking import checked_edges, checked_nodes, edge_table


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

    table: Table[Frame]
    listed: Table[Frame] | None = None
    leaving: Table[Frame] | None = None

    @property
    def added_rows(self) -> int:
        return int(self.table.aggregates["added"])

    @property
    def fingerprint_inputs(self) -> tuple[object, ...]:
        """What tells it from another change, whatever the order of the rows."""
        nodes = {"listed": self.listed, "leaving": self.leaving}
        return *fingerprint_inputs(self.table), *(
            (name, fingerprint_inputs(one)) for name, one in nodes.items() if one
        )


def checked_change(
    edges: Mapping[str, Rows],
    nodes: Mapping[str, Rows],
    previous: Result,
    options: Options,
    report: InputReport,
    engines: Engines,
) -> Change:
    """`edges` may have the tables add and remove, or else snapshot. `nodes` may have remove_nodes;
    under any other name it has nodes to keep or add."""
    workspace, id_type = engines.workspace, previous.id_type
    backend = workspace.backend
    table = checked_edges(edges, id_type, options, report, backend)
    lists = {
        name: checked_nodes(name, rows, id_type, options, report, backend)
        for name, rows in nodes.items()
    }
    if "remove_nodes" in nodes:
        report.withhold_warnings("left out here in case one quotes a removed id")
    erased = _node_table([lists.pop("remove_nodes", None)], backend)
    listed, leaving = _node_table(list(lists.values()), backend), erased
    if "snapshot" in edges:
        found = snapshot.difference(table, listed, previous, options, engines)
        backend, whole = workspace.backend, table  # comparing them may have started Spark
        table, listed = edge_table([found.edges], backend), _node_table([found.new_nodes], backend)
        if (lacking := _node_table([found.lacking], backend)) is not None:
            report.warn(*snapshot.warnings(lacking.rows, previous.manifest.nodes))
            leaving = _node_table([erased, lacking], backend) if erased else lacking
        whole.drop()
    if erased is not None:
        table = _without_edges_at(erased, table, previous, report, backend)
        if listed is not None:
            gone = backend.frame(erased)
            listed = _node_table([listed.frame.join(gone, on=gone.columns, how="anti")], backend)
    return Change(table, listed, leaving)


def _node_table(lists: list[Rows | None], backend: Backend) -> Table[Frame] | None:
    """Store the distinct rows of some lists of nodes, if there are any."""
    if not (present := [backend.frame(rows) for rows in lists if rows is not None]):
        return None
    rows = nw.concat(present).unique()
    table = backend.materialize(rows, **checksums(rows.columns))
    return table if table.rows else None


def _without_edges_at(
    nodes: Table[Frame],
    change: Table[Frame],
    previous: Result,
    report: InputReport,
    backend: Backend,
) -> Table[Frame]:
    """Put the removal of all these nodes' stored edges in the place of the rows that name them."""
    rows = _marked(backend.scan(change), nodes, backend)
    if count := count_rows(rows.filter(nw.col("adding") & nw.col("named"))):
        report.warn(
            f"Left out {counted(count, 'row')} that would add an edge to a node in remove_nodes."
        )
    scanner = backend.workspace.backend_for(stored := previous.place("edges"))
    removals = _marked(scanner.scan(stored), nodes, scanner).filter("named")
    return edge_table(
        [removals.with_columns(adding=nw.lit(False)), rows.filter(~nw.col("named"))], backend
    )


def _marked(edges: Frame, nodes: Table[Frame], backend: Backend) -> Frame:
    """Add the column named: whether an end is one of the `nodes`."""
    rows, named = edges, backend.frame(nodes)
    for end, side in SIDE_OF_END.items():
        some = named.filter(nw.col("side") == side) if "side" in named.columns else named
        rows = marked(
            rows, backend.lookup(some.select(nw.col("id").alias(end)), nodes.rows), f"has_{end}"
        )
    return rows.select(*edges.columns, named=nw.col("has_src") | nw.col("has_dst"))
