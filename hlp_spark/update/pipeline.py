"""A whole update: edit the stored edges, take the graph up from them, and update each level."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any

import narwhals as nw
import pyarrow as pa

from hlp_spark import hubs, steering
from hlp_spark.algorithm.graph import Graph, InputStats
from hlp_spark.backends.frames import aggregate, all_rows
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning import id_warnings, ids, weights
from hlp_spark.cleaning.composite_ids import merged
from hlp_spark.cleaning.report import InputReport
from hlp_spark.cleaning.sides import Sides
from hlp_spark.engines.auto import Engines
from hlp_spark.engines.footprint import Size
from hlp_spark.engines.stored import StoredEdges
from hlp_spark.errors import counted
from hlp_spark.logs import announce, log
from hlp_spark.pipeline import Rewrite, interim_folder, manifest_of, rewritten, with_warnings
from hlp_spark.storage.checkpoints import Checkpoint, Checkpoints
from hlp_spark.storage.manifest import Manifest, SetAside, Update
from hlp_spark.storage.pins import all_pins, with_pins
from hlp_spark.storage.result import Result, table_folder
from hlp_spark.storage.writer import keep_only
from hlp_spark.system.digests import digest
from hlp_spark.update import churn, nodes, reporting, resuming, set_aside
from hlp_spark.update.change import Change, checked_change
from hlp_spark.update.difference import Difference
from hlp_spark.update.edges import Edit, edit, new_scale
from hlp_spark.update.levels import LevelUpdater
from hlp_spark.update.plan import Plan
from hlp_spark.update.stored_hierarchy import StoredHierarchy, fingerprint_inputs

_BYTES_PER_TAGGED_ID = 20


@dataclass(frozen=True)
class _Beginning:
    """What an update has found out before its first level. A checkpoint keeps it.

    Attributes:
        record: The manifest's, without what the levels add to it.
        reason: Why nodes moved, should many have.
        is_reviewed: Whether a review covered most of the graph.
        set_aside: What `max_degree` has left out of the graph.
    """

    record: Update
    reason: str
    is_reviewed: bool
    set_aside: SetAside | None


class Updater:
    """Makes the result that follows from an earlier one and a change."""

    def __init__(
        self, previous: Result, change: Change, plan: Plan, report: InputReport, engines: Engines
    ) -> None:
        """The files of the `previous` result have each id in one column."""
        self._previous, self._change, self._options = previous, change, plan.options
        self._id_columns = plan.id_columns
        self._report, self._engines, self._workspace = report, engines, engines.workspace
        self._sides = Sides(previous.id_type) if plan.options.bipartite else None
        self._beginning: _Beginning

    @classmethod
    def of(
        cls,
        previous: Result,
        edges: Mapping[str, tuple[Frame, dict[str, str]]],
        nodes: Mapping[str, Frame],
        plan: Plan,
        report: InputReport,
        engines: Engines,
    ) -> "Updater":
        """The tables are as for `checked_change`, but `edges` also has their columns' names."""
        announce("Checking the change")
        for name, (_, names) in edges.items():
            report.warn(*plan.columns[name].warnings(names))
        previous, backend = previous.with_merged_ids(), engines.workspace.backend
        rows = {
            name: merged(backend.scan(table), plan.id_columns, name, skip_blanks=report.skip)
            for name, (table, _) in edges.items()
        }
        nodes = {
            name: merged(backend.scan(table), plan.id_columns, name)
            for name, table in nodes.items()
        }
        change = checked_change(rows, nodes, previous, plan.options, report, engines)
        return cls(previous, change, plan, report, engines)

    @property
    def fingerprint(self) -> str:
        """A hash of the earlier result and the change."""
        return digest(
            repr((fingerprint_inputs(self._previous.manifest), self._change.fingerprint_inputs))
        )

    def build(self, folder: Folder, checkpoints: Checkpoints | None = None) -> Result:
        """Write the tables of a compact result into `folder`; `Result.finish` completes it.

        The update goes on from the latest of the `checkpoints`, and adds one after each level.
        """
        rewrites = self._rewrites()
        written = interim_folder(folder, self._workspace, checkpoints) if rewrites else folder
        if checkpoints is not None and (saved := checkpoints.latest()) is not None:
            log.info("Resuming after level %d", len(saved.levels))
            stats, (updater, graph) = saved.stats, self._resumed(saved, checkpoints, written)
        else:
            stats, updater, graph = self._begun(written)
        [(churn_rows,)] = all_rows(updater.churn.select(nw.len()))
        for supergraph in updater.run(graph):
            if checkpoints is not None:
                notes = {
                    "update": asdict(self._record(updater)),
                    "reason": self._beginning.reason,
                    "is_reviewed": self._beginning.is_reviewed,
                    "set_aside": self._beginning.set_aside and asdict(self._beginning.set_aside),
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
            result = with_pins(result, self._pins)
        return rewritten(result, rewrites, folder)

    def _rewrites(self) -> list[Rewrite]:
        """Return the steps that give the tables the user's ids. The edges never had tags."""
        rewrites: list[Rewrite] = []
        if (sides := self._sides) is not None:

            def untagged(table: str, rows: Frame) -> Frame:
                return rows if table == "edges" else sides.untagged(table, rows)

            rewrites.append(lambda result, target: result.copy_to(target, untagged))
        if self._id_columns is not None:
            rewrites.append(lambda result, target: result.with_id_columns(self._id_columns, target))
        return rewrites

    def _begun(self, folder: Folder) -> tuple[InputStats, LevelUpdater, Graph]:
        """Apply the change, find what is due, and take up the input graph."""
        earlier, backend, options = self._earlier, self._backend, self._options
        done, aside = self._edited(folder), None
        if options.max_degree is not None:
            aside = hubs.set_aside(done.edges, options, self._engines, folder)
        graph, stats = self._reopened(done.edges, aside)
        anchors = None
        if self._pins is not None:
            anchors = steering.anchors_of(
                graph, self._pins, options, self._engines.backend_of(graph)
            )
            graph = graph.pinned(anchors)

        pairs = done.pairs if aside is None else self._without_hubs(done, aside)
        updater = self._level_updater(stats, folder)
        updater.difference = self._difference(pairs, stats, aside)

        changed = churn.Changed.of(pairs, earlier, backend)
        updater.churn = churn.community_churn(changed, earlier, backend)
        of_nodes = churn.node_churn(changed, graph, stats, earlier, options, backend)
        waiting = of_nodes.filter(~nw.col("is_due")).drop("is_due")
        stored_rows = backend.write_unless_empty(waiting, table_folder(folder, "node_churn"))
        share, last = changed.share(stats, backend), earlier.manifest.update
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
        self._beginning = _Beginning(record, reason, reach > 0.5, aside.record if aside else None)
        return stats, updater, graph

    def _difference(self, pairs: Frame, stats: InputStats, aside: hubs.Hubs | None) -> Difference:
        """Return how the input graph differs from the earlier one, given an `Edit`'s pairs."""
        earlier, backend = self._earlier, self._backend
        is_exact = backend.in_memory and stats.scale == earlier.edges(0).scale
        lost, rest = pairs.filter("is_lost"), pairs.filter(~nw.col("is_lost"))
        found = Difference.of(lost, rest, earlier.parents(1), backend, pairs if is_exact else None)
        if aside is not None and aside.nodes.rows:  # a new hub leaves its community in any case
            names = backend.frame(aside.nodes).select(name="id")
            found = found.with_torn(found.touched.join(names, on="name", how="semi"), backend)
        if self._pins is None or self._change.leaving is None:
            return found
        return found.with_torn(self._untied(backend.frame(self._change.leaving)), backend)

    def _edited(self, folder: Folder) -> Edit:
        """Write the new table of edges. In a bipartite graph, what is returned has tagged ids."""
        announce("Applying the change to the edges")
        earlier, backend, sides, report = self._earlier, self._backend, self._sides, self._report
        stored, manifest, rows = (
            earlier.edges(0),
            earlier.manifest,
            backend.frame(self._change.table),
        )
        report.warn(*filter(weights.is_about_lost_digits, manifest.warnings))
        scale, repeats = 1.0, self._options.count_repeats
        if stored.weighted and not repeats:
            given = self._change, manifest.weight_scale, report, self._workspace
            scale = new_scale(stored, *given, loops=sides is None)
        is_loop = (nw.col("src") == nw.col("dst")) & nw.lit(sides is None)
        changed_edges, target = (
            rows.filter(~(nw.col("adding") & is_loop)),
            table_folder(folder, "edges"),
        )
        done = edit(stored, changed_edges, scale, target, report, backend, count_repeats=repeats)
        added, removed = (counted(done.counts[name], "edge") for name in ("added", "removed"))
        log.info("Adding %s and removing %s", added, removed)
        if self._change.leaving is not None:
            [(count,)] = all_rows(self._removed.select(nw.len()))
            log.info("Removing %s", counted(count, "node"))
            if unknown := self._change.leaving.rows - count:  # unnamed, as they may be erased ones
                report.warn(f"The graph lacks {counted(unknown, 'node')} to remove.")
        pairs = done.pairs if sides is None else sides.tagged(done.pairs)
        return replace(done, edges=replace(done.edges, sides=sides), pairs=pairs)

    def _reopened(self, edges: StoredEdges, aside: hubs.Hubs | None) -> tuple[Graph, InputStats]:
        """Put the changed graph on an engine, and look over its ids and its hubs."""
        sides, report = self._sides, self._report
        found = nodes.changed(self._earlier.parents(1), self._change, sides, self._backend)
        if self._previous.id_type == pa.string():
            scan = partial(edges.scan, self._workspace.backend_for(edges.stored))
            columns, is_tagged = self._id_columns, sides is not None
            report.warn(*id_warnings.about_texts(found.rows, scan, columns, tagged=is_tagged))
        graph, stats = self._engines.reopen(found, edges if aside is None else aside.other_edges)
        if aside is None:
            report.warn(*hubs.warnings(graph, stats, edges, self._options, self._engines))
        return graph, stats

    def _without_hubs(self, done: Edit, aside: hubs.Hubs) -> Frame:
        """Return the pairs in which the graph without its hubs differs from the earlier one."""
        earlier = self._previous.place("set_aside")
        if self._sides is not None and earlier.rows:
            rows = self._sides.tagged(self._backend.frame(earlier))
            self._backend.write(rows, tagged := self._workspace.new_folder())
            earlier = earlier._replace(folder=tagged)
        before = set_aside.WholeGraph(replace(self._earlier.edges(0), sides=self._sides), earlier)
        after = set_aside.WholeGraph(done.edges, aside.nodes)
        return set_aside.changed_pairs(done.pairs, before, after, self._backend)

    def _untied(self, leaving: Frame) -> Frame:
        """Return (name) for the nodes that shared a pinned label with one that leaves.

        That label linked them as an edge would have.
        """
        pins = self._backend.frame(self._previous.place("pinned"))
        lost, count = self._backend.counted(pins.join(leaving, on="id", how="semi"))
        if count:
            self._report.warn(
                f"{counted(count, 'pinned node')} left the graph, and will not be pinned if "
                "added again. To keep a node that a snapshot lacks, list it in nodes."
            )
        return pins.join(lost, on="label", how="semi").select(name="id")

    def _resumed(
        self, saved: Checkpoint, checkpoints: Checkpoints, folder: Folder
    ) -> tuple[LevelUpdater, Graph]:
        record, stats = Update(**saved.notes["update"]), saved.stats
        aside = saved.notes.get("set_aside")
        self._beginning = _Beginning(
            record, saved.notes["reason"], saved.notes["is_reviewed"], aside and SetAside(**aside)
        )
        self._report.warn(*saved.notes["warnings"])
        keep_only(folder, len(saved.levels))
        manifest = Manifest(
            stats.nodes, stats.edges, saved.levels, {}, True, True, [], update=record
        )
        written = Result(self._backend, folder, manifest)
        updater = self._level_updater(stats, folder)
        updater.unreviewed = saved.notes["unreviewed"]
        supergraph = resuming.restore(saved, updater, written, checkpoints, self._backend)
        return updater, self._engines.restore(*supergraph, saved.levels[-1])

    def _completed(self, folder: Folder, stats: InputStats, updater: LevelUpdater) -> Result:
        """Write the communities' churn, and describe the result whose levels are in `folder`."""
        earlier, beginning, backend = self._previous.manifest, self._beginning, self._backend
        options, aside = self._options, beginning.set_aside
        manifest = manifest_of(stats, updater.levels, options, earlier.weighted, aside)
        written = with_warnings(Result(backend, folder, manifest), stats, options, self._report)
        left = churn.to_store(updater.churn, StoredHierarchy(written, self._backend))
        rows = self._backend.write_unless_empty(left, table_folder(folder, "community_churn"))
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
            self._earlier, self._removed, stats, self._options, self._engines, self._backend, folder
        )

    def _record(self, updater: LevelUpdater) -> Update:
        namer = updater.namer
        return replace(self._beginning.record, changes=namer.changes, next_ids=namer.next_ids)

    @cached_property
    def _removed(self) -> Frame:
        return nodes.removed(self._earlier.parents(1), self._change, self._sides, self._backend)

    @cached_property
    def _pins(self) -> Frame | None:
        """The earlier result's pins, if it has any, less those of the nodes that leave."""
        if self._previous.manifest.pins is None:
            return None
        pins = all_pins(replace(self._previous, backend=self._backend))
        if self._change.leaving is None:
            return pins
        return pins.join(self._backend.frame(self._change.leaving), on="id", how="anti")

    @cached_property
    def _backend(self) -> Backend:
        """The back end of the bookkeeping, whose tables have a row for each node."""
        earlier, change, engines = self._previous.manifest, self._change, self._engines
        lengths, found = ids.length_aggregates(self._previous.id_type, ["id"]), {}
        if lengths:
            found = aggregate(self._previous.scan("membership", 1), **lengths)
        engines.bytes_per_id = ids.bytes_per_id(self._previous.id_type, found, earlier.nodes)
        engines.bytes_per_id += 0 if self._sides is None else _BYTES_PER_TAGGED_ID
        count = earlier.nodes + 2 * change.added_rows + (change.listed.rows if change.listed else 0)
        size = Size(
            count, earlier.edges + change.added_rows, earlier.weighted, count * engines.bytes_per_id
        )
        engine = engines.chooser.choose(size).engine
        fits = engine == "blocks" and engines.chooser.holds_update(size, change.table.rows)
        return self._workspace.arrow if engine == "driver" or fits else self._workspace.spark

    @cached_property
    def _earlier(self) -> StoredHierarchy:
        return StoredHierarchy(self._previous, self._backend, self._sides)
