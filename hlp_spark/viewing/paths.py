"""Each input node's path through the hierarchy: its community at every level."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import narwhals as nw
import pyarrow as pa

from hlp_spark.algorithm.metrics import best_level
from hlp_spark.analysis.attributes import Attributes
from hlp_spark.analysis.text_ids import with_text_ids
from hlp_spark.backends.frames import extended
from hlp_spark.backends.rows import Frame, Rows
from hlp_spark.errors import counted, shown
from hlp_spark.logs import log
from hlp_spark.storage.result import Result


def paths(result: Result, members: Frame | None = None) -> Frame:
    """Return (id, level_1, level_2, ...) for rows of level 1's membership; by default, for all."""
    rows = result.table("membership", 1) if members is None else members
    rows = rows.rename({"community": "level_1"})
    for level in range(1, len(result.manifest.levels)):
        rows = result.with_parents(rows, f"level_{level}", level, f"level_{level + 1}")
    return rows.select(column_names(result))


def column_names(result: Result) -> list[str]:
    sides = ["side"] if result.manifest.options.get("bipartite") else []
    return ["id", *sides, *(f"level_{level.level}" for level in result.manifest.levels)]


def exported(result: Result, level: int | None, nodes: Attributes | None) -> Iterator[pa.Table]:
    """Yield the table of an export in parts: the paths or one `level`, and any `nodes`' columns.

    Without those, only the communities' parents are held meanwhile.
    """
    members = None
    if nodes is None:
        result = replace(result, backend=result.workspace.arrow)
        members = result.merged(result.backend.scan(result.place("membership", 1)))
    rows = paths(result, members)
    if level is None:
        rows = with_label(result, rows)
    else:
        sides = ["side"] if "side" in rows.columns else []
        rows = rows.with_columns(community=nw.col(f"level_{level}"))
        rows = result.labelled(rows.select("id", "community", *sides), level)
    return (
        _parts(result, result.split(rows)) if nodes is None else _with_columns(result, rows, nodes)
    )


def with_label(result: Result, rows: Frame) -> Frame:
    """If the result has pins, add to paths the label of each node's community at the best level."""
    best = best_level(result.manifest.levels)
    labelled = result.labelled(rows.with_columns(community=nw.col(f"level_{best}")), best)
    return labelled.drop("community")


def _with_columns(result: Result, rows: Frame, nodes: Attributes) -> Iterator[pa.Table]:
    """Add a node table's other columns, and warn of the nodes that it lacks."""
    own = list(result.split(rows).columns)
    names = _free_names(nodes, own)
    # The table is matched by ids as text, so the ids of the export wait under other names.
    waiting = {f"own_{name}": name for name in ("id", "side") if name in rows.columns}
    keyed = with_text_ids(result, rows.with_columns(**waiting))
    keyed = extended(keyed, nodes.rows.with_columns(is_listed=nw.lit(True)), "id")
    keyed = keyed.with_columns(**{name: other for other, name in waiting.items()})
    rows = keyed.select(*rows.columns, *nodes.names, "is_listed")
    unlisted = 0
    for part in _parts(result, result.backend.materialize(rows)):
        unlisted += part["is_listed"].null_count
        part = result.split(nw.from_native(part.drop_columns("is_listed"))).to_native()
        yield part.rename_columns([*own, *names])
    if unlisted:
        log.warning("%s has no row for %s.", nodes.source, counted(unlisted, "node"))


def _free_names(nodes: Attributes, own: list[str]) -> list[str]:
    """Return the names of a node table's columns. One that the export needs gets a prefix."""
    names = list(nodes.names.values())
    for place, name in enumerate(names):
        if name.casefold() in map(str.casefold, own):
            taken = {one.casefold() for one in (*own, *names)}
            while names[place].casefold() in taken:
                names[place] = f"node_{names[place]}"
            renamed = shown(name), nodes.source, shown(names[place])
            log.info("The column %s of %s is named %s here", *renamed)
    return names


def _parts(result: Result, rows: Rows) -> Iterator[pa.Table]:
    """The first part has no rows, so there is always a schema."""
    batches = result.workspace.arrow.scan(rows)
    return chain([batches.empty], batches.tables())
