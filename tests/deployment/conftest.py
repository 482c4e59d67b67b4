import pytest

from tests.deployment.support import SPARK_HOME, free_port, save_edges, started


@pytest.fixture
def edges(tmp_path):
    return save_edges(tmp_path / "edges.csv")


@pytest.fixture(scope="module")
def connect(tmp_path_factory):
    """The address of a Spark Connect server."""
    port = free_port()
    settings = {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": 2,
    }
    flags = [text for name, value in settings.items() for text in ("--conf", f"{name}={value}")]
    command = "bash", SPARK_HOME / "sbin" / "start-connect-server.sh", "--master", "local[2]"
    folder = tmp_path_factory.mktemp("connect")
    places = {"SPARK_LOG_DIR": folder, "SPARK_PID_DIR": folder}
    with started(*command, *flags, cwd=folder, SPARK_NO_DAEMONIZE=1, **places) as server:
        server.wait_for("Spark Connect server started")
        yield f"sc://127.0.0.1:{port}"
