"""A result as an update's bookkeeping reads it: the earlier one, or the new one so far."""

import math
from collections import namedtuple
from dataclasses import astuple, fields, replace
from functools import cache

import narwhals as nw
import pyarrow as pa

from hlp_spark.algorithm.metrics import Level
from hlp_spark.backends.columns import try_cast
from hlp_spark.backends.frames import translated
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.sides import Sides
from hlp_spark.engines.stored import StoredEdges
from hlp_spark.storage.manifest import Manifest
from hlp_spark.storage.result import Result, table_folder

_LevelOf02 = namedtuple("Level", [field.name for field in fields(Level)][:10])  # type: ignore[misc]
"""A fingerprint hashes the repr of a level, which so must stay as it was in release 0.2."""


def fingerprint_inputs(manifest: Manifest) -> tuple[object, ...]:
    """Return what tells a result from another, whichever engine and time they had."""
    timeless = (replace(level, engine="", seconds=0) for level in manifest.levels)
    levels = [_LevelOf02(*astuple(level)[: len(_LevelOf02._fields)]) for level in timeless]
    options = manifest.options | {"engine": None, "driver_max_edges": None}
    return manifest.fingerprint, manifest.edges, levels, options, manifest.update


class StoredHierarchy:
    """A result's tables as frames, in which a node goes by its id, in the column name."""

    def __init__(
        self,
        result: Result,
        backend: Backend,
        sides: Sides | None = None,
        id_type: pa.DataType | None = None,
    ) -> None:
        """Input nodes get their tags if there are `sides`, and their ids any other `id_type`."""
        self._result, self._backend, self._sides = result, backend, sides
        self._id_type = id_type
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

    def raised(self, frame: Frame, column: str, level: int, to: int | None = None) -> Frame:
        """Replace a column of a level's communities, or for level 0 of nodes, by their ancestors at
        the level `to`, or else at the top."""
        for above in range(level + 1, (to or self.top) + 1):
            frame = translated(frame, column, self.parents(above))
        return frame

    def edges(self, level: int) -> StoredEdges:
        """Return a level's superedges or, for level 0, the input's edges."""
        manifest, folder = self.manifest, self._result.folder
        place = table_folder(folder, "edges"), manifest.edges
        if level:
            place = table_folder(folder, "superedges", level), manifest.levels[level - 1].superedges
        unknown = math.nan if manifest.weighted else 1.0  # the first results did not record it
        scale = manifest.weight_scale or unknown
        return StoredEdges(*place, manifest.weighted, scale, are_superedges=level > 0)

    def superedges(self, level: int, backend: Backend) -> Frame:
        """Return no rows above the top."""
        rows = backend.frame(self._result.place("superedges", min(level, self.top)))
        return rows if level <= self.top else rows.head(0)

    def _read(self, table: str, level: int | None) -> Frame:
        rows = self._backend.frame(self._result.place(table, level))
        if table not in ("membership", "node_churn"):
            return rows
        rows = rows if self._id_type is None else try_cast(rows, "id", self._id_type)
        return (
            rows if self._sides is None or "side" not in rows.columns else self._sides.tagged(rows)
        )
