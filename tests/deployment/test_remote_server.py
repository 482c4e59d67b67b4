"""A Connect server and a client with pyspark-client alone, each blind to the other's folders."""

import os
import shutil
import subprocess
import sys
from decimal import Decimal
from textwrap import dedent

import networkx as nx
import pyarrow.parquet as pq
import pyspark
import pytest

import hlp_spark
from tests.deployment.support import OPTIONS, ROWS, checkout, connect_server, finish, recipe
from tests.storage.test_result import VERSION_1
from tests.support import BARBELL, Stored, run, written

pytestmark = pytest.mark.exhaustive

PRELUDE = """
from decimal import Decimal
import hlp_spark
from pyspark.sql import SparkSession

spark = SparkSession.builder.getOrCreate()

def refusal(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except hlp_spark.InputError as error:
        return str(error)
    raise AssertionError("not refused")
"""
EDGES = f"edges = spark.createDataFrame({BARBELL}, 'src long, dst long')\n"


def hiding(folder):
    """Return the words that start a command to which `folder` is another, empty one."""
    return "unshare", "-Urm", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', folder


class Remote:
    def __init__(self, folder, address):
        self.server, self.client, self._address = folder / "server", folder / "client", address

    def command(self, program, *arguments, status=0):
        """Run a program of the client. Unless it is killed, it must leave nothing behind."""
        variables = {"SPARK_REMOTE": self._address, "TMPDIR": self.client / "tmp", "SPARK_HOME": ""}
        command = *hiding(self.server), self.client / "env" / "bin" / program, *arguments
        printed = finish(*command, status=status, cwd=self.client / "tmp", **variables)
        assert list(self.server.glob("spark-warehouse/**/hlp_spark*")) == []
        assert os.listdir(self.client / "tmp") == []
        return printed

    def python(self, code, status=0):
        return self.command("python", "-c", PRELUDE + dedent(code), status=status)


@pytest.fixture(scope="module")
def remote(tmp_path_factory):
    folder = tmp_path_factory.mktemp("remote")
    for name in ("server", "client/tmp"):
        (folder / name).mkdir(parents=True)
    if not shutil.which("unshare") or subprocess.call([*hiding(folder), "true"]):
        pytest.skip("no mount namespace can be made here")
    environment = folder / "client" / "env"
    finish(sys.executable, "-m", "venv", environment)
    finish(environment / "bin" / "pip", "install", f"pyspark-client=={pyspark.__version__}")
    [install] = recipe("Installing beside a platform's PySpark")
    path = f"{environment / 'bin'}{os.pathsep}{os.environ['PATH']}"
    finish("sh", "-ec", install, cwd=checkout(folder / "project"), PATH=path)
    with connect_server(folder / "server", *hiding(folder / "client")) as address:
        yield Remote(folder, address)


@pytest.fixture
def data(remote, tmp_path):
    return remote.server / f"{tmp_path.name} 5% [x]"


def test_the_install_leaves_the_platforms_pyspark_alone(remote):
    names = {line.partition("==")[0] for line in remote.command("pip", "freeze").splitlines()}
    assert {"pyspark-client", "numba"} <= names
    assert not {"pyspark", "py4j"} & names


def test_the_manuals_example_gives_the_local_rows(remote, data, spark):
    calls = [(f"n{one}", f"n{other}") for one, other in nx.ring_of_cliques(12, 5).edges]
    tables = {"calls": calls, "new_calls": [("n0", "n17"), ("new", "n3")]}
    frames = {
        name: f"spark.createDataFrame({rows}, ['src', 'dst'])" for name, rows in tables.items()
    }
    views = "".join(f"{frame}.createTempView({name!r})\n" for name, frame in frames.items())
    [example] = recipe("Spark Connect")
    printed = remote.python(
        views
        + example.replace("/data/communities", str(data))
        + "print('tables:', spark.sql('SHOW TABLES').where('NOT isTemporary').count())"
    )
    assert "tables: 0" in printed
    edges, added = (spark.createDataFrame(rows, ["src", "dst"]) for rows in tables.values())
    with hlp_spark.detect(edges) as first, first.update(added) as second:
        assert Stored(data / "monday").content() == written(first).content()
        assert Stored(data / "tuesday").content() == written(second).content()
    assert hlp_spark.load(spark, data / "tuesday").membership().count() == 61
    assert "61 nodes" in remote.command("hlp-spark", "show", data / "tuesday")


def test_the_views_open_a_result_of_the_server(remote, command, data, tmp_path):
    shutil.copytree(VERSION_1, data)
    remote.command("hlp-spark", "export", data, tmp_path / "g.graphml")
    assert dict(nx.read_graphml(tmp_path / "g.graphml").nodes(data="size")) == {"0": 3, "1": 3}
    remote.command("hlp-spark", "explore", data, tmp_path / "page.html")
    assert command("explore", data, tmp_path / "local.html").exit_code == 0
    assert (tmp_path / "page.html").read_text() == (tmp_path / "local.html").read_text()


def test_a_result_goes_from_the_catalog_to_a_folder_that_both_see(remote, tmp_path):
    remote.python(EDGES + f"hlp_spark.detect(edges).write({str(tmp_path / 'out')!r})")
    assert (tmp_path / "out" / "manifest.json").is_file()
    assert Stored(tmp_path / "out").content() == Stored(VERSION_1).content()


@pytest.mark.parametrize(
    ("id", "options"),
    [
        ("long", {"driver_max_edges": 10}),
        ("long", {"engine": "joins", "score": "modularity", "weight": "weight"}),
        ("decimal(30, 2)", {"directed": True, "weight": "weight"}),
        ("binary", {"bipartite": True}),
        ("tinyint", {"edge_communities": True}),
    ],
)
def test_engines_and_options_give_the_local_rows(remote, data, spark, id, options):
    kinds = {"binary": lambda node: bytes([node]), "decimal(30, 2)": lambda node: Decimal(node) / 4}
    rows = [(*map(kinds.get(id, int), edge), 1.0 + sum(edge) % 3) for edge in ROWS]
    schema, options = f"src {id}, dst {id}, weight double", OPTIONS | options
    updates = "edge_communities" not in options
    remote.python(f"""
        from hlp_spark.backends.spark import server
        server.ROWS_PER_FETCH = 20
        edges = spark.createDataFrame({rows}, {schema!r})
        with hlp_spark.detect(edges, **{options}) as first:
            first.write({str(data / "first")!r})
            if {updates}:
                gone = spark.createDataFrame({rows[:2]}, {schema!r})
                first.update(remove=gone).write({str(data / "second")!r}, compact=True)
    """)
    with hlp_spark.detect(
        spark.createDataFrame(rows, schema), **options | {"engine": "driver"}
    ) as first:
        assert Stored(data / "first").content() == written(first).content()
        if updates:
            with first.update(remove=spark.createDataFrame(rows[:2], schema)) as second:
                assert (
                    written(hlp_spark.load(spark, data / "second")).content()
                    == written(second).content()
                )
    engines = [level["engine"] for level in Stored(data / "first").levels]
    assert (engines[0] == "joins") == (id == "long")


def test_blocks_run_with_a_scratch_folder_of_the_server(remote, data, spark):
    query = "SELECT id DIV 4 src, pmod(hash(id), 50) + id DIV 200 * 50 dst FROM range(200000)"
    options = OPTIONS | {"score": "modularity"}
    remote.python(f"""
        place = {{"scratch_dir": {str(data / "scratch")!r}, "driver_max_edges": 60_000}}
        with hlp_spark.detect(spark.sql({query!r}), **place, **{options}) as found:
            found.write({str(data / "out")!r})
    """)
    assert Stored(data / "out").levels[0]["engine"] == "blocks"
    assert Stored(data / "out").content() == run(spark.sql(query), **options).content()
    assert not list((data / "scratch").rglob("*.parquet"))


def test_a_snapshot_a_removal_and_inherited_ids(remote, data, spark):
    shutil.copytree(VERSION_1, data / "first")
    rows, schema = [(1, 2), (2, 3), (4, 5), (5, 6), (7, 8)], "src long, dst long"
    remote.python(f"""
        edges = spark.createDataFrame({rows}, {schema!r})
        first = hlp_spark.load(spark, {str(data / "first")!r})
        first.update(snapshot=edges, remove_nodes=spark.range(2)).write({str(data / "second")!r})
        hlp_spark.detect(edges, ids_from=first).write({str(data / "third")!r})
    """)
    edges, first = spark.createDataFrame(rows, schema), hlp_spark.load(spark, VERSION_1)
    second = first.update(snapshot=edges, remove_nodes=spark.range(2))
    for name, local in [("second", second), ("third", hlp_spark.detect(edges, ids_from=first))]:
        assert Stored(data / name).content() == written(local).content()


def test_a_graph_that_goes_in_several_pieces(remote, data, spark):
    query = "SELECT id DIV 8 src, pmod(hash(id), 50) + id DIV 400 * 50 dst FROM range(4500000)"
    remote.python(f"hlp_spark.detect(spark.sql({query!r}), max_levels=1).write({str(data)!r})")
    with hlp_spark.detect(spark.sql(query), max_levels=1) as expected:
        expected.write(data.with_name("local"))
    for table in ("edges", "membership/level=1"):
        found, local = (
            pq.read_table(folder / table, partitioning=None)
            for folder in (data, data.with_name("local"))
        )
        order = [(name, "ascending") for name in local.column_names]
        assert found.sort_by(order).columns == local.sort_by(order).columns


def test_only_a_result_is_overwritten(remote, data):
    shutil.copytree(VERSION_1, data / "result")
    shutil.copytree(VERSION_1 / "edges", data / "input" / "edges")
    (data / "link").symlink_to(data / "result")
    remote.python(
        EDGES
        + dedent(f"""
        data = {str(data)!r}
        earlier = hlp_spark.load(spark, data + "/result")
        assert "holds the input" in refusal(earlier.write, data + "/link", overwrite=True)
        new = hlp_spark.detect(edges, max_levels=1)
        assert "already exists" in refusal(new.write, data + "/result")
        assert "is a file" in refusal(new.write, data + "/result/manifest.json", overwrite=True)
        assert "Only an earlier result" in refusal(new.write, data + "/input", overwrite=True)
        assert "no part of" in refusal(new.write, data, overwrite=True)
        assert "absolute path" in refusal(new.write, "out")
        assert "No FileSystem" in refusal(new.write, "nosuch://bucket/out")
        assert "does not exist" in refusal(hlp_spark.load, spark, data + "/none")

        from hlp_spark.storage.result import Result
        finish, Result.finish = Result.finish, lambda *_, **__: 1 / 0
        try:
            new.write(data + "/result", overwrite=True)
        except ZeroDivisionError:
            Result.finish = finish
        assert "writer was killed" in refusal(hlp_spark.load, spark, data + "/result")
        new.write(data + "/result", overwrite=True)
        assert "Load it again" in refusal(earlier.membership)
        spark.stop()
    """)
    )
    stored = Stored(data / "result")
    assert set(stored.tables) == {name for name in Stored(VERSION_1).tables if "2" not in name}
    assert stored.membership() == Stored(VERSION_1).membership()
    assert os.listdir(data / "input") == ["edges"]


def test_mistakes_name_their_fix_and_leave_no_table(remote):
    only_here = shutil.copytree(VERSION_1, remote.client / "result")
    assert "6 nodes" in remote.command("hlp-spark", "show", only_here)
    remote.python(
        EDGES
        + dedent(f"""
        assert "server does not see" in refusal(hlp_spark.load, spark, {str(only_here)!r})
        bad = edges.selectExpr("*", "-1.0 AS weight")
        assert "a bad weight" in refusal(hlp_spark.detect, bad, weight="weight")
        for folder in (".", "nosuch://bucket/scratch"):
            assert "leave out scratch_dir" in refusal(hlp_spark.detect, edges, scratch_dir=folder)
        assert "Set scratch_dir to" in refusal(hlp_spark.detect, edges, engine="blocks")
        spark.sql("CREATE SCHEMA gone")
        spark.catalog.setCurrentDatabase("gone")
        spark.sql("DROP SCHEMA gone")
        assert "in the schema spark_catalog.gone" in refusal(hlp_spark.detect, edges)
    """)
    )
    (edges := remote.client / "edges.csv").write_text("1,2\n2,3\n3,4\n")
    printed = remote.command("hlp-spark", "run", edges, remote.client / "tmp" / "out", status=2)
    assert "call detect and write from Python" in printed
