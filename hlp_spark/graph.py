"""What the engines take and give. `Rows` is a DataFrame on joins, an Arrow table on the driver."""

from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

Rows = TypeVar("Rows")


@dataclass(frozen=True)
class Graph(Generic[Rows]):
    """The input graph or a supergraph. Weights are whole units (see `weights`), so sums are exact.

    `nodes` has a row for each node, isolated ones included:

        node        a unique long: an input node's key, or a community's id
        size        input nodes inside it
        internal    weight of the input edges inside it
        volume      sum of its members' weighted degrees
        top_member  the user's id of its member of highest weighted degree, then smallest key
        top_key     that member's key
        top_volume  that member's weighted degree

    `edges` has a row for each pair of different nodes that are linked:

        src, dst    the two nodes; on the driver, their row numbers in `nodes`
        edges       input edges it stands for
        weight      their weight
    """

    nodes: Rows
    edges: Rows
    node_count: int
    edge_count: int


@dataclass(frozen=True)
class Whole:
    """The input graph's figures. `weight` is in units, of which `scale` make a weight of 1."""

    nodes: int
    edges: int
    weight: int
    scale: float


@dataclass(frozen=True)
class Cleaned(Generic[Rows]):
    """The graph for the engines, its figures, and its edges as the user knows them."""

    graph: Graph[Rows]
    whole: Whole
    edges: Rows


@dataclass(frozen=True)
class Propagation(Generic[Rows]):
    """The outcome of one level's label propagation; `labels` has the columns node and label."""

    labels: Rows
    iterations: int
    converged: bool


@dataclass(frozen=True)
class Remainder(Generic[Rows]):
    """What is left of a level's propagation after `iterations`: its active nodes.

    `state` has the columns node, label, and idle: the iterations since the label last changed.
    `arcs` has the columns src (an active node), dst, votes and final. If `final`, dst is not a
    node but a label, which final neighbours hold for good.
    """

    state: Rows
    arcs: Rows
    iterations: int


@dataclass(frozen=True)
class Contraction(Generic[Rows]):
    """A supergraph, and the finer graph's nodes with a column `parent` for their supernode."""

    children: Rows
    supergraph: Graph[Rows]


@dataclass(frozen=True)
class Totals:
    """Exact sums over a graph's nodes, from which a level's figures follow."""

    internal: int
    squared_volumes: int
    largest_size: int


class Engine(Protocol[Rows]):
    """The steps of one level. Every engine gives the same rows."""

    name: str

    def propagate(self, graph: Graph[Rows], level: int) -> Propagation[Rows]: ...

    def contract(self, graph: Graph[Rows], labels: Rows) -> Contraction[Rows]: ...

    def totals(self, graph: Graph[Rows]) -> Totals: ...
