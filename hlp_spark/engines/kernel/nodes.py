"""A graph's nodes, as arrays in the order of their numbers."""

from dataclasses import dataclass, fields
from operator import mul

import numpy as np
import pyarrow as pa

from hlp_spark.algorithm.graph import Totals
from hlp_spark.engines.kernel.arrays import Array, column

_MOST_TEXT_BYTES = 2**31 - 1  # of an Arrow array of the usual type
_LARGE_TYPES = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}
_ROWS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Nodes:
    """The columns of `Graph.nodes`. `node` rises; those that a graph lacks are None."""

    node: Array
    size: Array
    internal: Array
    volume: Array
    out_volume: Array | None
    top_member: pa.Array
    top_key: Array
    top_volume: Array
    pins: Array | None = None
    part_weight: Array | None = None

    @classmethod
    def of_input(cls, keys: Array, ids: pa.Array, volume: Array, out: Array | None) -> "Nodes":
        size, internal = np.ones(len(keys), np.int64), np.zeros(len(keys), np.int64)
        return cls(keys, size, internal, volume, out, ids, keys, volume)

    @classmethod
    def of_table(cls, table: pa.Table) -> "Nodes":
        order = np.argsort(table["node"])
        numbers = {
            field.name: column(table[field.name])[order]
            if field.name in table.schema.names
            else None
            for field in fields(cls)
            if field.name != "top_member"
        }
        return cls(**numbers, top_member=in_one_piece(table["top_member"]).take(order))  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.node)

    def table(self) -> pa.Table:
        return pa.table({name: values for name, values in vars(self).items() if values is not None})

    def totals(self) -> Totals:
        leaving = entering = self.volume
        if self.out_volume is not None:
            leaving, entering = 2 * self.out_volume, 2 * (self.volume - self.out_volume)
        sizes = int(self.size.max(initial=0)), int(self.size @ self.size)
        return Totals(int(self.internal.sum()), _exact_dot(leaving, entering), *sizes)


def _exact_dot(ones: Array, others: Array) -> int:
    """Python's integers take over where 64 bits might not hold the sum."""
    if float(ones.max(initial=0)) * others.sum(dtype=np.float64) < 2.0**62:
        return int(ones @ others)
    runs = (slice(at, at + _ROWS_AT_ONCE) for at in range(0, len(ones), _ROWS_AT_ONCE))
    return sum(sum(map(mul, ones[run].tolist(), others[run].tolist())) for run in runs)


def in_one_piece(ids: pa.ChunkedArray) -> pa.Array:
    if ids.nbytes > _MOST_TEXT_BYTES:
        ids = ids.cast(_LARGE_TYPES.get(ids.type, ids.type))
    return ids.combine_chunks()


def usual_type(kind: pa.DataType) -> pa.DataType:
    """Return the type that ids had before `in_one_piece`."""
    return next((usual for usual, large in _LARGE_TYPES.items() if large == kind), kind)
