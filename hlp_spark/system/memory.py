"""How much more memory this Python process may take before something ends it."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hlp_spark.system import cgroups
from hlp_spark.system.sessions import Session, is_connect

_PROC = Path("/proc")
_MIB = 1 << 20
_JVM_BESIDES_HEAP = 512 * _MIB
_ALWAYS, _ALWAYS_UNDER_A_LIMIT = 2048 * _MIB, 512 * _MIB
_UNITS = {"b": 1, "k": 1 << 10, "m": _MIB, "g": 1 << 30, "t": 1 << 40}


@dataclass(frozen=True, order=True)
class Allowance:
    """The bytes that this process may still take. `source` names the limit that leaves least."""

    size: int
    source: str


def allowance(spark: Session | None, for_workers: int = 0) -> Allowance | None:
    """Return what is left under the tightest limit, or None where the system does not say.

    The JVM shares most limits, so all that its heap may still grow by is set aside; and so is what
    Python workers on this machine will take. Where the heap is promised more than there is, that
    would leave nothing even for a small graph, on which the heap does not grow. So a little is
    always allowed, if twice as much is free.
    """
    try:
        free = _kilobytes(_PROC / "meminfo", "MemAvailable")
        python = _kilobytes(_PROC / "self" / "status", "VmRSS")
        resident, most = _jvm_bytes(spark)
    except (OSError, LookupError):
        return None

    def shared(left: int, source: str, always: int = _ALWAYS_UNDER_A_LIMIT) -> Allowance:
        left -= for_workers
        return Allowance(max(left - max(most - resident, 0), min(left // 2, always), 0), source)

    found = [shared(free, "free memory", _ALWAYS), *_own_limits()]
    found += [shared(limit - used, "the cgroup's limit") for limit, used in _cgroups()]
    if (container := _container_bytes(spark)) is not None:
        found.append(shared(container - resident - python, "spark.driver.memoryOverhead"))
    return min(found)


def machine_bytes() -> int | None:
    """Return the memory of this machine or, if that is less, of this process's container."""
    limits = [limit for limit, _ in _cgroups()]
    with suppress(AttributeError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits, default=None)


def _jvm_bytes(spark: Session | None) -> tuple[int, int]:
    """Return what the driver's JVM holds, and what it may come to hold."""
    if spark is None or is_connect(spark):
        return 0, 0
    jvm: Any = spark.sparkContext._jvm
    heap = int(jvm.java.lang.Runtime.getRuntime().maxMemory())
    process = jvm.java.io.File("/proc/self").getCanonicalFile().getName()
    return _kilobytes(_PROC / process / "status", "VmRSS"), heap + _JVM_BESIDES_HEAP


def _container_bytes(spark: Session | None) -> int | None:
    """In cluster mode, YARN and Kubernetes give the driver its heap and an overhead."""
    if spark is None or is_connect(spark):
        return None
    setting = spark.sparkContext.getConf().get
    is_pod = setting("spark.kubernetes.submitInDriver", "false") == "true"
    if not is_pod and setting("spark.submit.deployMode", "client") != "cluster":
        return None
    heap = size_of(setting("spark.driver.memory", "1g"))
    if (overhead := setting("spark.driver.memoryOverhead")) is not None:
        return heap + size_of(overhead)
    factor = setting("spark.kubernetes.memoryOverheadFactor", "0.4") if is_pod else "0.1"
    share = float(setting("spark.driver.memoryOverheadFactor", factor))
    return heap + max(int(heap * share), size_of(setting("spark.driver.minMemoryOverhead", "384m")))


def _cgroups() -> Iterator[tuple[int, int]]:
    """Yield the limit and the use of each cgroup above this process, of version 1 or 2.

    Cached files that Linux can drop do not count as use.
    """
    for version, folder in cgroups.folders("memory"):
        limit, use, prefix = "memory.max", "memory.current", ""
        if version == 1:
            limit, use, prefix = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
        with suppress(OSError, ValueError):  # the group is not shown, or its limit is "max"
            stats = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            cached = sum(int(stats.get(f"{prefix}{kind}active_file", 0)) for kind in ("", "in"))
            yield int((folder / limit).read_text()), int((folder / use).read_text()) - cached


def _own_limits() -> Iterator[Allowance]:
    """Those of `ulimit` count the addresses that a process has reserved, used or not."""
    with suppress(OSError, LookupError):
        limits = (_PROC / "self" / "limits").read_text()
        for name, use, flag in [("address space", "VmSize", "-v"), ("data size", "VmData", "-d")]:
            if found := re.search(rf"^Max {name} +(\d+)", limits, re.MULTILINE):
                left = int(found[1]) - _kilobytes(_PROC / "self" / "status", use)
                yield Allowance(max(left // 2, 0), f"ulimit {flag}")


def _kilobytes(file: Path, name: str) -> int:
    return int(re.findall(rf"^{name}:\s*(\d+) kB", file.read_text(), re.MULTILINE)[0]) << 10


def size_of(text: str) -> int:
    """Read a size as Spark does for memory: without a unit, it is in MiB."""
    number, unit = re.findall(r"(\d+)([a-z]?)", f"{text} 0".lower())[0]
    return int(number) * _UNITS.get(unit, _MIB)
