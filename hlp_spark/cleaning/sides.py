"""Bipartite graphs, whose two columns name different nodes even where their ids are alike.

The engines see ids such as "left:7". The result has the user's ids again, beside their side.
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.cleaning import ids
from hlp_spark.errors import InputError

LEFT, RIGHT = "left", "right"
SIDE_OF_END = {"src": LEFT, "dst": RIGHT}
_SIDE_COLUMNS = {"id": "side", "top_member": "top_side"}


class Sides:
    """Tags ids, which have `id_type` on both sides, with their side; and takes the tags off."""

    def __init__(self, id_type: T.DataType) -> None:
        self.id_type = id_type

    @classmethod
    def of(cls, rows: DataFrame) -> "Sides":
        ends = {"source column": "src", "target column": "dst"}
        types = {name: rows.schema[end].dataType for name, end in ends.items()}
        each = [ids.common_type({name: kind}) for name, kind in types.items()]
        return cls(T.StringType() if T.StringType() in each else ids.common_type(types))

    def tagged_rows(self, rows: DataFrame) -> DataFrame:
        ends = SIDE_OF_END.items()
        return rows.withColumns({end: self._tagged(F.lit(side), end) for end, side in ends})

    def tagged_nodes(self, nodes: DataFrame) -> DataFrame:
        if "side" not in nodes.columns:
            raise InputError(
                "A node table does not say on which side of a bipartite graph its nodes are. "
                "Leave it out."
            )
        return nodes.withColumn("id", self._tagged(F.col("side"), "id")).drop("side")

    def untagged(self, table: str, rows: DataFrame) -> DataFrame:
        """Return a table of the result with the user's ids."""
        if table == "superedges":
            return rows
        for name in (name for name in ("src", "dst", *_SIDE_COLUMNS) if name in rows.columns):
            tag_and_id = F.split(name, ":", 2)
            if name in _SIDE_COLUMNS:
                rows = rows.withColumn(_SIDE_COLUMNS[name], tag_and_id[0])
            text = F.unhex(tag_and_id[1]) if self._is_binary else tag_and_id[1]
            rows = rows.withColumn(name, text.cast(self.id_type))
        if table == "changes":  # side stays the sixth column
            rows = rows.select(*rows.drop("cause").columns, "cause")
        return rows

    @property
    def _is_binary(self) -> bool:
        return isinstance(self.id_type, T.BinaryType)

    def _tagged(self, side: Column, name: str) -> Column:
        return F.concat(
            side, F.lit(":"), F.hex(name) if self._is_binary else F.col(name).cast("string")
        )
