"""Each input node's path through the hierarchy: its community at every level."""

from collections.abc import Iterator

import narwhals as nw
import pyarrow as pa
from pyspark.sql import DataFrame

from hlp_spark.backends import parquet
from hlp_spark.backends.frames import Frame, extended
from hlp_spark.errors import InputError, counted, shown
from hlp_spark.logs import log
from hlp_spark.reading.node_table import NodeTable, matches_no_node
from hlp_spark.storage.result import Result
from hlp_spark.viewing.tables import Tables
from hlp_spark.viewing.texts import with_text

_ROWS_PER_BATCH = 1 << 16


def paths(tables: Tables, members: Frame | None = None) -> Frame:
    """Return (id, level_1, level_2, ...) for rows of level 1's membership; by default, for all."""
    rows = tables.read("membership", 1) if members is None else members
    rows, names = rows.rename({"community": "level_1"}), column_names(tables.result)
    for level in range(1, len(tables.manifest.levels)):
        rows = tables.with_parents(rows, f"level_{level}", level, f"level_{level + 1}")
    return rows.select(*names)


def column_names(result: Result) -> list[str]:
    sides = ["side"] if result.manifest.options.get("bipartite") else []
    return ["id", *sides, *(f"level_{level.level}" for level in result.manifest.levels)]


def streamed(result: Result) -> Iterator[pa.Table]:
    """Yield the paths in parts. Only the communities' parents are held meanwhile."""
    tables = Tables(result, in_memory=True)
    for members in result.batches("membership", 1):
        yield paths(tables, nw.from_native(members)).to_native()


def with_columns(tables: Tables, nodes: NodeTable) -> Iterator[pa.Table]:
    """Yield the paths in parts, with a node table's other columns. In Spark, this needs scratch."""
    own, scratch = column_names(tables.result), tables.scratch
    given = nodes.arrow() if scratch is None else nodes.frame(scratch)
    others, names = _by_key(nodes, given)
    others = tables.with_listed_ids(others, "key")
    for name in (name for name in names if name.casefold() in own):
        raise InputError(f"{nodes} has a column {shown(name)}, as the export does. Rename it.")
    repeated = others.group_by("key").agg(nw.len()).filter(nw.col("len") > 1).sort("key").head(1)
    for key in tables.collected(repeated)["key"].to_pylist():
        raise InputError(f"{nodes} has several rows for the id {shown(key)}. Keep one of them.")

    rows = with_text(paths(tables).with_columns(key=nw.col("id")), "key")
    rows = extended(rows, others.with_columns(is_listed=nw.lit(True)), "key").drop("key")
    unlisted = 0
    for part in _parts(tables, rows):
        unlisted += part["is_listed"].null_count
        yield part.drop_columns("is_listed").rename_columns([*own, *names])
    if unlisted == tables.manifest.nodes > 0:
        raise matches_no_node(str(nodes))
    if unlisted:
        log.warning("%s has no row for %s.", nodes, counted(unlisted, "node"))


def _by_key(nodes: NodeTable, rows: pa.Table | DataFrame) -> tuple[Frame, list[str]]:
    """Return the rows with their ids in `key`, and the names that the rest had."""
    names = list(rows.columns if isinstance(rows, DataFrame) else rows.column_names)
    plain = [f"column_{place}" for place in range(len(names))]
    plain[place := nodes.id_position(names)] = "key"
    rows = rows.toDF(*plain) if isinstance(rows, DataFrame) else rows.rename_columns(plain)
    del names[place]
    return nw.from_native(rows), names


def _parts(tables: Tables, rows: Frame) -> Iterator[pa.Table]:
    if tables.scratch is None:
        whole = rows.to_native()
        yield from (
            whole.slice(at, _ROWS_PER_BATCH) for at in range(0, len(whole) + 1, _ROWS_PER_BATCH)
        )
    else:
        table = tables.scratch.materialize(rows.to_native())
        yield from parquet.read_in_parts(table.folder, table.rows, _ROWS_PER_BATCH)
