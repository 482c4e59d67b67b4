"""Unusual results through an update and every way of viewing them."""

from decimal import Decimal

import networkx as nx
import pytest

import hlp_spark
from tests.support import Stored, frame


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("id_type", "ids", "first_edges", "options", "nodes"),
    [
        ("long", [1, 2, 3], 0, {}, 2),
        ("binary", [b"\x00", b"\xff", b"a"], 1, {"directed": True}, 3),
        ("decimal(9, 2)", [Decimal("0.50"), Decimal(1), Decimal(2)], 1, {"score": "modularity"}, 3),
        ("int", [1, 2, 1], 1, {"bipartite": True}, 4),
    ],
)
def test_an_update_and_its_views(
    spark, command, tmp_path, id_type, ids, first_edges, options, nodes
):
    first, added = frame(spark, [ids[:2]] * first_edges, id_type), frame(spark, [ids[1:]], id_type)
    with hlp_spark.detect(first, **options) as earlier, earlier.update(added) as later:
        (later if first_edges else earlier).write(tmp_path / "out")
        assert later.membership(1).count() == nodes
    for name, file, *flags in [
        ("explore", "page.html"),
        ("plot", "level.png"),
        ("plot", "input.png", "--input-graph"),
        ("export", "input.graphml", "--level", 0),
    ]:
        ran = command(name, tmp_path / "out", tmp_path / file, *flags)
        assert ran.exit_code == 0, ran.stderr
    assert (
        len(nx.read_graphml(tmp_path / "input.graphml"))
        == Stored(tmp_path / "out").manifest["nodes"]
    )
