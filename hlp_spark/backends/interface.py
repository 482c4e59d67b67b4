"""What reading, cleaning and bookkeeping ask of a back end: to hold tables, and to write them.

What they do to the rows is written in Narwhals, with the help of `frames` and `columns`.
"""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from hlp_spark.backends.aggregates import Aggregate
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame, Rows, StoredRows, Table

if TYPE_CHECKING:
    from hlp_spark.backends.workspace import Workspace


class Backend(ABC):
    """Arrow in this process, or Spark. Frames that are joined or stacked must be of the same one.

    Attributes:
        in_memory: Whether this is Arrow.
    """

    in_memory: bool

    def __init__(self, workspace: "Workspace") -> None:
        self.workspace = workspace

    @abstractmethod
    def frame(self, rows: Rows) -> Frame:
        """Return rows of any form as a whole frame, which can be joined, grouped and sorted."""

    @abstractmethod
    def scan(self, rows: Rows) -> Frame:
        """Return rows of any form as a frame that need not fit in memory.

        It takes only the steps that work on one row at a time: see `arrow.batches.Batches`.
        """

    @abstractmethod
    def lookup(self, rows: Rows, count: int) -> Frame:
        """Return `count` rows as the small side of a join, which Spark broadcasts if it can."""

    @abstractmethod
    def materialize(self, frame: Frame, /, **aggregates: Aggregate) -> Table[Frame]:
        """Work a frame out once, and take the aggregates in the same pass."""

    @abstractmethod
    def write(self, frame: Frame, folder: Folder) -> int:
        """Write a frame as Parquet, and return its number of rows."""

    @abstractmethod
    def check(self, stored: StoredRows) -> None:
        """Raise LostDataError unless a folder has all its rows."""

    @abstractmethod
    def damage_reported(self, input: object) -> AbstractContextManager[None]:
        """Inside the block, a failure to decode a file of the `input` is an InputError."""

    def materialized(self, frame: Frame) -> Frame:
        """Return a frame that is worked out once, however often it is used."""
        return self.materialize(frame).frame

    def counted(self, frame: Frame) -> tuple[Frame, int]:
        """Return the `materialized` frame, and its number of rows."""
        table = self.materialize(frame)
        return table.frame, table.rows

    def write_unless_empty(self, frame: Frame, folder: Folder) -> int:
        frame, count = self.counted(frame)
        return count and self.write(frame, folder)
