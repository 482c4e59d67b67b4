"""Permissions would not stop root, so a folder that cannot be written is one below a file."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.integration

HASH_ONCE = """
from hlp_spark.compiled.xxhash import xxhash64
print(xxhash64(1, 42), len(xxhash64.stats.cache_hits))
"""
COMPILED, LOADED = (["-7001672635703045582", hits] for hits in "01")  # Spark's hash of 1


def hash_and_cache_hits(**environment):
    command = [sys.executable, "-c", HASH_ONCE]
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.check_output(command, env=variables, cwd="/", text=True).split()


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    (tmp_path / "tmp").mkdir()
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return {"HOME": tmp_path / "file" / "home", "TMPDIR": tmp_path / "tmp"}


def zipped(folder):
    source = shutil.copytree(
        ROOT / "hlp_spark", folder / "hlp_spark", ignore=lambda *_: ["__pycache__"]
    )
    return shutil.make_archive(source, "zip", folder, "hlp_spark")


def test_the_second_process_loads_the_compiled_code(tmp_path):
    assert [hash_and_cache_hits(NUMBA_CACHE_DIR=tmp_path) for _ in range(2)] == [COMPILED, LOADED]


def test_containers_with_a_zip_each_and_no_home_share_a_cache(homeless, tmp_path):
    runs = [hash_and_cache_hits(PYTHONPATH=zipped(tmp_path / name), **homeless) for name in "ab"]
    assert runs == [COMPILED, LOADED]


def test_an_install_that_cannot_be_written_has_a_cache(homeless, tmp_path):
    zipped(tmp_path)
    (tmp_path / "hlp_spark" / "compiled" / "__pycache__").touch()
    runs = [hash_and_cache_hits(PYTHONPATH=tmp_path, **homeless) for _ in range(2)]
    assert runs == [COMPILED, LOADED]


def test_a_folder_that_others_may_write_is_no_cache(homeless, tmp_path):
    (folder := tmp_path / "tmp" / f"hlp-spark-kernel-{os.getuid()}").mkdir()
    folder.chmod(0o777)
    archive = zipped(tmp_path)
    assert [hash_and_cache_hits(PYTHONPATH=archive, **homeless) for _ in "ab"] == [COMPILED] * 2
    assert os.listdir(folder) == []
