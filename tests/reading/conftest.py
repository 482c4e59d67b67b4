import pytest

from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.files import GraphFiles
from hlp_spark.reading.source import ReadOptions


@pytest.fixture
def check(tmp_path):
    """Save text or bytes as a file, and check it as a run does before Spark starts."""

    def saved(content, name):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    def check(content, name="graph.txt", nodes=None, src=None, dst=None, weight=None, **options):
        nodes = None if nodes is None else saved(nodes, "nodes.txt")
        options = ReadOptions(Columns(src, dst, weight), **options)
        return GraphFiles(saved(content, name), nodes, options, None)

    return check


@pytest.fixture
def read(check, scratch):
    """Return the rows and the node ids that are read from such a file."""

    def read(*arguments, bad_rows=None, **options):
        rows, ids, _ = check(*arguments, **options).read(scratch, bad_rows or BadRows(skip=False))
        return sorted(map(tuple, rows.collect())), ids and sorted(row.id for row in ids.collect())

    return read
