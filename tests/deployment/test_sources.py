"""Delta and GraphFrames, each with its real jars."""

import pyspark
import pytest

from tests.deployment.support import (
    FLAGS,
    LOCAL,
    ROWS,
    check_rows,
    finish,
    jars,
)

pytestmark = pytest.mark.integration

IS_SPARK_3 = pyspark.__version__.startswith("3.")

DELTA = """
import sys
from pyspark.sql import SparkSession
from hlp_spark.cli.main import cli

spark = SparkSession.builder.config("spark.databricks.delta.snapshotPartitions", 1).getOrCreate()
spark.sql("SELECT 100L src, 101L dst").write.format("delta").save("table")
edges = spark.sql("SELECT * FROM VALUES {rows} t(src, dst)")
edges.write.format("delta").mode("overwrite").save("table")
cli.main(["run", "table", "out", *sys.argv[1:]])
"""

GRAPHFRAMES = """
from graphframes import GraphFrame
from pyspark.sql import SparkSession
import hlp_spark

spark = SparkSession.builder.getOrCreate()
rows = "(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (5, 6), (4, 6)"
edges = spark.sql(f"SELECT * FROM VALUES {rows} t(src, dst)")
with hlp_spark.detect(GraphFrame(spark.range(1, 8), edges)) as hierarchy:
    graph = hierarchy.to_graphframe(1)
    print("sizes", sorted(map(tuple, graph.vertices.select("id", "size").collect())))
    links = graph.find("(a)-[]->(b)").collect()
    print("links", [(link.a.top_member, link.b.top_member) for link in links])
"""


@pytest.mark.oldest
@pytest.mark.skipif(not IS_SPARK_3, reason="Delta Lake's jars are for one version of Spark")
def test_a_delta_table_is_read_at_its_last_version(tmp_path):
    rows = ", ".join(f"({one}L, {other}L)" for one, other in ROWS)
    (tmp_path / "job.py").write_text(DELTA.format(rows=rows))
    flags = [
        *("--jars", jars("delta", "io.delta:delta-spark_2.12:3.3.2")),
        *("--conf", "spark.sql.extensions=io.delta.sql.DeltaSparkSessionExtension"),
        "--conf=spark.sql.catalog.spark_catalog=org.apache.spark.sql.delta.catalog.DeltaCatalog",
    ]
    finish("spark-submit", *LOCAL, *flags, "job.py", *FLAGS, cwd=tmp_path)
    check_rows(tmp_path / "out", "driver")


def test_a_graphframe_goes_in_and_comes_out(tmp_path):
    from importlib.metadata import version

    artifact = "graphframes-spark3_2.12" if IS_SPARK_3 else "graphframes-spark4_2.13"
    found = jars("graphframes", f"io.graphframes:{artifact}:{version('graphframes-py')}")
    (tmp_path / "job.py").write_text(GRAPHFRAMES)
    printed = finish("spark-submit", *LOCAL, "--jars", found, "job.py", cwd=tmp_path)
    assert "sizes [(0, 3), (1, 3), (2, 1)]" in printed
    assert "links [(3, 4)]" in printed
