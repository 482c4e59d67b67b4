"""Working out the change from a snapshot: the whole table of edges as it is now."""

import math
from dataclasses import dataclass

import narwhals as nw
from pyspark.sql import DataFrame

from hlp_spark.backends.frames import Frame
from hlp_spark.backends.spark.scratch import Table
from hlp_spark.cleaning import weights
from hlp_spark.cleaning.sides import SIDE_OF_END
from hlp_spark.engines import footprint
from hlp_spark.engines.auto import Engines
from hlp_spark.logs import announce
from hlp_spark.options import Options
from hlp_spark.storage.result import Result
from hlp_spark.update.tables import PAIR, Tables, as_weights, in_units

_FLOAT_NOISE, _MOST_ROUNDING = 1e-12, 1e-6
"""Shares of a stored weight. A smaller difference is never a change, and a larger one always is."""


@dataclass(frozen=True)
class SnapshotDifference:
    """What turns the earlier graph into the snapshot's.

    Attributes:
        edges: The rows of a `Change.table`. An edge whose weight differs is removed and added.
        new_nodes, lacking: The nodes that only the snapshot has, and that only the earlier graph
            has, as in `Change.listed`.
    """

    edges: DataFrame
    new_nodes: DataFrame
    lacking: DataFrame


def difference(
    snapshot: Table, listed: Table | None, previous: Result, options: Options, engines: Engines
) -> SnapshotDifference:
    """Compare checked rows, and the nodes `listed` beside them, with the earlier result.

    That is done in memory if both tables fit the driver, and in Spark otherwise.
    """
    announce("Comparing the snapshot with the earlier edges")
    manifest, scratch = previous.manifest, engines.scratch
    need = footprint.of_snapshot(snapshot, manifest.edges + manifest.nodes)
    fits = engines.chooser.takes_in_memory(max(snapshot.rows, manifest.edges), need)
    tables = Tables(scratch, in_memory=fits)
    rows, stored = tables.of(snapshot), tables.stored(previous, "edges")

    earlier = tables.stored(previous, "membership", 1).drop("community")
    now = [_ends(rows, end, options.bipartite) for end in PAIR]
    now += [] if listed is None else [tables.of(listed)]
    nodes = tables.kept(nw.concat(one.select(earlier.columns) for one in now).unique())
    new_nodes = nodes.join(earlier, on=earlier.columns, how="anti")
    lacking = earlier.join(nodes, on=earlier.columns, how="anti")

    if not options.bipartite:
        rows = rows.filter(nw.col("src") != nw.col("dst"))
    if manifest.weighted and not options.count_repeats:
        positive = snapshot.frame if options.bipartite else snapshot.frame.where("src != dst")
        scale = weights.Magnitudes.of(positive).scale(manifest.weight_scale)
        edges = _of_weights(rows, stored, scale, manifest.weight_scale, tables)
    else:
        edges = _of_repeats(rows, stored, options.count_repeats)
    found = edges.select(*PAIR, "weight", "adding"), new_nodes, lacking
    return SnapshotDifference(*(scratch.share(frame.to_native()) for frame in found))


def doubts(lacking: int, nodes: int) -> list[str]:
    """Return a warning if the snapshot seems to be only a part of the graph, or of another."""
    if 2 * lacking <= nodes:
        return []
    return [
        f"The snapshot lacks {lacking:,} of the earlier {nodes:,} nodes, so they are removed. "
        "Check that it is the whole table, and spells the ids as before. For new edges alone, use "
        "add."
    ]


def _ends(rows: Frame, end: str, is_bipartite: bool) -> Frame:
    ids = rows.select(id=nw.col(end)).unique()
    return ids.with_columns(side=nw.lit(SIDE_OF_END[end])) if is_bipartite else ids


def _of_repeats(rows: Frame, stored: Frame, count_repeats: bool) -> Frame:
    """Compare edges that weigh 1 or, with `count_repeats`, as many as their rows."""
    none, one = nw.lit(0, nw.Int64), nw.lit(1, nw.Int64)
    both = [
        rows.select(*PAIR, now=one, held=none),
        stored.select(*PAIR, now=none, held=nw.col("weight").cast(nw.Int64)),
    ]
    now = nw.col("now").sum() if count_repeats else nw.col("now").max()
    pairs = nw.concat(both).group_by(PAIR).agg(now, nw.col("held").max())
    gain = nw.col("now") - nw.col("held")
    return pairs.filter(gain != 0).with_columns(weight=gain.abs().cast(nw.Float64), adding=gain > 0)


def _of_weights(
    rows: Frame, stored: Frame, scale: float, stored_scale: float | None, tables: Tables
) -> Frame:
    """Compare weighted edges, whose rows add up in units of the `scale` as they do in a run.

    A weight has not changed if only its rounding differs. A stored one may have more digits than
    the new unit keeps, or fewer than the snapshot has, so the plain sum is held against it too.
    """
    rows = rows.select(*PAIR, "weight")
    now = rows.with_columns(rounded=nw.col("weight"), rows=nw.lit(1, nw.Int64))
    both = [in_units(now, "rounded", scale), stored.select(*PAIR, held=nw.col("weight"))]
    sums = nw.col("weight", "rounded", "rows").sum(), nw.col("held").max()
    pairs = nw.concat(both, how="diagonal").with_columns(nw.col("rounded", "rows").fill_null(0))
    pairs = as_weights(pairs.group_by(PAIR).agg(*sums), "rounded", scale)

    count, held = nw.col("rows"), nw.col("held")
    gap, unit = (nw.col("weight") - held).abs(), 1 / stored_scale if stored_scale else math.inf
    is_same = (
        (nw.col("rounded") == held)
        | (gap <= held * _FLOAT_NOISE)
        | ((gap <= held * _MOST_ROUNDING) & (gap <= count * (unit / 2)))
    )
    changed = tables.kept(pairs.filter((count == 0) | held.is_null() | ~is_same.fill_null(False)))
    removals = changed.drop_nulls("held").select(*PAIR, weight=nw.lit(1.0), adding=nw.lit(False))
    additions = rows.join(changed.select(PAIR), on=PAIR, how="semi")
    return nw.concat([removals, additions.with_columns(adding=nw.lit(True))])
