"""Churn: how much of a node or a community has changed since it was last free to move.

An update leaves everything where it is until that is enough to matter, at which point it is "due".
So a small change cannot set off what an earlier run left unfinished, and yet many small changes
add up. A result stores the churn of all that is not due, and the next update adds to it.

A node's churn is in votes, and counts only what draws it away from its community: votes that it
lost inside, and votes that it gained outside. A community's churn is the weight that came or went
at its members, and is compared with its volume.
"""

import math
from dataclasses import dataclass

import narwhals as nw

from hlp_spark.algorithm.graph import Graph, InputStats
from hlp_spark.backends.columns import as_weights, in_units
from hlp_spark.backends.frames import all_rows, extended, translated
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.options import Options
from hlp_spark.update.difference import with_homes
from hlp_spark.update.stored_hierarchy import StoredHierarchy

DUE_SHARE = 0.1
"""A node is due once its churn is this share of its votes, and a community of its volume."""


@dataclass(frozen=True)
class Changed:
    """The pairs that differ from the earlier graph's, in a form that can be summed exactly.

    Attributes:
        ends: Two rows for each pair: its end as `name`, `is_src`, `is_inside` if both ends were
            in one community, and its gain of `edges` and of weight, `gain`. `amount` is the size
            of that gain in units.
        scale: How many of those units make a weight of 1.
    """

    ends: Frame
    scale: float

    @classmethod
    def of(cls, pairs: Frame, earlier: StoredHierarchy, backend: Backend) -> "Changed":
        """`pairs` are those of an `Edit`.

        The unit is the change's own, as a weight that went may not fit the graph's new one.
        """
        rows = with_homes(pairs.select(*ENDS, "edges", "gain"), earlier.parents(1))
        rows, count = backend.counted(rows.with_columns(amount=nw.col("gain").abs()))
        [(largest,)] = all_rows(rows.select(nw.col("amount").max()))
        bits = 60 - math.frexp(largest or 1.0)[1] - count.bit_length()
        rows = in_units(rows, "amount", scale := 2.0 ** min(bits, 1000))
        rest = "is_inside", "edges", "gain", "amount"
        ends = [rows.select(*rest, name=nw.col(end), is_src=nw.lit(end == "src")) for end in ENDS]
        return cls(nw.concat(ends), scale)

    def share(self, stats: InputStats, backend: Backend) -> float:
        """Return the weight that came or went, as a share of the new graph's; at most 1."""
        [(units,)] = all_rows(self.ends.filter("is_src").select(nw.col("amount").sum()))
        weight, whole = (units or 0) / self.scale, stats.weight / stats.scale
        return weight / max(weight, whole) if weight else 0.0


def node_churn(
    changed: Changed,
    graph: Graph,
    stats: InputStats,
    earlier: StoredHierarchy,
    options: Options,
    backend: Backend,
) -> Frame:
    """Return (id, churn, is_due) for the nodes of the input graph that have any churn."""
    gain = nw.col("gain" if options.weighs_votes else "edges")
    draws_away = (gain != 0) & ((gain < 0) == nw.col("is_inside"))
    ends = changed.ends.filter(draws_away & (nw.col("is_src") | nw.lit(options.votes_both_ways)))
    amount = nw.col("amount").sum() if options.weighs_votes else nw.len()
    scales = (changed.scale, stats.scale) if options.weighs_votes else (1.0, 1.0)
    added = as_weights(ends.group_by("name").agg(churn=amount), "churn", scales[0])

    volume = nw.col("volume" if options.votes_both_ways else "out_volume")
    nodes = backend.frame(graph.nodes).select("node", name=nw.col("top_member"), votes=volume)
    added = extended(added, nodes, "name").drop_nulls("node")
    if earlier.manifest.weighted and not options.weighs_votes:  # then a volume is not its votes
        added = backend.materialized(added.drop("votes"))
        added = extended(
            added, backend.frame(graph.voters(added.select("node").to_native())), "node"
        )
    added = as_weights(added, "votes", scales[1])
    rows = added.select("churn", id=nw.col("name"), whole=nw.col("votes"))
    update = earlier.manifest.update
    stored = earlier.read("node_churn", None) if update and update.node_churn else None
    if stored is not None:  # less the nodes that have left
        stored = stored.join(nodes.select("name"), left_on="id", right_on="name", how="semi")
    return backend.materialized(_added_up(rows, stored, ["id"]))


def community_churn(changed: Changed, earlier: StoredHierarchy, backend: Backend) -> Frame:
    """Return (level, community, churn, is_due) for the earlier communities that have any churn."""
    sums, levels = changed.ends.filter(nw.col("amount") > 0).select("name", "amount"), []
    for level in range(1, earlier.top + 1):
        sums = translated(sums, "name", earlier.parents(level)).drop_nulls("name")
        sums = sums.group_by("name").agg(nw.col("amount").sum())
        rows = sums.select(community=nw.col("name"), churn=nw.col("amount"))
        volumes = earlier.read("communities", level).select("community", whole=nw.col("volume"))
        rows = extended(as_weights(rows, "churn", changed.scale), volumes, "community")
        levels.append(rows.with_columns(level=nw.lit(level, nw.Int32)))
    update = earlier.manifest.update
    stored = earlier.read("community_churn", None) if update and update.community_churn else None
    return backend.materialized(_added_up(nw.concat(levels), stored, ["level", "community"]))


def due_communities(churn: Frame, level: int) -> Frame:
    """Return a level's communities that are due, as the column name."""
    rows = churn.filter(nw.col("is_due") & (nw.col("level") == level))
    return rows.select(name=nw.col("community"))


def to_store(churn: Frame, written: StoredHierarchy) -> Frame:
    """Return the rows of the new result's community_churn: those that are left, and not due."""
    levels = [
        written.read("communities", level).select("community", level=nw.lit(level, nw.Int32))
        for level in range(1, written.top + 1)
    ]
    rows = churn.filter(~nw.col("is_due")).drop("is_due")
    return rows.join(nw.concat(levels), on=["level", "community"], how="semi")


def _added_up(added: Frame, stored: Frame | None, keys: list[str]) -> Frame:
    """Add the `stored` churn to this update's, whose rows have the `whole` to compare it with.

    A sum has two terms at most, so their order cannot matter. Only what was added to can be due.
    """
    if stored is not None:
        both = nw.concat([added, stored], how="diagonal")
        added = both.group_by(keys).agg(nw.col("churn").sum(), nw.col("whole").max())
    is_due = (nw.col("churn") >= DUE_SHARE * nw.col("whole")).fill_null(False)
    return added.select(*keys, "churn", is_due=is_due)
