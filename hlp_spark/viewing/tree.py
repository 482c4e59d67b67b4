"""The hierarchy as a tree of distinct communities, for indexes that summarise each one once."""

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.columns import as_hex, try_cast, with_hash
from hlp_spark.backends.frames import extended, xor_by
from hlp_spark.backends.rows import Frame
from hlp_spark.storage.result import Result

_HALVES = ["high", "low"]
_COLUMNS = ["key", "parent_key", "level", "community", "size", "is_leaf"]


def tree(result: Result) -> Frame:
    """Return the rows of `Hierarchy.tree`.

    Each community of level 1 lists its ancestors, leaving out any that is as large as the next,
    and so has the same members. It adds its members' hashes to each of them.
    """
    levels, rows = result.manifest.levels, _hashes(result).rename({"community": "at_1"})
    for number, level in enumerate(levels, 1):
        names = {
            "community": f"at_{number}",
            "parent": f"at_{number + 1}",
            "size": f"size_{number}",
        }
        communities = result.table("communities", number).select(*names).rename(names)
        rows = extended(rows, result.backend.lookup(communities, level.communities), f"at_{number}")

    rows = rows.with_columns(parent_key=nw.lit(None, nw.String), parent_size=nw.lit(0, nw.Int64))
    found = []
    for number in range(len(levels), 0, -1):
        community, size = nw.col(f"at_{number}"), nw.col(f"size_{number}")
        is_distinct = size != nw.col("parent_size")
        rows = rows.with_columns(level=nw.lit(number, nw.Int32), community=community, size=size)
        texts = (nw.col(name).cast(nw.String) for name in ("level", "community"))
        rows = rows.with_columns(
            key=nw.concat_str(*texts, separator=":"), is_leaf=size == nw.col("size_1")
        )
        found.append(rows.filter(is_distinct).select(*_COLUMNS, *_HALVES))
        key = nw.when(is_distinct).then("key").otherwise("parent_key")
        rows = rows.with_columns(parent_key=key, parent_size=size)
    rows = as_hex(as_hex(xor_by(nw.concat(found), _COLUMNS, _HALVES), "high"), "low")
    return rows.select(*_COLUMNS, fingerprint=nw.concat_str(_HALVES).str.to_lowercase())


def _hashes(result: Result) -> Frame:
    """Return two independent hashes of the members of each community of level 1.

    Ids are hashed as text, so that a fingerprint outlasts a change of their type.
    """
    rows = result.membership(1)
    rows = rows if result.id_type == pa.binary() else try_cast(rows, "id", pa.string())
    node = ["side", "id"] if "side" in rows.columns else ["id"]
    for half in _HALVES:
        rows = with_hash(rows.with_columns(salt=nw.lit(half)), half, ["salt", *node])
    return xor_by(rows, ["community"], _HALVES)
