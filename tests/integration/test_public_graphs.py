import csv
import gzip

import networkx as nx
import pytest

from tests import reference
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


def indexed_size(graphs, name):
    with (graphs / "INDEX.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return next((int(row["nodes"]), int(row["edges"])) for row in rows if row["file"] == name)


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
