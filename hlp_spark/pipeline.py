"""A whole run: clean the rows, find the levels, and write each one as it is found."""

from dataclasses import asdict

from pyspark.sql import DataFrame

from hlp_spark.bad_rows import BadRows
from hlp_spark.clean import clean
from hlp_spark.errors import counted
from hlp_spark.handover import Handover
from hlp_spark.levels import find_levels
from hlp_spark.logs import log, progress
from hlp_spark.metrics import Level, concerns, edge_concerns
from hlp_spark.options import Options
from hlp_spark.overlap.tables import write_edge_communities
from hlp_spark.sides import Sides
from hlp_spark.storage.locations import Location
from hlp_spark.storage.manifest import Manifest
from hlp_spark.storage.result import Result
from hlp_spark.storage.scratch import Scratch
from hlp_spark.storage.writer import LevelWriter


def build_result(
    rows: DataFrame,
    nodes: DataFrame | None,
    options: Options,
    bad_rows: BadRows,
    scratch: Scratch,
    folder: Location,
) -> Result:
    """Write the tables of a compact result into `folder`; `Result.finish` completes it."""
    if not options.bipartite:
        return _build(rows, nodes, options, bad_rows, scratch, folder)
    sides = Sides(rows)
    rows, nodes = sides.tagged_rows(rows), None if nodes is None else sides.tagged_nodes(nodes)
    tagged = _build(rows, nodes, options, bad_rows, scratch, scratch.new_folder())
    return tagged.copy_to(folder, sides.untagged)


def _build(
    rows: DataFrame,
    nodes: DataFrame | None,
    options: Options,
    bad_rows: BadRows,
    scratch: Scratch,
    folder: Location,
) -> Result:
    handover = Handover(scratch, options)
    progress.info("Cleaning the edges")
    cleaned = clean(rows, nodes, options.directed, bad_rows, scratch, handover)
    for warning in bad_rows.warnings:
        log.warning("%s", warning)
    whole = cleaned.whole
    log.info("The graph has %s and %s", counted(whole.nodes, "node"), counted(whole.edges, "edge"))
    writer = LevelWriter(folder, whole)
    writer.write_edges(cleaned.edges)

    levels: list[Level] = []
    spent = scratch.tables()
    for level, contraction in find_levels(cleaned.graph, whole, handover, options):
        writer.write_level(level.level, contraction)
        levels.append(level)
        found = counted(level.communities, "community", "communities")
        log.info("Level %d: %s, modularity %.4f", level.level, found, level.modularity)
        scratch.drop(spent)  # the next level reads only what this one made
        spent = scratch.tables()
    writer.write_top(levels[-1].level, contraction.supergraph)

    edge_communities = None
    if options.edge_communities:
        scratch.drop(scratch.tables())
        edge_communities = write_edge_communities(folder, whole, options, handover, scratch)

    warnings = [*concerns(whole, levels, options.score), *edge_concerns(edge_communities)]
    for warning in warnings:
        log.warning("%s", warning)
    manifest = Manifest(
        nodes=whole.nodes,
        edges=whole.edges,
        levels=levels,
        options=asdict(options),
        weighted="weight" in rows.columns,
        compact=True,
        warnings=bad_rows.warnings + warnings,
        skipped_rows=bad_rows.count,
        edge_communities=edge_communities,
    )
    return Result(scratch.spark, folder, manifest)
