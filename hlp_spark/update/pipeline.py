"""A whole update: edit the stored edges, take the graph up from them, and update each level."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import narwhals as nw
from pyspark.sql import DataFrame
from pyspark.sql import types as T

from hlp_spark import steering
from hlp_spark.algorithm.graph import Graph, InputStats
from hlp_spark.backends.frames import Frame
from hlp_spark.backends.locations import Folder
from hlp_spark.cleaning import id_warnings, weights
from hlp_spark.cleaning.report import InputReport
from hlp_spark.cleaning.sides import Sides
from hlp_spark.engines.auto import Engines
from hlp_spark.engines.footprint import Size
from hlp_spark.engines.stored import StoredNodes
from hlp_spark.errors import counted
from hlp_spark.logs import announce, log
from hlp_spark.pipeline import described, interim_folder
from hlp_spark.storage.checkpoints import Checkpoint, Checkpoints
from hlp_spark.storage.manifest import Manifest, Update
from hlp_spark.storage.pins import all_pins, with_pins
from hlp_spark.storage.result import Result, table_folder
from hlp_spark.storage.writer import keep_only
from hlp_spark.system.digests import digest
from hlp_spark.update import churn, nodes, reporting, resuming
from hlp_spark.update.change import Change, checked_change
from hlp_spark.update.difference import Difference
from hlp_spark.update.edges import Edit, edit, new_scale
from hlp_spark.update.levels import LevelUpdater
from hlp_spark.update.plan import Plan
from hlp_spark.update.stored_hierarchy import StoredHierarchy, fingerprint_inputs
from hlp_spark.update.tables import Tables


@dataclass(frozen=True)
class _Beginning:
    """What an update has found out before its first level. A checkpoint keeps it.

    Attributes:
        record: The manifest's, without what the levels add to it.
        reason: Why nodes moved, should many have.
        is_reviewed: Whether a review covered most of the graph.
    """

    record: Update
    reason: str
    is_reviewed: bool


class Updater:
    """Makes the result that follows from an earlier one and a change."""

    def __init__(
        self, previous: Result, change: Change, plan: Plan, report: InputReport, engines: Engines
    ) -> None:
        self._previous, self._change, self._options = previous, change, plan.options
        self._report, self._engines, self._scratch = report, engines, engines.scratch
        self._sides = Sides(previous.id_type) if plan.options.bipartite else None
        self._beginning: _Beginning

    @classmethod
    def of(
        cls,
        previous: Result,
        edges: Mapping[str, tuple[DataFrame, dict[str, str]]],
        nodes: Mapping[str, DataFrame],
        plan: Plan,
        report: InputReport,
        engines: Engines,
    ) -> "Updater":
        """The tables are as for `checked_change`, but `edges` also has their columns' names."""
        announce("Checking the change")
        for name, (_, names) in edges.items():
            report.warn(*plan.columns[name].doubts(names))
        rows = {name: table for name, (table, _) in edges.items()}
        change = checked_change(rows, nodes, previous, plan.options, report, engines)
        return cls(previous, change, plan, report, engines)

    @property
    def fingerprint(self) -> str:
        """A hash of the earlier result and the change."""
        return digest(repr((fingerprint_inputs(self._previous.manifest), self._change.traits)))

    def build(self, folder: Folder, checkpoints: Checkpoints | None = None) -> Result:
        """Write the tables of a compact result into `folder`; `Result.finish` completes it.

        The update goes on from the latest of the `checkpoints`, and adds one after each level.
        """
        written, sides = folder, self._sides
        if sides is not None:
            written = interim_folder(folder, self._scratch, checkpoints)
        if checkpoints is not None and (saved := checkpoints.latest()) is not None:
            log.info("Resuming after level %d", len(saved.levels))
            stats, (updater, graph) = saved.stats, self._resumed(saved, checkpoints, written)
        else:
            stats, updater, graph = self._begun(written)
        [(churn_rows,)] = self._tables.small(updater.churn.select(nw.len()))
        for supergraph in updater.run(graph):
            if checkpoints is not None:
                notes = {
                    "update": asdict(self._record(updater)),
                    "reason": self._beginning.reason,
                    "is_reviewed": self._beginning.is_reviewed,
                    "unreviewed": updater.unreviewed,
                    "warnings": self._report.warnings,
                    "churn": churn_rows,
                }
                saved = Checkpoint(
                    self.fingerprint, asdict(self._options), stats, updater.levels, notes
                )
                resuming.save(saved, updater, supergraph, checkpoints)

        result = self._completed(written, stats, updater)
        if self._pins is not None:
            return with_pins(result, self._pins)
        if sides is None:
            return result
        return result.copy_to(
            folder, lambda name, rows: rows if name == "edges" else sides.untagged(name, rows)
        )

    def _begun(self, folder: Folder) -> tuple[InputStats, LevelUpdater, Graph]:
        """Apply the change, find what is due, and take up the input graph."""
        earlier, tables, options = self._earlier, self._tables, self._options
        done, graph, stats = self._changed_graph(folder)
        anchors = None
        if self._pins is not None:
            anchors = steering.anchors_of(graph, self._pins, options, self._scratch)
            graph = graph.pinned(anchors)

        pairs = done.pairs
        if self._sides is not None:
            pairs = tables.of(self._sides.tagged_rows(self._scratch.share(pairs.to_native())))
        updater = self._level_updater(stats, folder)
        updater.difference = self._difference(pairs, stats)

        changed = churn.Changed.of(pairs, earlier, tables)
        updater.churn = churn.community_churn(changed, earlier, tables)
        of_nodes = churn.node_churn(changed, graph, stats, earlier, options, tables)
        waiting = of_nodes.filter(~nw.col("is_due")).drop("is_due")
        stored_rows = tables.written(waiting, table_folder(folder, "node_churn"))
        share, last = changed.share(stats, tables), earlier.manifest.update
        unreviewed = share + (last.unreviewed if last else 0.0)
        due = of_nodes.filter("is_due").select(name=nw.col("id"))
        review = updater.begin(graph, due, anchors, unreviewed)

        reach = 0.0 if review is None else review.reach
        counts: dict[str, Any] = done.counts
        record = Update(
            **counts,
            changes=[],
            next_ids=[],
            has_causes=True,
            unreviewed=unreviewed * (1 - reach),
            node_churn=stored_rows,
            next_edge_id=last.next_edge_id if last else 0,
        )
        reason = reporting.reason_for_moves(share, unreviewed, review, options)
        self._beginning = _Beginning(record, reason, is_reviewed=reach > 0.5)
        return stats, updater, graph

    def _difference(self, pairs: Frame, stats: InputStats) -> Difference:
        """Return how the input graph differs from the earlier one, given an `Edit`'s pairs."""
        earlier, tables = self._earlier, self._tables
        is_exact = tables.in_memory and stats.scale == earlier.edges(0).scale
        lost, rest = pairs.filter("is_lost"), pairs.filter(~nw.col("is_lost"))
        found = Difference.of(lost, rest, earlier.parents(1), tables, pairs if is_exact else None)
        if self._pins is None or self._change.leaving is None:
            return found
        return found.with_torn(self._untied(self._change.leaving.frame), tables)

    def _changed_graph(self, folder: Folder) -> tuple[Edit, Graph, InputStats]:
        """Write the new table of edges, and put its graph on an engine."""
        announce("Applying the change to the edges")
        earlier, tables, sides, report = self._earlier, self._tables, self._sides, self._report
        stored, manifest, rows = earlier.edges(0), earlier.manifest, tables.of(self._change.table)
        report.warn(*filter(weights.is_about_lost_digits, manifest.warnings))
        scale, repeats = 1.0, self._options.count_repeats
        if stored.weighted and not repeats:
            given = self._change, manifest.weight_scale, report, self._scratch
            scale = new_scale(stored, *given, loops=sides is None)
        is_loop = (nw.col("src") == nw.col("dst")) & nw.lit(sides is None)
        changed_edges, target = (
            rows.filter(~(nw.col("adding") & is_loop)),
            table_folder(folder, "edges"),
        )
        done = edit(stored, changed_edges, scale, target, report, tables, count_repeats=repeats)
        edges = replace(done.edges, sides=sides)
        added, removed = (counted(done.counts[name], "edge") for name in ("added", "removed"))
        log.info("Adding %s and removing %s", added, removed)
        if self._change.leaving is not None:
            [(count,)] = tables.small(self._removed.select(nw.len()))
            log.info("Removing %s", counted(count, "node"))
            if unknown := self._change.leaving.rows - count:  # unnamed, as they may be erased ones
                report.warn(f"The graph lacks {counted(unknown, 'node')} to remove.")

        found = self._hashed_nodes
        if found is None:
            additions = rows.filter("adding")
            found = nodes.with_integer_ids(earlier.parents(1), additions, self._change, tables)
        elif self._previous.id_type == T.StringType():
            ids, frame = self._scratch.share(found.rows), edges.frame(self._scratch.spark)
            report.warn(*id_warnings.about_ids(ids, frame, tagged=sides is not None))
        return done, *self._engines.reopen(found, edges)

    def _untied(self, leaving: DataFrame) -> Frame:
        """Return (name) for the nodes that shared a pinned label with one that leaves.

        That label linked them as an edge would have.
        """
        pins = self._previous.table("pinned")
        lost = self._scratch.materialize(pins.join(leaving, "id", "left_semi"))
        if lost.rows:
            self._report.warn(
                f"{counted(lost.rows, 'pinned node')} left the graph, and will not be pinned if "
                "added again. To keep a node that a snapshot lacks, list it in nodes."
            )
        untied = pins.join(lost.frame, "label", "left_semi")
        return self._tables.of(untied.selectExpr("id AS name"))

    def _resumed(
        self, saved: Checkpoint, checkpoints: Checkpoints, folder: Folder
    ) -> tuple[LevelUpdater, Graph]:
        record, stats = Update(**saved.notes["update"]), saved.stats
        self._beginning = _Beginning(record, saved.notes["reason"], saved.notes["is_reviewed"])
        self._report.warn(*saved.notes["warnings"])
        keep_only(folder, len(saved.levels))
        manifest = Manifest(
            stats.nodes, stats.edges, saved.levels, {}, True, True, [], update=record
        )
        written = Result(self._scratch.spark, folder, manifest)
        updater = self._level_updater(stats, folder)
        updater.unreviewed = saved.notes["unreviewed"]
        stored = resuming.restore(saved, updater, written, checkpoints, self._tables)
        assert stored.edges is not None
        hashed = self._hashed_nodes
        id_bytes = 0 if hashed is None else hashed.id_bytes // max(hashed.count, 1)
        return updater, self._engines.restore(
            stored.nodes, stored.edges, saved.levels[-1], id_bytes
        )

    def _completed(self, folder: Folder, stats: InputStats, updater: LevelUpdater) -> Result:
        """Write the communities' churn, and describe the result whose levels are in `folder`."""
        earlier, beginning, spark = self._previous.manifest, self._beginning, self._scratch.spark
        written = described(
            stats, updater.levels, self._options, earlier.weighted, self._report, spark, folder
        )
        left = churn.to_store(updater.churn, StoredHierarchy(written, self._tables))
        rows = self._tables.written(left, table_folder(folder, "community_churn"))
        manifest = replace(
            written.manifest,
            fingerprint=self.fingerprint,
            update=replace(self._record(updater), community_churn=rows),
            columns=earlier.columns,
            column_names=earlier.column_names,
        )
        manifest = reporting.with_rearrangement(manifest, earlier, beginning.reason)
        manifest = reporting.with_checked_quality(
            manifest, earlier, is_reviewed=beginning.is_reviewed
        )
        return replace(written, manifest=reporting.with_checked_leaves(manifest, earlier))

    def _level_updater(self, stats: InputStats, folder: Folder) -> LevelUpdater:
        return LevelUpdater(
            self._earlier, self._removed, stats, self._options, self._engines, self._tables, folder
        )

    def _record(self, updater: LevelUpdater) -> Update:
        namer = updater.namer
        return replace(self._beginning.record, changes=namer.changes, next_ids=namer.next_ids)

    @cached_property
    def _removed(self) -> Frame:
        return nodes.removed(self._earlier.parents(1), self._change, self._sides, self._tables)

    @cached_property
    def _pins(self) -> DataFrame | None:
        """The earlier result's pins, if it has any, less those of the nodes that leave."""
        if self._previous.manifest.pins is None:
            return None
        pins, leaving = all_pins(self._previous), self._change.leaving
        return pins if leaving is None else pins.join(leaving.frame, "id", "left_anti")

    @cached_property
    def _hashed_nodes(self) -> StoredNodes | None:
        """The nodes, unless their ids are their own keys."""
        if self._sides is None and isinstance(self._previous.id_type, T.IntegralType):
            return None
        return nodes.with_other_ids(self._previous, self._change, self._sides, self._scratch)

    @cached_property
    def _tables(self) -> Tables:
        earlier, change, hashed = self._previous.manifest, self._change, self._hashed_nodes
        new_nodes = 2 * change.added_rows + (0 if change.listed is None else change.listed.rows)
        size = Size(earlier.nodes + new_nodes, earlier.edges + change.added_rows, earlier.weighted)
        if hashed is not None:
            size = replace(size, nodes=hashed.count, id_bytes=hashed.id_bytes)
        chooser = self._engines.chooser
        if (engine := chooser.choose(size).engine) == "blocks":
            return Tables(self._scratch, chooser.holds_update(size, change.table.rows))
        return Tables(self._scratch, in_memory=engine == "driver", holds_edges=engine == "driver")

    @cached_property
    def _earlier(self) -> StoredHierarchy:
        return StoredHierarchy(self._previous, self._tables, self._sides)
