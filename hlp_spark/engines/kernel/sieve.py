"""A quick test of many pairs of integers against a few: a Bloom filter with one hash."""

from typing import Any

import numpy as np
import pyarrow as pa

from hlp_spark.engines.kernel.compiled import GOLDEN_RATIO, Array, inlined, lean

_SLOTS_PER_PAIR = 32


class Sieve:
    def __init__(self, pairs: pa.Table) -> None:
        bits = (_SLOTS_PER_PAIR * len(pairs) + 1).bit_length()
        self._shift, self._taken = np.uint64(64 - bits), np.zeros(1 << bits, np.bool_)
        _mark(*_ends(pairs), self._shift, self._taken)

    def passing(self, rows: pa.Table) -> Array:
        """Return the places of the rows whose (src, dst) is one of the pairs, and a few others."""
        places = np.empty(len(rows) + 1, np.int64)
        return places[: _pass(*_ends(rows), self._shift, self._taken, places)]


def _ends(rows: pa.Table) -> tuple[Array, Array]:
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
def _pass(src: Array, dst: Array, shift: np.uint64, taken: Array, places: Array) -> Any:
    count = np.uint64(0)
    for row in range(len(src)):
        places[count] = row
        count += np.uint64(taken[_slot(src[row], dst[row], shift)])
    return np.int64(count)
