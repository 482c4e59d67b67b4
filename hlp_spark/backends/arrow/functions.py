"""Arrow's side of `frames` and `columns`, whose docstrings say what each function does.

`spark.functions` has the same names. The casts and the hash here are made to agree with Spark's.
"""

from collections.abc import Mapping, Sequence
from functools import cache, reduce
from operator import xor
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hlp_spark.backends.aggregates import HASH_SHIFT, Aggregate
from hlp_spark.backends.arrow.casts import byte_slices, hex, try_cast, unhex
from hlp_spark.backends.arrow.logarithms import digits
from hlp_spark.backends.units import array_in_units

__all__ = ["digits", "hex", "try_cast", "unhex"]

_COMBINE: dict[str, Any] = {
    "min": min,
    "max": max,
    "xor_of_hashes": lambda values: reduce(xor, values),
}


def schema_of(rows: pa.Table) -> pa.Schema:
    return rows.schema


def to_dicts(rows: pa.Table) -> list[dict[str, Any]]:
    return list(rows.to_pylist())


def by_position(rows: pa.Table, positions: Mapping[str, int]) -> pa.Table:
    return pa.table({name: rows.column(place) for name, place in positions.items()})


def with_column(rows: pa.Table, name: str, values: Any) -> pa.Table:
    return pa.table(dict(zip(rows.column_names, rows.columns, strict=True)) | {name: values})


def aggregate(rows: pa.Table, aggregates: Mapping[str, Aggregate]) -> dict[str, Any]:
    hashes = cache(lambda columns: xxhash64(rows, columns))

    def value(function: str, of: Any) -> Any:
        if not len(rows):
            return 0 if function == "count_if" else None
        if function == "xor_of_hashes":
            return int(np.bitwise_xor.reduce(hashes(of)))
        if function == "sum_of_hashes":
            return int((hashes(of) >> HASH_SHIFT).sum())
        if function == "sum_of_lengths":
            return sum(pc.sum(pc.binary_length(rows[name]), min_count=0).as_py() for name in of)
        values = nw.from_native(rows).select(of).to_native().column(0)
        if function == "count_if":
            return pc.sum(values, min_count=0).as_py()
        return getattr(pc, function)(values).as_py()

    return {name: value(*one) for name, one in aggregates.items()}


def combined(parts: list[dict[str, Any]], aggregates: Mapping[str, Aggregate]) -> dict[str, Any]:
    """Return the aggregates of a whole table from those of its batches."""
    found = {}
    for name, (function, _) in aggregates.items():
        values = [part[name] for part in parts if part[name] is not None]
        found[name] = _COMBINE.get(function, sum)(values) if values else None
    return found


def ranked(rows: pa.Table, groups: Sequence[str], order: Sequence[str]) -> pa.Table:
    directions = [(one.removeprefix("-"), one.startswith("-")) for one in (*groups, *order)]
    rows = rows.sort_by([(one, "descending" if down else "ascending") for one, down in directions])
    places, is_first = np.arange(len(rows)), np.zeros(len(rows), np.bool_)
    for values in (rows[name].to_numpy() for name in groups):
        is_first[1:] |= values[1:] != values[:-1]
    return with_column(rows, "rank", places - np.maximum.accumulate(places * is_first) + 1)


def xor_by(rows: pa.Table, groups: Sequence[str], columns: Sequence[str]) -> pa.Table:
    lists = rows.group_by(groups).aggregate([(name, "list") for name in columns])
    found = lists.select(groups)
    for name in columns:
        values = lists[f"{name}_list"].combine_chunks()
        xors = np.bitwise_xor.reduceat(values.values.to_numpy(), values.offsets.to_numpy()[:-1])
        found = with_column(found, name, xors)
    return found


def xxhash64(rows: pa.Table, columns: Sequence[str]) -> NDArray[np.int64]:
    from hlp_spark.compiled.xxhash import SPARK_SEED, hash_slices  # a view needs no Numba

    seeds = np.full(len(rows), SPARK_SEED, np.int64)
    for name in columns:
        first = 0
        for values in filter(len, rows[name].chunks):
            own, first = seeds[first : first + len(values)], first + len(values)
            before = own.copy() if values.null_count else None
            hash_slices(*byte_slices(values), own)
            if before is not None:  # Spark passes over a null
                np.copyto(own, before, where=values.is_null().to_numpy(zero_copy_only=False))
    return seeds


def units(values: pa.ChunkedArray, scale: float) -> NDArray[np.int64]:
    return array_in_units(values.fill_null(0.0).to_numpy(), scale)


def day(values: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    return pc.floor_temporal(values.cast(pa.timestamp(kind.unit)), unit="day").cast(pa.date32())
