"""Yann Collet's XXH64, which is Spark's `xxhash64`.

Keys, tie-breaks and fingerprints all come from this hash, so Spark and the kernel must agree on
every bit. Spark hashes several columns by taking each hash as the seed of the next.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlp_spark.compiled.decorators import compiled, compiled_without_refcounts, inlined

GOLDEN_RATIO = _PRIME_1 = np.uint64(0x9E3779B185EBCA87)
_PRIME_2 = np.uint64(0xC2B2AE3D27D4EB4F)
_PRIME_3 = np.uint64(0x165667B19E3779F9)
_PRIME_4 = np.uint64(0x85EBCA77C2B2AE63)
_PRIME_5 = np.uint64(0x27D4EB2F165667C5)
SPARK_SEED = 42


@inlined
def _rotated(bits: np.uint64, by: int) -> np.uint64:
    return (bits << np.uint64(by)) | (bits >> np.uint64(64 - by))


@inlined
def _round(lane: np.uint64, word: np.uint64) -> np.uint64:
    return _rotated(lane + word * _PRIME_2, 31) * _PRIME_1


@inlined
def _with_word(bits: np.uint64, word: np.uint64) -> np.uint64:
    return _rotated(bits ^ _round(np.uint64(0), word), 27) * _PRIME_1 + _PRIME_4


@inlined
def _avalanche(bits: np.uint64) -> np.int64:
    bits = (bits ^ (bits >> np.uint64(33))) * _PRIME_2
    bits = (bits ^ (bits >> np.uint64(29))) * _PRIME_3
    return np.int64(bits ^ (bits >> np.uint64(32)))


@inlined
def _word(data: Any, first: Any, size: int) -> np.uint64:
    """Read a little-endian number. The compiler makes one load of this loop."""
    word = np.uint64(0)
    for place in range(size):
        word |= np.uint64(data[np.uint64(first) + np.uint64(place)]) << np.uint64(8 * place)
    return word


@compiled
def xxhash64(value: Any, seed: Any) -> np.int64:
    """Return the hash of one long."""
    return _avalanche(_with_word(np.uint64(seed) + _PRIME_5 + np.uint64(8), np.uint64(value)))


@compiled
def hashes(salt: int, keys: NDArray[Any]) -> NDArray[np.int64]:
    """Return hash(salt, key) for each key: see `algorithm.tie_breaks`."""
    start, found = xxhash64(salt, SPARK_SEED), np.empty(len(keys), np.int64)
    for place in range(len(keys)):
        found[place] = xxhash64(keys[place], start)
    return found


@compiled_without_refcounts
def hash_slices(data: Any, starts: Any, stops: Any, seeds: Any) -> None:
    """Replace each seed by the hash of the bytes of `data` from its start to its stop."""
    for row in range(len(seeds)):
        at, stop, seed = np.int64(starts[row]), np.int64(stops[row]), np.uint64(seeds[row])
        size, bits = stop - at, seed + _PRIME_5
        if size >= 32:
            one, two = seed + _PRIME_1 + _PRIME_2, seed + _PRIME_2
            three, four = seed, seed - _PRIME_1
            while at + 32 <= stop:
                one, two = _round(one, _word(data, at, 8)), _round(two, _word(data, at + 8, 8))
                three = _round(three, _word(data, at + 16, 8))
                four, at = _round(four, _word(data, at + 24, 8)), at + 32
            bits = _rotated(one, 1) + _rotated(two, 7) + _rotated(three, 12) + _rotated(four, 18)
            for lane in (one, two, three, four):
                bits = (bits ^ _round(np.uint64(0), lane)) * _PRIME_1 + _PRIME_4
        bits += np.uint64(size)
        while at + 8 <= stop:
            bits, at = _with_word(bits, _word(data, at, 8)), at + 8
        if at + 4 <= stop:
            bits = _rotated(bits ^ _word(data, at, 4) * _PRIME_1, 23) * _PRIME_2 + _PRIME_3
            at += 4
        while at < stop:
            bits, at = _rotated(bits ^ _word(data, at, 1) * _PRIME_5, 11) * _PRIME_1, at + 1
        seeds[row] = _avalanche(bits)
