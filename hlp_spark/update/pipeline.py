"""A whole update: edit the edges, clean them as a run does, and update each level."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from pyspark.sql import DataFrame

from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.cleaning.pairs import paired
from hlp_spark.engines.auto import Engines
from hlp_spark.errors import InputError, counted, shown
from hlp_spark.logs import announce, log
from hlp_spark.options import UPDATE_OPTIONS, Options
from hlp_spark.pipeline import manifest_of
from hlp_spark.reading.columns import Columns
from hlp_spark.spark import parquet
from hlp_spark.spark.locations import Folder
from hlp_spark.spark.scratch import Scratch
from hlp_spark.storage.manifest import Manifest, Update
from hlp_spark.storage.result import Result, table_folder
from hlp_spark.update.edges import edit
from hlp_spark.update.levels import Earlier, LevelUpdater
from hlp_spark.update.relabel import Difference
from hlp_spark.update.tables import Frame, Tables

Opened = TypeVar("Opened")


@dataclass(frozen=True)
class Plan:
    """An update's options, and its choices of columns in the order in which to try them."""

    options: Options
    columns: list[Columns]

    @classmethod
    def of(cls, earlier: Manifest, columns: Columns, given: Mapping[str, Any]) -> "Plan":
        if earlier.edge_communities is not None:
            raise InputError(
                "A result with edge communities cannot be updated. Run anew on the whole graph."
            )
        if fixed := sorted(given.keys() - set(UPDATE_OPTIONS)):
            raise InputError(
                f"An update keeps the earlier options, so it takes no {shown(fixed[0])}. It takes "
                f"{', '.join(UPDATE_OPTIONS)}."
            )
        if columns.weight is not None and not earlier.weighted:
            raise InputError("The earlier result has no weights. Leave out weight.")
        chosen = {name: value for name, value in given.items() if value is not None}
        options = Options.parse(earlier.options | chosen, weighted=earlier.weighted)
        named = Columns(**earlier.columns or {})
        if earlier.weighted and columns.weight is None:
            columns = replace(columns, weight=named.weight or "weight")
        if columns.src is None and columns.dst is None:
            return cls(options, [replace(columns, src=named.src, dst=named.dst), columns])
        return cls(options, [columns])

    def engines(self, scratch: Scratch) -> Engines:
        """A node that is woken moves once, and gives up its label only for a better one."""
        return Engines(scratch, replace(self.options, patience=1, ties="keep"), updating=True)

    def with_columns(self, open: Callable[[Columns], Opened], *, weights: bool) -> Opened:
        """Open a table by the earlier run's columns or, if it lacks them, by the usual ones."""
        *first, last = (one if weights else replace(one, weight=None) for one in self.columns)
        for columns in first:
            with suppress(InputError):
                return open(columns)
        return open(last)


def build_update(
    previous: Result,
    add: DataFrame | None,
    remove: DataFrame | None,
    plan: Plan,
    bad_rows: BadRows,
    engines: Engines,
    folder: Folder,
) -> Result:
    """Write the tables of a compact result into `folder`; `Result.finish` completes it."""
    options, manifest, scratch = plan.options, previous.manifest, engines.scratch
    announce("Comparing the change with the earlier edges")
    edges = previous.table("edges") if manifest.weighted else previous.table("edges").drop("weight")
    change = edit(edges, add, remove, options, bad_rows, scratch)
    added, removed = (counted(change.figures[name], "edge") for name in ("added", "removed"))
    log.info("Adding %s and removing %s", added, removed)
    bad_rows.warn(*change.warnings)
    nodes = previous.membership(1).drop("community")
    announce("Cleaning the edges")
    pairs = paired(change.rows, nodes, options, bad_rows, scratch, manifest.weight_scale)
    sides = pairs.sides

    cleaned = engines.load(pairs)
    graph = cleaned.graph
    tables = Tables(scratch, graph)
    written = folder if sides is None else scratch.new_folder()
    parquet.write(cleaned.edges, table_folder(written, "edges"))

    def read(table: str, level: int) -> Frame:
        if table == "membership" and sides is not None:
            return tables.of(sides.tagged_nodes(previous.table(table, level)))
        return tables.of((previous.arrow if tables.in_memory else previous.table)(table, level))

    edited = [
        rows if sides is None else sides.tagged_rows(rows) for rows in (change.lost, change.changed)
    ]
    counts = [level.communities for level in manifest.levels]
    earlier = Earlier(read, len(counts), manifest.update.next_ids if manifest.update else counts)
    updater = LevelUpdater(earlier, cleaned.stats, options, tables, written)
    updater.run(graph, Difference(*map(tables.of, edited)), engines.place)

    figures = Update(**change.figures, changes=updater.changes, next_ids=updater.next_ids)
    new = manifest_of(pairs, cleaned.stats, updater.levels, options, manifest.columns)
    result = Result(scratch.spark, written, replace(new, fingerprint=None, update=figures))
    return result if sides is None else result.copy_to(folder, sides.untagged)
