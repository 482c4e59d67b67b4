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
        out_volume  only if `directed`: the part of `volume` on edges that start at a member
        top_member  the user's id of its member of highest weighted degree, then smallest key
        top_key     that member's key
        top_volume  that member's weighted degree

    `edges` has a row for each pair of different nodes that are linked, ordered if `directed`:

        src, dst    the two nodes; on the driver, their row numbers in `nodes`
        edges       input edges it stands for
        weight      their weight
    """

    nodes: Rows
    edges: Rows
    node_count: int
    edge_count: int
    directed: bool = False

    @property
    def summed(self) -> tuple[str, ...]:
        """The columns of `nodes` that add up over a community's members."""
        return ("size", "internal", "volume", *(["out_volume"] if self.directed else []))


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
class Step:
    """One propagation. `phase` is empty for a level of the result; `levels` has the others."""

    level: int
    phase: str
    whole: Whole

    def __str__(self) -> str:
        return f"Level {self.level} ({self.phase})" if self.phase else f"Level {self.level}"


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
    """Exact sums over a graph's nodes, from which a level's figures follow.

    In a directed graph, four times the out-volume by the in-volume stands for a squared volume.
    """

    internal: int
    squared_volumes: int
    largest_size: int


class Engine(Protocol[Rows]):
    """The steps of one level. Every engine gives the same rows.

    Labels have the columns node and label; on the driver they are in the order of the nodes.
    """

    name: str

    def propagate(self, graph: Graph[Rows], step: Step, labels: Rows | None) -> Propagation[Rows]:
        """Start from `labels`, or else from a label for each node."""

    def ripple(self, graph: Graph[Rows], step: Step, labels: Rows) -> Propagation[Rows]:
        """Give a turn to the nodes that `labels` marks as `awake`, then to those who hear a move.

        A node marked as `loyal` adds half of the votes that it hears, rounded down, to its own
        label's. The engine's options must have a patience of 1.
        """

    def inside(self, graph: Graph[Rows], labels: Rows) -> Graph[Rows]:
        """Return the graph with only the edges inside a label. A null label has none."""

    def components(self, graph: Graph[Rows]) -> Rows:
        """Give each connected part, directions aside, a label, which may differ by engine."""

    def contract(self, graph: Graph[Rows], labels: Rows) -> Contraction[Rows]: ...

    def lowered(self, children: Rows, labels: Rows | None) -> Rows:
        """Give each child its parent's label or, without `labels`, its parent's number."""

    def raised(self, children: Rows, labels: Rows) -> Rows:
        """Give each parent the label that its children share."""

    def totals(self, graph: Graph[Rows]) -> Totals: ...
