"""Arrays as Spark rows. Spark pays by the row, so arrays travel as a few binary ones.

A message is a tuple of arrays for a numbered block. It is cut into pieces, which may arrive in any
order, and are small enough for Spark's batches of thousands of rows.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hlp_spark.engines.kernel.arrays import Array, Arrays
from hlp_spark.errors import LostDataError

Message = tuple[int, Arrays]
SCHEMA = "block int, message long, size long, position long, data binary"
PIECE_BYTES = 8 << 10
_NAMES = ["block", "message", "size", "position", "data"]
_BATCH_BYTES = 4 << 20
_WORD = 8


def packed(arrays: Arrays) -> Array:
    """Return bytes: the number of arrays, each one's type and length, and their values."""
    head = [len(arrays), *(part for one in arrays for part in (ord(one.dtype.char), len(one)))]
    parts = [np.array(head, np.int64).view(np.uint8)]
    for one in arrays:
        parts += [np.ascontiguousarray(one).view(np.uint8), np.zeros(-one.nbytes % _WORD, np.uint8)]
    return np.concatenate(parts)


def unpacked(data: Array) -> Arrays:
    """Return views of what was `packed`."""
    position = _WORD * (1 + 2 * int(data[:_WORD].view(np.int64)[0]))
    arrays = []
    for code, length in data[_WORD:position].view(np.int64).reshape(-1, 2).tolist():
        size = length * np.dtype(chr(code)).itemsize
        arrays.append(data[position : position + size].view(chr(code)))
        position += size + -size % _WORD
    return tuple(arrays)


def to_rows(messages: Iterable[Message], sender: int) -> Iterator[pa.RecordBatch]:
    """Yield the messages' pieces. Small messages share a batch, as each batch costs time.

    `sender` must differ among the tasks whose messages can meet.
    """
    held: list[_Run] = []
    held_bytes = 0
    for number, (block, arrays) in enumerate(messages, sender << 32):
        data = packed(arrays)
        for first in range(0, len(data), _BATCH_BYTES):
            held.append(_Run(block, number, len(data), first, data[first : first + _BATCH_BYTES]))
            if (held_bytes := held_bytes + len(held[-1].data)) >= _BATCH_BYTES:
                yield _batch(held)
                held, held_bytes = [], 0
    if held:
        yield _batch(held)


class _Run(NamedTuple):
    """Adjacent bytes of a message, from `position` on. The fields are those of `SCHEMA`."""

    block: int
    message: int
    size: int
    position: int
    data: Array


def _batch(runs: list[_Run]) -> pa.RecordBatch:
    *fields, parts = zip(*runs, strict=True)
    lengths = np.array([len(part) for part in parts])
    pieces = -(-lengths // PIECE_BYTES)
    blocks, numbers, sizes, positions = (np.repeat(values, pieces) for values in fields)
    within = (np.arange(pieces.sum()) - np.repeat(pieces.cumsum() - pieces, pieces)) * PIECE_BYTES
    offsets = np.append(np.repeat(lengths.cumsum() - lengths, pieces) + within, lengths.sum())
    data = parts[0] if len(parts) == 1 else np.concatenate(parts)
    buffers = [None, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(data)]
    columns = map(_arrow, [blocks.astype(np.int32), numbers, sizes, positions + within])
    return pa.record_batch(
        [*columns, pa.Array.from_buffers(pa.binary(), len(within), buffers)], _NAMES
    )


def _arrow(values: Array) -> pa.Array:
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def bytes_from_rows(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, Array]]:
    """Yield each message's block and `packed` bytes, as soon as it has all its pieces."""
    begun: dict[int, tuple[Array, int]] = {}
    for batch in (batch for batch in batches if len(batch)):
        blocks, numbers, sizes, positions = (np.asarray(batch[name]) for name in _NAMES[:-1])
        pieces = batch["data"].cast(pa.binary())  # a setting of Spark makes it large_binary
        offsets = np.frombuffer(pieces.buffers()[1], np.int32, len(batch) + 1, 4 * pieces.offset)
        data = np.frombuffer(pieces.buffers()[2], np.uint8)
        is_break = (np.diff(numbers) != 0) | (np.diff(positions) != np.diff(offsets)[:-1])
        for first, stop in pairwise([0, *(np.flatnonzero(is_break) + 1).tolist(), len(batch)]):
            run, number = data[offsets[first] : offsets[stop]], int(numbers[first])
            whole, filled = begun.pop(number, None) or (np.empty(sizes[first], np.uint8), 0)
            whole[positions[first] : positions[first] + len(run)] = run
            if filled + len(run) == len(whole):
                yield int(blocks[first]), whole
            else:
                begun[number] = whole, filled + len(run)
    if begun:
        raise LostDataError("A block of arcs arrived in part. Its scratch files were changed.")


def from_rows(batches: Iterable[pa.RecordBatch]) -> Iterator[Message]:
    return ((block, unpacked(data)) for block, data in bytes_from_rows(batches))
