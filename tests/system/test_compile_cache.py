"""A spoilt or outdated cache of compiled code costs time, and nothing else."""

import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.integration
HELPER = """
from hlp_spark.compiled.decorators import inlined

@inlined
def helper():
    return {}
"""
CALLER = """
from hlp_spark.compiled.decorators import compiled
from hlp_spark.engines.kernel.helper import helper

@compiled
def caller():
    return helper()

print(caller(), sum(caller.stats.cache_hits.values()))
"""


def test_a_changed_helper_and_spoilt_files(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    kernel = (
        shutil.copytree(ROOT / "hlp_spark", tmp_path / "hlp_spark", ignore=ignored)
        / "engines/kernel"
    )
    (kernel / "caller.py").write_text(CALLER)

    def value_and_hits(helper):
        (kernel / "helper.py").write_text(HELPER.format(helper))
        command = [sys.executable, "-B", "-c", "import hlp_spark.engines.kernel.caller"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert [value_and_hits(helper) for helper in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
    (index := next(kernel.rglob("*.nbi"))).write_bytes(b"")
    assert [value_and_hits(2), value_and_hits(2)] == [["2", "0"], ["2", "1"]]
    index.unlink()
    index.mkdir()  # which can be neither read nor replaced
    assert value_and_hits(2) == ["2", "0"]
