"""Having Spark read just the files that it is given, and all of them."""

import re
from collections.abc import Sequence

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from hlp_spark.system.sessions import is_connect

_OPTIONS = {
    "ignoreMissingFiles": "false",
    "ignoreCorruptFiles": "false",
    "parquet.page.verify-checksum.enabled": "true",
}


def load(
    spark: SparkSession,
    format: str,
    uris: Sequence[str],
    schema: StructType | pa.Schema | None = None,
    /,
    **options: str,
) -> DataFrame:
    """A lost or damaged file is an error, and [ or * in a path is only a character."""
    schema = from_arrow_schema(schema) if isinstance(schema, pa.Schema) else schema
    reader = spark.read if schema is None else spark.read.schema(schema)
    if is_connect(spark):  # its server loses the option below, by changing the case
        uris = [re.sub(r"[\\*?\[\]{}]", r"\\\g<0>", uri) for uri in uris]
    else:
        reader = reader.option("__globPaths__", "false")
    reader = reader.format(format).options(**_OPTIONS | options)
    return reader.load(list(uris) if len(uris) > 1 else uris[0])
