"""Bipartite graphs, whose two columns name different nodes even where their ids are alike.

The engines see ids such as "left:7". The result has the user's ids again, beside their side.
"""

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.columns import as_hex, from_text, try_cast
from hlp_spark.backends.frames import type_of
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning import ids
from hlp_spark.errors import InputError

LEFT, RIGHT = "left", "right"
SIDE_OF_END = {"src": LEFT, "dst": RIGHT}
SIDE_COLUMNS = {"id": "side", "top_member": "top_side"}
"""The columns of a result that hold a node, and those that say which side it is on."""


class Sides:
    """Tags ids, which have `id_type` on both sides, with their side; and takes the tags off."""

    def __init__(self, id_type: pa.DataType) -> None:
        self.id_type = id_type

    @classmethod
    def of(cls, rows: Frame) -> "Sides":
        types = {ids.DESCRIPTIONS[end]: type_of(rows, end) for end in ids.ENDS}
        each = [ids.common_type({name: kind}) for name, kind in types.items()]
        return cls(pa.string() if pa.string() in each else ids.common_type(types))

    def tagged(self, rows: Frame) -> Frame:
        """Tag each column that holds input nodes, and drop the columns of their sides."""
        sides = {end: nw.lit(side) for end, side in SIDE_OF_END.items()}
        sides |= {name: nw.col(side) for name, side in SIDE_COLUMNS.items()}
        if "id" in rows.columns and "side" not in rows.columns:
            raise InputError(
                "A node table does not say on which side of a bipartite graph its nodes are. "
                "Leave it out."
            )
        for name in (name for name in sides if name in rows.columns):
            is_binary = self.id_type == type_of(rows, name) == pa.binary()
            rows = as_hex(rows, name) if is_binary else try_cast(rows, name, pa.string())
            rows = rows.with_columns(tag=sides[name])
            rows = rows.with_columns(nw.concat_str("tag", name, separator=":").alias(name))
        return rows.drop("tag", *SIDE_COLUMNS.values(), strict=False)

    def untagged(self, table: str, rows: Frame) -> Frame:
        """Return a table of the result with the user's ids."""
        if table == "superedges":
            return rows
        for name in [name for name in (*ids.ENDS, *SIDE_COLUMNS) if name in rows.columns]:
            if name in SIDE_COLUMNS:
                rows = rows.with_columns(side_of(nw.col(name)).alias(SIDE_COLUMNS[name]))
            rows = rows.with_columns(without_tag(nw.col(name)).alias(name))
            rows = from_text(rows, name, self.id_type)
        if table == "changes":  # side stays the sixth column
            rows = rows.select(*rows.drop("cause").columns, "cause")
        return rows


def side_of(id: nw.Expr) -> nw.Expr:
    left, right = (id.str.slice(0, len(side)) for side in (LEFT, RIGHT))
    return nw.when(id.str.starts_with(LEFT)).then(left).otherwise(right)


def without_tag(id: nw.Expr) -> nw.Expr:
    left, right = (id.str.slice(len(side) + 1) for side in (LEFT, RIGHT))
    return nw.when(id.str.starts_with(LEFT)).then(left).otherwise(right)
