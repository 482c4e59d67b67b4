"""What this machine, or this container, has to offer Spark."""

import math
import os
import shutil
from contextlib import suppress
from pathlib import Path

from hlp_spark.system import cgroups


def java_fault() -> str | None:
    """Return why Spark's launcher would find no java command, and the fix; or None."""
    if home := os.environ.get("JAVA_HOME"):
        if shutil.which("java", path=str(Path(home, "bin"))) is None:
            return (
                f"JAVA_HOME is {home}, which has no bin/java. "
                "Point it at Java 17 or later, or unset it."
            )
    elif shutil.which("java") is None:
        return (
            "Java was not found. Install Java 17 or later (on Debian or Ubuntu: apt-get install "
            "openjdk-17-jre-headless), and put it on PATH or set JAVA_HOME."
        )
    return None


def cores() -> int:
    """Return the processors that this process may run on, or its quota of them if that is less."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [count or 1]
    for version, folder in cgroups.folders("cpu"):
        files = ["cpu.max"] if version == 2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        with suppress(OSError, ValueError):  # the group is not shown, or its quota is "max"
            quota, period = map(
                int, " ".join((folder / name).read_text() for name in files).split()
            )
            limits += [math.ceil(quota / period)] if quota > 0 else []
    return min(limits)


def has_huge_pages() -> bool:
    """Whether Linux gives a process transparent huge pages when it asks for them."""
    with suppress(OSError):
        return "[madvise]" in Path("/sys/kernel/mm/transparent_hugepage/enabled").read_text()
    return False
