"""A run's SparkSession: the one that it was started in, or a local one sized to the machine."""

import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from typing import IO, Any

import pyspark
from pyspark.sql import SparkSession

from hlp_spark.backends import site
from hlp_spark.errors import DeadJvmError, InputError
from hlp_spark.logs import log, progress
from hlp_spark.system import machine, memory
from hlp_spark.system.sessions import is_connect

_START_FAILURE = re.compile(r"\w*(?:Exception|Error): .*|(?:Invalid|Unrecognized) .*")
_YOUNG_BYTES_PER_CORE = 160 << 20
_EVERYWHERE = {
    # Spark frees a sub-round's shuffle files and broadcasts only after a garbage collection.
    "spark.cleaner.periodicGC.interval": "2min",
    # An iteration on joins generates more classes than the stock cache of 100 holds.
    "spark.sql.codegen.cache.maxEntries": "1000",
    # Recording where in Python each column was made costs several calls to the JVM.
    "spark.python.sql.dataFrameDebugging.enabled": "false",
}


@contextmanager
def spark_session(chosen: Mapping[str, str], *, verbose: bool = False) -> Iterator[SparkSession]:
    """Lend a session with the `chosen` settings. Whatever somebody else has set stays."""
    if not verbose:  # PySpark logs each failed query as JSON, with its stack
        for name in ("DataFrameQueryContextLogger", "SQLQueryContextLogger"):
            logging.getLogger(name).disabled = True
        logging.getLogger().addFilter(_is_not_of_py4j)  # which logs a stack once Java has died
    active = SparkSession.getActiveSession()
    if active is not None or site.is_submitted() or "SPARK_REMOTE" in os.environ:
        if chosen:
            log.warning(
                "Spark is already configured, so these settings are ignored: %s. "
                "Give them to spark-submit instead.",
                ", ".join(chosen),
            )
        is_ours = active is None and site.is_submitted() and "SPARK_REMOTE" not in os.environ
        unset = _unset(verbose=verbose) if is_ours else {}
        spark = active or SparkSession.builder.config(map=dict(unset)).getOrCreate()
    else:
        spark = _start(dict(chosen), verbose=verbose)
    try:
        yield spark
    except Exception as error:
        if not is_connect(spark) and _has_died(spark, error):
            raise DeadJvmError(str(error)) from error
        raise
    finally:
        if active is None:
            with suppress(Exception):  # a dead JVM must not hide the error that killed it
                spark.stop()


def _has_died(spark: SparkSession, error: Exception) -> bool:
    """Whether the JVM is gone, or on its way out.

    The error cannot tell. Py4J makes a different one of a lost connection for each kind of call,
    such as that a class "does not exist in the JVM". So the JVM is asked a question.
    """
    try:
        spark.conf.get("spark.master")
    except Exception:
        return True
    return "SparkContext was shut down" in str(error)


def _is_not_of_py4j(record: logging.LogRecord) -> bool:
    return "py4j" not in record.pathname


def _start(chosen: dict[str, str], *, verbose: bool) -> SparkSession:
    progress.info("Starting Spark")
    of_site = site.settings()
    given = of_site | chosen
    defaults = _EVERYWHERE | {
        "spark.app.name": "hlp-spark",
        "spark.ui.showConsoleProgress": "false",
    }
    if given.get("spark.master", os.environ.get("MASTER", "local")).startswith("local"):
        defaults |= local_settings(given.get("spark.driver.memory"), site.java_flags(given))
        if "spark.pyspark.python" not in given:  # this one has the kernel's packages
            os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        if "spark.master" not in of_site:
            os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    settings = {name: value for name, value in defaults.items() if name not in of_site} | chosen
    with tempfile.TemporaryFile() as java_log:
        try:
            with nullcontext() if verbose else _stderr_to(java_log):
                return SparkSession.builder.config(map=dict(settings)).getOrCreate()
        except Exception as error:
            java_log.seek(0)
            said = f"{java_log.read().decode(errors='replace')}\n{error}"
            cause = _START_FAILURE.search(said)
            fix = "Check --master, the [spark] settings, and that Java is version 17 or later."
            if "getSubject is not supported" in said:
                fix = "This Java is too new for this PySpark. Point JAVA_HOME at Java 17 or 21."
            raise InputError(
                f"Spark did not start: {cause[0] if cause else error}\n{fix}"
            ) from error


def local_settings(heap: str | None = None, users_flags: str = "") -> dict[str, str]:
    """`users_flags` is text that holds any Java flags which ours must not clash with."""
    cores = machine.cores()
    # The other half is for Python, where the kernel runs, and for the disk cache.
    heap = heap or f"{max((memory.machine_bytes() or 4 << 30) // 2 >> 20, 1024)}m"
    flags = _collector_flags(memory.size_of(heap), cores, users_flags)
    return _EVERYWHERE | {
        "spark.master": os.environ.get("MASTER", f"local[{cores}]"),
        "spark.driver.memory": heap,
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.driver.defaultJavaOptions": " ".join(flags),
        # Nothing crosses a network here, so unpacking would cost more than it saves.
        "spark.broadcast.compress": "false",
        "spark.sql.shuffle.partitions": str(cores),
    }


def _collector_flags(heap: int, cores: int, users_flags: str) -> Iterator[str]:
    if re.search(r"-XX:\+Use\w+GC\b", users_flags):  # Java refuses to start with two collectors
        return
    yield "-XX:+UseParallelGC"  # a batch job wants throughput rather than short pauses
    # Java would grow the young generation to a third of the heap. Little outlives a task, so that
    # only costs the memory, and the time to touch it.
    young = cores * _YOUNG_BYTES_PER_CORE
    if young < heap // 3 and not re.search(r"-Xmn\d|NewSize=|NewRatio=", users_flags):
        yield f"-XX:MaxNewSize={young >> 20}m"
    # They speed up hash joins. Asked for where there are none, Java warns on standard output.
    if machine.has_huge_pages():
        yield "-XX:+UseTransparentHugePages"


def _unset(*, verbose: bool) -> dict[str, str]:
    """Return those of our settings to which neither spark-submit nor the site gave a value."""
    pyspark.SparkContext._ensure_initialized()
    jvm: Any = pyspark.SparkContext._jvm
    logging_file = jvm.org.apache.logging.log4j.LogManager.getContext(False).getConfigLocation()
    is_noisy = "log4j2-defaults" in str(logging_file) and not verbose  # it logs every task
    ours = _EVERYWHERE | ({"spark.log.level": "ERROR"} if is_noisy else {})
    given = pyspark.SparkConf()
    return {name: value for name, value in ours.items() if not given.contains(name)}


@contextmanager
def _stderr_to(file: IO[bytes]) -> Iterator[None]:
    """Divert standard error; a JVM started meanwhile keeps writing to `file` for good."""
    sys.stderr.flush()
    original = os.dup(2)
    os.dup2(file.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)
