"""Ids as text. That is how pages and files show them, and how a user's table is matched with a
result, whose ids may have another type."""

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.columns import as_text
from hlp_spark.backends.frames import first_rows
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.composite_ids import merged_for_lookup
from hlp_spark.cleaning.sides import LEFT, RIGHT, Sides
from hlp_spark.errors import InputError, shown
from hlp_spark.storage.result import Result


def with_text_ids(result: Result, rows: Frame) -> Frame:
    """Convert the columns that hold input nodes. A bipartite graph's get a side: "left:7"."""
    if result.manifest.options.get("bipartite"):
        return Sides(result.id_type).tagged(rows)
    for name in {"id", "top_member", "src", "dst"}.intersection(rows.columns):
        rows = as_text(rows, name)
    return rows


def with_listed_ids(result: Result, rows: Frame, table: str) -> Frame:
    """Spell the ids of a user's `table` as `with_text_ids` does, and drop the rows without one.

    Beside integers, 7.0 is 7. For a bipartite graph the rows also need the column side.
    """
    rows = merged_for_lookup(rows, result.manifest.id_columns, table)
    rows = as_text(rows, "id").drop_nulls("id")
    id = nw.col("id").cast(nw.String)  # without its collation
    if pa.types.is_integer(result.id_type):
        id = id.str.replace_all(r"\.0+$", "")
    rows = rows.with_columns(id)
    if not result.manifest.options.get("bipartite"):
        return rows
    fix = f"Give it a column named side, with {LEFT} or {RIGHT} in each row."
    if "side" not in rows.columns:
        raise InputError(f"The graph is bipartite, and {table} does not say the sides. {fix}")
    rows = as_text(rows, "side")
    for row in first_rows(rows.filter(~nw.col("side").is_in([LEFT, RIGHT]).fill_null(False)), 1):
        raise InputError(f"In {table}, a node has the side {shown(row['side'])}. {fix}")
    return Sides(pa.string()).tagged(rows)
