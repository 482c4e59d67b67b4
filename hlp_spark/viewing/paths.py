"""Each input node's path through the hierarchy: its community at every level."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import narwhals as nw
import pyarrow as pa

from hlp_spark.algorithm.metrics import best_level
from hlp_spark.backends.columns import as_text
from hlp_spark.backends.frames import extended, first_rows
from hlp_spark.backends.rows import Frame, Rows
from hlp_spark.errors import InputError, counted, shown
from hlp_spark.logs import log
from hlp_spark.reading.node_table import NodeTable, matches_no_node
from hlp_spark.storage.result import Result
from hlp_spark.viewing.text_ids import with_listed_ids


def paths(result: Result, members: Frame | None = None) -> Frame:
    """Return (id, level_1, level_2, ...) for rows of level 1's membership; by default, for all."""
    rows = result.table("membership", 1) if members is None else members
    rows = rows.rename({"community": "level_1"})
    for level in range(1, len(result.manifest.levels)):
        rows = result.with_parents(rows, f"level_{level}", level, f"level_{level + 1}")
    return rows.select(column_names(result))


def column_names(result: Result) -> list[str]:
    sides = ["side"] if result.manifest.options.get("bipartite") else []
    return ["id", *sides, *(f"level_{level.level}" for level in result.manifest.levels)]


def streamed(result: Result) -> Iterator[pa.Table]:
    """Yield the paths in parts. Only the communities' parents are held meanwhile."""
    result = replace(result, backend=result.workspace.arrow)
    members = result.backend.scan(result.place("membership", 1))
    return _parts(result, with_label(result, paths(result, members)))


def with_label(result: Result, rows: Frame) -> Frame:
    """If the result has pins, add to paths the label of each node's community at the best level."""
    best = best_level(result.manifest.levels)
    labelled = result.labelled(rows.with_columns(community=nw.col(f"level_{best}")), best)
    return labelled.drop("community")


def with_columns(result: Result, nodes: NodeTable) -> Iterator[pa.Table]:
    """Yield the paths in parts, with a node table's other columns."""
    rows, (others, names) = with_label(result, paths(result)), nodes.read(result.backend)
    own = list(rows.columns)
    others = with_listed_ids(result, others, "key")
    for place, name in enumerate(names):
        if name.casefold() in own:
            taken = {one.casefold() for one in (*own, *names)}
            while names[place].casefold() in taken:
                names[place] = f"node_{names[place]}"
            log.info(
                "The column %s of %s is named %s here", shown(name), nodes, shown(names[place])
            )
    repeated = others.group_by("key").agg(nw.len()).filter(nw.col("len") > 1)
    for row in first_rows(repeated.sort("key"), 1):
        raise InputError(
            f"{nodes} has several rows for the id {shown(row['key'])}. Keep one of them."
        )

    rows = as_text(rows.with_columns(key=nw.col("id")), "key")
    rows = extended(rows, others.with_columns(is_listed=nw.lit(True)), "key").drop("key")
    unlisted = 0
    for part in _parts(result, result.backend.materialize(rows)):
        unlisted += part["is_listed"].null_count
        yield part.drop_columns("is_listed").rename_columns([*own, *names])
    if unlisted == result.manifest.nodes > 0:
        raise matches_no_node(str(nodes))
    if unlisted:
        log.warning("%s has no row for %s.", nodes, counted(unlisted, "node"))


def _parts(result: Result, rows: Rows) -> Iterator[pa.Table]:
    """The first part has no rows, so there is always a schema."""
    batches = result.workspace.arrow.scan(rows)
    return chain([batches.empty], batches.tables())
