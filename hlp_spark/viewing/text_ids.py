"""Ids as text, which is how pages, pictures and files show them."""

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.columns import as_text
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.sides import Sides
from hlp_spark.storage.result import Result


def with_text_ids(result: Result, rows: Frame) -> Frame:
    """Convert the columns that hold input nodes. A bipartite graph's get a side: "left:7"."""
    if result.manifest.options.get("bipartite"):
        return Sides(result.id_type).tagged(rows)
    for name in {"id", "top_member", "src", "dst"}.intersection(rows.columns):
        rows = as_text(rows, name)
    return rows


def with_listed_ids(result: Result, rows: Frame, name: str) -> Frame:
    """Spell a node table's ids as the result's are. Beside integers, 7.0 is 7."""
    rows = as_text(rows, name).drop_nulls(name)
    if not pa.types.is_integer(result.id_type):
        return rows
    return rows.with_columns(nw.col(name).str.replace_all(r"\.0+$", ""))
