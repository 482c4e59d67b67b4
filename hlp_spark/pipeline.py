"""A whole run: merge the pairs, find the levels, and write each one as it is found."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from time import perf_counter
from typing import Protocol

from hlp_spark.algorithm.graph import Graph, InputGraph, InputStats
from hlp_spark.algorithm.levels import Run
from hlp_spark.algorithm.metrics import EdgeCommunities, Level, concerns, edge_concerns, measure
from hlp_spark.algorithm.refinement import nested_levels, refined_partition
from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.cleaning.pairs import Pairs, traits_of
from hlp_spark.engines.auto import Engines
from hlp_spark.errors import counted
from hlp_spark.logs import announce, log
from hlp_spark.options import Options
from hlp_spark.overlap.tables import write_edge_communities
from hlp_spark.reading.columns import Columns
from hlp_spark.spark import parquet
from hlp_spark.spark.digests import digest
from hlp_spark.spark.locations import Folder
from hlp_spark.spark.parquet import Rows
from hlp_spark.spark.scratch import Scratch, Table
from hlp_spark.steering import steered
from hlp_spark.storage.checkpoints import Checkpoint, Checkpoints
from hlp_spark.storage.manifest import Manifest
from hlp_spark.storage.pins import with_pins
from hlp_spark.storage.result import Result, table_folder
from hlp_spark.storage.writer import LevelWriter, keep_only


class IdSource(Protocol):
    """An earlier result whose ids a run inherits: see `update.inheriting`."""

    def fingerprint(self, of_run: str) -> str: ...

    def renamed(self, fresh: Result, folder: Folder) -> Result: ...


def fingerprint_of(pairs: Pairs, labels: Mapping[str, Table], ids_from: IdSource | None) -> str:
    traits = [(name, *traits_of(table)) for name, table in labels.items()]
    own = digest(repr((pairs.fingerprint, traits))) if labels else pairs.fingerprint
    return own if ids_from is None else ids_from.fingerprint(own)


def build_result(
    pairs: Pairs,
    labels: Mapping[str, Table],
    options: Options,
    columns: Columns,
    names: dict[str, str],
    engines: Engines,
    folder: Folder,
    checkpoints: Checkpoints | None = None,
    ids_from: IdSource | None = None,
) -> Result:
    """Write the tables of a compact result into `folder`; `Result.finish` completes it.

    `columns` are the user's choices, and `names` those of the columns that were read.
    The run goes on from the latest of the `checkpoints`, and adds one after each level.
    """
    tables, scratch, fingerprint = folder, engines.scratch, fingerprint_of(pairs, labels, ids_from)
    if pairs.sides is not None or ids_from is not None:
        tables = interim_folder(folder, scratch, checkpoints)
    stats, levels = _write_levels(pairs, labels, options, engines, tables, checkpoints, fingerprint)
    edge_communities = None
    scratch.drop(scratch.tables())
    if options.edge_communities:
        edge_communities = write_edge_communities(tables, stats, options, engines)
    manifest = replace(
        manifest_of(stats, levels, options, pairs.weighted, pairs.bad_rows, edge_communities),
        fingerprint=fingerprint,
        columns=asdict(columns),
        column_names=names,
    )
    result = Result(scratch.spark, tables, manifest)
    if "pinned" in labels:
        result = with_pins(result, labels["pinned"].frame)
    if pairs.sides is not None:
        target = folder if ids_from is None else scratch.new_folder()
        result = result.copy_to(target, pairs.sides.untagged)
    return result if ids_from is None else ids_from.renamed(result, folder)


def interim_folder(folder: Folder, scratch: Scratch, checkpoints: Checkpoints | None) -> Folder:
    """Empty a result's `folder`, and return a place for tables that must be rewritten into it."""
    folder.delete()
    return scratch.new_folder() if checkpoints is None else checkpoints.folder / "tagged"


def _write_levels(
    pairs: Pairs,
    labels: Mapping[str, Table],
    options: Options,
    engines: Engines,
    folder: Folder,
    checkpoints: Checkpoints | None,
    fingerprint: str,
) -> tuple[InputStats, list[Level]]:
    scratch = engines.scratch
    partition: Rows | None = None
    start: Rows | None = None
    known = len(pairs.bad_rows.warnings)
    if checkpoints is not None and (saved := checkpoints.latest()) is not None:
        log.info("Resuming after level %d", len(saved.levels))
        stats, levels, stored = saved.stats, saved.levels, checkpoints.load(saved, scratch.spark)
        assert stored.edges is not None
        graph = engines.restore(stored.nodes, stored.edges, levels[-1], pairs.bytes_per_id)
        partition = stored.partition
        keep_only(folder, len(levels))
        pairs.bad_rows.warn(*saved.notes.get("labels", []))
    else:
        levels, (graph, stats) = [], _write_edges(engines.load(pairs), folder)
    run, writer = Run(stats, options, engines.place), LevelWriter(folder, stats)
    if labels and not levels:
        edges = parquet.read(scratch.spark, table_folder(folder, "edges"), stats.edges)
        graph, start = steered(graph, edges, labels, run, pairs.bad_rows, scratch)
    doubts = pairs.bad_rows.warnings[known:]

    spent, started = scratch.tables(), perf_counter()
    if options.has_objective and not levels:
        partition, start = refined_partition(graph, run, start), None
    for found, parts in nested_levels(graph, run, partition, len(levels), start):
        levels = [*levels, measure(found, stats, options, perf_counter() - started)]
        graph = found.contraction.supergraph
        writer.write_level(found.number, found.contraction)
        if checkpoints is not None:
            saved = Checkpoint(fingerprint, asdict(options), stats, levels, {"labels": doubts})
            checkpoints.save(saved, graph.nodes, graph.edges(), parts)
        report(levels[-1])
        scratch.drop(spent)  # the next level reads only what this one made
        spent, started = scratch.tables(), perf_counter()
    writer.write_top(len(levels), graph)
    return stats, levels


def _write_edges(loaded: InputGraph, folder: Folder) -> tuple[Graph, InputStats]:
    stats = loaded.stats
    log.info("The graph has %s and %s", counted(stats.nodes, "node"), counted(stats.edges, "edge"))
    announce("Writing the edges")
    LevelWriter(folder, stats).write_edges(loaded.edges)
    return loaded.graph, stats


def report(level: Level) -> None:
    found = counted(level.communities, "community", "communities")
    log.info("Level %d: %s, modularity %.4f", level.level, found, level.modularity)


def manifest_of(
    stats: InputStats,
    levels: list[Level],
    options: Options,
    weighted: bool,
    bad_rows: BadRows,
    edge_communities: EdgeCommunities | None = None,
) -> Manifest:
    """Describe a compact result, and log its warnings."""
    warnings = [*concerns(stats, levels, options.score), *edge_concerns(edge_communities)]
    for warning in warnings:
        log.warning("%s", warning)
    return Manifest(
        nodes=stats.nodes,
        edges=stats.edges,
        levels=levels,
        options=asdict(options),
        weighted=weighted,
        compact=True,
        warnings=bad_rows.warnings + warnings,
        skipped_rows=bad_rows.count,
        edge_communities=edge_communities,
        weight_scale=stats.scale,
    )
