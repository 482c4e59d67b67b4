import csv
import gzip
from statistics import median

import networkx as nx
import pytest

from hlp_spark.cleaning.report import InputReport
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.graph_files import GraphFiles
from hlp_spark.reading.source import ReadOptions
from tests import reference
from tests.random_graphs import levels
from tests.support import Stored

LEAST_MODULARITY = {
    "gene.edges": 0.78,
    "cora.edges": 0.72,
    "TerroristRel.edges": 0.75,
    "power-US-Grid.mtx": 0.89,
    "web-google.txt.gz": 0.85,
    "ca-CSphd.mtx": 0.93,
    "ca-netscience.mtx": 0.75,
    "luxembourg.osm.graph": 0.98,
    "DD21.edges": 0.87,
}


def published_graph(path):
    """Read one of the paper's graphs without the package."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        text = file.read()
    lines = [line.replace(",", " ").split() for line in text.splitlines() if line[:1] != "%"]
    if path.suffix == ".graph":
        return nx.Graph({node: list(map(int, line)) for node, line in enumerate(lines[1:], 1)})
    entries = lines[1:] if "MatrixMarket" in text else lines
    return nx.Graph((int(line[0]), int(line[1])) for line in entries if line)


def indexed(graphs, name):
    with (graphs / "INDEX.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return next(row for row in rows if row["file"] == name)


def indexed_graphs(graphs):
    with (graphs / "INDEX.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        names = [row["file"] for row in rows if row["edges"].isdigit()]
    assert len(names) > 40
    return names


def indexed_size(graphs, name):
    row = indexed(graphs, name)
    return int(row["nodes"]), int(row["edges"])


@pytest.mark.integration
@pytest.mark.parametrize(("name", "least"), LEAST_MODULARITY.items())
def test_the_papers_graphs(command, graphs, tmp_path, name, least):
    assert command("run", graphs / "paper" / name, tmp_path / "out").exit_code == 0
    stored = Stored(tmp_path / "out")
    size = stored.manifest["nodes"], stored.manifest["edges"]
    assert size == indexed_size(graphs, f"paper/{name}")

    best = stored.manifest["best_level"]
    communities = reference.parts(stored.membership(best)).values()
    modularity = nx.community.modularity(published_graph(graphs / "paper" / name), communities)
    print(f"{name}: {modularity:.4f} at level {best} of {len(stored.levels)}")
    assert modularity >= least
    assert modularity == pytest.approx(stored.levels[best - 1]["modularity"])


@pytest.mark.integration
@pytest.mark.parametrize("name", LEAST_MODULARITY)
def test_modularity_is_as_good_as_leiden(graphs, name):
    graph = published_graph(graphs / "paper" / name)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    _, membership = levels(graph, score="modularity")[-1]
    leiden = float(indexed(graphs, f"paper/{name}")["leiden_modularity"])
    assert nx.community.modularity(graph, reference.parts(membership).values()) >= 0.995 * leiden


@pytest.mark.integration
@pytest.mark.parametrize(
    ("name", "published", "margin"),
    [("ca-netscience.mtx", 40, 6), ("luxembourg.osm.graph", 9452, 0.2 * 9452)],
)
def test_the_papers_community_counts(graphs, name, published, margin):
    graph = published_graph(graphs / "paper" / name)
    options = {"ties": "redraw", "patience": 0, "max_iterations": 25, "max_levels": 1}
    counts = [levels(graph, seed=seed, **options)[0][0].communities for seed in range(5)]
    assert abs(median(counts) - published) <= margin


@pytest.mark.exhaustive
def test_every_file_gives_its_indexed_size(command, graphs, tmp_path):
    names, found = indexed_graphs(graphs), {}
    for number, name in enumerate(names):
        nodes = ["--nodes", (graphs / name).with_suffix(".v")] if name.endswith(".e") else []
        ran = command("run", graphs / name, tmp_path / str(number), "--max-levels", 1, *nodes)
        found[name] = ran.stdout.partition("\n")[0] or ran.stderr
    sizes = {name: "{:,} nodes, {:,} edges".format(*indexed_size(graphs, name)) for name in names}
    assert found == sizes


@pytest.mark.exhaustive
def test_every_level_converges_under_modularity(command, graphs, tmp_path):
    for number, name in enumerate(indexed_graphs(graphs)):
        out = tmp_path / str(number)
        assert command("run", graphs / name, out, "--score", "modularity").exit_code == 0, name
        assert all(level["converged"] for level in Stored(out).levels), name


@pytest.mark.exhaustive
def test_dblp_is_the_same_on_joins_and_by_default(command, graphs, tmp_path):
    dblp = graphs / "truth" / "dblp.csv.gz"
    assert command("run", dblp, tmp_path / "default").exit_code == 0
    assert command("run", dblp, tmp_path / "joins", "--engine", "joins").exit_code == 0
    default, joins = Stored(tmp_path / "default"), Stored(tmp_path / "joins")
    size = joins.manifest["nodes"], joins.manifest["edges"]
    assert size == indexed_size(graphs, "truth/dblp.csv.gz")
    assert joins.levels[-1]["superedges"] == 0
    identical = default.content() == joins.content()  # too large for pytest to compare in detail
    assert identical


@pytest.mark.integration
def test_no_published_graph_draws_a_warning_about_its_reading(graphs, in_arrow):
    for name in (
        name for name in indexed_graphs(graphs) if not name.endswith("full_symmetric.mtx")
    ):
        files = GraphFiles(str(graphs / name), None, ReadOptions(Columns()), None)
        files.read(in_arrow, report := InputReport(skip=False))
        assert (name, report.warnings) == (name, [])
