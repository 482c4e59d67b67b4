"""A whole run: merge the pairs, find the levels, and write each one as it is found."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, Protocol

from hlp_spark.algorithm import warnings
from hlp_spark.algorithm.graph import InputStats
from hlp_spark.algorithm.metrics import EdgeCommunities, Level
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame, Table
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning.pairs import Pairs, fingerprint_inputs
from hlp_spark.cleaning.report import InputReport
from hlp_spark.engines.auto import Engines
from hlp_spark.level_writing import write_levels
from hlp_spark.logs import log
from hlp_spark.options import Options
from hlp_spark.reading.columns import Columns
from hlp_spark.storage.checkpoints import Checkpoints
from hlp_spark.storage.manifest import Manifest
from hlp_spark.storage.pins import with_pins
from hlp_spark.storage.result import Result
from hlp_spark.system.digests import digest


class IdSource(Protocol):
    """An earlier result whose ids a run inherits: see `update.inheriting`."""

    def fingerprint(self, of_run: str) -> str: ...

    def renamed(self, fresh: Result, folder: Folder) -> Result: ...


def fingerprint_of(
    pairs: Pairs, labels: Mapping[str, Table[Frame]], ids_from: IdSource | None
) -> str:
    inputs = [(name, *fingerprint_inputs(table)) for name, table in labels.items()]
    own = digest(repr((pairs.fingerprint, inputs))) if labels else pairs.fingerprint
    return own if ids_from is None else ids_from.fingerprint(own)


def build_result(
    pairs: Pairs,
    labels: Mapping[str, Table[Frame]],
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
    tables, workspace = folder, engines.workspace
    fingerprint = fingerprint_of(pairs, labels, ids_from)
    if pairs.sides is not None or ids_from is not None:
        tables = interim_folder(folder, workspace, checkpoints)
    stats, levels = write_levels(pairs, labels, options, engines, tables, checkpoints, fingerprint)
    edge_communities = None
    for table in workspace.spark_tables():
        table.drop()
    if options.edge_communities:
        from hlp_spark.overlap.edge_communities import write_edge_communities  # needs PySpark

        edge_communities = write_edge_communities(tables, stats, options, engines)
    result = described(
        stats,
        levels,
        options,
        pairs.weighted,
        pairs.report,
        workspace.backend,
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
        result = with_pins(result, labels["pinned"])
    if pairs.sides is not None:
        target = folder if ids_from is None else workspace.new_folder()
        result = result.copy_to(target, pairs.sides.untagged)
    return result if ids_from is None else ids_from.renamed(result, folder)


def interim_folder(folder: Folder, workspace: Workspace, checkpoints: Checkpoints | None) -> Folder:
    """Empty a result's `folder`, and return a place for tables that must be rewritten into it."""
    folder.delete()
    return workspace.new_folder() if checkpoints is None else checkpoints.interim


def described(
    stats: InputStats,
    levels: list[Level],
    options: Options,
    weighted: bool,
    report: InputReport,
    backend: Backend,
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
        skipped_rows=report.count,
        edge_communities=edge_communities,
        weight_scale=stats.scale,
    )
    result = Result(backend, folder, manifest)
    too_small = 0 if options.min_size is None else result.count_smaller(options.min_size)
    found = [
        *warnings.about_levels(stats, levels, options),
        *warnings.about_small_communities(too_small, options),
        *warnings.about_edge_communities(edge_communities),
    ]
    for warning in found:
        log.warning("%s", warning)
    return replace(result, manifest=replace(manifest, warnings=report.warnings + found))
