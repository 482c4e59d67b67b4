"""The quota of processors is read from files laid out as Linux's are."""

import os

import pytest

from hlp_spark.system import cgroups, machine

VERSION_1 = {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 96),
        ("0::/pods/ours", {"pods/cpu.max": "150000 100000", "pods/ours/cpu.max": "max 100000"}, 2),
        ("0::/pods/ours", {"pods/cpu.max": "800000 100000", "pods/ours/cpu.max": "2 1"}, 2),
        ("5:cpu,cpuacct:/docker/ours", VERSION_1 | {"cpu/cpu.cfs_quota_us": "200000"}, 2),
        ("5:cpu,cpuacct:/", VERSION_1, 96),
    ],
)
def test_a_quota_limits_the_cores(monkeypatch, tmp_path, groups, files, cores):
    for name, text in {"self/cgroup": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(cgroups, "PROC", tmp_path)
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(96))
    assert machine.cores() == cores
