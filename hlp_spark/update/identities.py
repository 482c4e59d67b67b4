"""Which new community carries on which earlier one, and the rows of the `changes` table.

`members` has a row (id, before, number) for each input node: its earlier community at this level,
if any, and the engine's number for its present one. `removed` has (id, before) for each node that
has left the graph.
"""

from dataclasses import dataclass
from itertools import accumulate

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.frames import all_rows, extended, marked, ranked, translated
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame

COLUMNS = ("change", "id", "before", "after", "nodes", "cause")
_NUMBERS_PER_RANGE = 1 << 20


@dataclass(frozen=True)
class Identities:
    """The ids of one level's communities.

    Attributes:
        names: (number, name) for each community, where name is its id.
        changes: The rows of `changes` that are about communities.
        next_id: The lowest id that the level has still never had.
    """

    names: Frame
    changes: Frame
    next_id: int


def identify(members: Frame, removed: Frame, next_id: int, backend: Backend) -> Identities:
    """An earlier community's heir is the one with most of its nodes. Of the communities that have
    the same heir, the one that gives it most nodes gives it its id. A community that is nobody's
    heir gets an id from `next_id` up."""
    overlaps = backend.materialized(members.group_by("before", "number").agg(nodes=nw.len()))
    shared = overlaps.filter(~nw.col("before").is_null())
    heirs = backend.materialized(_largest(shared, "before", "number"))
    inherited = _largest(heirs, "number", "before").select("number", name=nw.col("before"))
    sizes = overlaps.group_by("number").agg(size=nw.col("nodes").sum())
    communities = backend.materialized(sizes.join(inherited, on="number", how="left"))
    new, count = _numbered(communities.filter(nw.col("name").is_null()), next_id, backend)
    names = nw.concat(
        rows.select("number", "name") for rows in (communities.drop_nulls("name"), new)
    )
    names = backend.materialized(names)

    new = new.join(_largest(shared, "number", "before"), on="number", how="left")
    held = [shared.select("before", "nodes"), removed.group_by("before").agg(nodes=nw.len())]
    gone = nw.concat(held).group_by("before").agg(size=nw.col("nodes").sum())
    gone = gone.join(heirs.join(names, on="number", how="inner"), on="before", how="left")
    before, after = nw.col("before"), nw.col("name")
    gone = gone.filter((before != after).fill_null(True))
    is_most = 2 * nw.col("nodes").fill_null(0) > nw.col("size")
    rows = [
        _rows(new.filter(is_most), "split", before=before, after=after),
        _rows(new.filter(~is_most), "born", after=after),
        _rows(gone.filter(is_most), "merged", before=before, after=after),
        _rows(gone.filter(~is_most), "died", before=before),
    ]
    return Identities(names, nw.concat(rows, how="diagonal"), next_id + count)


def changes(members: Frame, removed: Frame, found: Identities, finest: Frame | None) -> Frame:
    """Add the nodes' rows to the communities'. `finest` has level 1's, unless this is level 1.

    A new node is listed at level 1 only.
    """
    nodes = translated(members, "number", found.names).rename({"number": "after"})
    together = found.changes.filter(nw.col("change").is_in(["merged", "split"]))
    together = together.select("before", "after", cause=nw.col("change"))
    moved = nodes.filter(nw.col("before") != nw.col("after"))
    moved, otherwise = moved.join(together, on=["before", "after"], how="left"), nw.lit("own")
    if finest is not None:
        moved = marked(moved, finest.filter(nw.col("cause") == "own").select("id"), "is_own")
        otherwise = nw.when(nw.col("is_own")).then(otherwise).otherwise(nw.lit("carried"))
    is_added = nw.col("before").is_null() & nw.lit(finest is None)
    rows = [
        nodes.filter(is_added).with_columns(change=nw.lit("added")),
        moved.with_columns(change=nw.lit("moved"), cause=nw.coalesce("cause", otherwise)),
        removed.with_columns(change=nw.lit("removed")),
        found.changes,
    ]
    return nw.concat(rows, how="diagonal").select(*COLUMNS)


def changes_of_lost_level(communities: Frame, like: Frame) -> Frame:
    """Return the changes of a level that is no more. `like` has those of another level."""
    died = _rows(communities, "died", before=nw.col("community"))
    return nw.concat([like.head(0), died], how="diagonal").select(*COLUMNS)


def _numbered(communities: Frame, first: int, backend: Backend) -> tuple[Frame, int]:
    """Give communities the names from `first` up, in the order of their numbers; and count them.

    Each range of numbers is ranked apart, so that no one task has to sort them all.
    """
    rows = communities.with_columns(range=(nw.col("number") // _NUMBERS_PER_RANGE).cast(nw.Int64))
    counts = dict(sorted(all_rows(rows.group_by("range").agg(nw.len()))))
    if not counts:
        return communities, 0
    *starts, stop = accumulate(counts.values(), initial=first)
    ranges = backend.frame(pa.table({"range": list(counts), "start": starts}))
    rows = extended(ranked(rows, ["range"], ["number"]), ranges, "range")
    return rows.select("number", "size", name=nw.col("start") + nw.col("rank") - 1), stop - first


def _rows(communities: Frame, change: str, **columns: nw.Expr) -> Frame:
    return communities.select(nodes=nw.col("size"), change=nw.lit(change), **columns)


def _largest(overlaps: Frame, group: str, tie_break: str) -> Frame:
    """Keep each group's row with most nodes; of equals, that with the smallest `tie_break`."""
    most = overlaps.group_by(group).agg(nw.col("nodes").max())
    best = overlaps.join(most, on=[group, "nodes"], how="inner")
    return best.group_by(group).agg(nw.col("nodes").max(), nw.col(tie_break).min())
