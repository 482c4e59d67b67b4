"""Finding a run's levels and writing each, with a checkpoint from which `--resume` can go on."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from time import perf_counter
from typing import Any

import narwhals as nw
import pyarrow as pa

from hlp_spark import hubs
from hlp_spark.algorithm.graph import Graph, InputStats, Propagation
from hlp_spark.algorithm.hierarchy import levels_by_objective, levels_by_votes
from hlp_spark.algorithm.levels import FoundLevel, Run, contracted
from hlp_spark.algorithm.metrics import Level, measure
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame, Rows, StoredRows, Table
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning import id_warnings, ids
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.engines.auto import Engines
from hlp_spark.engines.stored import StoredEdges, StoredNodes
from hlp_spark.errors import counted
from hlp_spark.logs import announce, log
from hlp_spark.options import Options
from hlp_spark.steering import steered
from hlp_spark.storage.checkpoints import Checkpoint, Checkpoints
from hlp_spark.storage.manifest import SetAside
from hlp_spark.storage.result import table_folder
from hlp_spark.storage.writer import LevelWriter, keep_only

_Levels = Iterator[tuple[FoundLevel, list[FoundLevel]]]
"""Each level to write, with those above it that have been found already."""


@dataclass(frozen=True)
class _Beginning:
    """Where the levels start: at the input graph, or at the supergraph of a checkpoint.

    Attributes:
        start: The labels that level 1 starts from, if the user gave any.
        set_aside: What `max_degree` has left out of the graph.
        written: The levels that an earlier attempt has written.
        later: The levels that it had found above those: their labels, and their `_notes`.
    """

    graph: Graph
    run: Run
    start: Rows | None = None
    set_aside: SetAside | None = None
    written: list[Level] = field(default_factory=list)
    later: list[tuple[StoredRows, dict[str, Any]]] = field(default_factory=list)


def write_levels(
    pairs: Pairs,
    labels: Mapping[str, Table[Frame]],
    options: Options,
    engines: Engines,
    folder: Folder,
    checkpoints: Checkpoints | None,
    fingerprint: str,
) -> tuple[InputStats, list[Level], SetAside | None]:
    """Write the edges and the levels into `folder`, or those above the latest checkpoint."""
    known = len(pairs.report.warnings)
    if checkpoints is not None and (saved := checkpoints.latest()) is not None:
        beginning = _resumed(saved, checkpoints, pairs, options, engines, folder)
    else:
        beginning = _begun(pairs, labels, options, engines, folder)
    warnings = pairs.report.warnings[known:]  # which a later attempt would not come across
    graph, run, levels = beginning.graph, beginning.run, beginning.written
    set_aside = beginning.set_aside
    writer, started = LevelWriter(folder, run.stats), perf_counter()
    found_levels = _found(beginning, engines)
    del beginning  # so that each graph is freed once the next is made
    for found, above in found_levels:
        levels = [*levels, measure(found, len(levels) + 1, run, perf_counter() - started)]
        graph = found.supergraph
        writer.write_level(len(levels), found.contraction)
        if checkpoints is not None:
            notes = {
                "labels": warnings,
                "later": list(map(_notes, above)),
                "set_aside": set_aside and asdict(set_aside),
            }
            saved = Checkpoint(fingerprint, asdict(options), run.stats, levels, notes)
            waiting = [level.propagation.labels for level in above]
            checkpoints.save(saved, graph.nodes, graph.edges(), later=waiting)
        log_level(levels[-1])
        started = perf_counter()
    writer.write_top(len(levels), graph)
    return run.stats, levels, set_aside


def log_level(level: Level) -> None:
    found = counted(level.communities, "community", "communities")
    log.info("Level %d: %s, modularity %.4f", level.level, found, level.modularity)


def _begun(
    pairs: Pairs,
    labels: Mapping[str, Table[Frame]],
    options: Options,
    engines: Engines,
    folder: Folder,
) -> _Beginning:
    """Load the input graph, write its edges, look over its ids and hubs, and add the labels."""
    loaded = engines.load(pairs)
    graph, stats, report = loaded.graph, loaded.stats, pairs.report
    log.info("The graph has %s and %s", counted(stats.nodes, "node"), counted(stats.edges, "edge"))
    announce("Writing the edges")
    LevelWriter(folder, stats).write_edges(loaded.edges)
    del loaded  # so that the graph is freed if one without its hubs takes its place
    place = table_folder(folder, "edges"), stats.edges
    edges = StoredEdges(*place, pairs.weighted, pairs.scale, are_superedges=False)
    if pairs.id_type == pa.string():
        texts = nw.from_native(graph.nodes).select(id="top_member")
        scan = partial(edges.scan, engines.backend_of(graph))
        is_tagged = pairs.sides is not None
        report.warn(*id_warnings.about_texts(texts, scan, pairs.id_columns, tagged=is_tagged))

    aside = None
    if options.max_degree is None:
        report.warn(*hubs.warnings(graph, stats, edges, options, engines))
    elif (aside := hubs.set_aside(edges, options, engines, folder)).record.nodes:
        nodes, edges = _nodes_of(graph, engines), aside.other_edges
        del graph
        graph, stats = engines.reopen(nodes, edges)

    run, start = Run(stats, options, engines.place, workspace=engines.workspace), None
    if labels:
        alone = aside.nodes if aside and aside.nodes.rows else None
        backend = engines.backend_of(graph)
        graph, start = steered(graph, edges.stored, labels, alone, run, report, backend)
    return _Beginning(graph, run, start, aside.record if aside else None)


def _nodes_of(graph: Graph, engines: Engines) -> StoredNodes:
    rows = nw.from_native(graph.nodes).select(id="top_member", key="node")
    attempt = ids.first_attempt_without_collision(rows, graph.node_count)
    return StoredNodes(rows, graph.node_count, attempt)


def _resumed(
    saved: Checkpoint,
    checkpoints: Checkpoints,
    pairs: Pairs,
    options: Options,
    engines: Engines,
    folder: Folder,
) -> _Beginning:
    """Take up a checkpoint's supergraph, and delete what was written after it."""
    log.info("Resuming after level %d", len(saved.levels))
    stored, engines.bytes_per_id = checkpoints.load(saved), pairs.bytes_per_id
    pairs.table.drop()
    graph = engines.restore(stored.nodes, stored.edges, saved.levels[-1])
    keep_only(folder, len(saved.levels))
    pairs.report.warn(*saved.notes.get("labels", []))
    run = Run(saved.stats, options, engines.place, workspace=engines.workspace)
    later = list(zip(stored.later, saved.notes.get("later", []), strict=True))
    aside = saved.notes.get("set_aside")
    return _Beginning(graph, run, None, aside and SetAside(**aside), saved.levels, later)


def _found(beginning: _Beginning, engines: Engines) -> _Levels:
    """Under votes, levels are found one by one. Under an objective, all are before the first."""
    graph, run, start = beginning.graph, beginning.run, beginning.start
    if not run.options.has_objective:
        levels = levels_by_votes(graph, run, start, len(beginning.written))
        return _as_they_come(levels, engines.workspace)
    if beginning.written:
        return _in_turn(_restored(graph, run, beginning.later, engines))
    return _in_turn(levels_by_objective(graph, run, start))


def _as_they_come(levels: Iterator[FoundLevel], workspace: Workspace) -> _Levels:
    spent = workspace.spark_tables()
    for level in levels:
        yield level, []
        for table in spent:  # the next level reads only what this one made
            table.drop()
        spent = workspace.spark_tables()


def _in_turn(levels: list[FoundLevel]) -> _Levels:
    while levels:
        yield levels.pop(0), levels


def _notes(level: FoundLevel) -> dict[str, Any]:
    """Return what a checkpoint keeps of a level that is yet to be written, besides its labels."""
    return {
        "nodes": level.graph.node_count,
        "iterations": level.propagation.iterations,
        "converged": level.propagation.converged,
        "resolution": level.resolution,
        "persistence": level.persistence,
    }


def _restored(
    graph: Graph, run: Run, later: list[tuple[StoredRows, dict[str, Any]]], engines: Engines
) -> list[FoundLevel]:
    """Return the levels above a checkpoint, from their labels and `_notes`."""
    levels = []
    for stored, notes in later:
        backend = engines.backend_of(graph)
        labels = backend.materialized(backend.frame(stored))  # the next checkpoint deletes them
        propagation = Propagation(labels.to_native(), notes["iterations"], notes["converged"])
        found = contracted(graph, run, propagation)
        levels.append(
            replace(found, resolution=notes["resolution"], persistence=notes["persistence"])
        )
        graph = found.supergraph
    return levels
