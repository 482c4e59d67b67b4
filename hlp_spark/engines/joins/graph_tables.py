"""A graph as two DataFrames."""

from dataclasses import dataclass

from pyspark.sql import DataFrame


@dataclass(frozen=True)
class GraphTables:
    """A graph's nodes and edges as DataFrames, with their numbers of rows.

    The columns are those of `Graph.nodes` and `Graph.edges`, with weights in units.
    """

    nodes: DataFrame
    edges: DataFrame
    node_count: int
    edge_count: int
    directed: bool = False

    @property
    def summed(self) -> tuple[str, ...]:
        """The columns of `nodes` that add up over a community's members."""
        names = "size", "internal", "volume", "out_volume", "pins"
        return tuple(name for name in names if name in self.nodes.columns)

    @property
    def shared(self) -> tuple[str, ...]:
        """The columns of `nodes` in which a community's members all agree."""
        return ("part_weight",) if "part_weight" in self.nodes.columns else ()

    @property
    def is_pinned(self) -> bool:
        return "pins" in self.nodes.columns
