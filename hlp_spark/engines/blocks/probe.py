"""Asking the executors whether they can run the kernel. This module needs no Numba itself."""

import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from hlp_spark.system.digests import KERNEL_PACKAGES, digest_of_code
from hlp_spark.system.sessions import is_connect

_INSTALL = (
    "Give the executors the driver's version of Python (PYSPARK_PYTHON) with numba, numpy, pandas "
    "and pyarrow, and this release of hlp-spark, installed or by --py-files"
)
_CAUSE = re.compile(r"^(?:[\w.]+: )*[\w.]*(?:Error|Exception): .+", re.MULTILINE)


def obstacle(spark: SparkSession) -> tuple[str, str] | None:
    """Return what keeps the blocks engine from running, and the fix; or None."""
    if is_connect(spark):
        return "Spark Connect has no broadcast variables", "Run under spark-submit"
    ours = source_digest()

    # Spark sends a nested function whole, so that it runs where this package is missing.
    def ask(batches: Iterator[Any]) -> Iterator[Any]:
        import pyarrow as pa

        for _ in batches:
            pass
        try:
            import hlp_spark.engines.blocks.tasks  # noqa: F401
            from hlp_spark.compiled.xxhash import xxhash64
            from hlp_spark.engines.blocks import probe

            xxhash64(0, 0)
            fault = (
                "" if probe.source_digest() == ours else "they have another release of hlp-spark"
            )
        except Exception as error:
            fault = f"{type(error).__name__}: {error}"
        yield pa.record_batch([pa.array([fault])], ["fault"])

    tasks = spark.sparkContext.defaultParallelism
    try:
        asked = map_in_arrow(spark.range(0, tasks, 1, tasks), ask, "fault string")
    except ImportError as error:
        cause = f"PySpark lacks a package on the driver ({_first_line(error)})"
        return cause, "Install or upgrade it"
    try:
        fault = max(row["fault"] for row in asked.collect())
    except Exception as error:  # no Python there, another version of it, or no pyarrow
        causes = _CAUSE.findall(str(error))
        fault = causes[-1] if causes else str(error)
    return (
        (f"the executors cannot run the kernel ({_first_line(fault)})", _INSTALL) if fault else None
    )


def source_digest() -> str:
    """Return a digest of the code that runs on the executors."""
    return digest_of_code(*KERNEL_PACKAGES, "hlp_spark.engines.blocks")


def map_in_arrow(rows: DataFrame, task: Callable[[Any], Iterator[Any]], schema: Any) -> DataFrame:
    """Return `rows.mapInArrow`, which runs a task on each partition's Arrow batches."""
    with warnings.catch_warnings():  # PySpark warns of a later pandas, which it does not use here
        warnings.simplefilter("ignore", FutureWarning)
        return rows.mapInArrow(task, schema)


def _first_line(text: object) -> str:
    return str(text).strip().partition("\n")[0][:200].rstrip(".")
