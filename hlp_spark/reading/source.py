"""What every format's reader is told, and what it provides."""

from collections.abc import Sequence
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
from hlp_spark.errors import InputError, counted, shown
from hlp_spark.reading.columns import Choice, Columns, in_use
from hlp_spark.reading.text.text_table import TextTable

NAMED = ("table", "jdbc")
"""Formats whose input is the name of a table, not a path."""

MOST_NODES_WITHOUT_EDGES = 100_000_000

ReadRows = Frame | TextTable
"""Typed rows, or text whose ids get their type once the edges and the nodes are both read."""


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about the files; None leaves a matter to be detected.

    A table of labels or of names is read as edges are, but is not `of_edges`.
    """

    columns: Columns
    id: Choice = None
    format: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    skip_lines: int = 0
    quotes: bool = True
    null: str | None = None
    of_edges: bool = True
    spark_options: dict[str, str] = field(default_factory=dict)
    directed: bool = False
    bipartite: bool = False


@dataclass(frozen=True)
class Contents:
    """A file's edge rows, and the nodes that it declares: (id), or (id, side) if `bipartite`.

    `names` has the name of each role's column, where the user's table has names. `columns` has the
    sentences with which the log says which columns are in use.
    """

    edges: ReadRows
    nodes: Frame | None = None
    bipartite: bool = False
    names: dict[str, str] = field(default_factory=dict)
    columns: str = ""


class Source(Protocol):
    """An input whose format is known, and whose beginning has been checked without Spark.

    `read` returns scans. They are the `backend`'s, unless only the other one reads the format.
    """

    @property
    def description(self) -> str: ...

    def read(self, backend: Backend, report: InputReport) -> Contents: ...


def described(
    columns: Columns, names: Sequence[str] | None, width: int, positions: dict[str, int]
) -> str:
    """Return what goes into `Contents.columns`."""
    unused, said = columns.unused_weight(names, width, positions), in_use(names, positions)
    hint = (
        f" Column {shown(unused)} is not used. If it holds weights, add --weight {shown(unused)}."
    )
    return said if unused is None else said + hint


def check_declared(name: object, nodes: int, edges: int) -> None:
    """A file of a few bytes could otherwise declare more nodes than any disk holds."""
    if nodes > 2 * edges + MOST_NODES_WITHOUT_EDGES:
        raise InputError(
            f"{name} declares {nodes:,} nodes for {counted(edges, 'edge')}, but at most "
            f"{MOST_NODES_WITHOUT_EDGES:,} declared nodes may lack an edge. Correct that number, "
            "or save the edges alone as CSV."
        )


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
