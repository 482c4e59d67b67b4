"""How the graph without its hubs has changed, where an update has `max_degree`.

An edge comes into that graph or leaves it in two ways: by the change itself, or because one of its
ends has crossed the limit.
"""

import narwhals as nw

from hlp_spark.backends.columns import in_units
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame, StoredRows
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.engines.stored import StoredEdges
from hlp_spark.hubs import with_hub_marks

_Graph = tuple[StoredEdges, StoredRows]
"""All edges of a graph, and its hubs."""


def changed_pairs(pairs: Frame, before: _Graph, after: _Graph, backend: Backend) -> Frame:
    """Turn the `pairs` of an `Edit` of all edges into those of the edges that are not set aside."""

    def with_marks(rows: Frame, on: Backend) -> Frame:
        rows = with_hub_marks(rows, before[1], "was_aside", on)
        return with_hub_marks(rows, after[1], "is_aside", on)

    def whole(edges: StoredEdges, condition: nw.Expr, sign: int) -> Frame:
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
        whole(before[0], ~was_aside & is_aside, -1),
        whole(after[0], was_aside & ~is_aside, 1),
    ]
    return backend.materialized(nw.concat(found))
