"""`ids_from`: giving a fresh run's communities the ids of an earlier result.

The run is written to a folder of its own. Its tables are then copied with the ids that an update
would give, level by level: see `identities`.
"""

from dataclasses import replace

import narwhals as nw
import pyarrow as pa

from hlp_spark.algorithm.metrics import best_level
from hlp_spark.backends import parquet
from hlp_spark.backends.frames import translated
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.types import type_name
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.cleaning.sides import Sides
from hlp_spark.engines import footprint
from hlp_spark.engines.auto import Engines
from hlp_spark.engines.footprint import Size
from hlp_spark.errors import InputError
from hlp_spark.logs import announce, log
from hlp_spark.storage.manifest import Manifest, Update
from hlp_spark.storage.result import EDGE_TABLES, Result, table_folder
from hlp_spark.system.digests import digest
from hlp_spark.update import identities, reporting
from hlp_spark.update.ends import in_order
from hlp_spark.update.naming import Namer
from hlp_spark.update.stored_hierarchy import StoredHierarchy, fingerprint_inputs


class Inheritance:
    """Passes the ids of a `previous` result on to a run on the `pairs`."""

    def __init__(self, previous: Result, pairs: Pairs, engines: Engines) -> None:
        """Raise InputError, before the run has cost anything, if the nodes cannot be matched."""
        previous = previous.with_merged_ids()
        self._previous, self._engines = previous, engines
        if bool(previous.manifest.options.get("bipartite")) != (pairs.sides is not None):
            raise InputError(
                "ids_from cannot match the nodes of a bipartite graph with those of another kind. "
                "Set bipartite as the earlier run did, or leave out ids_from."
            )
        self._id_type = _shared_type(previous.id_type, pairs.id_type)
        self._sides = None if pairs.sides is None else Sides(self._id_type)
        self._id_bytes = pairs.bytes_per_id

    def fingerprint(self, of_run: str) -> str:
        """Return a hash of the earlier result and the run's own input."""
        return digest(repr((fingerprint_inputs(self._previous.manifest), of_run)))

    def renamed(self, fresh: Result, folder: Folder) -> Result:
        """Copy the run's compact result into `folder`, with the earlier ids and with changes."""
        announce("Passing on the earlier ids")
        before, now, workspace = self._previous.manifest, fresh.manifest, self._engines.workspace
        nodes = before.nodes + now.nodes
        need = footprint.of_update(Size(nodes, 0, False, nodes * self._id_bytes), 0)
        backend: Backend = workspace.arrow
        if not self._engines.chooser.takes_in_memory(nodes, need):
            backend = workspace.on_spark("the two results' nodes are too many to match in memory")
        earlier, found = (
            StoredHierarchy(result, backend, self._sides, self._id_type)
            for result in (self._previous, fresh)
        )
        named = folder if self._sides is None else workspace.new_folder()
        gone = earlier.parents(1).join(found.parents(1), on="name", how="anti")
        namer = Namer(earlier, backend.materialized(gone.select(id=nw.col("name"))), backend, named)
        for number in range(1, found.top + 1):
            namer.name(number, found.parents(number).rename({"name": "node", "before": "parent"}))
        namer.record_lost_levels()

        edge_names, next_edge_id = self._edge_ids(fresh)
        for table, level in fresh.stored():
            target = table_folder(folder, table, level)
            if level is not None:
                parquet.write(_renamed(fresh, table, level, namer, backend).to_native(), target)
            elif table in EDGE_TABLES:
                rows = translated(
                    workspace.spark.frame(fresh.place(table)), "community", edge_names
                )
                parquet.write(rows.to_native(), target)
            else:
                fresh.copy_table(table, None, folder)

        record = Update(
            added=None,
            repeated=None,
            removed=None,
            absent=None,
            changes=namer.changes,
            next_ids=namer.next_ids,
            has_causes=True,
            next_edge_id=next_edge_id,
        )
        manifest = replace(now, update=record)
        if self._sides is not None:
            tagged = Result(fresh.backend, named, manifest)
            for number in range(1, len(namer.changes) + 1):
                changes = self._sides.untagged("changes", tagged.scan("changes", number))
                parquet.write(changes, table_folder(folder, "changes", number))
        manifest = replace(manifest, warnings=[*now.warnings, *_warnings(manifest, before)])
        manifest = reporting.with_rearrangement(manifest, before, "this is a fresh run")
        return Result(fresh.backend, folder, manifest)

    def _edge_ids(self, fresh: Result) -> tuple[Frame, int]:
        """Return (number, name) for any edge communities, and the lowest id never used for one.

        They inherit ids by their edges, as other communities do by their nodes.
        """
        before, now = self._previous.manifest, fresh.manifest
        next_id = before.edge_communities.communities if before.edge_communities else 0
        next_id = next_id if before.update is None else before.update.next_edge_id
        if now.edge_communities is None:
            return None, next_id
        members = self._edge_members(fresh, "number")
        if before.edge_communities is None:
            members = members.with_columns(before=nw.lit(None, nw.Int64))
        else:
            members = members.join(
                self._edge_members(self._previous, "before"), on=ENDS, how="left"
            )
        found = identities.identify(
            members, members.head(0), next_id, self._engines.workspace.spark
        )
        return found.names, found.next_id

    def _edge_members(self, result: Result, column: str) -> Frame:
        """Return each pair of ends once, whatever its direction, and its community as `column`."""
        rows = self._engines.workspace.spark.frame(result.place("edge_membership"))
        rows = ids.cast_all(rows, ENDS, self._id_type)
        rows = ids.in_order(rows) if self._sides is None else rows
        return rows.select(*ENDS, nw.col("community").alias(column)).unique()


def _shared_type(earlier: pa.DataType, now: pa.DataType) -> pa.DataType:
    """Return the type in which ids are matched. One word in a text file makes all its ids text."""
    if (widest := ids.widest([earlier, now])) is not None:
        return widest
    if all(pa.types.is_integer(kind) or kind == pa.string() for kind in (earlier, now)):
        return pa.string()
    raise InputError(
        f"The ids in ids_from are {type_name(earlier)}, but the graph's are "
        f"{type_name(now)}. Cast the graph's ids to that type, or leave out ids_from."
    )


def _renamed(fresh: Result, table: str, level: int, namer: Namer, backend: Backend) -> Frame:
    """Return one of a level's tables with ids in the place of the run's numbers."""
    if table != "superedges":
        rows = backend.frame(fresh.place(table, level)).to_native()
        return nw.from_native(namer.renamed(rows, table, level))
    wide = backend if backend.workspace.engine == "driver" else backend.workspace.spark
    names, edges = wide.frame(namer.names[level]), wide.frame(fresh.place(table, level))
    edges = translated(translated(edges, "src", names), "dst", names)
    return in_order(edges, fresh.manifest.options["directed"])


def _warnings(manifest: Manifest, earlier: Manifest) -> list[str]:
    """Log and return warnings that the ids may not carry on as the user expects."""
    assert manifest.update is not None
    found, (now, before) = [], (best_level(one.levels) for one in (manifest, earlier))
    if manifest.update.changes[0].get("added", 0) == manifest.nodes > 0:
        found.append(
            "No node of the graph is in ids_from, so no community has inherited an id. Check that "
            "it is the right result, and that the ids are spelt as before."
        )
    elif now != before:
        found.append(
            f"The best level was {before} in ids_from, and is now {now}. Each level has its own "
            "ids, so to follow communities between the two results, read the same level of both."
        )
    for warning in found:
        log.warning("%s", warning)
    return found
