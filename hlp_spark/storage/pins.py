"""Writing which nodes are pinned, and which community has which of their labels."""

from dataclasses import replace

import narwhals as nw

from hlp_spark.backends.rows import Frame, Rows, StoredRows
from hlp_spark.storage.manifest import Pins
from hlp_spark.storage.result import Result, table_folder


def with_pins(result: Result, pins: Rows) -> Result:
    """Add the tables of pins to a compact result. `pins` has (id, label).

    A pin whose node the graph lacks is kept for the update that adds the node.
    """
    backend, members = result.backend, result.membership(1)
    rows = backend.frame(pins).select("id", "label").drop_nulls("id")
    absent = rows.join(members, on="id", how="anti")
    waiting = backend.write_unless_empty(absent, table_folder(result.folder, "waiting_pins"))
    held = backend.materialized(rows.join(members, on="id", how="inner"))
    nodes = backend.write(held.drop("community"), table_folder(result.folder, "pinned"))
    rows = held.select("community", "label").unique()
    for level in range(1, len(result.manifest.levels) + 1):
        if level > 1:
            rows = result.with_parents(rows, "community", level - 1, "community")
        count = backend.write(rows, folder := table_folder(result.folder, "labels", level))
        rows = backend.frame(StoredRows(folder, count))
    manifest = replace(result.manifest, pins=Pins(nodes, count), waiting_pins=waiting)
    return replace(result, manifest=manifest)


def all_pins(result: Result) -> Frame:
    """Return (id, label) for the pins of a result that has some, those that wait included."""
    names = ["pinned", "waiting_pins"] if result.manifest.waiting_pins else ["pinned"]
    return nw.concat([result.table(name) for name in names])
