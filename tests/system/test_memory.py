"""The limits are read from files laid out as Linux's are, and from the real ones."""

import resource
from types import SimpleNamespace

import pytest

from hlp_spark.system import cgroups, memory

GIB = 1 << 30
VERSION_2 = {
    "proc/self/cgroup": "0::/pods/ours\n",
    "cgroup/pods/ours/memory.max": "max\n",
    "cgroup/pods/ours/memory.current": "1\n",
    "cgroup/pods/ours/memory.stat": "anon 1\n",
    "cgroup/pods/memory.max": f"{8 * GIB}\n",
    "cgroup/pods/memory.current": f"{5 * GIB}\n",
    "cgroup/pods/memory.stat": f"anon 1\nactive_file {GIB}\ninactive_file {GIB}\n",
}
VERSION_1 = {
    "proc/self/cgroup": "5:cpu,cpuacct:/docker/ours\n4:memory:/docker/ours\n",
    "cgroup/memory/memory.limit_in_bytes": f"{8 * GIB}\n",
    "cgroup/memory/memory.usage_in_bytes": f"{5 * GIB}\n",
    "cgroup/memory/memory.stat": f"inactive_file 1\ntotal_inactive_file {2 * GIB}\n",
}
CLUSTER_MODE = {"spark.submit.deployMode": "cluster", "spark.driver.memory": "3g"}


@pytest.mark.parametrize(
    ("files", "settings", "left", "source"),
    [
        ({}, {}, 18, "free memory"),
        (VERSION_2, {}, 3, "the cgroup's limit"),
        (VERSION_1, {}, 3, "the cgroup's limit"),
        ({}, CLUSTER_MODE | {"spark.driver.memoryOverhead": "4096"}, 3.5, "memoryOverhead"),
        ({}, CLUSTER_MODE | {"spark.driver.memoryOverheadFactor": "1"}, 2.5, "memoryOverhead"),
        ({"proc/meminfo": f"MemAvailable: {GIB >> 10} kB\n"}, {}, 0.5, "free memory"),
        (VERSION_2 | {"cgroup/pods/memory.max": f"{5 * GIB}"}, {}, 0.5, "the cgroup's limit"),
    ],
)
def test_the_tightest_limit_counts(monkeypatch, tmp_path, files, settings, left, source):
    """The JVM holds 1 GiB and may grow to 3; Python holds half a GiB."""
    usual = {
        "proc/meminfo": f"MemTotal: 1 kB\nMemAvailable:   {20 * GIB >> 10} kB\n",
        "proc/self/status": f"VmRSS:\t {GIB >> 11} kB\n",
    }
    for name, text in (usual | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(cgroups, "PROC", tmp_path / "proc")
    monkeypatch.setattr(cgroups, "ROOT", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_jvm_bytes", lambda _: (GIB, 3 * GIB))
    monkeypatch.setattr(memory, "is_connect", lambda _: False)
    spark = SimpleNamespace(sparkContext=SimpleNamespace(getConf=lambda: settings))

    allowance = memory.allowance(spark)
    assert allowance.size == left * GIB
    assert source in allowance.source


def test_a_system_without_proc_says_nothing(spark, monkeypatch, tmp_path):
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    assert memory.allowance(spark) is None


def test_this_process_and_its_jvm(spark):
    resident, most = memory._jvm_bytes(spark)
    assert 100 << 20 < resident < most < 3 * GIB
    assert 0 < memory.allowance(spark).size < memory.machine_bytes()

    before = resource.getrlimit(resource.RLIMIT_DATA)
    used = memory._kilobytes(memory._PROC / "self" / "status", "VmData")
    resource.setrlimit(resource.RLIMIT_DATA, (used + GIB // 2, before[1]))
    try:
        assert memory.allowance(spark).source == "ulimit -d"
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)
