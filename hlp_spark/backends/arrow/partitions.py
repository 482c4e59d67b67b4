"""Grouping a long Arrow table part by part, so that each hash table fits the CPU's cache."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlp_spark.system import threads

_ROWS_PER_PART = 1 << 20


def in_parts(rows: pa.Table, key: str, step: Callable[[pa.Table], pa.Table]) -> pa.Table:
    """Apply a step to the rows of each range of an integer key. Any other key makes one part."""
    bits = min((len(rows) // _ROWS_PER_PART).bit_length(), 8)
    if bits == 0 or not pa.types.is_integer(rows[key].type):
        return step(rows)
    low, high = (bound.as_py() for bound in pc.min_max(rows[key]).values())
    shift = np.uint64(max((high - low).bit_length() - bits, 0))

    def cut(batch: pa.RecordBatch) -> list[pa.RecordBatch]:
        offsets = (batch[key].to_numpy().astype(np.int64, copy=False) - low).view(np.uint64)
        parts = (offsets >> shift).astype(np.uint8)
        sizes = np.bincount(parts, minlength=1 << bits)
        batch = batch.take(np.argsort(parts, kind="stable"))
        return list(map(batch.slice, np.cumsum(sizes) - sizes, sizes))

    pieces = zip(*threads.each(cut, rows.to_batches(_ROWS_PER_PART)), strict=True)
    tables = filter(len, map(pa.Table.from_batches, pieces))
    return pa.concat_tables(threads.each(step, tables))
