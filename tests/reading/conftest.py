import pytest

from hlp_spark.cleaning.report import InputReport
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.graph_files import GraphFiles
from hlp_spark.reading.source import ReadOptions
from tests.support import rows_of


@pytest.fixture
def save(tmp_path):
    """Save text or bytes under a name, which may have folders; return the path."""

    def save(content, name):
        if content is not None:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return save


@pytest.fixture
def check(save):
    """Save a file, and check it as a run does before Spark starts."""

    def check(content, name="graph.txt", nodes=None, src=None, dst=None, weight=None, **options):
        nodes = None if nodes is None else save(nodes, "nodes.txt")
        options = ReadOptions(Columns(src, dst, weight), **options)
        return GraphFiles(save(content, name), nodes, options, None)

    return check


@pytest.fixture
def warnings():
    """What `read` has noted for the manifest."""
    return []


@pytest.fixture
def read(check, backend, warnings):
    """Return the rows and the node ids that are read from such a file."""

    def read(*arguments, report=None, **options):
        report = report or InputReport(skip=False)
        found = check(*arguments, **options).read(backend, report)
        warnings[:] = report.warnings
        ids = found.declared if found.listed is None else found.listed
        with backend.damage_reported("The input"):
            rows = sorted(rows_of(found.edges))
        return rows, None if ids is None else sorted(id for id, *_ in rows_of(ids))

    return read
