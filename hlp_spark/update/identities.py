"""Which new community carries on which earlier one, and the rows of the `changes` table.

`members` has a row (id, before, number) for each input node: its earlier community at this level,
if any, and the engine's number for its present one.
"""

from dataclasses import dataclass

import narwhals as nw

from hlp_spark.frames import Frame, translated
from hlp_spark.update.tables import Tables

COLUMNS = ("change", "id", "before", "after", "nodes")


@dataclass(frozen=True)
class Identities:
    """`names` has (number, name): each community's id. `changes` has `COLUMNS`, without id."""

    names: Frame
    changes: Frame


def identify(members: Frame, next_id: int, tables: Tables) -> Identities:
    """An earlier community's heir is the one with most of its nodes. Of the communities that have
    the same heir, the one that gives it most nodes gives it its id. A community that is nobody's
    heir gets an id from `next_id` up."""
    overlaps = tables.kept(members.group_by("before", "number").agg(nodes=nw.len()))
    shared = overlaps.filter(~nw.col("before").is_null())
    heirs = tables.kept(_largest(shared, "before", "number"))
    kept = _largest(heirs, "number", "before").select("number", "before")
    sizes = overlaps.group_by("number").agg(size=nw.col("nodes").sum())
    communities = sizes.join(kept, on="number", how="left").select(
        "number",
        "size",
        name=nw.coalesce("before", nw.col("number") + next_id),
        is_new=nw.col("before").is_null(),
    )
    communities = tables.kept(communities)
    names = communities.select("number", "name")

    origins = _largest(shared, "number", "before")
    new = communities.filter("is_new").join(origins, on="number", how="left")
    earlier_sizes = shared.group_by("before").agg(size=nw.col("nodes").sum())
    gone = heirs.join(names, on="number", how="inner").filter(nw.col("before") != nw.col("name"))
    gone = gone.join(earlier_sizes, on="before", how="inner")
    before, after = nw.col("before"), nw.col("name")
    is_most = 2 * nw.col("nodes").fill_null(0) > nw.col("size")
    rows = [
        _rows(new.filter(is_most), "split", before=before, after=after),
        _rows(new.filter(~is_most), "born", after=after),
        _rows(gone.filter(is_most), "merged", before=before, after=after),
        _rows(gone.filter(~is_most), "died", before=before),
    ]
    return Identities(names, nw.concat(rows, how="diagonal"))


def changes(members: Frame, found: Identities, level: int) -> Frame:
    """Add the nodes' rows to the communities'. A new node is listed at level 1 only."""
    nodes = translated(members, "number", found.names).rename({"number": "after"})
    is_added = nw.col("before").is_null() & nw.lit(level == 1)
    rows = [
        nodes.filter(is_added).with_columns(change=nw.lit("added")),
        nodes.filter(nw.col("before") != nw.col("after")).with_columns(change=nw.lit("moved")),
        found.changes,
    ]
    return nw.concat(rows, how="diagonal").select(*COLUMNS)


def changes_of_lost_level(communities: Frame, members: Frame) -> Frame:
    """Return the changes of a level that is no more. `members` lends its columns' types."""
    died = _rows(communities, "died", before=nw.col("community"))
    like = members.head(0).rename({"number": "after"})
    return nw.concat([like, died], how="diagonal").select(*COLUMNS)


def _rows(communities: Frame, change: str, **columns: nw.Expr) -> Frame:
    return communities.select(nodes=nw.col("size"), change=nw.lit(change), **columns)


def _largest(overlaps: Frame, group: str, tie_break: str) -> Frame:
    """Keep each group's row with most nodes; of equals, that with the smallest `tie_break`."""
    most = overlaps.group_by(group).agg(nw.col("nodes").max())
    best = overlaps.join(most, on=[group, "nodes"], how="inner")
    return best.group_by(group).agg(nw.col("nodes").max(), nw.col(tie_break).min())
