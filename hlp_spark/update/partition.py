"""Under an objective, an update first revises the top partition. Its levels then nest in that.

Under `resolution="auto"`, each level with a resolution is such a partition, of the one below it.

The revision goes only as far as the churn calls for:

1. The nodes that are due move between the top communities.
2. The communities that are due, at any level, are refined. The outcome is taken if it is better.
3. Once enough of the whole graph has changed, a review refines all that the change can reach, and
   also tries a fresh partition of it. Either would move many nodes, so it must be clearly better.
"""

from dataclasses import dataclass
from functools import cached_property

import narwhals as nw

from hlp_spark.algorithm.graph import Graph
from hlp_spark.algorithm.search import quality, revised_partitions
from hlp_spark.backends.frames import all_rows, extended, marked, translated
from hlp_spark.backends.rows import Frame, Rows
from hlp_spark.logs import log
from hlp_spark.update.churn import due_communities
from hlp_spark.update.relabel import Relabeller
from hlp_spark.update.stored_hierarchy import StoredHierarchy

REVIEW_SHARE = 0.02
"""A review takes place once this share of the graph's weight has changed since the last."""

CLEAR_LEAD = 0.003
"""The share of the objective that a review must gain. Less is not worth the moves."""


@dataclass(frozen=True)
class Review:
    """What came of a review.

    Attributes:
        reach: The share of the graph's weight that it covered.
        outcome: If it replaced the partition, what the objective rose from and to; else None.
    """

    reach: float
    outcome: tuple[float, float] | None


class Reviser:
    """Revises the partition that some `levels` nest in, which is the last of them.

    `graph` is the one that the first of them groups, and its `nodes` are as in `relabel`.
    """

    def __init__(
        self,
        graph: Graph,
        nodes: Frame,
        earlier: StoredHierarchy,
        levels: range,
        churn: Frame,
        relabeller: Relabeller,
    ) -> None:
        self._graph, self._earlier, self._churn = graph, earlier, churn
        self._relabeller, self._run, self._backend = relabeller, relabeller.run, relabeller.backend
        nodes = nodes.with_columns(finest=nw.col("before"), is_torn=nw.col("is_touched"))
        self._nodes = self._backend.materialized(
            earlier.raised(nodes, "before", levels[0], levels[-1])
        )
        self._levels, self._step = levels, self._run.step(levels[0], "top")

    def revised(self, unreviewed: float) -> tuple[Rows, Review | None]:
        """Return the partition, and any review that the `unreviewed` share of weight calls for."""
        graph, run = self._graph, self._run
        labels, review = None, None
        if unreviewed >= REVIEW_SHARE:
            log.info(
                "Reviewing the partition, as %.1f%% of the graph has changed", 100 * unreviewed
            )
            labels, review = self._reviewed()
        if labels is None:
            labels = self._refined()
        if labels is None:
            labels = self._followed
        elif run.options.min_size is not None:
            labels = graph.components(labels)
        return self._relabeller.of_least_size(graph, self._step, self._nodes, labels), review

    @cached_property
    def _followed(self) -> Rows:
        """The earlier partition, once the nodes that are due have moved."""
        return self._relabeller.relabel(self._graph, self._step, self._nodes).labels

    @cached_property
    def _followed_quality(self) -> float:
        return quality(self._graph, self._run, self._followed)

    def _refined(self) -> Rows | None:
        """Return better labels, in which only the members of due communities have moved."""
        rows = self._nodes.with_columns(name=nw.col("finest"), is_free=nw.col("finest").is_null())
        for level in self._levels:
            if level > self._levels[0]:
                rows = translated(rows, "name", self._earlier.parents(level))
            rows = marked(rows, due_communities(self._churn, level), "in_due")
            rows = rows.with_columns(is_free=nw.col("is_free") | nw.col("in_due")).drop("in_due")
        rows = self._backend.materialized(rows)
        if not all_rows(rows.filter("is_free").head(1)):
            return None
        return self._best(rows, lead=0.0, with_rival=False)[0]

    def _reviewed(self) -> tuple[Rows | None, Review]:
        """Return any clearly better labels for the connected components that the change touched."""
        graph, backend = self._graph, self._backend
        rows = extended(self._nodes, backend.frame(graph.components()), "node")
        touched = rows.filter("is_touched").select("label").unique()
        rows = backend.materialized(marked(rows, touched, "is_free").drop("label"))
        free = extended(rows, backend.frame(graph.nodes).select("node", "volume"), "node")
        [(volume,)] = all_rows(free.filter("is_free").select(nw.col("volume").sum()))
        reach = (volume or 0) / (2 * weight) if (weight := self._run.stats.weight) else 1.0
        labels, found = self._best(rows, lead=CLEAR_LEAD, with_rival=True)
        return labels, Review(reach, None if labels is None else (self._followed_quality, found))

    def _best(self, rows: Frame, *, lead: float, with_rival: bool) -> tuple[Rows | None, float]:
        """Rearrange the nodes that `rows` marks as is_free, while pins hold the rest together.

        Return the best labels, or None unless they gain the share `lead`; and their objective.
        A finest community that the change touched starts as single nodes, and the others whole.
        """
        backend, node = self._backend, nw.col("node")
        touched = rows.filter("is_touched").select("finest").drop_nulls().unique()
        rows = extended(marked(rows, touched, "falls_apart"), backend.frame(self._followed), "node")
        is_held = ~nw.col("is_free") | ~nw.col("anchor").is_null()
        held = rows.filter(is_held)
        anchors = extended(held, held.group_by("label").agg(least=node.min()), "label")
        anchors = backend.materialized(anchors.select("node", label=nw.col("least")))
        whole = rows.filter(~is_held & ~nw.col("falls_apart")).drop_nulls("finest")
        groups = whole.group_by("finest", "label").agg(least=node.min())
        whole = whole.join(groups, on=["finest", "label"]).select("node", label=nw.col("least"))
        pieces = extended(rows.select("node"), nw.concat([anchors, whole]), "node")
        pieces = backend.materialized(
            pieces.select("node", label=nw.coalesce("label", "node"))
        ).to_native()

        graph, best, highest = self._graph.pinned(anchors.to_native()), None, self._followed_quality
        found = revised_partitions(graph, self._run, self._followed, pieces, with_rival=with_rival)
        for labels in found:
            if (now := quality(self._graph, self._run, labels)) - highest > lead * abs(highest):
                best, highest = labels, now
        return best, highest
