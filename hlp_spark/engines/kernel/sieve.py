"""A quick test of many pairs of integers against a few: a Bloom filter with one hash."""

from typing import Any

import numpy as np
import pyarrow as pa

from hlp_spark.compiled.decorators import GOLDEN_RATIO, Array, inlined, lean

_SLOTS_PER_PAIR = 32


class Sieve:
    def __init__(self, pairs: pa.Table) -> None:
        bits = (_SLOTS_PER_PAIR * len(pairs) + 1).bit_length()
        self._shift, self._taken = np.uint64(64 - bits), np.zeros(1 << bits, np.bool_)
        _mark(*_ends(pairs), self._shift, self._taken)

    def passing(self, rows: pa.Table) -> Array:
        """Mark the rows whose (src, dst) is one of the pairs, and a few others."""
        marks, first = np.empty(len(rows), np.bool_), 0
        for batch in rows.to_batches():
            _pass(*_ends(batch), self._shift, self._taken, marks[first:])
            first += len(batch)
        return marks


def _ends(rows: pa.Table | pa.RecordBatch) -> tuple[Array, Array]:
    """Read-only arrays, which Arrow can lend without a copy."""
    ends = [rows[end].to_numpy().astype(np.int64, copy=False).view() for end in ("src", "dst")]
    for values in ends:
        values.flags.writeable = False
    return ends[0], ends[1]


@inlined
def _slot(src: Any, dst: Any, shift: np.uint64) -> np.uint64:
    return (np.uint64(src) * GOLDEN_RATIO + np.uint64(dst)) * GOLDEN_RATIO >> shift


@lean
def _mark(src: Array, dst: Array, shift: np.uint64, taken: Array) -> None:
    for row in range(len(src)):
        taken[_slot(src[row], dst[row], shift)] = True


@lean
def _pass(src: Array, dst: Array, shift: np.uint64, taken: Array, marks: Array) -> None:
    for row in range(len(src)):
        marks[row] = taken[_slot(src[row], dst[row], shift)]
