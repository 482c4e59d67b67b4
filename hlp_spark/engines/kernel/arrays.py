"""Small helpers for the NumPy arrays that the kernel's loops take and return."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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
    _add_by(sums, groups, column(values))
    return sums


@compiled_without_refcounts
def _add_by(sums: Array, groups: Array, values: Array) -> None:
    for at in range(len(values)):
        sums[groups[at]] += values[at]


@compiled_without_refcounts
def sum_where(values: Array, mask: Array) -> int:
    total = 0
    for place in range(len(values)):
        total += np.int64(values[place]) * mask[place]
    return total


def sums_by_place(parts: Iterable[Arrays], size: int) -> Arrays:
    """Add up parts, and return an array of `size` sums for each of their columns.

    A part has some places in order, or none to stand for all, and then columns with a value for
    each place. A column that is absent from every part stays so.
    """
    sums: list[Array] = []
    for places, *columns in parts:
        sums = sums or [absent() for _ in columns]
        for number, values in enumerate(columns):
            if len(values):
                sums[number] = sums[number] if len(sums[number]) else np.zeros(size, np.int64)
                _add(sums[number], column(places), column(values))
    return tuple(sums)


@compiled_without_refcounts
def _add(sums: Array, places: Array, values: Array) -> None:
    for at in range(len(values)):
        sums[places[at] if len(places) else at] += values[at]


class Journal:
    """An array that changes between jobs, and the places at which it has since the last one.

    Nothing is recorded until the changes are first `taken`, so work on the driver pays nothing.
    """

    def __init__(self, values: Array) -> None:
        self.values = values
        self._places: list[Array] | None = None
        self._count = 0

    @property
    def is_followed(self) -> bool:
        return self._places is not None

    def note(self, places: Array) -> None:
        """Record that the values at these places have changed."""
        if self._places is not None:
            self._places.append(places.astype(np.uint32))
            self._count += len(places)
            if self._count > len(self.values):  # the whole array is less to send
                self._places = None

    @contextmanager
    def compared(self) -> Iterator[None]:
        """Record whatever the block changes, for work that passes over all values anyway."""
        before = self.values.copy() if self.is_followed else None
        yield
        if before is not None:
            self.note(np.flatnonzero(before != self.values))

    def taken(self) -> Array | None:
        """Return the places that changed since the last call; or None if any may have."""
        places, self._places, self._count = self._places, [], 0
        return None if places is None else np.concatenate([absent(np.uint32), *places])
