"""Bipartite graphs, and rows that are skipped."""

import pytest

import hlp_spark
from tests.support import Stored, frame, run

PAIRS = [(1, 1), (1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("text", "unlinked"),
    [
        ("% bip unweighted\n1 1\n1 2\n2 3\n", []),
        ("%%MatrixMarket matrix coordinate pattern general\n2 4 3\n1 1\n1 2\n2 3\n", [4]),
    ],
    ids=["KONECT", "matrix"],
)
def test_the_sides_are_different_nodes(command, tmp_path, text, unlinked):
    (tmp_path / "in").write_text(text)
    ran = command("run", tmp_path / "in", tmp_path / "out")
    assert ran.exit_code == 0, ran.output
    stored = Stored(tmp_path / "out")
    assert stored.rows("edges") == [(*pair, 1.0) for pair in PAIRS]
    members = [(1, 0, "left"), (1, 0, "right"), (2, 0, "right"), (2, 1, "left"), (3, 1, "right")]
    assert stored.rows("membership", 1) == members + [(id, 2, "right") for id in unlinked]
    assert stored.rows("communities", 1)[0][-2:] == (1, "left")


def test_any_table_can_be_bipartite(spark, tmp_path):
    users = [(f"u:{user}", item) for user in range(30) for item in (user, user + 1)]
    edges = spark.createDataFrame(users, "user string, item int")
    with hlp_spark.detect(edges, bipartite=True) as hierarchy:
        hierarchy.write(tmp_path / "out")
        upper = sorted(map(tuple, hierarchy.membership(2).collect()))
    assert upper == Stored(tmp_path / "out").rows("membership", 2)
    nodes = {(user, "left") for user, _ in users} | {(str(item), "right") for _, item in users}
    assert sorted((id, side) for id, _, side in upper) == sorted(nodes)


def test_skipped_rows_are_counted_in_the_manifest(spark):
    rows = [(1, 2, 1.0), (None, 2, 1.0), (3, 4, -1.0), (None, 4, None)]
    stored = run(frame(spark, rows), weight="weight", skip_bad_rows=True)
    assert stored.rows("edges") == [(1, 2, 1.0)]
    assert stored.manifest["skipped_rows"] == 3
    assert stored.manifest["warnings"][0].startswith("Skipped 2 rows with a bad weight")
