"""A whole run: merge the pairs, find the levels, and write each one as it is found."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any, Protocol

from hlp_spark.algorithm import warnings
from hlp_spark.algorithm.graph import InputStats
from hlp_spark.algorithm.metrics import Level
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
from hlp_spark.storage.manifest import Manifest, SetAside
from hlp_spark.storage.pins import with_pins
from hlp_spark.storage.result import Result
from hlp_spark.system.digests import digest

Rewrite = Callable[[Result, Folder], Result]
"""Copies a compact result into a folder, and changes its ids on the way."""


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
    workspace, fingerprint = engines.workspace, fingerprint_of(pairs, labels, ids_from)
    rewrites: list[Rewrite] = []
    if (sides := pairs.sides) is not None:
        rewrites.append(lambda result, target: result.copy_to(target, sides.untagged))
    if ids_from is not None:
        rewrites.append(ids_from.renamed)
    if pairs.id_columns is not None:
        rewrites.append(lambda result, target: result.with_id_columns(pairs.id_columns, target))
    tables = interim_folder(folder, workspace, checkpoints) if rewrites else folder

    stats, levels, set_aside = write_levels(
        pairs, labels, options, engines, tables, checkpoints, fingerprint
    )
    for table in workspace.spark_tables():
        table.drop()
    manifest = manifest_of(stats, levels, options, pairs.weighted, set_aside)
    source: dict[str, Any] = {
        "fingerprint": fingerprint,
        "columns": asdict(columns),
        "column_names": names,
    }
    result = Result(workspace.backend, tables, replace(manifest, **source))
    if options.edge_communities:
        from hlp_spark.overlap.edge_communities import with_edge_communities  # needs PySpark

        result = with_edge_communities(result, stats, options, engines)
    result = with_warnings(result, stats, options, pairs.report)
    if "pinned" in labels:
        result = with_pins(result, labels["pinned"])
    return rewritten(result, rewrites, folder)


def rewritten(result: Result, rewrites: list[Rewrite], folder: Folder) -> Result:
    """Apply each rewrite in turn. The last one writes into `folder`."""
    for rewrite in rewrites:
        is_last = rewrite is rewrites[-1]
        result = rewrite(result, folder if is_last else result.workspace.new_folder())
    return result


def interim_folder(folder: Folder, workspace: Workspace, checkpoints: Checkpoints | None) -> Folder:
    """Empty a result's `folder`, and return a place for tables that must be rewritten into it."""
    folder.delete()
    return workspace.new_folder() if checkpoints is None else checkpoints.interim


def manifest_of(
    stats: InputStats,
    levels: list[Level],
    options: Options,
    weighted: bool,
    set_aside: SetAside | None,
) -> Manifest:
    """Describe a compact result. The `stats` are those of its graph, less what was `set_aside`."""
    return Manifest(
        nodes=stats.nodes,
        edges=stats.edges + (set_aside.edges if set_aside else 0),
        levels=levels,
        options=asdict(options),
        weighted=weighted,
        compact=True,
        warnings=[],
        weight_scale=stats.scale,
        set_aside=set_aside,
    )


def with_warnings(
    result: Result, stats: InputStats, options: Options, report: InputReport
) -> Result:
    """Log the warnings about the levels, and put them in the manifest after the input's."""
    manifest = result.manifest
    too_small = 0 if options.min_size is None else result.count_smaller(options.min_size)
    found = [
        *warnings.about_levels(stats, manifest.levels, options, manifest.edges),
        *warnings.about_small_communities(too_small, options),
        *warnings.about_edge_communities(manifest.edge_communities),
    ]
    for warning in found:
        log.warning("%s", warning)
    manifest = replace(manifest, warnings=report.warnings + found, skipped_rows=report.count)
    return replace(result, manifest=manifest)
