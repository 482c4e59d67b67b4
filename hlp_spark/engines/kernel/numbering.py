"""From keys to node numbers. A node's number is the place of its key among all keys, in order."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from hlp_spark.backends.units import array_in_units
from hlp_spark.compiled.decorators import compiled, compiled_without_refcounts, prefetch
from hlp_spark.engines.kernel import MOST_NODES
from hlp_spark.engines.kernel.arrays import Array, Arrays, absent, column
from hlp_spark.engines.kernel.csr import Edges
from hlp_spark.engines.kernel.sorting import sort
from hlp_spark.engines.kernel.tallies import spread
from hlp_spark.errors import InputError
from hlp_spark.system import threads

_AHEAD = 16


@dataclass(frozen=True)
class Numbering:
    """Finds the number of a key, by a binary search among all `keys`.

    `starts` has the first number in each of many equal ranges of keys, to narrow a search.
    """

    keys: Array
    starts: Array
    shift: int

    @classmethod
    def of(cls, keys: Array) -> "Numbering":
        """`keys` are distinct and in order."""
        if len(keys) > MOST_NODES:
            raise InputError(
                f"The graph has {len(keys):,} nodes, and the driver and blocks engines take at "
                f"most {MOST_NODES:,}. Set engine to auto or joins."
            )
        if _has_no_gap(keys):
            return cls(keys, absent(np.uint32), 0)
        width = int(keys[-1]) - int(keys[0]) if len(keys) else 0
        shift = (width // (2 * len(keys) + 1)).bit_length()
        return cls(keys, _starts(keys, np.uint64(shift), (width >> shift) + 2), shift)

    def numbers(self, keys: pa.Array | pa.ChunkedArray | Array) -> Array:
        """Return the numbers of keys that are all known."""
        found = np.empty(len(keys), np.uint32)
        if _has_no_gap(self.keys):
            np.subtract(np.asarray(keys), self.keys[0], out=found, dtype=np.int64, casting="unsafe")
        else:
            _look_up(self.keys, self.starts, np.uint64(self.shift), column(keys), found)
        return found

    def known(self, keys: pa.ChunkedArray) -> Array | None:
        """Return the numbers of keys, or None unless all are known."""
        wanted, own = keys.to_numpy(), self.keys
        if len(wanted) and not (len(own) and own[0] <= wanted.min() and wanted.max() <= own[-1]):
            return None
        if _has_no_gap(own):
            return self.numbers(wanted)
        found = self.numbers(wanted := column(wanted))
        return found if _are_at(own, found, wanted) else None

    def edges(self, rows: pa.Table | pa.RecordBatch, scale: float | None = None) -> Edges:
        """Number the ends of rows, which are keys. They may have the columns weight and edges.

        The weights are in units already, unless their `scale` is given.
        """
        weights = counts = absent()
        if "weight" in rows.schema.names:
            given = np.asarray(rows["weight"])
            weights = column(given) if scale is None else array_in_units(given, scale)
        if "edges" in rows.schema.names:
            counts = column(rows["edges"])
        return Edges(self.numbers(rows["src"]), self.numbers(rows["dst"]), weights, counts)


def _has_no_gap(keys: Array) -> bool:
    """Whether a key's number is simply its distance from the first."""
    return len(keys) > 0 and int(keys[-1]) - int(keys[0]) < len(keys)


def dense(labels: pa.Array | pa.ChunkedArray) -> tuple[Array, Array]:
    """Return a number for each label, and the label of each number. Some may go unused."""
    values = column(labels)
    if len(values) and values.min() >= 0 and (highest := values.max()) < len(values):
        return values.astype(np.uint32), np.arange(highest + 1)
    distinct, _ = _runs(*sort(values.copy()))
    return Numbering.of(distinct).numbers(values), distinct


def in_order_of_use(labels: pa.ChunkedArray) -> tuple[Array, Array]:
    """Return a number for each label, counting from the first row, and the label of each number."""
    values = labels.to_numpy().view()
    values.flags.writeable = False  # Numba would compile the loop again for a writable array
    return _numbered(values, np.zeros(1 << (len(values) * 3 // 2 + 1).bit_length(), np.uint32))


@compiled
def _numbered(values: Array, table: Array) -> tuple[Array, Array]:
    """A slot of the hash table has its label's number plus one."""
    numbers, distinct = np.empty(len(values), np.uint32), np.empty(len(values), np.int64)
    mask, count = np.uint64(len(table) - 1), 0
    for row, value in enumerate(values):
        prefetch(table, spread(values[min(row + _AHEAD, len(values) - 1)]) & mask)
        slot = spread(value) & mask
        while table[slot] and distinct[table[slot] - 1] != value:
            slot = (slot + np.uint64(1)) & mask
        if table[slot] == 0:
            distinct[count] = value
            table[slot] = count = count + 1
        numbers[row] = table[slot] - 1
    return numbers, distinct[:count].copy()


def key_counts(rows: pa.Table | pa.RecordBatch) -> Arrays:
    """Return the distinct keys of the columns src and dst in order, and how often each occurs."""
    return _runs(*sort(np.concatenate([rows["src"], rows["dst"]], dtype=np.int64)))


def sum_of_counts(parts: Iterable[Arrays]) -> Arrays:
    """Add up results of `key_counts`. Parts of like size are merged first, as in a merge
    sort."""
    stack: list[Arrays] = [(absent(), absent())]
    for part in parts:
        while stack and len(stack[-1][0]) <= 2 * len(part[0]):
            part = _merge(*stack.pop(), *part)
        stack.append(part)
    while len(stack) > 1:
        stack.append(_merge(*stack.pop(), *stack.pop()))
    return stack[0]


def merged_counts(parts: list[Arrays]) -> Arrays:
    """Return the `sum_of_counts` of parts whose keys are spread alike, with a range of keys for
    each thread."""
    sample = max((keys for keys, _ in parts), key=len)
    cuts = sample[
        len(sample) * np.arange(1, threads.count() if len(sample) else 0) // threads.count()
    ]
    bounds = [[0, *np.searchsorted(keys, cuts), len(keys)] for keys, _ in parts]

    def of_range(number: int) -> Arrays:
        ranges = (slice(*own[number : number + 2]) for own in bounds)
        return sum_of_counts(
            (keys[at], counts[at]) for (keys, counts), at in zip(parts, ranges, strict=True)
        )

    return tuple(
        map(np.concatenate, zip(*threads.every(of_range, list(range(len(cuts) + 1))), strict=True))
    )


@compiled_without_refcounts
def count_in_range(keys: Array, least: int, counts: Array) -> None:
    """Count keys, from `least` on, in an array. A count that is full stays so."""
    for place in range(len(keys)):
        prefetch(counts, keys[min(place + _AHEAD, len(keys) - 1)] - least)
        at = np.uint64(keys[place] - least)
        counts[at] += counts[at] != 0xFFFFFFFF


@compiled
def _runs(keys: Array) -> Arrays:
    distinct, ends, last = np.empty_like(keys), np.empty_like(keys), 0
    for place in range(len(keys)):
        last += keys[place] != keys[max(place - 1, 0)]
        distinct[last], ends[last] = keys[place], place + 1
    size = min(last + 1, len(keys))
    for place in range(size - 1, 0, -1):
        ends[place] -= ends[place - 1]
    return distinct[:size].copy(), ends[:size].copy()


@compiled
def _merge(keys: Array, counts: Array, other_keys: Array, other_counts: Array) -> Arrays:
    most = len(keys) + len(other_keys)
    found, sums = np.empty(most, np.int64), np.empty(most, np.int64)
    one = other = size = np.uint64(0)
    while one < np.uint64(len(keys)) and other < np.uint64(len(other_keys)):
        found[size] = key = min(keys[one], other_keys[other])
        takes_one, takes_other = keys[one] == key, other_keys[other] == key
        sums[size] = counts[one] * takes_one + other_counts[other] * takes_other
        one, other = one + np.uint64(takes_one), other + np.uint64(takes_other)
        size += np.uint64(1)
    for rest, rest_counts, first in ((keys, counts, one), (other_keys, other_counts, other)):
        for place in range(first, np.uint64(len(rest))):
            found[size], sums[size] = rest[place], rest_counts[place]
            size += np.uint64(1)
    return found[:size], sums[:size]


@compiled
def _are_at(keys: Array, places: Array, wanted: Array) -> bool:
    misses = 0
    for number, place in enumerate(places):
        misses += keys[place] != wanted[number]
    return misses == 0


@compiled
def _range_of(key: Any, first: Any, shift: np.uint64) -> np.uint64:
    return (np.uint64(key) - np.uint64(first)) >> shift


@compiled
def _starts(keys: Array, shift: np.uint64, count: int) -> Array:
    starts = np.zeros(count, np.uint32)
    for key in keys:
        starts[_range_of(key, keys[0], shift) + np.uint64(1)] += 1
    for place in range(1, count):
        starts[place] += starts[place - 1]
    return starts


@compiled
def _look_up(keys: Array, starts: Array, shift: np.uint64, wanted: Array, found: Array) -> None:
    one = np.uint64(1)
    for place in range(len(wanted)):
        prefetch(starts, _range_of(wanted[min(place + _AHEAD, len(wanted) - 1)], keys[0], shift))
        near = _range_of(wanted[place], keys[0], shift)
        low, high = np.uint64(starts[near]), np.uint64(starts[near + one])
        while high > low + one:
            middle = (low + high) >> one
            low, high = (middle, high) if keys[middle] <= wanted[place] else (low, middle)
        found[place] = low
