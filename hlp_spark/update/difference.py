"""How the graph of one level differs from the earlier result's. Nodes go by their names: an input
node's id, or a community's."""

from dataclasses import dataclass

import narwhals as nw

from hlp_spark.backends.frames import all_rows, translated
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.update.ends import ends


@dataclass(frozen=True)
class Difference:
    """The edges of one level's graph that are not as they were.

    Attributes:
        touched: (name) for the ends of edges that came, went, or changed their votes.
        torn: (name) for the ends of edges that went from inside an earlier community.
        delta: (src, dst, edges, weight) for what each pair gained, in units; or None if unknown.
    """

    touched: Frame
    torn: Frame
    delta: Frame | None

    @classmethod
    def of(
        cls,
        lost: Frame,
        changed: Frame,
        parents: Frame,
        backend: Backend,
        delta: Frame | None = None,
    ) -> "Difference":
        """`parents` has (name, before). It is on the edges' back end, which `backend` need not
        be."""
        lost, changed = lost.select(ENDS), changed.select(ENDS)
        torn = ends(with_homes(lost, parents).filter("is_inside"))
        touched = ends(nw.concat([lost, changed]))
        return cls(
            backend.materialized(backend.frame(touched)),
            backend.materialized(backend.frame(torn)),
            delta,
        )

    def with_torn(self, nodes: Frame, backend: Backend) -> "Difference":
        """Add (name) for nodes that have lost a link inside their community which was no edge."""
        touched, torn = (nw.concat([one, nodes]).unique() for one in (self.touched, self.torn))
        return Difference(backend.materialized(touched), backend.materialized(torn), self.delta)

    def is_empty(self, backend: Backend) -> bool:
        return not all_rows(self.touched.head(1))


def with_homes(edges: Frame, parents: Frame) -> Frame:
    """Add `is_inside`: whether both ends were in one community. `parents` has (name, before)."""
    rows = edges.with_columns(src_home=nw.col("src"), dst_home=nw.col("dst"))
    rows = translated(translated(rows, "src_home", parents), "dst_home", parents)
    is_inside = (nw.col("src_home") == nw.col("dst_home")).fill_null(False)
    return rows.select(*edges.columns, is_inside=is_inside)
