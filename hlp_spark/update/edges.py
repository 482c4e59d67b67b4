"""The new table of edges: the earlier ones, less those to remove, plus those to add.

Rows of other pairs are copied as they are, so no later scale of the weights rounds them again.
"""

from dataclasses import dataclass, replace

import narwhals as nw

from hlp_spark.backends.columns import as_weights, in_units
from hlp_spark.backends.frames import all_rows
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning import weights
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.cleaning.report import InputReport
from hlp_spark.engines.stored import StoredEdges
from hlp_spark.errors import EXAMPLES, counted, listed, shown
from hlp_spark.update.change import Change
from hlp_spark.update.rewriting import rewriting


@dataclass(frozen=True)
class Edit:
    """The new table of edges, and how it differs from the earlier one.

    `pairs` has a row for each pair that differs: src, dst, is_lost, and what it has gained. That
    is `edges`; `weight` in units, which is only right if the scale has stayed; and `gain`, the
    same as the user measures it. `counts` are those of `manifest.Update`.
    """

    edges: StoredEdges
    pairs: Frame
    counts: dict[str, int]


def new_scale(
    earlier: StoredEdges,
    change: Change,
    least: float | None,
    report: InputReport,
    workspace: Workspace,
    *,
    loops: bool,
) -> float:
    """Return the scale for the changed graph: the `least` or a finer one, unless sums overflow.

    If there are `loops`, a row with the same id twice is no edge.
    """
    backend, adding = workspace.backend_for(earlier.stored), nw.col("adding")
    rows, stored = backend.frame(change.table), backend.scan(earlier.stored)
    added = rows.filter(adding & (nw.col("src") != nw.col("dst")) if loops else adding)
    if removed := change.table.rows - change.added_rows:
        removals = backend.lookup(rows.filter(~adding).select(ENDS), removed)
        stored = stored.join(removals, on=ENDS, how="anti")
    found = weights.Magnitudes.of(stored), weights.Magnitudes.of(added)
    scale = (found[0] + found[1]).scale(least)
    report.warn(*found[1].blurred(scale), *found[0].blurred(scale, stored=True))
    if least is None or scale < least:
        additions = backend.lookup(added.select(ENDS), change.added_rows)
        repeated = backend.frame(stored.join(additions, on=ENDS, how="semi"))
        report.warn(*weights.rounded_again(repeated, scale))
    return scale


def edit(
    earlier: StoredEdges,
    changed_edges: Frame,
    scale: float,
    target: Folder,
    report: InputReport,
    backend: Backend,
    *,
    count_repeats: bool,
) -> Edit:
    """Remove first, then add.

    `changed_edges` has the rows of a `Change`, without self-loops to add.

    With `count_repeats`, a row to remove takes only its weight away, and not the whole edge.
    """
    adding = nw.col("adding")
    rows = changed_edges.with_columns(
        weight=nw.when(adding).then("weight"),
        adds=adding.cast(nw.Int64),
        takes=nw.when(~adding).then("weight").otherwise(0.0),
    )
    sums = nw.col("adds", "takes", "weight").sum(), nw.len()
    asked, count = backend.counted(in_units(rows, "weight", scale).group_by(ENDS).agg(*sums))
    copy = rewriting(earlier, asked.select(ENDS), count, target, backend)

    adding, removing = nw.col("adds") > 0, nw.col("len") > nw.col("adds")
    known = asked.join(copy.found.rename({"weight": "held"}), on=ENDS, how="left")
    known = known.with_columns(is_there=~nw.col("held").is_null(), before=nw.col("held"))
    is_there = nw.col("is_there")
    left = nw.col("held") - (nw.col("takes").cast(nw.Int64) if count_repeats else 0)
    stays = is_there & ((left.fill_null(0) > 0) if count_repeats else ~removing)
    known = known.with_columns(stays=stays)
    stays = nw.col("stays")
    remains = adding | stays
    if scale != earlier.scale:  # a weight that goes may be too large for the new scale
        known = known.with_columns(held=nw.when(stays).then("held"))
    total = nw.col("weight") + nw.when(stays).then(left).otherwise(0)
    weight = nw.when(remains).then(total if earlier.weighted else 1).otherwise(0)
    known = backend.materialized(
        in_units(known, "held", scale).with_columns(weight=weight.cast(nw.Int64))
    )
    copy.finish(as_weights(known.filter(remains).select(*ENDS, "weight"), "weight", scale))

    kinds = {
        "added": adding & ~stays,
        "repeated": adding & stays,
        "removed": is_there & ~stays,
        "absent": removing & ~is_there,
    }
    [sums_of_kinds] = all_rows(
        known.select(**{name: kind.cast(nw.Int64).sum() for name, kind in kinds.items()})
    )
    counts = {name: count or 0 for name, count in zip(kinds, sums_of_kinds, strict=True)}
    if counts["absent"]:
        some = all_rows(known.filter(kinds["absent"]).select(ENDS).sort(ENDS).head(EXAMPLES))
        found = listed(f"src={shown(src)}, dst={shown(dst)}" for src, dst in some)
        report.warn(f"The graph lacks {counted(counts['absent'], 'edge')} to remove{found}")

    known = as_weights(known.with_columns(after=nw.col("weight")), "after", scale)
    gain = nw.col("after") - nw.col("before").fill_null(0.0)
    pairs = known.filter((remains != is_there) | (gain != 0)).select(
        *ENDS,
        gain=gain,
        is_lost=~remains,
        edges=remains.cast(nw.Int64) - is_there.cast(nw.Int64),
        weight=nw.col("weight") - nw.col("held"),
    )
    edge_count = earlier.rows + counts["added"] - counts["removed"]
    return Edit(
        replace(earlier, folder=target, rows=edge_count, scale=scale, preloaded=copy.written),
        pairs,
        counts,
    )
