"""Exact group-bys on arrays."""

import numpy as np

from hlp_spark.engines.kernel.kernel import Array


def by_group(groups: Array, values: Array, count: int) -> Array:
    sums = np.zeros(count, np.int64)  # np.bincount would add in floating point
    np.add.at(sums, groups, values)
    return sums


def by_pair(src: Array, dst: Array, *values: Array, directed: bool) -> tuple[Array, ...]:
    """Return the distinct pairs of row numbers, low end first unless `directed`, and their sums."""
    if not directed:
        src, dst = np.minimum(src, dst), np.maximum(src, dst)
    pairs = src.astype(np.int64) << 32 | dst
    # Sorting is several times faster than finding the order, which equal values do not need.
    if any(len(column) and column.min() < column.max() for column in values):
        order = np.argsort(pairs)
        pairs, values = pairs[order], tuple(column[order] for column in values)
    else:
        pairs.sort()
    firsts = np.flatnonzero(np.diff(pairs, prepend=-1))
    pairs = pairs[firsts]
    return pairs >> 32, pairs & 0xFFFFFFFF, *(np.add.reduceat(column, firsts) for column in values)
