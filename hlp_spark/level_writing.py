"""Finding and writing a run's levels, with a checkpoint after each."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from time import perf_counter
from typing import Any

from pyspark.sql import DataFrame

from hlp_spark.algorithm.graph import Graph, InputGraph, InputStats, Propagation
from hlp_spark.algorithm.hierarchy import levels_by_objective, levels_by_votes
from hlp_spark.algorithm.levels import FoundLevel, Run, contracted
from hlp_spark.algorithm.metrics import Level, measure
from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.parquet import Rows
from hlp_spark.backends.spark.scratch import Scratch, Table
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.engines.auto import Engines
from hlp_spark.errors import counted
from hlp_spark.logs import announce, log
from hlp_spark.options import Options
from hlp_spark.steering import steered
from hlp_spark.storage.checkpoints import Checkpoint, Checkpoints
from hlp_spark.storage.result import table_folder
from hlp_spark.storage.writer import LevelWriter, keep_only

_Levels = Iterator[tuple[FoundLevel, list[FoundLevel]]]
"""Each level to write, with those above it that have been found already."""


def write_levels(
    pairs: Pairs,
    labels: Mapping[str, Table],
    options: Options,
    engines: Engines,
    folder: Folder,
    checkpoints: Checkpoints | None,
    fingerprint: str,
) -> tuple[InputStats, list[Level]]:
    """Write the edges and the levels into `folder`, or those above the latest checkpoint."""
    scratch, known = engines.scratch, len(pairs.report.warnings)
    start: Rows | None = None
    if checkpoints is not None and (saved := checkpoints.latest()) is not None:
        log.info("Resuming after level %d", len(saved.levels))
        stats, levels, stored = saved.stats, saved.levels, checkpoints.load(saved, scratch.spark)
        assert stored.edges is not None
        graph = engines.restore(stored.nodes, stored.edges, levels[-1], pairs.bytes_per_id)
        later = list(zip(stored.later, saved.notes.get("later", []), strict=True))
        keep_only(folder, len(levels))
        pairs.report.warn(*saved.notes.get("labels", []))
    else:
        levels, (graph, stats) = [], _write_edges(engines.load(pairs), folder)
    run, writer = Run(stats, options, engines.place, scratch=scratch), LevelWriter(folder, stats)
    if labels and not levels:
        edges = parquet.read(scratch.spark, table_folder(folder, "edges"), stats.edges)
        graph, start = steered(graph, edges, labels, run, pairs.report, scratch)
    doubts = pairs.report.warnings[known:]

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
        labels = scratch.materialize(stored).frame  # the next checkpoint replaces this one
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
