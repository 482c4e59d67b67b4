"""How the graph without its hubs has changed, where an update has `max_degree`.

An edge comes into that graph or leaves it in two ways: by the change itself, or because one of its
ends has crossed the limit.
"""

from typing import NamedTuple

import narwhals as nw

from hlp_spark.backends.columns import in_units
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame, StoredRows
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.engines.stored import StoredEdges
from hlp_spark.hubs import with_hub_marks


class WholeGraph(NamedTuple):
    """All edges of a graph, and the nodes that are set aside."""

    edges: StoredEdges
    hubs: StoredRows


def changed_pairs(pairs: Frame, before: WholeGraph, after: WholeGraph, backend: Backend) -> Frame:
    """Turn the `pairs` of an `Edit` of all edges into those of the edges that are not set aside."""

    def with_marks(rows: Frame, on: Backend) -> Frame:
        rows = with_hub_marks(rows, before.hubs, "was_aside", on)
        return with_hub_marks(rows, after.hubs, "is_aside", on)

    def crossing(edges: StoredEdges, condition: nw.Expr, sign: int) -> Frame:
        """Return the edges that meet a condition as lost (`sign` is -1) or gained in full."""
        scanner = backend.workspace.backend_for(edges.stored)
        rows = backend.frame(with_marks(edges.scan(scanner), scanner).filter(condition))
        rows = in_units(rows.with_columns(gain=nw.col("weight") * sign), "weight", edges.scale)
        return rows.select(
            *ENDS,
            "gain",
            is_lost=nw.lit(sign < 0),
            edges=nw.lit(sign, nw.Int64),
            weight=nw.col("weight") * sign,
        )

    was_aside, is_aside = nw.col("was_aside"), nw.col("is_aside")
    found = [
        with_marks(pairs, backend).filter(~was_aside & ~is_aside).select(pairs.columns),
        crossing(before.edges, ~was_aside & is_aside, -1),
        crossing(after.edges, was_aside & ~is_aside, 1),
    ]
    return backend.materialized(nw.concat(found))
