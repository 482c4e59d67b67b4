"""The names that the explorer shows: rows of (id, name), both text, with one for each id."""

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.frames import Frame
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.graph_files import GraphFiles
from hlp_spark.reading.node_table import matches_no_node
from hlp_spark.reading.source import ReadOptions
from hlp_spark.viewing.tables import Tables
from hlp_spark.viewing.texts import with_text


def names(tables: Tables, path: str, reading: ReadOptions, held: pa.Table | None) -> Frame:
    """The two columns are chosen as an edge's ends are. `held` is the table, if it is in memory."""
    try:
        rows = _read(tables, path, reading) if held is None else _chosen(held, reading.columns)
    except InputError as error:
        raise InputError(f"In the node table (--id is src, --name is dst): {error}") from error
    rows = with_text(tables.with_listed_ids(rows, "src"), "dst").drop_nulls()
    rows = rows.group_by("src").agg(nw.col("dst").min()).select(id="src", name="dst")
    members = with_text(tables.read("membership", 1).select("id"), "id")
    if not len(tables.collected(members.join(rows, on="id", how="semi").head(1))):
        raise matches_no_node(path)
    if tables.scratch is None:
        return rows
    return nw.from_native(tables.scratch.materialize(rows.to_native()).frame)


def _chosen(table: pa.Table, columns: Columns) -> Frame:
    places = columns.positions(table.column_names, table.num_columns)
    for field in (table.field(place) for place in places.values()):
        if pa.types.is_nested(field.type):
            raise InputError(f"Its column {field.name} has type {field.type}. Name another.")
    return nw.from_native(pa.table({role: table.column(place) for role, place in places.items()}))


def _read(tables: Tables, path: str, reading: ReadOptions) -> Frame:
    scratch = tables.scratch
    assert scratch is not None
    files = GraphFiles(path, None, reading, scratch.spark)
    return nw.from_native(files.read(scratch, InputReport(skip=False), as_text=True).edges)
