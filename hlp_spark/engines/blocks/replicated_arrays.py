"""Copies of the driver's large arrays on the executors, kept current by a log of changes.

An array's log starts with a snapshot, which is version 0. Each later change has the places
that were set before one job, and their new values. An executor keeps its copy as a file, with the
version that it has reached, and reads only the changes after that. Each reaches an executor once,
however many tasks it runs, and one that joins late can catch up from the snapshot.
"""

import io
import pickle
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from hlp_spark.engines.blocks import blobs, messages
from hlp_spark.engines.blocks.blobs import Blob
from hlp_spark.engines.blocks.cache import Cache
from hlp_spark.engines.kernel.arrays import Array, Journal

SMALL_BYTES = 4 << 10
"""A smaller array is simply sent with each job."""

Versions = Mapping[int, int]
"""The version of some arrays, by the number of their entry in the cache."""

_LONGEST_LOG = 256
"""A longer log starts anew from a snapshot, as a job for a new executor carries all of it."""

_HEADER_BYTES = 64  # the copy's version, and padding


class OutOfStepError(Exception):
    """An executor's copy is too old for the changes that a job lists, or newer than that job."""


@dataclass(frozen=True)
class _Log:
    """An array's snapshot and its latest changes, of which the last makes `version`."""

    entry: int
    length: int
    is_mask: bool
    snapshot: tuple[Blob, ...]
    changes: tuple[Blob, ...] = ()
    version: int = 0

    def after(self, version: int) -> "_Log":
        """Return this log without the changes that a copy of `version` has already."""
        return replace(self, changes=self.changes[version:])

    def replayed(self, cache: Cache) -> Array:
        """Bring this executor's copy up to date, and return its bytes."""
        with cache.locked(self.entry):
            if (data := cache.read(self.entry, "values")) is None:
                data = self._from_snapshot(cache)
            version, values = data[:8].view(np.int64), data[_HEADER_BYTES:]
            if not 0 <= (behind := self.version - int(version[0])) <= len(self.changes):
                raise OutOfStepError
            for change in self.changes[len(self.changes) - behind :]:
                places, new = messages.unpacked(change.read())
                values.view(new.dtype)[places] = new  # if this is cut off, doing it again mends it
                version += 1
            return values

    def _from_snapshot(self, cache: Cache) -> Array:
        with cache.writing(self.entry, "values") as path, path.open("wb") as file:
            file.write(bytes(_HEADER_BYTES))
            parts = (part.read() for part in self.snapshot)
            for part in [_unpacked_mask(parts, self.length)] if self.is_mask else parts:
                file.write(part.data)
        data = cache.read(self.entry, "values")
        assert data is not None
        return data


def _packed_mask(mask: Array) -> Array:
    """A mask of few nodes takes a few bytes for each of those, and next to none for the rest."""
    return np.frombuffer(pa.compress(np.packbits(mask), "zstd"), np.uint8)


def _unpacked_mask(parts: Iterator[Array], length: int) -> Array:
    bits = pa.decompress(np.concatenate(list(parts)), (length + 7) // 8, "zstd")
    return np.unpackbits(np.frombuffer(bits, np.uint8), count=length)


@dataclass(frozen=True)
class TaskPayload:
    """A pickled object for a task, such as a function, and the logs of its large arrays."""

    content: Blob
    logs: list[_Log]

    @property
    def versions(self) -> Versions:
        return {log.entry: log.version for log in self.logs}

    def after(self, versions: Versions) -> "TaskPayload":
        """Return a smaller payload, for executors whose copies have reached these `versions`."""
        return replace(self, logs=[log.after(versions.get(log.entry, 0)) for log in self.logs])

    def opened(self, cache: Cache) -> Any:
        """Return the object, on an executor; or raise OutOfStepError."""
        copies = [log.replayed(cache) for log in self.logs]
        return _Unpickler(io.BytesIO(self.content.read().data), copies).load()


class _Unpickler(pickle.Unpickler):
    """Puts the executor's copy of each large array where `_Pickler` left its number and type."""

    def __init__(self, stream: io.BytesIO, copies: list[Array]) -> None:
        super().__init__(stream)
        self._copies = copies

    def persistent_load(self, reference: tuple[int, str]) -> Array:
        return self._copies[reference[0]].view(reference[1])


class _Pickler(pickle.Pickler):
    """Leaves a number in the place of each large array, and lists those arrays in `large`."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, protocol=4)  # the next one would keep arrays read-only
        self.large: dict[object, Array] = {}

    def persistent_id(self, value: object) -> tuple[int, str] | None:
        if not isinstance(value, np.ndarray) or value.nbytes <= SMALL_BYTES:
            return None
        self.large.setdefault(key := _key(value), value)
        return list(self.large).index(key), value.dtype.str

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, pa.Array):
            return NotImplemented
        buffers = [part and np.frombuffer(part, np.uint8) for part in value.buffers()[1:]]
        return _arrow_array, (value.type, len(value), value.offset, buffers)


def _key(array: Array) -> object:
    """Two views of the same bytes are replicated once. Integer ids are a view of the keys."""
    return (array.ctypes.data, array.nbytes) if array.flags.c_contiguous else id(array)


def _arrow_array(kind: pa.DataType, length: int, offset: int, buffers: list[Any]) -> pa.Array:
    """Ids have no nulls, so no buffer for them."""
    parts = [pa.py_buffer(part if isinstance(part, np.ndarray) else b"") for part in buffers]
    return pa.Array.from_buffers(kind, length, [None, *parts], offset=offset)


class ReplicatedArrays:
    """The driver's logs. An array stays replicated for as long as the driver has it.

    `new_entry` gives a number for a file in the executors' caches.
    """

    def __init__(self, publish: Callable[[Array], Blob], new_entry: Callable[[], int]) -> None:
        self._publish, self._new_entry = publish, new_entry
        self._logs: dict[object, _Log] = {}
        self._originals: dict[object, weakref.ref[Array]] = {}

    @property
    def entries(self) -> set[int]:
        return {log.entry for log in self._logs.values()}

    def payload(self, value: object, changing: Sequence[Journal] = ()) -> TaskPayload:
        """An array whose journal is not among `changing` must be as it was in earlier payloads."""
        for key in [key for key, original in self._originals.items() if original() is None]:
            self._forget(key)
        (pickler := _Pickler(stream := io.BytesIO())).dump(value)
        journals = {_key(journal.values): journal for journal in changing}
        for key, array in pickler.large.items():
            if key in journals:
                self._log_changes(key, array, journals[key].taken())
            if key not in self._logs:
                self._originals[key], self._logs[key] = weakref.ref(array), self._new_log(array)
        content = self._publish(np.frombuffer(stream.getvalue(), np.uint8))
        return TaskPayload(content, [self._logs[key] for key in pickler.large])

    def release(self) -> None:
        for key in list(self._logs):
            self._forget(key)

    def _log_changes(self, key: object, array: Array, places: Array | None) -> None:
        """Add to the log; or end the log, if the changes are unknown or larger than a snapshot."""
        if (log := self._logs.get(key)) is None or (places is not None and not len(places)):
            return
        snapshot_bytes = array.nbytes // 8 if log.is_mask else array.nbytes
        if (
            places is None
            or len(places) * (4 + array.itemsize) > snapshot_bytes
            or log.version >= _LONGEST_LOG
        ):
            self._forget(key)
            return
        step = blobs.MOST_BYTES // (4 + array.itemsize)
        parts = (places[first : first + step] for first in range(0, len(places), step))
        new = tuple(self._publish(messages.packed((some, array[some]))) for some in parts)
        self._logs[key] = replace(log, changes=log.changes + new, version=log.version + len(new))

    def _new_log(self, array: Array) -> _Log:
        is_mask = array.dtype == np.bool_
        data = _packed_mask(array) if is_mask else np.ascontiguousarray(array).view(np.uint8)
        starts = range(0, len(data), blobs.MOST_BYTES)
        parts = tuple(self._publish(data[first : first + blobs.MOST_BYTES]) for first in starts)
        return _Log(self._new_entry(), len(array), is_mask, parts)

    def _forget(self, key: object) -> None:
        log, _ = self._logs.pop(key), self._originals.pop(key)
        for blob in log.snapshot + log.changes:
            blob.release()
