"""Asking the executors whether they can run the kernel. This module needs no Numba itself."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hlp_spark.backends.locations import LocalLocation
from hlp_spark.backends.spark import cluster
from hlp_spark.backends.spark.python_tasks import map_in_arrow
from hlp_spark.backends.spark.server import CatalogFolder
from hlp_spark.system.digests import KERNEL_PACKAGES, digest_of_code

if TYPE_CHECKING:
    from hlp_spark.backends.spark.scratch import SparkScratch

_INSTALL = (
    "Give the executors the driver's version of Python (PYSPARK_PYTHON) with numba, numpy, pandas "
    "and pyarrow, and this release of hlp-spark, installed or by --py-files"
)
_CAUSE = re.compile(r"^(?:[\w.]+: )*[\w.]*(?:Error|Exception): .+", re.MULTILINE)


class Findings(NamedTuple):
    """What the executors have answered.

    Attributes:
        obstacle: What keeps the blocks engine from running, and the fix; or None.
        mounted: A new scratch folder in which their Python can read and write, if there is one.
    """

    obstacle: tuple[str, str] | None
    mounted: Path | None = None


def ask(scratch: "SparkScratch") -> Findings:
    """Run a task on each core that imports the kernel, and tries to write in the scratch folder."""
    if isinstance(folder := scratch.new_folder(), CatalogFolder):
        cause = "working tables in a catalog cannot be read as files"
        return Findings((cause, "Set scratch_dir to a folder or a URI that the server opens"))
    ours, spark = source_digest(), scratch.spark
    path = str(folder.path) if isinstance(folder, LocalLocation) else None
    if isinstance(folder, LocalLocation):
        folder.make_folder()

    # Spark sends a nested function whole, so that it runs where this package is missing.
    def try_out(batches: Iterator[Any]) -> Iterator[Any]:
        import contextlib
        import tempfile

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
        written = ""
        with contextlib.suppress(OSError):
            if path is not None:
                with tempfile.NamedTemporaryFile(dir=path, delete=False) as file:
                    written = file.name
        yield pa.record_batch([pa.array([fault]), pa.array([written])], ["fault", "written"])

    tasks = cluster.cores(spark)
    try:
        asked = map_in_arrow(
            spark.range(0, tasks, 1, tasks), try_out, "fault string, written string"
        )
    except ImportError as error:
        cause = f"PySpark lacks a package on the driver ({_first_line(error)})"
        return Findings((cause, "Install or upgrade it"))
    try:
        faults, files = zip(*asked.collect(), strict=True)
    except Exception as error:  # no Python there, another version of it, or no pyarrow
        faults, files = ([str(error), *_CAUSE.findall(str(error))][-1],), ()
    if fault := max(faults):
        return Findings((f"the executors cannot run the kernel ({_first_line(fault)})", _INSTALL))
    is_mounted = path is not None and all(file and Path(file).exists() for file in files)
    return Findings(None, Path(path) if path and is_mounted else None)


def source_digest() -> str:
    """Return a digest of the code that runs on the executors."""
    return digest_of_code(*KERNEL_PACKAGES, "hlp_spark.engines.blocks")


def _first_line(text: object) -> str:
    return str(text).strip().partition("\n")[0][:200].rstrip(".")
