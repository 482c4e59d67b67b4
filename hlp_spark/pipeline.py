"""A whole run: merge the pairs, find the levels, and write each one as it is found."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from time import perf_counter
from typing import Any, Protocol

from pyspark.sql import DataFrame, SparkSession

from hlp_spark.algorithm import warnings
from hlp_spark.algorithm.graph import Graph, InputGraph, InputStats, Propagation
from hlp_spark.algorithm.hierarchy import levels_by_objective, levels_by_votes
from hlp_spark.algorithm.levels import FoundLevel, Run, contracted
from hlp_spark.algorithm.metrics import EdgeCommunities, Level, measure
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

_Levels = Iterator[tuple[FoundLevel, list[FoundLevel]]]
"""Each level to write, with those above it that have been found already."""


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
    result = described(
        stats,
        levels,
        options,
        pairs.weighted,
        pairs.bad_rows,
        scratch.spark,
        tables,
        edge_communities,
    )
    source: dict[str, Any] = {
        "fingerprint": fingerprint,
        "columns": asdict(columns),
        "column_names": names,
    }
    result = replace(result, manifest=replace(result.manifest, **source))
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
    scratch, known = engines.scratch, len(pairs.bad_rows.warnings)
    start: Rows | None = None
    if checkpoints is not None and (saved := checkpoints.latest()) is not None:
        log.info("Resuming after level %d", len(saved.levels))
        stats, levels, stored = saved.stats, saved.levels, checkpoints.load(saved, scratch.spark)
        assert stored.edges is not None
        graph = engines.restore(stored.nodes, stored.edges, levels[-1], pairs.bytes_per_id)
        later = list(zip(stored.later, saved.notes.get("later", []), strict=True))
        keep_only(folder, len(levels))
        pairs.bad_rows.warn(*saved.notes.get("labels", []))
    else:
        levels, (graph, stats) = [], _write_edges(engines.load(pairs), folder)
    run, writer = Run(stats, options, engines.place, scratch=scratch), LevelWriter(folder, stats)
    if labels and not levels:
        edges = parquet.read(scratch.spark, table_folder(folder, "edges"), stats.edges)
        graph, start = steered(graph, edges, labels, run, pairs.bad_rows, scratch)
    doubts = pairs.bad_rows.warnings[known:]

    started = perf_counter()
    if not options.has_objective:
        found_levels = _as_they_come(levels_by_votes(graph, run, start, len(levels)), scratch)
    elif levels:
        found_levels = _in_turn(_restored(graph, run, later, scratch))
    else:
        found_levels = _in_turn(levels_by_objective(graph, run, start))
    for found, above in found_levels:
        levels = [*levels, measure(found, len(levels) + 1, run, perf_counter() - started)]
        graph = found.supergraph
        writer.write_level(len(levels), found.contraction)
        if checkpoints is not None:
            notes = {"labels": doubts, "later": list(map(_figures, above))}
            saved = Checkpoint(fingerprint, asdict(options), stats, levels, notes)
            waiting = [level.propagation.labels for level in above]
            checkpoints.save(saved, graph.nodes, graph.edges(), later=waiting)
        report(levels[-1])
        started = perf_counter()
    writer.write_top(len(levels), graph)
    return stats, levels


def _as_they_come(levels: Iterator[FoundLevel], scratch: Scratch) -> _Levels:
    spent = scratch.tables()
    for level in levels:
        yield level, []
        scratch.drop(spent)  # the next level reads only what this one made
        spent = scratch.tables()


def _in_turn(levels: list[FoundLevel]) -> _Levels:
    while levels:
        yield levels.pop(0), levels


def _figures(level: FoundLevel) -> dict[str, Any]:
    """Return what a checkpoint keeps of a level that is yet to be written, besides its labels."""
    return {
        "nodes": level.graph.node_count,
        "iterations": level.propagation.iterations,
        "converged": level.propagation.converged,
        "resolution": level.resolution,
        "persistence": level.persistence,
    }


def _restored(
    graph: Graph, run: Run, later: list[tuple[DataFrame, dict[str, Any]]], scratch: Scratch
) -> list[FoundLevel]:
    """Return the levels above a checkpoint, from their labels and `_figures`."""
    levels = []
    for stored, figures in later:
        labels = scratch.cut(stored).frame  # the next checkpoint replaces this one
        found = contracted(
            graph, run, Propagation(labels, figures["iterations"], figures["converged"])
        )
        levels.append(
            replace(found, resolution=figures["resolution"], persistence=figures["persistence"])
        )
        graph = found.supergraph
    return levels


def _write_edges(loaded: InputGraph, folder: Folder) -> tuple[Graph, InputStats]:
    stats = loaded.stats
    log.info("The graph has %s and %s", counted(stats.nodes, "node"), counted(stats.edges, "edge"))
    announce("Writing the edges")
    LevelWriter(folder, stats).write_edges(loaded.edges)
    return loaded.graph, stats


def report(level: Level) -> None:
    found = counted(level.communities, "community", "communities")
    log.info("Level %d: %s, modularity %.4f", level.level, found, level.modularity)


def described(
    stats: InputStats,
    levels: list[Level],
    options: Options,
    weighted: bool,
    bad_rows: BadRows,
    spark: SparkSession,
    folder: Folder,
    edge_communities: EdgeCommunities | None = None,
) -> Result:
    """Return the compact result whose levels are in `folder`, and log its warnings."""
    manifest = Manifest(
        nodes=stats.nodes,
        edges=stats.edges,
        levels=levels,
        options=asdict(options),
        weighted=weighted,
        compact=True,
        warnings=[],
        skipped_rows=bad_rows.count,
        edge_communities=edge_communities,
        weight_scale=stats.scale,
    )
    result = Result(spark, folder, manifest)
    too_small = 0 if options.min_size is None else result.count_smaller(options.min_size)
    found = [
        *warnings.about_levels(stats, levels, options),
        *warnings.about_small_communities(too_small, options),
        *warnings.about_edge_communities(edge_communities),
    ]
    for warning in found:
        log.warning("%s", warning)
    return replace(result, manifest=replace(manifest, warnings=bad_rows.warnings + found))
