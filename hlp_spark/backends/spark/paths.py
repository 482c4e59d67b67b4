"""Where a SparkSession takes a path to be: on this machine, in Hadoop, or on a Connect server."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from hlp_spark.backends.locations import LocalLocation, Location
from hlp_spark.backends.paths import is_remote, local_location
from hlp_spark.backends.spark.hadoop import HadoopLocation
from hlp_spark.backends.spark.java_errors import Py4JJavaError, cause
from hlp_spark.backends.spark.server import ServerPath
from hlp_spark.errors import InputError
from hlp_spark.logs import log
from hlp_spark.system.sessions import is_connect


def has_local_paths(spark: SparkSession) -> bool:
    """Whether Spark takes a path without a scheme for one of this machine."""
    if is_connect(spark):
        return False
    context: Any = spark.sparkContext  # a copy of its settings would parse their files again
    of_context = context._jsc.hadoopConfiguration().get("fs.defaultFS", "file:")
    return str(spark.conf.get("fs.defaultFS", of_context)).startswith("file:")


def located(text: str, spark: SparkSession) -> Location:
    """Return the place that `backends.paths.locate` describes."""
    if is_connect(spark):
        if is_remote(text):
            raise InputError(
                f"Over Spark Connect, this machine cannot open {text}. Use a folder that it shares "
                "with the server, run under spark-submit, or call detect and write from Python."
            )
        return shared(text, spark) or local_location(text)

    if text.startswith("file:") or (not is_remote(text) and has_local_paths(spark)):
        return local_location(text)
    session: Any = spark
    try:
        given = session._jvm.org.apache.hadoop.fs.Path(text)
        file_system = given.getFileSystem(_hadoop_settings(spark))
    except (Py4JJavaError, PySparkException) as error:
        raise InputError(
            f"Spark cannot open {text}: {cause(error)}. Check the address, and that the file "
            "system's jars are given to Spark."
        ) from error
    return HadoopLocation(file_system, file_system.makeQualified(given).toString(), session._jvm)


def located_over_connect(text: str, spark: SparkSession) -> Location | ServerPath:
    """Return a result's place. What the server does not share with this machine is the server's."""
    if is_remote(text):
        return ServerPath(spark, text)
    if (found := shared(text, spark)) is not None:
        return found
    local, of_server = local_location(text), ServerPath(spark, text)
    is_only_here = any(local.path.glob("*")) and not of_server.exists()
    if is_only_here or not text.startswith(("/", "file:/")):
        raise InputError(
            f"The Spark Connect server does not see {local} on this machine. Give an absolute "
            "path or a URI that the server opens."
        )
    log.info("%s is taken for a path of the server, which does not share this machine's", text)
    return of_server


def shared(text: str, spark: SparkSession) -> LocalLocation | None:
    """Return a path of this machine if a Connect server sees it too, under the name that it takes.

    Some servers refuse file: paths, and on others a plain path is on HDFS. The server only reads
    here, as a client could not remove what it wrote.
    """
    path = local_location(text).path
    with suppress(OSError), _witness(path) as file:
        status = file.stat()
        for scheme in ["file:"] if text.startswith("file:") else ["", "file:"]:
            with suppress(PySparkException):
                seen = ServerPath(spark, LocalLocation(file, scheme).uri).binary_files()
                rows = seen.selectExpr("length", "unix_seconds(modificationTime)").collect()
                if list(map(tuple, rows)) == [(status.st_size, int(status.st_mtime))]:
                    return LocalLocation(path, scheme)
    return None


@contextmanager
def _witness(path: Path) -> Iterator[Path]:
    """Lend a file that is at or below `path`; or else a new one, as near to it as can be."""
    below = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    for file in [path] if os.path.isfile(path) else below:
        if re.fullmatch(r"[^_.][^:]*", file.name) and file.is_file() and file.stat().st_size:
            yield file
            return
    folder = next(one for one in (path, *path.parents) if os.path.isdir(one))
    with tempfile.TemporaryDirectory(prefix=".hlp-spark-probe-", dir=folder) as probe:
        os.chmod(probe, 0o755)  # the server may be another user
        Path(probe, "probe").write_text("probe")
        yield Path(probe, "probe")


def _hadoop_settings(spark: Any) -> Any:
    return spark._jsparkSession.sessionState().newHadoopConf()
