import pytest

from tests.deployment.support import connect_server, save_edges


@pytest.fixture
def edges(tmp_path):
    return save_edges(tmp_path / "edges.csv")


@pytest.fixture(scope="module")
def connect(tmp_path_factory):
    """The address of a Spark Connect server."""
    with connect_server(tmp_path_factory.mktemp("connect")) as address:
        yield address
