"""Users' ids, and the long keys that stand for them inside the engines."""

from itertools import count

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.errors import InputError

_INTEGERS: list[T.DataType] = [T.ByteType(), T.ShortType(), T.IntegerType(), T.LongType()]


def common_type(columns: dict[str, T.DataType]) -> T.DataType:
    """Return the one type that holds the ids of all these columns, given by their descriptions."""
    types: list[T.DataType] = []
    for name, kind in columns.items():
        if isinstance(kind, T.StringType | T.VarcharType | T.CharType):
            kind = T.StringType()  # without its collation: ids are compared byte by byte
        elif not isinstance(kind, T.IntegralType | T.DecimalType | T.BinaryType):
            raise InputError(
                f"The {name} has type {kind.simpleString()}, which cannot hold node ids. "
                "Cast it to long or string, or name another column."
            )
        types.append(kind)
    if all(kind in _INTEGERS for kind in types):
        return max(types, key=_INTEGERS.index)
    if len(set(types)) > 1:
        found = ", ".join(f"the {name} is {kind.simpleString()}" for name, kind in columns.items())
        raise InputError(f"Node ids must have one type, but {found}. Cast them to the same type.")
    return types[0]


def key(id: Column, attempt: int | None) -> Column:
    """Return an id's key: an integer itself (`attempt` is None), anything else hashed."""
    return id.cast("long") if attempt is None else F.xxhash64(F.lit(attempt), id)


def first_attempt_without_collision(ids: DataFrame, id_count: int) -> int | None:
    """Return the `attempt` for which `key` tells all the distinct values of `ids.id` apart."""
    if isinstance(ids.schema["id"].dataType, T.IntegralType):
        return None
    return next(
        attempt
        for attempt in count()
        if ids.select(key(F.col("id"), attempt)).distinct().count() == id_count
    )
