"""Copies of the driver's large arrays on the executors, kept up to date with little traffic.

An array is broadcast once, and each executor makes a file of it. After that a job carries only the
values that have changed since the broadcast, until they are so many that a new one is cheaper. A
job so has all that it takes to make the copy, whichever jobs the executor has seen before.
"""

import io
import pickle
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import Broadcast, SparkContext

from hlp_spark.engines.blocks.cache import Cache
from hlp_spark.engines.kernel.arrays import Array, Arrays

SMALL_BYTES = 64 << 10
"""A smaller array is simply sent with each job."""

_BROADCAST_BYTES = 32 << 20  # each passes through the driver's heap
_INLINE_BYTES = 256 << 10
_HEADER_BYTES = 64  # the copy's version, and padding


@dataclass(frozen=True)
class _Recipe:
    """How to get an array as it is at `version`: the broadcast of `base_version`, and a patch."""

    entry: int
    kind: str
    version: int
    base_version: int
    base: list[Broadcast[Array]]

    def local(self, cache: Cache, patch: Arrays) -> Array:
        with cache.locked(self.entry):
            data = cache.read(self.entry, "values")
            if data is None or _version(data)[0] < self.base_version:
                data = self._from_broadcast(cache)
            values = data[_HEADER_BYTES:].view(self.kind)
            if _version(data)[0] > self.version:
                raise RuntimeError("This task belongs to a job that has ended.")
            if _version(data)[0] < self.version:  # if this is cut off, doing it again mends it
                values[patch[0]] = patch[1]
                _version(data)[0] = self.version
            return values

    def _from_broadcast(self, cache: Cache) -> Array:
        with cache.writing(self.entry, "values") as path, path.open("wb") as file:
            file.write(np.int64(self.base_version).tobytes().ljust(_HEADER_BYTES))
            for part in self.base:
                file.write(_taken(part).data)
        data = cache.read(self.entry, "values")
        assert data is not None
        return data


def _version(data: Array) -> Array:
    return data[:8].view(np.int64)


def _taken(broadcast: Broadcast[Any]) -> Any:
    """Return the value without leaving a copy in this worker, unless it has no file of it."""
    value = broadcast.value
    if getattr(broadcast, "_path", None) is not None:
        vars(broadcast).pop("_value", None)
    return value


class _Original:
    """The driver's record of an array. `sent` has the values of a changing one, as last sent."""

    def __init__(self, context: SparkContext, entry: int, array: Array, changing: bool) -> None:
        self._context, self.entry, self.array = context, entry, weakref.ref(array)
        self._version, self._base = 0, list[Broadcast[Array]]()
        self._changed: Array = np.empty(0, np.uint32)
        self._sent = array.copy() if changing else None
        self._broadcast(array)

    def synced(self, array: Array, changing: bool) -> tuple[_Recipe, Arrays]:
        """Note the changes, and broadcast anew if they are many. Return a recipe and a patch."""
        if changing and self._sent is None:  # it may have changed since it was broadcast
            self._sent = array.copy()
            self._broadcast(array)
        elif (
            changing and self._sent is not None and len(new := np.flatnonzero(array != self._sent))
        ):
            self._sent[new] = array[new]
            self._version += 1
            if (len(new) + len(self._changed)) * (4 + array.itemsize) > array.nbytes // 4:
                self._broadcast(array)
            else:
                self._changed = np.concatenate([self._changed, new.astype(np.uint32)])
        copy = _Recipe(self.entry, array.dtype.str, self._version, self._base_version, self._base)
        return copy, (self._changed, array[self._changed])

    def release(self) -> None:
        while self._base:
            self._base.pop().destroy()

    def _broadcast(self, array: Array) -> None:
        self.release()
        step = _BROADCAST_BYTES // array.itemsize
        parts = (array[first : first + step] for first in range(0, len(array), step))
        self._base = [self._context.broadcast(part) for part in parts]
        self._version = self._base_version = self._version + 1
        self._changed = np.empty(0, np.uint32)


@dataclass(frozen=True)
class TaskPayload:
    """A pickled object for a task, such as a function. Its large arrays are replicated."""

    content: bytes | Broadcast[bytes]
    copies: list[_Recipe]

    def opened(self, cache: Cache) -> Any:
        content = self.content if isinstance(self.content, bytes) else _taken(self.content)
        patches = pickle.load(stream := io.BytesIO(content))
        arrays = [
            copy.local(cache, patch) for copy, patch in zip(self.copies, patches, strict=True)
        ]
        return _Unpickler(stream, arrays).load()

    def release(self) -> None:
        if not isinstance(self.content, bytes):
            self.content.destroy()


class _Unpickler(pickle.Unpickler):
    """Puts the executor's copy of each large array where `_Pickler` left its number."""

    def __init__(self, stream: io.BytesIO, arrays: list[Array]) -> None:
        super().__init__(stream)
        self._arrays = arrays

    def persistent_load(self, number: int) -> Array:
        return self._arrays[number]


class _Pickler(pickle.Pickler):
    """Leaves a number in the place of each large array, and lists those arrays in `large`."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, protocol=4)  # the next one would keep arrays read-only
        self.large: list[Array] = []

    def persistent_id(self, value: object) -> int | None:
        if not isinstance(value, np.ndarray) or value.nbytes <= SMALL_BYTES:
            return None
        if all(value is not array for array in self.large):
            self.large.append(value)
        return next(number for number, array in enumerate(self.large) if array is value)

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, pa.Array):
            return NotImplemented
        buffers = [part and np.frombuffer(part, np.uint8) for part in value.buffers()[1:]]
        return _arrow_array, (value.type, len(value), value.offset, buffers)


def _arrow_array(kind: pa.DataType, length: int, offset: int, buffers: list[Any]) -> pa.Array:
    """Ids have no nulls, so no buffer for them."""
    parts = [pa.py_buffer(part if isinstance(part, np.ndarray) else b"") for part in buffers]
    return pa.Array.from_buffers(kind, length, [None, *parts], offset=offset)


class ReplicatedArrays:
    """The driver's list of the arrays that the executors have copies of.

    An array stays replicated for as long as the driver has it. `new_entry` numbers its cache file.
    """

    def __init__(self, context: SparkContext, new_entry: Callable[[], int]) -> None:
        self._context, self._new_entry = context, new_entry
        self._originals: dict[int, _Original] = {}

    @property
    def entries(self) -> set[int]:
        return {original.entry for original in self._originals.values()}

    def payload(self, value: object, changing: Sequence[Array] = ()) -> TaskPayload:
        """Arrays that are not listed as `changing` must be as they were in earlier payloads."""
        for key in [key for key, one in self._originals.items() if one.array() is None]:
            self._originals.pop(key).release()
        (pickler := _Pickler(stream := io.BytesIO())).dump(value)
        copies = []
        for array in pickler.large:
            is_changing = any(array is other for other in changing)
            if id(array) not in self._originals:
                original = _Original(self._context, self._new_entry(), array, is_changing)
                self._originals[id(array)] = original
            copies.append(self._originals[id(array)].synced(array, is_changing))
        content = pickle.dumps([patch for _, patch in copies]) + stream.getvalue()
        is_large = len(content) > _INLINE_BYTES
        return TaskPayload(
            self._context.broadcast(content) if is_large else content, [copy for copy, _ in copies]
        )

    def release(self) -> None:
        while self._originals:
            self._originals.popitem()[1].release()
