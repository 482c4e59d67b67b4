"""S3, Delta and GraphFrames, each with its real jars."""

import os
import sys

import pyspark
import pytest

from tests.deployment.support import (
    FLAGS,
    ROWS,
    bundled_version,
    check_rows,
    finish,
    free_port,
    jars,
    started,
)
from tests.storage.test_result import VERSION_1

pytestmark = pytest.mark.integration

IS_SPARK_3 = pyspark.__version__.startswith("3.")
LOCAL = "--master", "local[2]", "--conf", "spark.ui.enabled=false"
LOCAL += "--conf", "spark.sql.shuffle.partitions=2"

# Two layers of moto's server each answer "Expect: 100-continue", and Java's client takes only one.
MOTO = """
from moto.server import main
from werkzeug.serving import WSGIRequestHandler

WSGIRequestHandler.handle_expect_100 = lambda self: True
main()
"""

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


@pytest.mark.parametrize("scratch", ["local", pytest.param("s3", marks=pytest.mark.exhaustive)])
def test_s3(edges, tmp_path, scratch):
    import boto3

    port = free_port()
    endpoint = f"http://127.0.0.1:{port}"
    settings = {
        "endpoint": endpoint,
        "endpoint.region": "us-east-1",
        "path.style.access": "true",
        "access.key": "dummy",
        "secret.key": "dummy",
        "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        "retry.limit": 1,
    }
    flags = [f"--conf=spark.hadoop.fs.s3a.{name}={value}" for name, value in settings.items()]
    s3a = jars("s3", f"org.apache.hadoop:hadoop-aws:{bundled_version('hadoop-client-api')}")
    job = "spark-submit", *LOCAL, *flags, "--driver-class-path", s3a.replace(",", os.pathsep)
    job += (
        "jobs/run_hlp.py",
        "s3a://graphs/edges.csv",
        "s3a://graphs/out",
        "--overwrite",
        "--resume",
    )

    with started(sys.executable, "-c", MOTO, "-H", "127.0.0.1", "-p", port) as server:
        server.wait_for("Running on")
        keys = {"aws_access_key_id": "dummy", "aws_secret_access_key": "dummy"}
        s3 = boto3.resource("s3", endpoint_url=endpoint, region_name="us-east-1", **keys)
        bucket = s3.create_bucket(Bucket="graphs")
        bucket.upload_file(str(edges), "edges.csv")
        for file in (file for file in VERSION_1.rglob("*") if file.is_file()):
            bucket.upload_file(str(file), f"out/{file.relative_to(VERSION_1)}")

        if scratch == "local":
            job += "--scratch-dir", f"file:{tmp_path}/scratch"
        finish(*job, "--engine", "joins", *FLAGS, AWS_EC2_METADATA_DISABLED="true")

        names = [one.key for one in bucket.objects.all()]
        assert {name.partition("/")[0] for name in names} == {"edges.csv", "out"}
        for name in (name for name in names if name.startswith("out/") and name[-1] != "/"):
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            bucket.download_file(name, str(tmp_path / name))
    check_rows(tmp_path / "out")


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
