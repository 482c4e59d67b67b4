"""Hadoop's S3 client, against moto."""

import os
import re
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.deployment.support import (
    FLAGS,
    LOCAL,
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

# Two layers of moto's server each answer "Expect: 100-continue", and Java's client takes only one.
MOTO = """
from moto.server import main
from werkzeug.serving import WSGIRequestHandler

WSGIRequestHandler.handle_expect_100 = lambda self: True
main()
"""


class S3:
    def __init__(self, server, endpoint):
        import boto3

        keys = {"aws_access_key_id": "dummy", "aws_secret_access_key": "dummy"}
        s3 = boto3.resource("s3", endpoint_url=endpoint, region_name="us-east-1", **keys)
        self.server, self.bucket = server, s3.create_bucket(Bucket="graphs")
        settings = {
            "endpoint": endpoint,
            "endpoint.region": "us-east-1",
            "path.style.access": "true",
            "access.key": "dummy",
            "secret.key": "dummy",
            "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
            "retry.limit": 1,
        }
        found = jars("s3", f"org.apache.hadoop:hadoop-aws:{bundled_version('hadoop-client-api')}")
        self.flags = [f"--conf=spark.hadoop.fs.s3a.{name}={one}" for name, one in settings.items()]
        self.flags += "--driver-class-path", found.replace(",", os.pathsep)

    def put(self, texts):
        def put(name):
            self.bucket.meta.client.put_object(Bucket="graphs", Key=name, Body=texts[name])

        with ThreadPoolExecutor(4) as threads:
            list(threads.map(put, texts))

    def run(self, *arguments, status=0):
        job = "spark-submit", *LOCAL, *self.flags, "jobs/run_hlp.py", *arguments, *FLAGS
        return finish(*job, status=status, AWS_EC2_METADATA_DISABLED="true")


@pytest.fixture
def s3():
    port = free_port()
    with started(sys.executable, "-c", MOTO, "-H", "127.0.0.1", "-p", port) as server:
        server.wait_for("Running on")
        yield S3(server, f"http://127.0.0.1:{port}")


@pytest.mark.parametrize(
    ("scratch", "engine"),
    [
        ("local", "driver"),
        pytest.param("local", "joins", marks=pytest.mark.exhaustive),
        *(pytest.param("s3", one, marks=pytest.mark.exhaustive) for one in ("joins", "blocks")),
    ],
)
def test_a_result_replaces_an_earlier_one(s3, edges, tmp_path, scratch, engine):
    files = (file for file in VERSION_1.rglob("*") if file.is_file())
    s3.put({f"out/{file.relative_to(VERSION_1)}": file.read_bytes() for file in files})
    s3.put({"edges.csv": edges.read_bytes()})
    flags = ["--scratch-dir", f"file:{tmp_path}/scratch"] if scratch == "local" else []
    flags += "--overwrite", "--resume", "--engine", engine
    s3.run("s3a://graphs/edges.csv", "s3a://graphs/out", *flags)

    names = [one.key for one in s3.bucket.objects.all()]
    assert {name.partition("/")[0] for name in names} == {"edges.csv", "out"}
    for name in (name for name in names if name.startswith("out/") and name[-1] != "/"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        s3.bucket.download_file(name, str(tmp_path / name))
    check_rows(tmp_path / "out", engine)


@pytest.mark.exhaustive
def test_of_many_parts_the_driver_opens_few_and_finds_another_header(s3, tmp_path):
    count = 2000
    rows = ("src,dst\n{},{}\n".format(*ROWS[number % len(ROWS)]) for number in range(count))
    s3.put({f"edges/part-{number:04}.csv": text for number, text in enumerate(rows)})
    s3.put({"edges/part-last.csv": "from,to\n1,2\n"})
    printed = s3.run("s3a://graphs/edges", f"file:{tmp_path}/out", status=2)
    assert "edges/part-last.csv lacks the header 'src,dst'" in printed

    reads = Counter(re.findall(r"GET /graphs/edges/(part-\w+)", s3.server.printed()))
    assert len(reads) == count + 1
    assert sum(times > 1 for times in reads.values()) <= 17  # Spark reads each of them once
