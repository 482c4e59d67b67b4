"""How the graph of one level differs from the earlier result's. Nodes go by their names: an input
node's id, or a community's."""

from dataclasses import dataclass

import narwhals as nw

from hlp_spark.frames import Frame, translated
from hlp_spark.update.tables import PAIR, Tables, ends


@dataclass(frozen=True)
class Difference:
    """Attributes:
    touched: (name) for the ends of edges that came, went, or changed their votes.
    torn: (before) for the earlier communities that lost an inner edge.
    delta: (src, dst, edges, weight) for what each pair gained, in units; or None if unknown.
    """

    touched: Frame
    torn: Frame
    delta: Frame | None

    @classmethod
    def of(
        cls, lost: Frame, changed: Frame, parents: Frame, tables: Tables, delta: Frame | None = None
    ) -> "Difference":
        """`parents` has (name, before). It is held as the edges are, which `tables` need not be."""
        lost, changed = lost.select(PAIR), changed.select(PAIR)
        homes = translated(translated(lost, "src", parents), "dst", parents)
        torn = homes.filter(nw.col("src") == nw.col("dst")).select(before=nw.col("src")).unique()
        touched = ends(nw.concat([lost, changed]))
        return cls(tables.kept(tables.of(touched)), tables.kept(tables.of(torn)), delta)

    def is_empty(self, tables: Tables) -> bool:
        return not tables.small(self.touched.head(1))
