"""The changed graph's nodes: the earlier ones that stay, and those that the change adds.

In a bipartite graph, the ids here have the tags of their sides.
"""

import narwhals as nw

from hlp_spark.backends.frames import absent
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame, Rows
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.sides import Sides
from hlp_spark.engines.stored import StoredNodes
from hlp_spark.update.change import Change
from hlp_spark.update.ends import ends


def changed(parents: Frame, change: Change, sides: Sides | None, backend: Backend) -> StoredNodes:
    """Return the nodes with their keys. `parents` has the earlier ones, in the column name."""
    added = _tagged(change.table, sides, backend).filter("adding")
    earlier, named = parents.select(id="name"), ends(added).select(id="name")
    if change.listed is not None:
        named = nw.concat([named, _tagged(change.listed, sides, backend)]).unique()
    rows = nw.concat([earlier, absent(named, earlier)])
    if change.leaving is not None:
        rows = absent(rows, _tagged(change.leaving, sides, backend))
    rows, count = backend.counted(rows)
    attempt = ids.first_attempt_without_collision(rows, count)
    return StoredNodes(ids.with_key(rows, "key", "id", attempt), count, attempt)


def removed(parents: Frame, change: Change, sides: Sides | None, backend: Backend) -> Frame:
    """Return the earlier nodes that leave, as the column id."""
    earlier = parents.select(id=nw.col("name"))
    if change.leaving is None:
        return earlier.head(0)
    leaving = _tagged(change.leaving, sides, backend)
    return backend.materialized(earlier.join(leaving, on="id", how="semi"))


def _tagged(rows: Rows, sides: Sides | None, backend: Backend) -> Frame:
    return backend.frame(rows) if sides is None else sides.tagged(backend.frame(rows))
