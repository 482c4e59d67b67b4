"""Steps that are written once, in Narwhals, and run in Spark or on Arrow tables."""

from collections.abc import Sequence
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyspark.sql import Window
from pyspark.sql import functions as F

Frame = Any
"""A Narwhals frame: lazy over a Spark DataFrame, eager over an Arrow table."""


def extended(frame: Frame, other: Frame, key: str) -> Frame:
    """Left-join a frame that has each `key` once, and no null for it."""
    rows, known = frame.to_native(), other.to_native()
    if not isinstance(rows, pa.Table):
        return frame.join(other, on=key, how="left")
    # Several times as fast as Arrow's join, and the rows stay in order.
    if not rows[key].equals(known[key]):
        known = known.take(_places(rows[key], known[key]))
    for name in (name for name in known.column_names if name != key):
        rows = rows.append_column(name, known[name])
    return nw.from_native(rows)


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


def translated(frame: Frame, column: str, pairs: Frame) -> Frame:
    """Replace a column's values by the second column of `pairs`; null where the first lacks one."""
    key, value = pairs.columns
    joined = extended(frame, pairs.rename({key: column, value: "translation"}), column)
    return joined.with_columns(nw.col("translation").alias(column)).select(*frame.columns)


def marked(frame: Frame, keys: Frame, name: str) -> Frame:
    """Add a column that says whether a row has one of the distinct values in a one-column frame."""
    rows, [key] = frame.to_native(), keys.columns
    if isinstance(rows, pa.Table):
        return nw.from_native(rows.append_column(name, _marks(rows[key], keys.to_native()[key])))
    joined = extended(frame, keys.with_columns(nw.lit(True).alias(name)), key)
    return joined.with_columns(~nw.col(name).is_null())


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


def absent(frame: Frame, keys: Frame) -> Frame:
    """Return the rows that `marked` does not mark."""
    return marked(frame, keys, "is_there").filter(~nw.col("is_there")).drop("is_there")


def ordered(frame: Frame, order: Sequence[str]) -> Frame:
    """Sort by some columns; by one whose name follows a minus, downwards."""
    names = [name.removeprefix("-") for name in order]
    return frame.sort(names, descending=[name.startswith("-") for name in order])


def ranked(frame: Frame, groups: Sequence[str], order: Sequence[str]) -> Frame:
    """Add `rank`: each row's place in its group, from 1. `order` is as for `ordered`."""
    if not isinstance(frame.to_native(), pa.Table):
        columns = (F.desc(name[1:]) if name.startswith("-") else F.asc(name) for name in order)
        window = Window.partitionBy(*groups).orderBy(*columns)
        return nw.from_native(frame.to_native().withColumn("rank", F.row_number().over(window)))
    rows = ordered(frame, [*groups, *order]).to_native()
    places, is_first = np.arange(len(rows)), np.zeros(len(rows), np.bool_)
    for values in (rows[name].to_numpy() for name in groups):
        is_first[1:] |= values[1:] != values[:-1]
    ranks = places - np.maximum.accumulate(places * is_first) + 1
    return nw.from_native(rows.append_column("rank", pa.array(ranks)))
