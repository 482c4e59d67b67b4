"""A cluster of hosts that share nothing but an S3 server: each is a network namespace.

The driver's host has the bridge that links the others, and no host has a route beyond it. Each sees
a folder of its own under one name, for all its temporary files.
"""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from uuid import uuid4

import pytest

from tests.deployment.support import ENVIRONMENT, SPARK_HOME, bundled_version, jars, started

ADDRESSES = {
    "driver": "10.77.0.1",
    "store": "10.77.0.2",
    "client": "10.77.0.3",
    "worker-1": "10.77.0.11",
    "worker-2": "10.77.0.12",
}
WORKERS = ["worker-1", "worker-2"]
MASTER, ENDPOINT = f"spark://{ADDRESSES['driver']}:7077", f"http://{ADDRESSES['store']}:8333"
KEYS = {"accessKey": "dummy", "secretKey": "dummy"}
SETTINGS = {
    "spark.ui.enabled": "false",
    "spark.executor.memory": "1g",
    "spark.sql.shuffle.partitions": 2,
    "spark.scheduler.minRegisteredResourcesRatio": 1,
    "spark.cores.max": len(WORKERS),
    # The stock values take minutes to give a silent host up.
    "spark.network.timeout": "30s",
    "spark.network.timeoutInterval": "5s",
    "spark.executor.heartbeatInterval": "3s",
    "spark.shuffle.io.connectionCreationTimeout": "3s",
    "spark.shuffle.io.maxRetries": 0,
    "spark.hadoop.fs.s3a.endpoint": ENDPOINT,
    "spark.hadoop.fs.s3a.endpoint.region": "us-east-1",
    "spark.hadoop.fs.s3a.path.style.access": "true",
    "spark.hadoop.fs.s3a.access.key": "dummy",
    "spark.hadoop.fs.s3a.secret.key": "dummy",
    "spark.hadoop.fs.s3a.aws.credentials.provider": (
        "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider"
    ),
}
# Copies a folder of this host to the bucket, or the bucket's to this host.
COPY = f"""
import sys
from pathlib import Path
import boto3

keys = dict(aws_access_key_id="dummy", aws_secret_access_key="dummy", region_name="us-east-1")
bucket = boto3.resource("s3", endpoint_url={ENDPOINT!r}, **keys).Bucket("graphs")
way, name = sys.argv[1:]
if way == "create":
    bucket.create()
    bucket.put_object(Key="ready", Body=b"ready").delete()
elif way == "up":
    bucket.upload_file(name, name)
else:
    for key in (one.key for one in bucket.objects.filter(Prefix=name + "/") if one.size):
        Path(key).parent.mkdir(parents=True, exist_ok=True)
        bucket.download_file(key, key)
"""


class Hosts:
    def __init__(self, folder):
        self.folder, self._tag = folder, uuid4().hex[:8]
        found = jars("s3", f"org.apache.hadoop:hadoop-aws:{bundled_version('hadoop-client-api')}")
        classes = found.replace(",", os.pathsep)
        settings = SETTINGS | {"spark.executor.extraClassPath": classes}
        self.flags = [f"--conf={name}={value}" for name, value in settings.items()]
        self.flags += "--master", MASTER, "--driver-class-path", classes

    def namespace(self, host):
        return f"hlp-{self._tag}-{host}"

    def ip(self, host, *arguments):
        subprocess.run(["ip", "-n", self.namespace(host), *arguments], check=True)

    def started(self, host, *command, **variables):
        """Start a command on a host, in that host's own folder."""
        private = 'mount --bind "$0/$1" "$0" && cd "$0" && shift && exec "$@"'
        launcher = "ip", "netns", "exec", self.namespace(host), "sh", "-c", private
        own = dict.fromkeys(["TMPDIR", "SPARK_LOCAL_DIRS", "SPARK_WORKER_DIR"], self.folder)
        own |= dict.fromkeys(["SPARK_LOCAL_IP", "SPARK_LOCAL_HOSTNAME"], ADDRESSES[host])
        own["JAVA_TOOL_OPTIONS"] = (
            f"{ENVIRONMENT['JAVA_TOOL_OPTIONS']} -Djava.io.tmpdir={self.folder}"
        )
        own |= {"PYSPARK_PYTHON": sys.executable, "AWS_EC2_METADATA_DISABLED": "true"}
        return started(*launcher, self.folder, host, *command, **own | variables)

    def finish(self, host, *command, **variables):
        with self.started(host, *command, **variables) as process:
            assert process.wait(900) == 0, process.printed()
            return process.printed()

    def submitted(self, code, *arguments):
        """Start a Spark job on the driver's host."""
        (self.folder / "driver" / (name := f"job-{uuid4().hex}.py")).write_text(code)
        return self.started("driver", "spark-submit", *self.flags, name, *arguments)

    @contextmanager
    def connect_server(self):
        """Lend the address of a Spark Connect server on the driver's host."""
        script = SPARK_HOME / "sbin" / "start-connect-server.sh"
        binding = f"--conf=spark.connect.grpc.binding.address={ADDRESSES['driver']}"
        own = {"SPARK_LOG_DIR": self.folder, "SPARK_PID_DIR": self.folder, "SPARK_NO_DAEMONIZE": 1}
        with self.started("driver", "bash", script, *self.flags, binding, **own) as server:
            server.wait_for("Spark Connect server started")
            yield f"sc://{ADDRESSES['driver']}:15002"

    def upload(self, file):
        """Put a file in the bucket, and return its URI."""
        shutil.copy(file, self.folder / "client")
        self.finish("client", sys.executable, "-c", COPY, "up", file.name)
        return f"s3a://graphs/{file.name}"

    def download(self, name):
        """Return a copy of one of the bucket's folders."""
        self.finish("client", sys.executable, "-c", COPY, "down", name)
        return self.folder / "client" / name

    @contextmanager
    def cut_off(self, host, verdict="drop"):
        """Let nothing in from the other hosts. The `verdict` is one of nftables."""
        nft = "ip", "netns", "exec", self.namespace(host), "nft"
        rules = f"""table inet cut {{
            chain in {{ type filter hook input priority 0; iifname "eth0" {verdict}; }}
        }}"""
        subprocess.run([*nft, "-f", "-"], input=rules, text=True, check=True)
        try:
            yield
        finally:
            subprocess.run([*nft, "delete", "table", "inet", "cut"], check=True)


@contextmanager
def cluster(folder):
    """Lend the hosts, with a Spark master, two workers and an empty bucket."""
    if missing := [name for name in ("ip", "nft", "weed") if shutil.which(name) is None]:
        pytest.skip(f"the hosts need iproute2, nftables and SeaweedFS; not found: {missing}")
    hosts = Hosts(folder)
    with ExitStack() as stack:
        for host in ADDRESSES:
            if subprocess.call(["ip", "netns", "add", hosts.namespace(host)]):
                pytest.skip("no network namespace can be made here")
            stack.callback(subprocess.call, ["ip", "netns", "delete", hosts.namespace(host)])
            (folder / host).mkdir()
            _link(hosts, host)
        store = stack.enter_context(_store(hosts))
        deploy = "spark-class", "org.apache.spark.deploy.{}"
        patience = "-Dspark.worker.timeout=15"
        options = f"{patience} -Dspark.master.rest.enabled=false"
        command = deploy[0], deploy[1].format("master.Master"), "--host", ADDRESSES["driver"]
        master = stack.enter_context(hosts.started("driver", *command, SPARK_MASTER_OPTS=options))
        master.wait_for("ALIVE")
        command = (
            deploy[0],
            deploy[1].format("worker.Worker"),
            "--cores",
            1,
            "--memory",
            "1g",
            MASTER,
        )
        workers = [hosts.started(host, *command, SPARK_WORKER_OPTS=patience) for host in WORKERS]
        for worker in [stack.enter_context(worker) for worker in workers]:
            worker.wait_for("Successfully registered")
        store.wait_for("Start Seaweed S3 API Server")
        hosts.finish("client", sys.executable, "-c", COPY, "create", "")
        yield hosts


def _link(hosts, host):
    """Give a host its address. On the driver's host, the link to another has that one's name."""
    if host == "driver":
        hosts.ip(host, "link", "add", "eth0", "type", "bridge")
    else:
        peer = "peer", "name", "eth0", "netns", hosts.namespace(host)
        hosts.ip("driver", "link", "add", host, "type", "veth", *peer)
        hosts.ip("driver", "link", "set", host, "master", "eth0", "up")
    hosts.ip(host, "address", "add", f"{ADDRESSES[host]}/24", "dev", "eth0")
    for link in ("lo", "eth0"):
        hosts.ip(host, "link", "set", link, "up")


def _store(hosts):
    user = {"name": "test", "credentials": [KEYS], "actions": ["Admin", "Read", "Write", "List"]}
    (hosts.folder / "store" / "s3.json").write_text(json.dumps({"identities": [user]}))
    flags = "-s3", "-s3.config=s3.json", "-dir=.", f"-ip={ADDRESSES['store']}"
    flags += "-master.telemetry=false", "-master.volumeSizeLimitMB=256", "-volume.max=64"
    return hosts.started("store", "weed", "server", *flags)
