"""What the compiled loops share. They release the GIL, so plain threads run them in parallel.

Indexes are unsigned, which spares Numba's check for a negative one at every access.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
import pyarrow as pa
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from hlp_spark.compiled.caching import cached

Array = NDArray[Any]
Arrays = tuple[Array, ...]

_Function = TypeVar("_Function", bound=Callable[..., Any])

GOLDEN_RATIO = _PRIME_1 = np.uint64(0x9E3779B185EBCA87)
_PRIME_2 = np.uint64(0xC2B2AE3D27D4EB4F)
_PRIME_3 = np.uint64(0x165667B19E3779F9)
_PRIME_4 = np.uint64(0x85EBCA77C2B2AE63)
_PRIME_5 = np.uint64(0x27D4EB2F165667C5)
SPARK_SEED = 42


def compiled(function: _Function, **options: bool) -> _Function:
    jit = partial(numba.njit, nogil=True, error_model="numpy", **options)
    return cast(_Function, cached(jit, function))


def lean(function: _Function) -> _Function:
    """Compile a loop that makes no array. It then counts no references to those that it is given,
    which threads would contend for at every call of a helper."""
    return compiled(function, _nrt=False)


def inlined(function: _Function) -> _Function:
    """Compile a helper of such loops."""
    return cast(_Function, numba.njit(error_model="numpy", _nrt=False, forceinline=True)(function))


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


@lean
def sum_where(values: Array, mask: Array) -> int:
    total = 0
    for place in range(len(values)):
        total += np.int64(values[place]) * mask[place]
    return total


@inlined
def _rotated(bits: np.uint64, by: int) -> np.uint64:
    return (bits << np.uint64(by)) | (bits >> np.uint64(64 - by))


@compiled
def xxhash64(value: Any, seed: Any) -> np.int64:
    """XXH64 of one long. Spark hashes several columns by seeding each with the hash before."""
    bits = np.uint64(seed) + _PRIME_5 + np.uint64(8)
    bits ^= _rotated(np.uint64(value) * _PRIME_2, 31) * _PRIME_1
    bits = _rotated(bits, 27) * _PRIME_1 + _PRIME_4
    bits = (bits ^ (bits >> np.uint64(33))) * _PRIME_2
    bits = (bits ^ (bits >> np.uint64(29))) * _PRIME_3
    return np.int64(bits ^ (bits >> np.uint64(32)))


@compiled
def hashes(salt: int, keys: Array) -> Array:
    """Return hash(salt, key) for each key: see `algorithm.tie_breaks`."""
    start, found = xxhash64(salt, SPARK_SEED), np.empty(len(keys), np.int64)
    for place in range(len(keys)):
        found[place] = xxhash64(keys[place], start)
    return found


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, numba.types.intp)
        byte, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        address = builder.bitcast(builder.gep(data, [offset]), byte)
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # read; keep close; data
        return context.get_dummy_value()

    return numba.types.void(array, index), generate


prefetch: Callable[[Array, Any], None] = intrinsic(_prefetch)
"""Start loading `array[index]` into the processor's cache. An index out of range is harmless."""
