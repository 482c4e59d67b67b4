"""A whole run: merge the pairs, find the levels, and write each one as it is found."""

from dataclasses import asdict
from typing import Any

from hlp_spark.algorithm.graph import Whole
from hlp_spark.algorithm.levels import Reached, find_levels
from hlp_spark.algorithm.metrics import EdgeCommunities, Level, concerns, edge_concerns
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.engines.auto import Handover
from hlp_spark.errors import counted
from hlp_spark.logs import log
from hlp_spark.options import Options
from hlp_spark.overlap.tables import write_edge_communities
from hlp_spark.reading.columns import Columns
from hlp_spark.spark.locations import Location
from hlp_spark.spark.scratch import Scratch
from hlp_spark.storage.checkpoints import Checkpoint, Checkpoints
from hlp_spark.storage.manifest import Manifest
from hlp_spark.storage.result import Result
from hlp_spark.storage.writer import LevelWriter


def build_result(
    pairs: Pairs,
    options: Options,
    columns: Columns,
    scratch: Scratch,
    folder: Location,
    checkpoints: Checkpoints | None = None,
) -> Result:
    """Write the tables of a compact result into `folder`; `Result.finish` completes it.

    The run goes on from the latest of the `checkpoints`, and adds one after each level.
    """
    tables = folder
    if pairs.sides is not None:
        folder.delete()
        tables = scratch.new_folder() if checkpoints is None else checkpoints.folder / "tagged"
    handover = Handover(scratch, options)
    whole, levels = _write_levels(pairs, options, handover, scratch, tables, checkpoints)
    edge_communities = None
    if options.edge_communities:
        scratch.drop(scratch.tables())
        edge_communities = write_edge_communities(tables, whole, options, handover, scratch)
    manifest = manifest_of(pairs, whole, levels, options, asdict(columns), edge_communities)
    result = Result(scratch.spark, tables, manifest)
    return result if pairs.sides is None else result.copy_to(folder, pairs.sides.untagged)


def _write_levels(
    pairs: Pairs,
    options: Options,
    handover: Handover,
    scratch: Scratch,
    folder: Location,
    checkpoints: Checkpoints | None,
) -> tuple[Whole, list[Level]]:
    if checkpoints is not None and (saved := checkpoints.latest()) is not None:
        log.info("Resuming after level %d", len(saved.levels))
        whole, levels, top = saved.whole, saved.levels, checkpoints.load(saved, scratch.spark)
        writer = LevelWriter(folder, whole)
        writer.keep_only(len(levels))
    else:
        cleaned = handover.merge(pairs.table, pairs.scale)
        whole, levels, top = cleaned.whole, [], Reached(0, cleaned.graph)
        size = counted(whole.nodes, "node"), counted(whole.edges, "edge")
        log.info("The graph has %s and %s", *size)
        writer = LevelWriter(folder, whole)
        writer.write_edges(cleaned.edges)

    spent = scratch.tables()
    for level, contraction, reached in find_levels(top, whole, handover, options):
        writer.write_level(level.level, contraction)
        levels, top = [*levels, level], reached
        if checkpoints is not None:
            checkpoints.save(Checkpoint(pairs.fingerprint, asdict(options), whole, levels), top)
        report(level)
        scratch.drop(spent)  # the next level reads only what this one made
        spent = scratch.tables()
    writer.write_top(top.level, top.graph)
    return whole, levels


def report(level: Level) -> None:
    found = counted(level.communities, "community", "communities")
    log.info("Level %d: %s, modularity %.4f", level.level, found, level.modularity)


def manifest_of(
    pairs: Pairs,
    whole: Whole,
    levels: list[Level],
    options: Options,
    columns: dict[str, Any] | None,
    edge_communities: EdgeCommunities | None = None,
) -> Manifest:
    """Describe a compact result, and log its warnings."""
    warnings = [*concerns(whole, levels, options.score), *edge_concerns(edge_communities)]
    for warning in warnings:
        log.warning("%s", warning)
    return Manifest(
        nodes=whole.nodes,
        edges=whole.edges,
        levels=levels,
        options=asdict(options),
        weighted=pairs.weighted,
        compact=True,
        warnings=pairs.bad_rows.warnings + warnings,
        skipped_rows=pairs.bad_rows.count,
        edge_communities=edge_communities,
        fingerprint=pairs.fingerprint,
        columns=columns,
        weight_scale=pairs.scale,
    )
