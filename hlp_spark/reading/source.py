"""What every format's reader is told, and what it provides."""

from dataclasses import dataclass, field
from typing import Protocol

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.cleaning.report import InputReport
from hlp_spark.cleaning.sides import LEFT, RIGHT
from hlp_spark.errors import InputError
from hlp_spark.reading.columns import Choice, Columns
from hlp_spark.reading.text.lines import TextTable

Rows = DataFrame | TextTable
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

    edges: Rows
    nodes: DataFrame | None = None
    bipartite: bool = False
    names: dict[str, str] = field(default_factory=dict)


class Source(Protocol):
    """An input whose format is known and whose beginning is checked, all without Spark."""

    @property
    def description(self) -> str: ...

    def read(self, scratch: Scratch, report: InputReport) -> Contents: ...


def numbered_sides(spark: SparkSession, left: int, right: int) -> DataFrame:
    sides = [(LEFT, left), (RIGHT, right)]
    one, other = (
        spark.range(1, count + 1).withColumn("side", F.lit(side)) for side, count in sides
    )
    return one.union(other)


def refuse_direction(name: object, options: ReadOptions) -> None:
    """For a file that declares an undirected graph."""
    if options.directed:
        raise InputError(
            f"{name} declares an undirected graph, so the order of an edge's ends means nothing. "
            "Leave out --directed."
        )
