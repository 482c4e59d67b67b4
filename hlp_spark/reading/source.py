"""What every format's reader is told, and what it provides."""

from dataclasses import dataclass, field
from typing import Protocol

import narwhals as nw
import numpy as np
import pyarrow as pa

from hlp_spark.backends.arrow.batches import Batches
from hlp_spark.backends.frames import stacked
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.parquet import ROWS_PER_BATCH
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.report import InputReport
from hlp_spark.cleaning.sides import LEFT, RIGHT
from hlp_spark.errors import InputError
from hlp_spark.reading.columns import Choice, Columns
from hlp_spark.reading.text.text_table import TextTable

NAMED = ("table", "jdbc")
"""Formats whose input is the name of a table, not a path."""

ReadRows = Frame | TextTable
"""Typed rows, or text whose ids get their type once the edges and the nodes are both read."""


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about the files; None leaves a matter to be detected."""

    columns: Columns
    id: Choice = None
    format: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    skip_lines: int = 0
    spark_options: dict[str, str] = field(default_factory=dict)
    directed: bool = False
    bipartite: bool = False


@dataclass(frozen=True)
class Contents:
    """A file's edge rows, and the nodes that it declares: (id), or (id, side) if `bipartite`.

    `names` has the name of each role's column, where the user's table has names.
    """

    edges: ReadRows
    nodes: Frame | None = None
    bipartite: bool = False
    names: dict[str, str] = field(default_factory=dict)


class Source(Protocol):
    """An input whose format is known, and whose beginning has been checked without Spark.

    `read` returns scans. They are the `backend`'s, unless only the other one reads the format.
    """

    @property
    def description(self) -> str: ...

    def read(self, backend: Backend, report: InputReport) -> Contents: ...


def numbered_nodes(count: int) -> Batches:
    """Return the column id, with the numbers from 1 to `count`."""

    def batch(first: int) -> pa.Table:
        return pa.table({"id": np.arange(first, min(first + ROWS_PER_BATCH, count + 1))})

    return Batches(lambda: range(1, count + 1, ROWS_PER_BATCH), batch(count + 1), batch)


def numbered_sides(left: int, right: int) -> Frame:
    sides = [(LEFT, left), (RIGHT, right)]
    return stacked([numbered_nodes(count).with_columns(side=nw.lit(side)) for side, count in sides])


def refuse_direction(name: object, options: ReadOptions) -> None:
    """For a file that declares an undirected graph."""
    if options.directed:
        raise InputError(
            f"{name} declares an undirected graph, so the order of an edge's ends means nothing. "
            "Leave out --directed."
        )
