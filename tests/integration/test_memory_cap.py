import json
import sys
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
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

with spark_session({"spark.driver.memory": "2g"}, verbose=False) as spark:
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


# Here Java starts under the cap too.
CAPPED_COMMAND = """
import resource, sys
import pyarrow as pa
import hlp_spark
from benchmarks.peaks import of_process
from hlp_spark.cli.main import main

hlp_spark.detect(pa.table({"src": [1, 2], "dst": [2, 3], "w": [1, 2]}), weight="w").close()
resource.setrlimit(resource.RLIMIT_DATA, (of_process("self", "VmData") + (3 << 29), -1))
main(sys.argv[1:])
"""


def test_a_default_command_moves_to_spark_under_a_cap_that_the_graph_would_pass(tmp_path):
    rows = np.arange(40_000_000)
    ends = {"src": rows % 200_000, "dst": np.random.default_rng(0).integers(0, 200_000, len(rows))}
    pq.write_table(pa.table(ends | {"weight": 1.0 + rows % 3}), edges := tmp_path / "edges.parquet")
    command = sys.executable, "-c", CAPPED_COMMAND, "run", edges, tmp_path / "out"
    run = partial(finish, *command, "--weight=weight", "--max-levels=1", JAVA_TOOL_OPTIONS="")
    assert "MemoryError" in run("--engine=driver", status=1)
    log = run()
    assert log.index("Cleaning") < log.index("Using Spark, as in memory the graph needs")
    assert log.count("Reading ") == 1
    manifest = json.loads((tmp_path / "out" / "manifest.json").read_text())
    assert (manifest["nodes"], manifest["levels"][0]["engine"]) == (200_000, "blocks")
