"""Finding a place for working tables that the driver and the executors share."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder, LocalLocation, Location
from hlp_spark.backends.paths import is_remote, locate, new_folder_in
from hlp_spark.backends.spark.java_errors import cause
from hlp_spark.backends.spark.parquet import check
from hlp_spark.backends.spark.paths import shared
from hlp_spark.backends.spark.server import CatalogFolder, ServerPath
from hlp_spark.errors import InputError, LostDataError
from hlp_spark.logs import log
from hlp_spark.system.sessions import is_connect, is_one_machine

_PROBES = 8
_OVER_CONNECT = {
    "scratch_dir": (
        "Give an absolute path or a URI where the server may write. Or leave out scratch_dir, and "
        "working tables go in the session's current schema."
    ),
    "OUTPUT": "The command needs such a folder. Without one, call detect and write from Python.",
}


def default_scratch_folder(spark: SparkSession) -> Folder:
    """Create a folder for a run that has no `scratch_dir`, wherever the executors can share one."""
    if not is_one_machine(spark) and not is_connect(spark):
        if (checkpoint_dir := spark.sparkContext.getCheckpointDir()) is None:
            raise InputError(
                "On a cluster, working tables need storage that all executors share. "
                "Set scratch_dir to such a folder, for example hdfs:///tmp."
            )
        return folder_in(spark, checkpoint_dir, uuid4().hex)
    try:
        return _checked(spark, LocalLocation(Path(tempfile.mkdtemp(prefix="hlp-spark-"))))
    except InputError:
        return _catalog_folder(spark)


def folder_in(spark: SparkSession, scratch_dir: str | os.PathLike[str], name: str) -> Folder:
    """Create a folder in `scratch_dir`, and make sure that the executors share it.

    Over Spark Connect, it may also be a place that only the server opens.
    """
    text = os.fspath(scratch_dir)
    try:
        return _checked(spark, new_folder_in(_seen_by_both(spark, text), name))
    except InputError as error:
        if not is_connect(spark):
            raise
        if not (is_remote(text) or text.startswith(("/", "file:/"))):
            raise _not_shared(spark, scratch_dir, "scratch_dir") from error
    folder = ServerPath(spark, text) / f"hlp-spark-{name}"
    try:
        _try_out(spark, folder)
    except (PySparkException, InputError, LostDataError) as error:
        raise InputError(
            f"The Spark Connect server cannot keep working tables in {text}: {cause(error)}\n"
            f"{_OVER_CONNECT['scratch_dir']}"
        ) from error
    return folder


def _seen_by_both(spark: SparkSession, text: str) -> Location:
    """Create nothing on this machine for a path that is only a Connect server's."""
    if is_connect(spark) and not is_remote(text) and shared(text, spark) is None:
        raise _not_shared(spark, text, "scratch_dir")
    return locate(text, spark)


def check_shared(spark: SparkSession, folder: Location, option: str) -> None:
    """Raise InputError unless what executors write in a folder of this machine arrives there."""
    if not isinstance(folder, LocalLocation) or is_one_machine(spark):
        return
    probe = folder / f"probe-{uuid4().hex}"
    if is_connect(spark) and shared(probe.uri, spark) is None:
        raise _not_shared(spark, folder.parent(), option)
    try:
        _try_out(spark, probe)
    except Exception as error:
        if not isinstance(error, LostDataError) and probe.name not in str(error):
            raise
        raise _not_shared(spark, folder.parent(), option) from error


def _checked(spark: SparkSession, folder: Location) -> Location:
    try:
        check_shared(spark, folder, "scratch_dir")
    except BaseException:
        folder.delete()
        raise
    return folder


def _catalog_folder(spark: SparkSession) -> Folder:
    [schema] = spark.sql("SELECT current_catalog(), current_schema()").collect()
    name = f"hlp_spark_scratch_{uuid4().hex[:12]}"
    folder = CatalogFolder(spark, tuple(schema), name)
    try:
        _try_out(spark, folder / "probe")
    except (PySparkException, LostDataError) as error:
        raise InputError(
            f"Working tables cannot be kept in the schema {'.'.join(schema)}: {cause(error)}\n"
            "Choose one in which you may create tables, with USE or "
            "spark.catalog.setCurrentDatabase."
        ) from error
    log.info("Working tables go in the schema %s, as %s_*", ".".join(schema), name)
    return folder


def _try_out(spark: SparkSession, probe: Folder) -> None:
    try:
        parquet.write(spark.range(0, _PROBES, 1, _PROBES), probe)
        check(spark, probe, _PROBES)
    finally:
        with suppress(PySparkException):  # who may not create a table may not drop one
            probe.delete()


def _not_shared(spark: SparkSession, folder: object, option: str) -> InputError:
    if is_connect(spark):
        return InputError(
            f"The Spark Connect server does not share the folder {folder} with this machine, or "
            f"one of them may not write in it. {_OVER_CONNECT[option]}"
        )
    return InputError(
        f"Spark's executors do not share {folder} with the driver, or may not write in it. Set "
        f"{option} to storage that all of them reach: hdfs://, s3a://, or a folder mounted at the "
        "same path on every machine."
    )
