"""A whole update: edit the stored edges, take the graph up from them, and update each level."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cached_property

import narwhals as nw
from pyspark.sql import DataFrame
from pyspark.sql import types as T

from hlp_spark import steering
from hlp_spark.algorithm.graph import Graph, InputStats
from hlp_spark.cleaning import doubts, weights
from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.cleaning.sides import Sides
from hlp_spark.engines.auto import Engines
from hlp_spark.engines.footprint import Size
from hlp_spark.engines.stored import StoredNodes
from hlp_spark.errors import counted
from hlp_spark.logs import announce, log
from hlp_spark.pipeline import manifest_of
from hlp_spark.spark.digests import digest
from hlp_spark.spark.locations import Folder
from hlp_spark.storage.checkpoints import Checkpoint, Checkpoints
from hlp_spark.storage.manifest import Manifest, Update
from hlp_spark.storage.pins import with_pins
from hlp_spark.storage.result import Result, table_folder
from hlp_spark.storage.writer import keep_only
from hlp_spark.update import nodes, resuming
from hlp_spark.update.change import Change, checked_change
from hlp_spark.update.difference import Difference
from hlp_spark.update.earlier import Earlier
from hlp_spark.update.edges import edit, new_scale
from hlp_spark.update.levels import LevelUpdater
from hlp_spark.update.plan import Plan
from hlp_spark.update.tables import Tables


class Updater:
    def __init__(
        self, previous: Result, change: Change, plan: Plan, bad_rows: BadRows, engines: Engines
    ) -> None:
        self._previous, self._change, self._options = previous, change, plan.options
        self._bad_rows, self._engines, self._scratch = bad_rows, engines, engines.scratch
        self._sides = Sides(previous.table("edges")) if plan.options.bipartite else None
        self._figures: dict[str, int] = {}

    @classmethod
    def of(
        cls,
        previous: Result,
        given: Mapping[str, tuple[DataFrame, dict[str, str]]],
        plan: Plan,
        bad_rows: BadRows,
        engines: Engines,
    ) -> "Updater":
        """`given` has the rows to add and to remove, if any, and the names of their columns."""
        announce("Checking the change")
        for name, (_, names) in given.items():
            bad_rows.warn(*plan.columns[name].doubts(names))
        rows = {name: table for name, (table, _) in given.items()}
        change = checked_change(rows, previous.id_type, plan.options, bad_rows, engines.scratch)
        return cls(previous, change, plan, bad_rows, engines)

    @property
    def fingerprint(self) -> str:
        """A hash of the earlier result and the change, whichever engine and time they had."""
        earlier = self._previous.manifest
        levels = [replace(level, engine="", seconds=0) for level in earlier.levels]
        options = earlier.options | {"engine": None, "driver_max_edges": None}
        traits = earlier.fingerprint, earlier.edges, levels, options, earlier.update
        return digest(repr((traits, self._change.traits)))

    def build(self, folder: Folder, checkpoints: Checkpoints | None = None) -> Result:
        """Write the tables of a compact result into `folder`; `Result.finish` completes it.

        The update goes on from the latest of the `checkpoints`, and adds one after each level.
        """
        written, sides, earlier = folder, self._sides, self._previous.manifest
        if sides is not None:
            folder.delete()
            written = (
                self._scratch.new_folder() if checkpoints is None else checkpoints.folder / "tagged"
            )
        if checkpoints is not None and (saved := checkpoints.latest()) is not None:
            log.info("Resuming after level %d", len(saved.levels))
            stats, (updater, graph) = saved.stats, self._resumed(saved, checkpoints, written)
        else:
            stats, updater, graph = self._begun(written)
        for supergraph in updater.run(graph):
            if checkpoints is not None:
                notes = {
                    "update": asdict(self._record(updater)),
                    "warnings": self._bad_rows.warnings,
                }
                saved = Checkpoint(
                    self.fingerprint, asdict(self._options), stats, updater.levels, notes
                )
                resuming.save(saved, updater, supergraph, checkpoints)

        manifest = replace(
            manifest_of(stats, updater.levels, self._options, earlier.weighted, self._bad_rows),
            fingerprint=self.fingerprint,
            update=self._record(updater),
            columns=earlier.columns,
            column_names=earlier.column_names,
        )
        result = Result(self._scratch.spark, written, manifest)
        if earlier.pins is not None:
            return with_pins(result, self._previous.table("pinned"))
        if sides is None:
            return result
        return result.copy_to(
            folder, lambda name, rows: rows if name == "edges" else sides.untagged(name, rows)
        )

    def _begun(self, folder: Folder) -> tuple[InputStats, LevelUpdater, Graph]:
        announce("Applying the change to the edges")
        earlier, tables, sides, bad_rows = self._earlier, self._tables, self._sides, self._bad_rows
        stored, manifest, rows = earlier.edges(0), earlier.manifest, tables.of(self._change.table)
        bad_rows.warn(*filter(weights.is_about_lost_digits, manifest.warnings))
        scale, repeats = 1.0, self._options.count_repeats
        if stored.weighted and not repeats:
            given = self._change, manifest.weight_scale, bad_rows, self._scratch
            scale = new_scale(stored, *given, loops=sides is None)
        is_loop = (nw.col("src") == nw.col("dst")) & nw.lit(sides is None)
        wishes = rows.filter(~(nw.col("adding") & is_loop))
        done = edit(
            stored,
            wishes,
            scale,
            table_folder(folder, "edges"),
            bad_rows,
            tables,
            count_repeats=repeats,
        )
        self._figures, edges = done.figures, replace(done.edges, sides=sides)
        added, removed = (counted(done.figures[name], "edge") for name in ("added", "removed"))
        log.info("Adding %s and removing %s", added, removed)

        found = self._hashed_nodes
        if found is None:
            found = nodes.with_integer_ids(earlier.parents(1), rows.filter("adding"), tables)
        elif self._previous.id_type == T.StringType():
            ids, frame = self._scratch.share(found.rows), edges.frame(self._scratch.spark)
            bad_rows.warn(*doubts.about_ids(ids, frame, tagged=sides is not None))
        graph, stats = self._engines.reopen(found, edges)
        if manifest.pins is not None:
            pins = self._previous.table("pinned")
            graph = steering.pinned_again(graph, pins, self._options, self._scratch)

        pairs = done.pairs
        if sides is not None:
            pairs = tables.of(sides.tagged_rows(self._scratch.share(pairs.to_native())))
        is_exact = tables.in_memory and scale == stored.scale
        lost, changed = pairs.filter("is_lost"), pairs.filter(~nw.col("is_lost"))
        updater = LevelUpdater(earlier, stats, self._options, self._engines, tables, folder)
        delta = pairs if is_exact else None
        updater.difference = Difference.of(lost, changed, earlier.parents(1), tables, delta)
        return stats, updater, graph

    def _resumed(
        self, saved: Checkpoint, checkpoints: Checkpoints, folder: Folder
    ) -> tuple[LevelUpdater, Graph]:
        record, stats = Update(**saved.notes["update"]), saved.stats
        self._figures = {
            name: count for name, count in vars(record).items() if isinstance(count, int)
        }
        self._bad_rows.warn(*saved.notes["warnings"])
        keep_only(folder, len(saved.levels))
        manifest = Manifest(
            stats.nodes, stats.edges, saved.levels, {}, True, True, [], update=record
        )
        written = Result(self._scratch.spark, folder, manifest)
        updater = LevelUpdater(
            self._earlier, stats, self._options, self._engines, self._tables, folder
        )
        stored = resuming.restore(saved, updater, written, checkpoints, self._tables)
        assert stored.edges is not None
        hashed = self._hashed_nodes
        id_bytes = 0 if hashed is None else hashed.id_bytes // max(hashed.count, 1)
        return updater, self._engines.restore(
            stored.nodes, stored.edges, saved.levels[-1], id_bytes
        )

    def _record(self, updater: LevelUpdater) -> Update:
        return Update(
            **self._figures, changes=updater.namer.changes, next_ids=updater.namer.next_ids
        )

    @cached_property
    def _hashed_nodes(self) -> StoredNodes | None:
        """The nodes, unless their ids are their own keys."""
        if self._sides is None and isinstance(self._previous.id_type, T.IntegralType):
            return None
        return nodes.with_other_ids(self._previous, self._change, self._sides, self._scratch)

    @cached_property
    def _tables(self) -> Tables:
        earlier, added, hashed = (
            self._previous.manifest,
            self._change.added_rows,
            self._hashed_nodes,
        )
        size = Size(earlier.nodes + 2 * added, earlier.edges + added, earlier.weighted)
        if hashed is not None:
            size = replace(size, nodes=hashed.count, id_bytes=hashed.id_bytes)
        chooser = self._engines.chooser
        if (engine := chooser.choose(size).engine) == "blocks":
            return Tables(self._scratch, chooser.holds_update(size, self._change.table.rows))
        return Tables(self._scratch, in_memory=engine == "driver", holds_edges=engine == "driver")

    @cached_property
    def _earlier(self) -> Earlier:
        return Earlier(self._previous, self._tables, self._sides)
