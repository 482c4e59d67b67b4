import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.integration

HASH_ONCE = """
from hlp_spark.engines.kernel.compiled import xxhash64
print(xxhash64(1, 42), len(xxhash64.stats.cache_hits))
"""
SPARKS_HASH_OF_1 = "-7001672635703045582"


def hash_and_cache_hits(**environment):
    command = [sys.executable, "-c", HASH_ONCE]
    return subprocess.check_output(command, env=os.environ | environment, text=True).split()


def test_the_second_process_loads_the_compiled_code(tmp_path):
    runs = [hash_and_cache_hits(NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)]
    assert runs == [[SPARKS_HASH_OF_1, "0"], [SPARKS_HASH_OF_1, "1"]]


def test_the_kernel_runs_where_no_cache_can_be_written(tmp_path):
    # Permissions would not stop root, so Numba is left one place for its cache: below a file.
    (tmp_path / "file").touch()
    environment = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache"),
    }
    assert [hash_and_cache_hits(**environment) for _ in range(2)] == [[SPARKS_HASH_OF_1, "0"]] * 2
