"""The result that is updated, as the update's bookkeeping reads it."""

import math
from functools import cache

import narwhals as nw

from hlp_spark.cleaning.sides import Sides
from hlp_spark.engines.stored import StoredEdges
from hlp_spark.frames import Frame
from hlp_spark.storage.result import Result, table_folder
from hlp_spark.update.tables import Tables


class Earlier:
    def __init__(self, result: Result, tables: Tables, sides: Sides | None = None) -> None:
        """Given `sides`, input nodes get their tags."""
        self._result, self._tables, self._sides = result, tables, sides
        self.manifest, self.top = result.manifest, len(result.manifest.levels)
        self.read = cache(self._read)

    @property
    def next_ids(self) -> list[int]:
        """The lowest id that each level has never had."""
        if self.manifest.update is not None:
            return self.manifest.update.next_ids
        return [level.communities for level in self.manifest.levels]

    def parents(self, level: int) -> Frame:
        """Return (name, before) for what `level` grouped; no rows above the top."""
        if level == 1:
            return self.read("membership", 1).select(name=nw.col("id"), before=nw.col("community"))
        rows = self.read("communities", min(level - 1, self.top))
        return rows.select(name=nw.col("community"), before=nw.col("parent")).drop_nulls("before")

    def edges(self, level: int) -> StoredEdges:
        """Return a level's superedges or, for level 0, the input's edges."""
        manifest, folder = self.manifest, self._result.folder
        place = table_folder(folder, "edges"), manifest.edges
        if level:
            place = table_folder(folder, "superedges", level), manifest.levels[level - 1].superedges
        unknown = math.nan if manifest.weighted else 1.0  # the first results did not record it
        scale = manifest.weight_scale or unknown
        return StoredEdges(*place, manifest.weighted, scale, are_superedges=level > 0)

    def superedges(self, level: int, tables: Tables) -> Frame:
        """Return no rows above the top."""
        read = self._result.arrow if tables.in_memory else self._result.table
        rows = tables.of(read("superedges", min(level, self.top)))
        return rows if level <= self.top else rows.head(0)

    def _read(self, table: str, level: int) -> Frame:
        result, tables = self._result, self._tables
        if table == "membership" and self._sides is not None:
            return tables.of(self._sides.tagged_nodes(result.table(table, level)))
        return tables.of((result.arrow if tables.in_memory else result.table)(table, level))
