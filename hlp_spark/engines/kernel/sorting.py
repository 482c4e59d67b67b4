"""A radix sort, which can carry values along. Before NumPy 2, its own is many times slower."""

import numpy as np

from hlp_spark.compiled.decorators import compiled_without_refcounts
from hlp_spark.engines.kernel.arrays import Array, Arrays, absent

_DIGIT_BITS = 11
_HAS_FAST_SORT = not np.__version__.startswith("1.")  # it beats four passes of this one
_SIGN = np.uint64(1 << 63)


def sort(keys: Array, *values: Array) -> Arrays:
    """Return 64-bit keys in order, and their values in that order. It overwrites what it is given.

    There are at most two arrays of values, of longs; an absent one stays so.
    """
    flip = _SIGN if keys.dtype == np.int64 else np.uint64(0)
    given: Arrays = (keys.view(np.uint64), *values, *[absent()] * (2 - len(values)))
    varying = int(_varying_bits(given[0]))
    if _HAS_FAST_SORT and varying.bit_count() > 3 * _DIGIT_BITS and not any(map(len, values)):
        keys.sort()
        return keys, *values
    spare = tuple(map(np.empty_like, given))
    while varying:
        shift = (varying & -varying).bit_length() - 1
        starts = np.zeros(1 << _DIGIT_BITS, np.uint64)
        _distribute(given, spare, starts, np.uint64(shift), flip)
        given, spare = spare, given
        varying &= -1 << (shift + _DIGIT_BITS)
    return given[0].view(keys.dtype), *given[1 : 1 + len(values)]


@compiled_without_refcounts
def _varying_bits(keys: Array) -> np.uint64:
    found = np.uint64(0)
    for place in range(len(keys)):
        found |= keys[place] ^ keys[0]
    return found


@compiled_without_refcounts
def _distribute(
    given: Arrays, spare: Arrays, starts: Array, shift: np.uint64, flip: np.uint64
) -> None:
    """Order by one digit, keeping the order of equals."""
    (keys, first, second), (new_keys, new_first, new_second) = given, spare
    mask, one, total = np.uint64((1 << _DIGIT_BITS) - 1), np.uint64(1), np.uint64(0)
    for place in range(len(keys)):
        starts[(keys[place] ^ flip) >> shift & mask] += one
    for digit in range(len(starts)):
        starts[digit], total = total, total + starts[digit]
    for place in range(len(keys)):
        digit = (keys[place] ^ flip) >> shift & mask
        target = starts[digit]
        starts[digit] = target + one
        new_keys[target] = keys[place]
        if len(first):
            new_first[target] = first[place]
        if len(second):
            new_second[target] = second[place]
