"""What the loop over levels knows of an engine: a `Graph`, and what its methods return.

Tables pass between engines as `Rows`. An engine takes them in any form, and gives them in its own.
Labels are rows of (node, label), both longs.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

from hlp_spark.backends.rows import Rows
from hlp_spark.options import Options

FOLLOW_ONE_IN = 10
"""In `Graph.propagate_frontier`, a node may follow the movers once they hold a tenth of its votes.

Were one mover enough, it could wake a hub that has long had a reason to move, and start a flood.
"""


@dataclass(frozen=True)
class InputStats:
    """The input graph's size. `weight` is in units, of which `scale` make a weight of 1."""

    nodes: int
    edges: int
    weight: int
    scale: float


@dataclass(frozen=True)
class Step:
    """One propagation, and its options.

    Attributes:
        phase: Is empty for a level of a run's result.
        tolerance: The step has converged once an iteration moves no more than this share of the
            nodes that the first one moved.
        resolution: If given, it takes the place of the options' in the score.
        may_leave: Whether a node may leave to be alone, even where the options do not call for it.
    """

    level: int
    phase: str
    stats: InputStats
    options: Options
    tolerance: float = 0.0
    resolution: float | None = None
    may_leave: bool = False

    @property
    def has_empty_labels(self) -> bool:
        return self.may_leave or self.options.limits_density

    def __str__(self) -> str:
        return f"Level {self.level} ({self.phase})" if self.phase else f"Level {self.level}"


@dataclass(frozen=True)
class Propagation:
    """The outcome of one level's label propagation. `all_alone`: no label has two nodes."""

    labels: Rows
    iterations: int
    converged: bool
    all_alone: bool = False


@dataclass(frozen=True)
class Totals:
    """Exact sums over a graph's nodes, from which a level's metrics follow.

    In a directed graph, four times the out-volume by the in-volume stands for a squared volume.
    """

    internal: int
    squared_volumes: int
    largest_size: int
    squared_sizes: int


class Graph(Protocol):
    """The input graph or a supergraph, held by an engine. Every engine gives the same rows.

    Weights are whole units (see `cleaning.weights`), so sums are exact.
    """

    @property
    def engine(self) -> str: ...

    @property
    def node_count(self) -> int: ...

    @property
    def edge_count(self) -> int: ...

    @property
    def nodes(self) -> Rows:
        """A row for each node, isolated ones included:

        node        a unique long: an input node's key, or a community's id
        size        input nodes inside it
        internal    weight of the input edges inside it
        volume      sum of its members' weighted degrees
        out_volume  only if directed: the part of `volume` on edges that start at a member
        pins        only if the graph is `pinned`: pinned nodes inside it
        part_weight only in `subgraphs`: the weight of all edges of its subgraph
        top_member  the user's id of its member of highest weighted degree, then smallest key
        top_key     that member's key
        top_volume  that member's weighted degree
        """

    def edges(self, scale: float | None = None) -> Rows:
        """Return a row for each pair of different nodes that are linked, ordered if directed:

        src, dst    the two nodes
        edges       input edges it stands for
        weight      their weight: in units or, given the `scale`, as the user measures it
        """

    def voters(self, nodes: Rows) -> Rows:
        """Return (node, votes) for some nodes: the number of edges that vote on each."""

    def neighbours(self, nodes: Rows) -> Rows:
        """Return the distinct nodes that share an edge with one of these, in either direction."""

    def pinned(self, anchors: Rows) -> "Graph":
        """Return this graph with pins in the place of any that it has.

        `anchors` gives each pinned node a node as label. A node with pins never moves, here or in
        a supergraph. Those with one anchor start with that label, and count as connected.
        """

    def alone(self) -> Rows:
        """Return a label for each node, except that those with one anchor share theirs."""

    def propagate(
        self, step: Step, start: Rows | None = None, within: Rows | None = None
    ) -> Propagation:
        """Move nodes until the step converges, from the labels in `start` or those of `alone`.

        Given labels `within`, only the edges inside those count.
        """

    def propagate_frontier(
        self, step: Step, labels: Rows, within: Rows | None = None
    ) -> Propagation:
        """Give a turn to the nodes that `labels` marks as `awake`, then to the movers' followers.

        Those are the neighbours of an iteration's movers for which all movers so far hold enough of
        the votes: see `FOLLOW_ONE_IN`. The iteration's movers also get another turn.

        A node marked with `inertia` adds half of its neighbours' votes, rounded down, to its own
        label's. The step's options become `Options.for_frontier`, and `within` is as above.
        """

    def components(self, labels: Rows | None = None) -> Rows:
        """Give each connected part of a label, or of the graph, a new label, directions aside.

        A node whose label is null is a part of its own. The new labels may differ by engine.
        """

    def overlaid(self, labels: Rows, others: Rows) -> Rows:
        """Return labels, for use as `within`, that two nodes share if they share both of these."""

    def pairs_together(self, labels: Rows) -> int:
        """Return how many pairs of input nodes share a label."""

    def subgraphs(self, labels: Rows, above: int) -> "Graph":
        """Return the input graph with only the edges inside the labels of over `above` nodes.

        Each such label is a graph of its own to modularity: its nodes' volumes count only those
        edges, and `part_weight` is their total. The nodes of any other label are pinned together.
        """

    def contract(self, labels: Rows, *, by_size: bool = True) -> "Contraction":
        """Make a supernode of each label's nodes: the paper's Algorithm 2.

        Supernodes are numbered `by_size`, largest first. A supergraph that is never written does
        without that sorting: each of its nodes is named after the least node in it.
        """

    def totals(self) -> Totals: ...


@dataclass(frozen=True)
class Contraction(ABC):
    """A supergraph, and the finer graph's nodes with a column `parent` for their supernode."""

    children: Rows
    supergraph: Graph

    @abstractmethod
    def lowered(self, labels: Rows | None) -> Rows:
        """Give each child its parent's label or, without `labels`, its parent's `node`."""

    @abstractmethod
    def raised(self, labels: Rows) -> Rows:
        """Give each parent the label that its children share."""


@dataclass(frozen=True)
class InputGraph:
    """The graph for level 1, its totals, and its edges as the user knows them.

    On the kernel, `edges` is `Streamed`: `kernel.edges.EdgeRows` makes the rows from the blocks
    while they are written.
    """

    graph: Graph
    stats: InputStats
    edges: Rows
