"""Putting the user's labels on a graph's nodes: pins, and the labels that level 1 starts from.

Inside an engine, a label is a node's key. So each of the user's labels is replaced by the smallest
node that holds it, which is called its anchor.
"""

from collections.abc import Mapping

import narwhals as nw

from hlp_spark.algorithm import tie_breaks
from hlp_spark.algorithm.graph import Graph
from hlp_spark.algorithm.levels import Run
from hlp_spark.backends.columns import as_text, with_hash
from hlp_spark.backends.frames import count_rows, extended, first_rows, ranked, stacked
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame, Rows, Table
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import EXAMPLES, InputError, counted, listed, shown
from hlp_spark.options import Options


def steered(
    graph: Graph,
    edges: Rows,
    labels: Mapping[str, Table[Frame]],
    set_aside: Rows | None,
    run: Run,
    report: InputReport,
    backend: Backend,
) -> tuple[Graph, Rows]:
    """Return the graph with its pins, and the labels to start from.

    `edges` has the user's ids. The nodes that are `set_aside` take no initial label.
    """
    nodes, held = _nodes(graph, backend), {}
    for name, table in labels.items():
        rows = backend.frame(table)
        _report_unused(name, rows, table.rows, nodes, report)
        held[name] = rows.drop_nulls("id").join(nodes, on="id", how="inner")
    if "initial" in held and set_aside is not None:
        held["initial"] = held["initial"].join(backend.frame(set_aside), on="id", how="anti")
    if "pinned" in held:
        graph = graph.pinned(_checked_anchors(held["pinned"], run.options, backend))
    given = backend.materialized(_given(held, run.options, report, backend))
    if "pinned" in held:
        pins = given.join(held["pinned"].select("node", "id"), on="node", how="inner")
        given = nw.concat([given, _near_pins(pins, given, nodes, edges, run, backend)])
    start = extended(nodes, given, "node").select("node", label=nw.coalesce("label", "node"))
    return graph, backend.materialized(start).to_native()


def anchors_of(graph: Graph, pins: Rows, options: Options, backend: Backend) -> Rows:
    """Return what `Graph.pinned` takes, for the pins (id, label) of an earlier result."""
    held = backend.frame(pins).join(_nodes(graph, backend), on="id", how="inner")
    return _checked_anchors(held, options, backend)


def _given(
    held: Mapping[str, Frame], options: Options, report: InputReport, backend: Backend
) -> Frame:
    """Return (node, label) for the nodes of both tables, whose labels may differ in type."""
    tables = {
        name: as_text(rows, "label").select("node", "label", stays=nw.lit(name == "pinned"))
        for name, rows in held.items()
    }
    if "initial" not in tables:
        return _anchors(tables["pinned"])
    rows = tables["initial"]
    if "pinned" in tables:
        rows = nw.concat([rows.join(tables["pinned"], on="node", how="anti"), tables["pinned"]])
    if options.max_size is not None:
        crowded, count = backend.counted(_crowded(rows, options.max_size))
        if count:
            report.warn(
                f"{counted(count, 'initial label')} had more nodes than max_size. Those nodes "
                "start alone."
            )
        rows = extended(rows, crowded, "label").filter(nw.col("stays") | nw.col("len").is_null())
    return _anchors(rows)


def _near_pins(
    pins: Frame, given: Frame, nodes: Frame, edges: Rows, run: Run, backend: Backend
) -> Frame:
    """Return, for nodes without a `given` label, the one that most of their pinned voters have.

    A pinned node cannot move, so its community would otherwise often form under another label.
    """
    options, rows = run.options, backend.scan(edges)
    rows = rows.filter(nw.col("weight") > 0) if options.weighs_votes else rows
    arcs = [rows.select(id="src", voter="dst"), rows.select(id="dst", voter="src")]
    votes = stacked(arcs[: 1 + options.votes_both_ways])
    votes = extended(votes, pins.select("label", voter="id"), "voter").drop_nulls("label")
    votes = backend.frame(votes).group_by("id", "label").agg(nw.len())
    salt = tie_breaks.salt_number(options.seed, run.step(1, "pins"), 0)
    votes = extended(votes, nodes, "id").with_columns(salt=nw.lit(salt, nw.Int64))
    votes = with_hash(votes, "tie_break", ["salt", "node", "label"])
    near = ranked(votes, ["node"], ["-len", "-tie_break"]).filter(nw.col("rank") == 1)
    near = near.select("node", "label").join(given, on="node", how="anti")
    if options.max_size is None:
        return near
    return near.join(_crowded(nw.concat([given, near]), options.max_size), on="label", how="anti")


def _crowded(rows: Frame, max_size: int) -> Frame:
    return rows.group_by("label").agg(nw.len()).filter(nw.col("len") > max_size)


def _report_unused(name: str, rows: Frame, count: int, nodes: Frame, report: InputReport) -> None:
    """Warn of an empty table, as a failed export leaves, and of ids that the `nodes` lack."""
    if count == 0:
        report.warn(
            f"There are no labels in {name}, so it steers nothing. Check that table, or leave it "
            "out."
        )
    strangers = rows.join(nodes.select("id"), on="id", how="anti").select("given")
    if lacking := count_rows(strangers):
        some = listed(shown(row["given"]) for row in first_rows(strangers.sort("given"), EXAMPLES))
        report.warn(f"The graph lacks {counted(lacking, 'id')} of {count:,} in {name}{some}")


def _nodes(graph: Graph, backend: Backend) -> Frame:
    return backend.frame(graph.nodes).select("node", id="top_member")


def _checked_anchors(held: Frame, options: Options, backend: Backend) -> Rows:
    """Return the anchors for rows of (node, label), unless a label has over `max_size` nodes."""
    if options.max_size is not None:
        for row in first_rows(_crowded(held, options.max_size).sort("label"), 1):
            raise InputError(
                f"The label {shown(row['label'])} is pinned to {row['len']:,} nodes, which share a "
                f"community, but max_size is {options.max_size:,}. Raise max_size, or pin fewer "
                "nodes. An update can do neither, but a run with ids_from can."
            )
    return backend.materialized(_anchors(held)).to_native()


def _anchors(rows: Frame) -> Frame:
    """Put its least holder in the place of each label, so that none is another node's own."""
    least = rows.group_by("label").agg(anchor=nw.col("node").min())
    return extended(rows, least, "label").select("node", label="anchor")
