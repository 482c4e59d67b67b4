"""What the executors send one another, and what they build of it: see `tasks.Send` and `Build`.

There are three shuffles: of arcs into blocks, of sums by their places, and of counts by their keys.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from hlp_spark.compiled.xxhash import GOLDEN_RATIO
from hlp_spark.engines.blocks.messages import Message
from hlp_spark.engines.kernel.arrays import Array, Arrays, absent, column, narrowed, sums_by_place
from hlp_spark.engines.kernel.csr import Edges, built, routed
from hlp_spark.engines.kernel.numbering import count_in_range, key_counts, sum_of_counts

_MOST_KEYS_HELD = 1 << 22


def send_arcs(
    edges_of: Callable[[Any], Edges], boundaries: Array, items: Iterator[Any]
) -> Iterator[Message]:
    """Send each block its share of the arcs. `csr.built` makes the block of those."""
    for item in items:
        for number, (packed, *values) in routed(edges_of(item), boundaries):
            yield number, (packed, *(narrowed(some) if len(some) else some for some in values))


def build_block(boundaries: Array, number: int, shares: list[Arrays]) -> Arrays:
    return built(number, boundaries, shares)


def send_sums(
    work: Callable[[Any], Arrays], boundaries: Array, items: Iterator[Any]
) -> Iterator[Message]:
    """Cut what `work` makes of each item, which `sums_by_place` can add up, at the boundaries."""
    for item in items:
        yield from _in_ranges(work(item), boundaries)


def send_counts_in_range(
    least: int, boundaries: Array, tables: Iterator[pa.Table]
) -> Iterator[Message]:
    """Count keys that are close together: the key `least` has the first place of an array."""
    counts = np.zeros(boundaries[-1], np.uint32)
    for table in tables:
        for end in ("src", "dst"):
            count_in_range(column(table[end]), least, counts)
    return _in_ranges((absent(), counts), boundaries)


def _in_ranges(part: Arrays, boundaries: Array) -> Iterator[Message]:
    places, *values = part
    cuts = np.searchsorted(places, boundaries) if len(places) else boundaries
    for number, (first, stop) in enumerate(pairwise(cuts)):
        if first < stop:
            own = narrowed(places[first:stop] - boundaries[number])
            yield number, (own, *(narrowed(some[first:stop]) for some in values))


def build_sums(boundaries: Array, number: int, parts: list[Arrays]) -> Arrays:
    """Return the places of one range that have a sum, and their sums."""
    sums = sums_by_place(parts, int(boundaries[number + 1] - boundaries[number]))
    places = np.flatnonzero(sums[0]) if sums else absent()
    columns = (narrowed(some[places]) if len(some) else some for some in sums)
    return narrowed(places + boundaries[number]), *columns


def send_counts_by_hash(buckets: int, tables: Iterator[pa.Table]) -> Iterator[Message]:
    """Count any keys in src and dst, and send each count to the bucket of its key's hash."""
    chunks = map(key_counts, tables)
    while len((held := sum_of_counts(_up_to_key_limit(chunks)))[0]):
        hashes = held[0].view(np.uint64) * GOLDEN_RATIO >> np.uint64(32)
        bucket_of = narrowed(hashes * np.uint64(buckets) >> np.uint64(32))
        order = np.argsort(bucket_of, kind="stable")
        bounds = np.cumsum(np.bincount(bucket_of, minlength=buckets))[:-1]
        for bucket, places in enumerate(np.split(order, bounds)):
            yield bucket, _delta_encoded(held[0][places], held[1][places])


def build_counts(_: int, parts: list[Arrays]) -> Arrays:
    return _delta_encoded(*sum_of_counts(delta_decoded(*arrays) for arrays in parts))


def _delta_encoded(keys: Array, counts: Array) -> Arrays:
    """Keys in order differ by little, so their gaps take few bytes."""
    return keys[:1], narrowed(np.diff(keys).view(np.uint64)), narrowed(counts)


def delta_decoded(first: Array, gaps: Array, counts: Array) -> Arrays:
    return np.cumsum(np.append(first, gaps.astype(np.int64))), counts.astype(np.int64)


def _up_to_key_limit(chunks: Iterator[Arrays]) -> Iterator[Arrays]:
    held = 0
    for chunk in chunks:
        yield chunk
        if (held := held + len(chunk[0])) > _MOST_KEYS_HELD:
            return
