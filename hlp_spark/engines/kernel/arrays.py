"""Small helpers for the NumPy arrays that the kernel's loops take and return."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hlp_spark.compiled.decorators import compiled_without_refcounts

Array = NDArray[Any]
Arrays = tuple[Array, ...]


def column(values: pa.Array | pa.ChunkedArray | Array, kind: type = np.int64) -> Array:
    """Return a writable array, for Numba compiles a function again for a read-only one."""
    return np.require(np.asarray(values), kind, requirements=["W", "C"])


def absent(kind: type = np.int64) -> Array:
    """Return what stands for an array that is not needed: None would be another type to compile."""
    return np.empty(0, kind)


def narrowed(values: Array) -> Array:
    """Return numbers that are not negative in the smallest type that holds them."""
    highest = int(values.max(initial=0))
    return values.astype(np.min_scalar_type(highest)) if highest < 2**32 else values


def sum_by(groups: Array, values: Array, count: int) -> Array:
    sums = np.zeros(count, np.int64)  # np.bincount would add in floating point
    np.add.at(sums, groups, values)
    return sums


@compiled_without_refcounts
def sum_where(values: Array, mask: Array) -> int:
    total = 0
    for place in range(len(values)):
        total += np.int64(values[place]) * mask[place]
    return total
