"""Looking up keys in Arrow tables, several times as fast as a join, and with the rows kept in
order.

Integers that lie close together, such as the numbers of nodes, are looked up in an array. Only
other keys are hashed.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def extended(rows: pa.Table, known: pa.Table, key: str) -> pa.Table:
    if not rows[key].equals(known[key]):
        known = known.take(_places(rows[key], known[key]))
    for name in (name for name in known.column_names if name != key):
        rows = rows.append_column(name, known[name])
    return rows


def marked(rows: pa.Table, keys: pa.Table, name: str) -> pa.Table:
    [key] = keys.column_names
    return rows.append_column(name, _marks(rows[key], keys[key]))


def _places(wanted: pa.ChunkedArray, keys: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Return where each wanted value is among the keys, or null. Hashing many keys is slow."""
    if pa.types.is_integer(keys.type) and len(keys) and not wanted.null_count:
        low, high = (bound.as_py() for bound in pc.min_max(keys).values())
        if high - low < 4 * max(len(keys), len(wanted)):
            # The last place is for all values out of range.
            places = np.full(high - low + 2, -1, np.int32)
            places[keys.to_numpy().astype(np.int64, copy=False) - low] = np.arange(
                len(keys), dtype=np.int32
            )
            found = places[_steps(wanted, low, len(places))]
            return pa.array(found, mask=found < 0 if found.min(initial=0) < 0 else None)
    if 4 * len(wanted) < len(keys):
        near = pc.indices_nonzero(pc.is_in(keys, wanted.combine_chunks()).combine_chunks())
        return near.take(pc.index_in(wanted, keys.take(near).combine_chunks()))
    return pc.index_in(wanted, keys.combine_chunks())


def _marks(values: pa.ChunkedArray, keys: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Return which values are among the keys. NumPy looks integers up without hashing them."""
    if len(keys) == 0:
        return pa.array(np.zeros(len(values), np.bool_))
    if pa.types.is_integer(keys.type) and not values.null_count and not keys.null_count:
        low, high = (bound.as_py() for bound in pc.min_max(keys).values())
        if high - low < 8 * len(values):
            marks = np.zeros(high - low + 2, np.bool_)
            marks[keys.to_numpy().astype(np.int64, copy=False) - low] = True
            return pa.array(marks[_steps(values, low, len(marks))])
    return pc.is_valid(_places(values, keys))


def _steps(values: pa.ChunkedArray, low: int, count: int) -> NDArray[np.int64]:
    """Return how far integers are above `low`; or the last of `count` places, if not among them."""
    steps = (values.to_numpy().astype(np.int64, copy=False) - low).view(np.uint64)
    places: NDArray[np.int64] = np.minimum(steps, np.uint64(count - 1), out=steps).view(np.int64)
    return places
