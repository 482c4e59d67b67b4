"""The two loggers: `log` for what is worth keeping, `progress` for what is happening now."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

log = logging.getLogger("hlp_spark")
progress = logging.getLogger("hlp_spark.progress")

_DESCRIPTION = "spark.job.description"
_spark_context: ContextVar[Any] = ContextVar("spark_context", default=None)


@contextmanager
def labelled_jobs(spark_context: Any) -> Iterator[None]:
    """Let `label_jobs` reach this SparkContext, if any; then put the caller's own label back."""
    earlier = spark_context and spark_context.getLocalProperty(_DESCRIPTION)
    token = _spark_context.set(spark_context)
    try:
        yield
    finally:
        _spark_context.reset(token)
        if spark_context is not None:
            with suppress(Exception):  # a dead JVM must not hide the error that killed it
                spark_context.setLocalProperty(_DESCRIPTION, earlier)


def label_jobs(text: str) -> None:
    """Name the jobs that follow in the Spark UI."""
    if (spark_context := _spark_context.get()) is not None:
        spark_context.setLocalProperty(_DESCRIPTION, f"hlp-spark: {text}")


def announce(text: str) -> None:
    progress.info("%s", text)
    label_jobs(text)
