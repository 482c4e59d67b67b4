"""Splitting the communities that a change, or the moves after it, have disconnected.

Under `count` and `weight`, a run may leave a community in several pieces. Splitting those would
move nodes for no reason that the change gave, so a piece goes only if it was cut off just now.
"""

import narwhals as nw

from hlp_spark.algorithm.graph import Graph
from hlp_spark.backends.frames import extended, marked
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame


def split(
    graph: Graph, nodes: Frame, backend: Backend, *, were_connected: bool
) -> tuple[Frame, Frame | None]:
    """Return the new (node, label), and any nodes that have been left on their own.

    `nodes` has node, size, is_new and is_torn as in `relabel`; its `first` label and its `label`
    after the moves; and is_minor, if it was at most half of the first. Only such a node counts as
    left on its own. If all communities `were_connected`, no piece is spared.
    """
    labels, has_moved = nodes.select("node", "label"), nw.col("first") != nw.col("label")
    movers, moved = backend.counted(nodes.filter(has_moved).select("node", "first"))
    rows = nodes.with_columns(is_new=nw.col("is_new") | has_moved)
    fragile = rows.filter(nw.col("is_new") | nw.col("is_torn")).select("label")
    fragile = nw.concat([fragile, movers.select(label=nw.col("first"))]).unique()
    fragile, count = backend.counted(fragile)
    if count == 0:
        return labels, None

    if were_connected:
        rows = rows.with_columns(is_torn=nw.lit(True))
    elif moved:
        near = backend.frame(graph.neighbours(movers.select("node").to_native()))
        rows = marked(rows, near, "is_near")
        rows = rows.with_columns(is_torn=nw.col("is_torn") | nw.col("is_near"))
    rows = marked(rows, fragile, "is_fragile")
    asked = rows.select("node", label=nw.when(nw.col("is_fragile")).then("label"))
    parts = backend.frame(graph.components(asked.to_native())).rename({"label": "part"})
    rows = backend.materialized(extended(rows, parts, "node").filter("is_fragile"))
    pieces = backend.materialized(_pieces(rows))

    staying = pieces.filter(~nw.col("is_cut_off")).group_by("label").agg(staying=nw.len())
    is_alone = (nw.col("members") == 1) & (nw.col("is_cut_off") | (nw.col("staying") == 1))
    stranded = extended(pieces, staying, "label").filter(is_alone & (nw.col("minors") == 1))
    stranded, strays = backend.counted(stranded.select(node=nw.col("least")))
    cut_off, count = backend.counted(pieces.filter("is_cut_off").select("part", "least"))
    if count:
        leaving = extended(rows, cut_off, "part").select("node", own=nw.col("least"))
        rows = extended(labels, leaving, "node")
        rest = rows.filter(nw.col("own").is_null()).group_by("label")
        rows = extended(rows, rest.agg(least=nw.col("node").min()), "label")
        labels = backend.materialized(rows.select("node", label=nw.coalesce("own", "least")))
    return labels, stranded if strays else None


def _pieces(nodes: Frame) -> Frame:
    """Return a row for each connected `part` of a label, and whether it `is_cut_off`.

    A tear leaves a torn node on each side, and the largest side keeps the label, unless it is one
    input node. A piece that has only new nodes is no longer linked to those that they joined.
    """
    flags = {"torn": "is_torn", "new": "is_new", "minors": "is_minor"}
    rows = nodes.with_columns(**{name: nw.col(flag).cast(nw.Int64) for name, flag in flags.items()})
    pieces = rows.group_by("part").agg(
        nw.col("size", *flags).sum(),
        nw.col("label").min(),
        least=nw.col("node").min(),
        members=nw.len(),
    )
    is_new, is_torn = nw.col("new") == nw.col("members"), nw.col("torn") > 0
    sides = pieces.filter(is_torn & ~is_new)
    sides = extended(sides, sides.group_by("label").agg(most=nw.col("size").max()), "label")
    sides = sides.filter(nw.col("size") == nw.col("most"))
    pieces = extended(pieces, sides.group_by("label").agg(main=nw.col("least").min()), "label")
    pieces = extended(pieces, pieces.group_by("label").agg(pieces=nw.len()), "label")
    is_lesser = (nw.col("least") != nw.col("main")).fill_null(False) | (nw.col("size") == 1)
    is_lesser_side = is_torn & is_lesser
    return pieces.with_columns(is_cut_off=(nw.col("pieces") > 1) & (is_new | is_lesser_side))
