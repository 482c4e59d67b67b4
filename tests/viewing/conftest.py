import networkx as nx
import pytest

import hlp_spark
from tests.support import frame

AWKWARD = ["</script><b>", "\"quoted\" & 'single'", "Ζωή 東京", "<!--", "$data", "=1+1"]


@pytest.fixture(scope="module")
def result(spark, tmp_path_factory):
    """Twelve cliques in a ring, the first of them with awkward ids."""
    names = dict(enumerate(AWKWARD))
    ring = nx.ring_of_cliques(12, 6)
    rows = [tuple(names.get(node, f"n{node}") for node in edge) for edge in ring.edges]
    folder = tmp_path_factory.mktemp("viewing") / "<i>ring"
    with hlp_spark.detect(
        frame(spark, rows, "string"), score="modularity", resolution=0.2
    ) as found:
        found.write(folder, compact=True)
    return folder
