"""Steps on whole rows that Narwhals lacks, or that Arrow does faster another way.

Each function takes a frame of either back end, and finds out for itself which that is. The steps on
single columns are in `columns`.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.aggregates import Aggregate
from hlp_spark.backends.arrow import functions as on_arrow
from hlp_spark.backends.arrow import lookups, partitions
from hlp_spark.backends.arrow.batches import Batches
from hlp_spark.backends.rows import Frame, native


def is_arrow(frame: Frame) -> bool:
    return isinstance(frame, Batches) or isinstance(native(frame), pa.Table)


def functions_for(frame: Frame) -> Any:
    """Return `arrow.functions` or `spark.functions`, which have the same functions."""
    if is_arrow(frame):
        return on_arrow
    from hlp_spark.backends.spark import functions as on_spark

    return on_spark


def mapped(frame: Frame, step: Callable[[Any], Any]) -> Frame:
    """Apply a step to the frame's Arrow table, to each of its batches, or to its DataFrame."""
    return frame.map(step) if isinstance(frame, Batches) else nw.from_native(step(native(frame)))


def schema_of(frame: Frame) -> pa.Schema:
    """Return the columns' types: see `types`."""
    rows = frame.empty if isinstance(frame, Batches) else native(frame)
    return functions_for(frame).schema_of(rows)


def type_of(frame: Frame, name: str) -> pa.DataType:
    return schema_of(frame).field(name).type


def by_position(frame: Frame, positions: Mapping[str, int]) -> Frame:
    """Select columns under their keys' names. A dot or a backtick in a name is never parsed.

    `frame` may also be a user's DataFrame, whose names Narwhals would refuse if one came twice.
    """
    return mapped(frame, partial(functions_for(frame).by_position, positions=positions))


def stacked(frames: Sequence[Frame]) -> Frame:
    """Return the rows of all the frames, which have the same columns of the same types."""
    if len(frames) == 1:
        return frames[0]
    return Batches.stacked(frames) if isinstance(frames[0], Batches) else nw.concat(frames)


def first_rows(frame: Frame, count: int) -> list[dict[str, Any]]:
    """Return some rows as Python values. No more is read than it takes to find them."""
    if not isinstance(frame, Batches):
        return list(functions_for(frame).to_dicts(frame.head(count).to_native()))
    found: list[dict[str, Any]] = []
    for table in frame.tables():
        found += on_arrow.to_dicts(table.slice(0, count - len(found)))
        if len(found) == count:
            break
    return found


def all_rows(frame: Frame) -> list[tuple[Any, ...]]:
    """Return the rows of a small whole frame as Python values."""
    return [tuple(row.values()) for row in functions_for(frame).to_dicts(frame.to_native())]


def aggregate(frame: Frame, /, **aggregates: Aggregate) -> dict[str, Any]:
    """Pass over the rows once, and return the aggregates by their names."""
    if not isinstance(frame, Batches):
        return dict(functions_for(frame).aggregate(frame.to_native(), aggregates))
    of_batch = partial(on_arrow.aggregate, aggregates=aggregates)
    return on_arrow.combined([of_batch(frame.empty), *frame.each(of_batch)], aggregates)


def count_rows(frame: Frame) -> int:
    if isinstance(frame, Batches):
        return sum(frame.each(len))
    return int(all_rows(frame.select(nw.len()))[0][0])


def value_counts(frame: Frame, name: str) -> Counter[Any]:
    """Count the rows that have each value of a column, which has only a few."""

    def of_whole(rows: Frame) -> Counter[Any]:
        return Counter(dict(all_rows(rows.group_by(name).agg(nw.len()))))

    if not isinstance(frame, Batches):
        return of_whole(frame)
    return sum(frame.each(lambda table: of_whole(nw.from_native(table))), Counter())


def extended(frame: Frame, other: Frame, key: str) -> Frame:
    """Left-join a frame that has each `key` once, and no null for it."""
    if is_arrow(frame):
        return mapped(frame, partial(lookups.extended, known=other.to_native(), key=key))
    return frame.join(other, on=key, how="left")


def translated(frame: Frame, column: str, pairs: Frame) -> Frame:
    """Replace a column's values by the second column of `pairs`; null where the first lacks one."""
    key, value = pairs.columns
    joined = extended(frame, pairs.rename({key: column, value: "translation"}), column)
    return joined.with_columns(nw.col("translation").alias(column)).select(*frame.columns)


def marked(frame: Frame, keys: Frame, name: str) -> Frame:
    """Add a column that says whether a row has one of the distinct values in a one-column frame."""
    if is_arrow(frame):
        return mapped(frame, partial(lookups.marked, keys=keys.to_native(), name=name))
    joined = extended(frame, keys.with_columns(nw.lit(True).alias(name)), keys.columns[0])
    return joined.with_columns(~nw.col(name).is_null())


def absent(frame: Frame, keys: Frame) -> Frame:
    """Return the rows that `marked` does not mark."""
    return marked(frame, keys, "is_there").filter(~nw.col("is_there")).drop("is_there")


def ordered(frame: Frame, order: Sequence[str]) -> Frame:
    """Sort by some columns; by one whose name follows a minus, downwards."""
    names = [name.removeprefix("-") for name in order]
    return frame.sort(names, descending=[name.startswith("-") for name in order])


def ranked(frame: Frame, groups: Sequence[str], order: Sequence[str]) -> Frame:
    """Add `rank`: each row's place in its group, from 1. `order` is as for `ordered`."""
    return mapped(frame, partial(functions_for(frame).ranked, groups=groups, order=order))


def with_totals(frame: Frame, groups: Sequence[str], /, **totals: nw.Expr) -> Frame:
    """Give each row some aggregates of its group. No group's key may be null.

    Spark uses a window, as a join with the groups would work the frame out twice.
    """
    if not is_arrow(frame):
        return frame.with_columns(**{name: one.over(*groups) for name, one in totals.items()})
    found = frame.group_by(*groups).agg(**totals)
    return extended(frame, found, groups[0]) if len(groups) == 1 else frame.join(found, on=groups)


def in_parts(frame: Frame, count: int, key: str, step: Callable[[Frame], Frame]) -> Frame:
    """Apply a step that groups about `count` rows by a `key`, which is never null.

    The rows are partitioned by the key first. That is quicker where the groups are many, and Spark
    needs no further shuffle however often the step groups.
    """
    if not is_arrow(frame):
        from hlp_spark.backends.spark import sizing

        return step(nw.from_native(sizing.spread(frame.to_native(), count, key)))

    def of_part(table: pa.Table) -> pa.Table:
        return step(nw.from_native(table)).to_native()

    return mapped(frame, partial(partitions.in_parts, key=key, step=of_part))


def xor_by(frame: Frame, groups: Sequence[str], columns: Sequence[str]) -> Frame:
    """Return a row for each group, with the bitwise xor of each of some columns of longs."""
    return mapped(frame, partial(functions_for(frame).xor_by, groups=groups, columns=columns))
