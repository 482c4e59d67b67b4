"""The forms in which a table passes between the engines, the back ends and storage.

The executors import this module, so it needs neither PySpark nor Narwhals.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from hlp_spark.backends.locations import Folder

Frame = Any
"""A Narwhals frame: lazy over a Spark DataFrame, or eager over an Arrow table.

Where its rows may not fit in memory, the Arrow back end has `arrow.batches.Batches` in its place.
"""

Rows = Any
"""A table in any form: a `Frame`, an Arrow table, a Spark DataFrame, or one of the classes below.

`Backend.frame` and `Backend.scan` take each of them.
"""

_Frame = TypeVar("_Frame")


class StoredRows(NamedTuple):
    """A folder of Parquet files, and the number of rows that it must hold."""

    folder: Folder
    rows: int


@dataclass(frozen=True)
class Streamed:
    """Rows that are made as they are written, and so never held at once.

    `write` puts them in a folder as Parquet, and returns how many they are.
    """

    write: Callable[[Folder], int]


@dataclass(frozen=True, eq=False)
class Table(Generic[_Frame]):
    """A frame that has been worked out, so that using it again does not repeat that work.

    Attributes:
        aggregates: What was added up on the way, by the names that the caller gave.
        folder: Where the rows are stored, or None if they are in memory.
        drop: Frees the rows. The frame cannot be used afterwards.
    """

    frame: _Frame
    rows: int
    aggregates: dict[str, Any] = field(default_factory=dict)
    folder: Folder | None = None
    drop: Callable[[], object] = lambda: None

    @property
    def stored(self) -> StoredRows:
        assert self.folder is not None
        return StoredRows(self.folder, self.rows)


def native(rows: Rows) -> Any:
    """Return the Arrow table or the DataFrame inside a Narwhals frame; any other form as it is."""
    # A DataFrame of Spark Connect has every attribute, as a column, so its class is asked.
    return rows.to_native() if hasattr(type(rows), "to_native") else rows
