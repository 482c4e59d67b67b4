"""Running Python on the executors, with Arrow batches in and out."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import types as T


def map_in_arrow(rows: DataFrame, task: Callable[[Any], Iterator[Any]], schema: Any) -> DataFrame:
    """Return `rows.mapInArrow`, which runs a task on each partition's Arrow batches."""
    schema = _parsed(schema) if isinstance(schema, str) else schema
    with warnings.catch_warnings():  # PySpark warns of a later pandas, which it does not use here
        warnings.simplefilter("ignore", FutureWarning)
        return rows.mapInArrow(task, schema)


def _parsed(schema: str) -> T.StructType:
    """Spare each job a call to Spark's parser."""
    kinds = {
        "int": T.IntegerType(),
        "long": T.LongType(),
        "binary": T.BinaryType(),
        "string": T.StringType(),
    }
    fields = (field.split() for field in schema.split(","))
    return T.StructType([T.StructField(name, kinds[kind]) for name, kind in fields])
