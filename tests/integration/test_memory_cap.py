import sys
from functools import partial

import pytest

from tests.deployment.support import finish

pytestmark = pytest.mark.exhaustive

# The cap is set once Java has started, so that it is Python's alone; and after a small run, as it
# counts the addresses that Arrow and Numba reserve when they are first used.
CAPPED_RUN = """
import resource, sys
import hlp_spark
from benchmarks.peaks import of_process
from hlp_spark.backends.spark.starting import spark_session

with spark_session(None, {"spark.driver.memory": "2g"}, verbose=False) as spark:
    hlp_spark.detect(spark.range(9).selectExpr("id AS src", "0L AS dst")).close()
    cap = of_process("self", "VmData") + (3 << 29)
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    ends = "id % 200000 AS src", "pmod(xxhash64(id), 200000) AS dst", "1 + id % 3 AS weight"
    edges = spark.range(40_000_000).selectExpr(*ends)
    with hlp_spark.detect(edges, weight="weight", engine=sys.argv[1], max_levels=1) as found:
        print(found.levels[0].engine, found.membership().count())
"""


def test_auto_completes_under_a_cap_that_ends_the_driver_engine():
    run = partial(finish, sys.executable, "-c", CAPPED_RUN, JAVA_TOOL_OPTIONS="")
    assert "MemoryError" in run("driver", status=1)
    assert "blocks 200000" in run("auto")
