"""A table as one CSV or Parquet file, written part by part."""

import json
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from hlp_spark.backends.arrow import casts
from hlp_spark.errors import counted
from hlp_spark.logs import log

# Text that has apostrophes before such a sign is marked too, so that marking can be undone.
_FORMULA = r"^['\s\p{Z}]*[-+=@\t\r\x{ff0b}\x{ff0d}\x{ff1d}\x{ff20}]"
_NEGATIVE_NUMBER = r"^-[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?\z"


def write(parts: Iterator[pa.Table], path: Path) -> None:
    """There must be at least one part, even if it has no rows."""
    is_csv, marks = path.suffix.lower() == ".csv", list[int]()
    if is_csv:
        parts = (_for_csv(part, marks) for part in parts)
    first = next(parts)
    with (pa.csv.CSVWriter if is_csv else pq.ParquetWriter)(str(path), first.schema) as writer:
        for part in filter(len, chain([first], parts)):
            writer.write_table(part.cast(first.schema))
    if sum(marks):
        log.warning(
            "An apostrophe keeps %s from running as a spreadsheet formula. Parquet has them "
            "unchanged.",
            counted(sum(marks), "value"),
        )


def _for_csv(table: pa.Table, marks: list[int]) -> pa.Table:
    columns = [_cells(column, marks) for column in table.columns]
    return pa.table(columns, _marked(pa.array(table.column_names), []).to_pylist())


def _cells(values: Any, marks: list[int]) -> Any:
    kind = values.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
        return values
    if pa.types.is_nested(kind):
        texts = (
            None if one is None else json.dumps(one, default=str) for one in values.to_pylist()
        )
        return pa.array(texts, pa.string())
    values = casts.to_portable(values)
    is_binary = values.type == pa.binary()
    return _marked(casts.hex(values, values.type) if is_binary else casts.as_text(values), marks)


def _marked(texts: Any, marks: list[int]) -> Any:
    """Put an apostrophe before what a spreadsheet would run, and add their number to `marks`."""
    is_risky = pc.and_not(
        *(pc.match_substring_regex(texts, one) for one in (_FORMULA, _NEGATIVE_NUMBER))
    )
    marks.append(pc.sum(is_risky).as_py() or 0)
    return pc.if_else(is_risky, pc.binary_join_element_wise("'", texts, ""), texts)
