"""The command's SparkSession: the one it was started in, or a local one sized to the machine."""

import logging
import os
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

from pyspark import SparkConf, SparkContext
from pyspark.sql import SparkSession

from hlp_spark.errors import InputError
from hlp_spark.logs import log, progress
from hlp_spark.spark import machine, memory
from hlp_spark.spark.locations import is_remote

_START_FAILURE = re.compile(r"\w*(?:Exception|Error): .*|(?:Invalid|Unrecognized) .*")
_YOUNG_BYTES_PER_CORE = 160 << 20


def needs_spark_to_find(paths: Sequence[str], settings: Mapping[str, str]) -> bool:
    """Whether any path may be on another file system than this machine's."""
    return (
        any(map(is_remote, paths))
        or _is_submitted()
        or any(name in os.environ for name in ("HADOOP_CONF_DIR", "YARN_CONF_DIR"))
        or "spark.hadoop.fs.defaultFS" in {**_site_settings(), **settings}
        or (_conf_folder() / "core-site.xml").exists()
    )


@contextmanager
def spark_session(
    master: str | None, settings: Mapping[str, str], *, verbose: bool
) -> Iterator[SparkSession]:
    """Lend a session. One that somebody else configured keeps its settings."""
    if not verbose:  # PySpark logs each failed query as JSON, with its stack
        for name in ("DataFrameQueryContextLogger", "SQLQueryContextLogger"):
            logging.getLogger(name).disabled = True
    chosen = dict(settings) if master is None else {**settings, "spark.master": master}
    active = SparkSession.getActiveSession()
    if active is not None or _is_submitted() or "SPARK_REMOTE" in os.environ:
        if chosen:
            log.warning(
                "Spark is already configured, so these settings are ignored: %s. "
                "Give them to spark-submit instead.",
                ", ".join(chosen),
            )
        builder = SparkSession.builder
        if _is_submitted() and active is None and not verbose and _has_stock_logging():
            builder = builder.config("spark.log.level", "ERROR")
        spark = active or builder.getOrCreate()
    else:
        spark = _start(chosen, verbose=verbose)
    try:
        yield spark
    finally:
        if active is None:
            with suppress(Exception):  # a dead JVM must not hide the error that killed it
                spark.stop()


def _start(chosen: dict[str, str], *, verbose: bool) -> SparkSession:
    machine.check_java()
    progress.info("Starting Spark")
    site = _site_settings()
    given = site | chosen
    defaults = {
        "spark.app.name": "hlp-spark",
        "spark.ui.showConsoleProgress": "false",
        # Recording where in Python each column was made costs several calls to the JVM.
        "spark.python.sql.dataFrameDebugging.enabled": "false",
    }
    if given.get("spark.master", os.environ.get("MASTER", "local")).startswith("local"):
        defaults |= local_settings(given.get("spark.driver.memory"), _users_texts(given))
        if "spark.pyspark.python" not in given:  # this one has the kernel's packages
            os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        if "spark.master" not in site:
            os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    settings = {name: value for name, value in defaults.items() if name not in site} | chosen
    with tempfile.TemporaryFile() as java_log:
        try:
            with nullcontext() if verbose else _stderr_to(java_log):
                return SparkSession.builder.config(map=dict(settings)).getOrCreate()
        except Exception as error:
            java_log.seek(0)
            said = f"{java_log.read().decode(errors='replace')}\n{error}"
            cause = _START_FAILURE.search(said)
            raise InputError(
                f"Spark did not start: {cause[0] if cause else error}\n"
                "Check --master, the [spark] settings, and that Java is version 17 or later."
            ) from error


def local_settings(heap: str | None = None, users_flags: str = "") -> dict[str, str]:
    """`users_flags` is text that holds any Java flags which ours must not clash with."""
    cores = machine.cores()
    # The other half is for Python, where the kernel runs, and for the disk cache.
    heap = heap or f"{max((memory.machine_bytes() or 4 << 30) // 2 >> 20, 1024)}m"
    flags = _collector_flags(memory.size_of(heap), cores, users_flags)
    return {
        "spark.master": os.environ.get("MASTER", f"local[{cores}]"),
        "spark.driver.memory": heap,
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.driver.defaultJavaOptions": " ".join(flags),
        # Nothing crosses a network here, so unpacking would cost more than it saves.
        "spark.broadcast.compress": "false",
        # Spark frees a sub-round's shuffle files and broadcasts only after a garbage collection.
        "spark.cleaner.periodicGC.interval": "2min",
        "spark.sql.shuffle.partitions": str(cores),
        # An iteration on joins generates more classes than the stock cache of 100 holds.
        "spark.sql.codegen.cache.maxEntries": "1000",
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


def _users_texts(settings: Mapping[str, str]) -> str:
    """Return all the text in which a user can give Java flags."""
    texts = [*settings.values(), *os.environ.values()]
    for name in ("spark-env.sh", "java-opts"):
        with suppress(OSError):
            texts.append((_conf_folder() / name).read_text(errors="replace"))
    return "\n".join(map(str, texts))


def _is_submitted() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


def _conf_folder() -> Path:
    home = Path(os.environ.get("SPARK_HOME", os.devnull))
    return Path(os.environ.get("SPARK_CONF_DIR", home / "conf"))


def _site_settings() -> dict[str, str]:
    """Return what spark-defaults.conf and PYSPARK_SUBMIT_ARGS set, which outranks our defaults."""
    settings: dict[str, str] = {}
    with suppress(OSError):
        text = (_conf_folder() / "spark-defaults.conf").read_text(errors="replace")
        settings.update(re.findall(r"^[ \t]*(spark\.[^\s=:]+)[ \t=:]+(.*)", text, re.MULTILINE))
    flags = {"--master": "spark.master", "--driver-memory": "spark.driver.memory"}
    for flag, value in pairwise(shlex.split(os.environ.get("PYSPARK_SUBMIT_ARGS", ""))):
        if flag in flags:
            settings[flags[flag]] = value
        elif flag == "--conf":
            name, _, setting = value.partition("=")
            settings[name] = setting
    return settings


def _has_stock_logging() -> bool:
    """Whether nobody has configured logging, in which case spark-submit logs every task."""
    SparkContext._ensure_initialized()
    jvm: Any = SparkContext._jvm
    source = jvm.org.apache.logging.log4j.LogManager.getContext(False).getConfigLocation()
    return "log4j2-defaults" in str(source) and not SparkConf().contains("spark.log.level")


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
