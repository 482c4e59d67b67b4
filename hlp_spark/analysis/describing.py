"""`describe`: the commonest values of each attribute in each community."""

import math
from collections import defaultdict
from numbers import Integral

import narwhals as nw
import pyarrow as pa

from hlp_spark.analysis.attributes import Attributes
from hlp_spark.analysis.text_ids import with_text_ids
from hlp_spark.backends.aggregates import count_if
from hlp_spark.backends.columns import as_day, as_portable, as_text, try_cast, with_hash
from hlp_spark.backends.frames import aggregate, all_rows, extended, ranked, type_of, with_totals
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.types import is_number
from hlp_spark.cleaning.id_warnings import NULL_WORDS
from hlp_spark.errors import InputError, shown
from hlp_spark.logs import log
from hlp_spark.storage.result import Result

SAMPLED_VALUES = 100_000
"""The quartiles of a much longer column are those of a sample of this many values or more."""

_NUMBER = r"^-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?\z"  # 007 is a code
_CUTS = [f"cut_{number}" for number in range(6)]


def describe(result: Result, attributes: Attributes, level: int, top: int) -> Frame:
    """Return the rows of `Hierarchy.describe`."""
    if isinstance(top, bool) or not isinstance(top, Integral) or top < 1:
        raise InputError(f"top must be a whole number from 1, not {shown(top)}.")
    members = with_text_ids(result, result.membership(level))
    if (values := values_of(result, attributes, members)) is None:
        raise InputError(
            f"There is nothing to describe in {attributes.source}. Give it a column of text or "
            "numbers besides its ids."
        )
    names = attributes.names
    columns = pa.table({"key": [*names], "column": [*names.values()], "place": range(len(names))})
    best = commonest(result, values, level, min(int(top), 2**31 - 1))
    best = extended(best, result.backend.lookup(columns, len(columns)), "key")
    best = best.sort("community", "place", "rank")
    return best.select("community", "column", "value", "nodes", "share", "lift")


def values_of(result: Result, attributes: Attributes, nodes: Frame) -> Frame | None:
    """Return a row for each node and attribute that has a value; or None if there is no attribute.

    It has the columns of `nodes`, whose ids are text; the attribute's `key`; and `value` as text.
    """
    rows, texts, numbers = _typed(attributes)
    rows, kept = extended(rows, nodes, "id").drop_nulls(nodes.columns), list(nodes.columns)
    found = [_long(rows, texts, kept, "value")] if texts else []
    if numbers:
        found.append(_by_quartile(rows, numbers, kept, result))
    return nw.concat(one.select(*kept, "key", "value") for one in found) if found else None


def commonest(result: Result, values: Frame, level: int, top: int) -> Frame:
    """Return (community, key, value, nodes, share, lift, rank), from `values_of` a membership."""
    counts = values.group_by("community", "key", "value").agg(nodes=nw.len())
    counts = with_totals(counts, ["key", "value"], total=nw.col("nodes").sum())
    best = ranked(counts, ["community", "key"], ["-nodes", "value"])
    best = best.filter(nw.col("rank") <= top)
    sizes = result.table("communities", level).select("community", "size")
    share = nw.col("nodes") / nw.col("size")
    lift = share / (nw.col("total") / float(max(result.manifest.nodes, 1)))
    return extended(best, sizes, "community").with_columns(share=share, lift=lift)


def _typed(attributes: Attributes) -> tuple[Frame, list[str], list[str]]:
    """Make each attribute text or a double. Return the rows, and the columns of either kind."""
    rows, texts, numbers = attributes.rows, [], []
    written_as_numbers = (
        _written_as_numbers(rows, [*attributes.names]) if attributes.is_text else []
    )
    for column, name in attributes.names.items():
        kind = type_of(rows := as_portable(rows, column), column)
        if is_number(kind) or column in written_as_numbers:
            rows = try_cast(rows, column, pa.float64()).with_columns(nw.col(column).fill_nan(None))
            numbers.append(column)
        elif pa.types.is_nested(kind) or pa.types.is_duration(kind):
            log.warning("The column %s is not described, as it has no plain values.", shown(name))
        else:
            if pa.types.is_timestamp(kind):
                rows = as_day(rows, column)
            rows = as_text(rows, column).with_columns(nw.col(column).cast(nw.String))
            texts.append(column)
    return rows, texts, numbers


def _written_as_numbers(rows: Frame, columns: list[str]) -> list[str]:
    """Return the columns of text that hold numbers, and besides them only words such as NA."""
    counts = {}
    for name in columns:
        is_one = nw.col(name).str.contains(_NUMBER)
        counts[f"numbers_{name}"] = count_if(is_one)
        counts[f"words_{name}"] = count_if(~is_one & ~nw.col(name).is_in(NULL_WORDS))
    found = aggregate(rows, **counts) if counts else {}
    return [name for name in columns if found[f"numbers_{name}"] and not found[f"words_{name}"]]


def _long(rows: Frame, columns: list[str], kept: list[str], name: str) -> Frame:
    """Return a row for each value that is not null, with its column's name as `key`."""
    rows = rows.select(*kept, *columns)
    return rows.unpivot(columns, index=kept, variable_name="key", value_name=name).drop_nulls(name)


def _by_quartile(rows: Frame, columns: list[str], kept: list[str], result: Result) -> Frame:
    """Give each number its range as `value`, which names the least and the greatest in it."""
    is_large = result.manifest.nodes >= 2 * SAMPLED_VALUES
    backend, sample = result.backend, _sampled(rows, columns) if is_large else rows
    cuts = _cuts(_long(sample, columns, ["id"], "number"), columns)
    numbers = _long(rows, columns, kept, "number")
    numbers, number = extended(numbers, backend.lookup(cuts, len(cuts)), "key"), nw.col("number")
    above = ((number > nw.col(cut)).cast(nw.Int64) for cut in _CUTS)
    numbers = numbers.select(*kept, "key", "number", range=nw.sum_horizontal(*above))

    ends = all_rows(numbers.group_by("key", "range").agg(low=number.min(), high=number.max()))
    schema = pa.schema({"key": pa.string(), "range": pa.int64(), "value": pa.string()})
    named = [{"key": key, "range": at, "value": _range(low, high)} for key, at, low, high in ends]
    names = backend.lookup(pa.Table.from_pylist(named, schema), len(named))
    return numbers.join(names, on=["key", "range"])


def _sampled(rows: Frame, columns: list[str]) -> Frame:
    """Make all but about `SAMPLED_VALUES` of each column null. A hash of the id decides which."""
    counts = aggregate(rows, **{name: count_if(~nw.col(name).is_null()) for name in columns})
    rows = with_hash(rows, "hash", ["id"])
    for name, count in counts.items():
        least = 2**63 - 2**64 // max(count // SAMPLED_VALUES, 1)
        rows = rows.with_columns(nw.when(nw.col("hash") >= least).then(name).alias(name))
    return rows


def _cuts(numbers: Frame, columns: list[str]) -> pa.Table:
    """Return, for each column, the numbers above which a new range begins.

    Those are its quartiles. A value that fills a whole quarter gets a range to itself, so that a
    column of mostly ones is not described as "0 to 1".
    """
    rows = ranked(numbers.select("key", "number"), ["key"], ["number"])
    rows = with_totals(rows, ["key"], count=nw.col("rank").max())
    places = [((nw.col("count") * quarter + 3) // 4).clip(1) for quarter in range(5)]
    summaries: dict[str, list[float]] = defaultdict(list)
    marks = {f"is_{quarter}": nw.col("rank") == place for quarter, place in enumerate(places)}
    rows = rows.select("key", "number", **marks).filter(
        nw.any_horizontal(*marks, ignore_nulls=True)
    )
    for key, number, *is_at in sorted(all_rows(rows)):
        summaries[key] += [number] * sum(is_at)  # the least, the quartiles and the greatest
    found = []
    for key in columns:
        summary = summaries[key]
        common = {number for number in summary if summary.count(number) > 1}
        cuts = [*{*summary[1:4], *(math.nextafter(number, -math.inf) for number in common)}]
        found.append({"key": key} | dict(zip(_CUTS, cuts + [math.inf] * len(_CUTS), strict=False)))
    return pa.Table.from_pylist(found)


def _range(low: float, high: float) -> str:
    ends = (f"{number + 0.0:.15g}" for number in dict.fromkeys([low, high]))
    return " to ".join(ends)
