import subprocess
import sys

import pytest

TERMINATED = """
import signal, time, weakref
from hlp_spark.cli.failures import reported
from hlp_spark.cli.failures import unwind_on_sigterm

def in_a_call_that_fails_in_turn():
    try:
        signal.raise_signal(signal.SIGTERM)
    finally:
        raise OSError("the connection is closed")

def in_a_finaliser():
    weakref.finalize(set(), signal.raise_signal, signal.SIGTERM)
    time.sleep(60)

unwind_on_sigterm()
with reported(verbose=False):
    {}()
"""


@pytest.mark.parametrize("where", ["in_a_call_that_fails_in_turn", "in_a_finaliser"])
def test_sigterm_gives_its_status_wherever_it_lands(where):
    ran = subprocess.run([sys.executable, "-c", TERMINATED.format(where)], capture_output=True)
    assert (ran.returncode, ran.stderr) == (143, b"")
