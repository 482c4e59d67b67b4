"""Working out the change from a snapshot: the whole table of edges as it is now."""

import math
from dataclasses import dataclass

import narwhals as nw

from hlp_spark.backends.columns import as_weights, in_units
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame, Table
from hlp_spark.cleaning import ids, weights
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.cleaning.sides import SIDE_OF_END
from hlp_spark.engines import footprint
from hlp_spark.engines.auto import Engines
from hlp_spark.logs import announce
from hlp_spark.options import Options
from hlp_spark.storage.result import Result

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

    edges: Frame
    new_nodes: Frame
    lacking: Frame


def difference(
    snapshot: Table[Frame],
    listed: Table[Frame] | None,
    previous: Result,
    options: Options,
    engines: Engines,
) -> SnapshotDifference:
    """Compare checked rows, and the nodes `listed` beside them, with the earlier result.

    That is done in memory if both tables fit the driver, and in Spark otherwise.
    """
    announce("Comparing the snapshot with the earlier edges")
    manifest, workspace = previous.manifest, engines.workspace
    id_bytes = ids.bytes_per_id(previous.id_type, snapshot.aggregates, 2 * snapshot.rows)
    need = footprint.of_snapshot(snapshot.rows + manifest.edges + manifest.nodes, id_bytes)
    backend: Backend = workspace.arrow
    if not engines.chooser.takes_in_memory(max(snapshot.rows, manifest.edges), need):
        backend = workspace.on_spark("the snapshot is too large to compare in memory")
    rows, stored = backend.frame(snapshot), backend.frame(previous.place("edges"))

    earlier = backend.frame(previous.place("membership", 1)).drop("community")
    now = [_ends(rows, end, options.bipartite) for end in ENDS]
    now += [] if listed is None else [backend.frame(listed)]
    nodes = backend.materialized(nw.concat(one.select(earlier.columns) for one in now).unique())
    new_nodes = nodes.join(earlier, on=earlier.columns, how="anti")
    lacking = earlier.join(nodes, on=earlier.columns, how="anti")

    if not options.bipartite:
        rows = rows.filter(nw.col("src") != nw.col("dst"))
    if manifest.weighted and not options.count_repeats:
        scale = weights.Magnitudes.of(rows).scale(manifest.weight_scale)
        edges = _of_weights(rows, stored, scale, manifest.weight_scale, backend)
    else:
        edges = _of_repeats(rows, stored, options.count_repeats)
    return SnapshotDifference(edges, new_nodes, lacking)


def warnings(lacking: int, nodes: int) -> list[str]:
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
        rows.select(*ENDS, now=one, held=none),
        stored.select(*ENDS, now=none, held=nw.col("weight").cast(nw.Int64)),
    ]
    now = nw.col("now").sum() if count_repeats else nw.col("now").max()
    pairs = nw.concat(both).group_by(ENDS).agg(now, nw.col("held").max())
    gain = nw.col("now") - nw.col("held")
    return pairs.filter(gain != 0).with_columns(weight=gain.abs().cast(nw.Float64), adding=gain > 0)


def _of_weights(
    rows: Frame, stored: Frame, scale: float, stored_scale: float | None, backend: Backend
) -> Frame:
    """Compare weighted edges, whose rows add up in units of the `scale` as they do in a run.

    A weight has not changed if only its rounding differs. A stored one may have more digits than
    the new unit keeps, or fewer than the snapshot has, so the plain sum is held against it too.
    """
    rows = rows.select(*ENDS, "weight")
    now = rows.with_columns(rounded=nw.col("weight"), rows=nw.lit(1, nw.Int64))
    both = [in_units(now, "rounded", scale), stored.select(*ENDS, held=nw.col("weight"))]
    sums = nw.col("weight", "rounded", "rows").sum(), nw.col("held").max()
    pairs = nw.concat(both, how="diagonal").with_columns(nw.col("rounded", "rows").fill_null(0))
    pairs = as_weights(pairs.group_by(ENDS).agg(*sums), "rounded", scale)

    count, held = nw.col("rows"), nw.col("held")
    gap, unit = (nw.col("weight") - held).abs(), 1 / stored_scale if stored_scale else math.inf
    is_same = (
        (nw.col("rounded") == held)
        | (gap <= held * _FLOAT_NOISE)
        | ((gap <= held * _MOST_ROUNDING) & (gap <= count * (unit / 2)))
    )
    changed = backend.materialized(
        pairs.filter((count == 0) | held.is_null() | ~is_same.fill_null(False))
    )
    removals = changed.drop_nulls("held").select(*ENDS, weight=nw.lit(1.0), adding=nw.lit(False))
    additions = rows.join(changed.select(ENDS), on=ENDS, how="semi")
    return nw.concat([removals, additions.with_columns(adding=nw.lit(True))])
