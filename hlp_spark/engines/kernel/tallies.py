"""The hash table in which a loop adds up one row's arcs by their labels.

It is two arrays: the label in each slot, and its tally. A slot is free while its tally is 0, so a
loop empties the table by clearing the tallies that it has used. The size follows the row, so a
thread's memory does not depend on the number of nodes.
"""

from typing import Any

import numpy as np

from hlp_spark.compiled.decorators import inlined
from hlp_spark.compiled.xxhash import GOLDEN_RATIO
from hlp_spark.engines.kernel.arrays import Array

FEW_LABELS = 1 << 15
_FEWEST_SLOTS = 2048  # so sparse that a probe nearly always hits, and small enough for L1 cache
_ONE = np.uint64(1)


@inlined
def mask_for(arcs: np.uint64, labels: int) -> np.uint64:
    """Return the table's size less one; or 0 where each of the labels can have its own slot."""
    if labels <= FEW_LABELS:
        return np.uint64(0)
    slots = np.uint64(_FEWEST_SLOTS)
    while slots < arcs + arcs:
        slots += slots
    return slots - _ONE


@inlined
def slots_for(arcs: np.uint64, labels: int) -> np.uint64:
    """Return the length of arrays that serve all rows of up to so many arcs."""
    mask = mask_for(arcs, labels)
    return mask + _ONE if mask else np.uint64(labels)


@inlined
def spread(label: Any) -> np.uint64:
    """Return a quick hash of 32 bits."""
    return np.uint64(label) * GOLDEN_RATIO >> np.uint64(32)


@inlined
def slot_of(held: Array, tallies: Array, label: Any, mask: np.uint64) -> np.uint64:
    """Return the slot that has the label, or else a free one."""
    if mask == 0:
        return np.uint64(label)
    slot = spread(label) & mask
    while min(np.int64(held[slot] ^ label), tallies[slot]) != 0:
        slot = (slot + _ONE) & mask
    return slot
