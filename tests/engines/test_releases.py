"""Under count and weight, a seed gives the same rows in every release.

The digests are of what the releases that they name wrote, and are never updated.
"""

from decimal import Decimal
from hashlib import sha256

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import Stored, run

ROWS = np.arange(12_000)
SRC, DST = ROWS % 3000, ROWS % 3000 + np.where(ROWS % 9 == 0, ROWS**2 % 997, ROWS**2 % 23)
WEIGHTS = (ROWS % 7 / 3 + 0.1) * 10.0 ** (ROWS % 3 - 1)
IDS = {
    "long": (pa.int64(), lambda node: (node - 1500) * 10**15),
    "int32": (pa.int32(), lambda node: node - 1500),
    "int16": (pa.int16(), int),
    "double": (pa.float64(), float),
    "text": (pa.string(), lambda node: f"é{node}" + "x" * (node % 70)),
    "binary": (pa.binary(), lambda node: (node * 77).to_bytes(3 + node % 9, "little")),
    "short decimal": (pa.decimal128(12, 2), lambda node: Decimal(node - 1500) / 4),
    "long decimal": (pa.decimal128(30, 1), lambda node: Decimal(node - 1500) ** 7 / 2),
}

# The ids, the file's format and the flags; then the digest of the rows, and the fingerprint.
OF_RELEASE_0_2 = {
    ("long", "csv", ""): ("e8f367a9a4a2827f", "5a613435f3eb1838"),
    ("text", "csv", "--weight w"): ("64b9efbb6a1c209b", "5370627bdf1dd208"),
    ("int16", "csv", "--weight w --directed --max-levels 3"): (
        "5cb6c48c5ff7577c",
        "12dcdfd9ae4577ca",
    ),
    ("long", "parquet", "--weight w"): ("2847315c41d45568", "4827c6d186aa64fa"),
    ("int32", "parquet", "--count-repeats"): ("dfc7d9ee78184a9c", "231a1bca68a3fae1"),
    ("int16", "parquet", "--min-size 6"): ("a65709405e906aed", "acbdee73302e1f0b"),
    ("double", "parquet", "--nodes labels"): ("81fdf300041845ae", "39c627e998744957"),
    ("text", "parquet", "--pinned labels --max-size 300"): ("e85ccf8db3cb8d98", "e58031e65b2b910d"),
    ("int32", "parquet", "--initial labels --weight w"): ("2e0d2a9e9542d6f6", "31bd68a8bc0bcfb9"),
    ("binary", "parquet", "--weight w --pinned labels"): ("c083192777a21f2e", "8fc36f79c57f501e"),
    ("short decimal", "parquet", ""): ("cfe55b04068da946", "6ec5f56b0062e3b2"),
    ("long decimal", "parquet", "--pinned labels"): ("7d04687dd6ce6097", "d9423edb3ab24f03"),
    ("int32", "csv", "--bipartite"): ("272a3514e61b3a7d", "da08621901c772e4"),
    ("binary", "parquet", "--bipartite --weight w"): ("d7a36f6781a6f812", "f275ef4bbfd20638"),
    ("short decimal", "parquet", "--bipartite"): ("fc96d595f5bcc889", "5e72546bbad8141c"),
}


def digest(stored):
    return sha256(repr(stored.tables).encode()).hexdigest()[:16]


def save_input(folder, ids, format):
    """Write the files edges and labels, the latter as Parquet."""
    kind, id_of = IDS[ids]
    src, dst, some = (
        pa.array(map(id_of, nodes.tolist()), kind) for nodes in (SRC, DST, np.arange(0, 4400, 40))
    )
    edges = pa.table({"src": src, "dst": dst, "w": WEIGHTS})
    if format == "csv":
        lines = (",".join(map(str, row.values())) for row in edges.to_pylist())
        (folder / "edges").write_text("\n".join(["src,dst,w", *lines]), "utf-8")
    else:
        pq.write_table(edges, folder / "edges")
    labels = [f"label {place // 3}" for place in range(len(some))]
    pq.write_table(pa.table({"id": some, "label": labels}), folder / "labels")


@pytest.mark.parametrize(
    ("id_type", "options", "digest_of_release_0_1"),
    [
        ("long", {}, "48de221cdd8a64c3"),
        ("string", {"weight": "weight", "seed": 7}, "57ce0067dac51518"),
        ("string", {"directed": True, "connected": True, "max_size": 500}, "58379998cf82fc91"),
    ],
)
def test_rows_stay_as_they_were(spark, id_type, options, digest_of_release_0_1):
    near = "id % 40000 + IF(id % 9 = 0, id * id % 9973, id * id % 23)"
    ends = f"CAST(id % 40000 AS {id_type}) src", f"CAST({near} AS {id_type}) dst"
    edges = spark.range(150_000).selectExpr(*ends, "id % 7 / 3 AS weight")
    assert digest(run(edges, **options)) == digest_of_release_0_1


@pytest.mark.parametrize("on_spark", [False, pytest.param(True, marks=pytest.mark.integration)])
@pytest.mark.parametrize("case", OF_RELEASE_0_2, ids=" ".join)
def test_files_give_the_rows_and_the_fingerprint_that_they_did(
    command, tmp_path, monkeypatch, case, on_spark
):
    ids, format, flags = case
    save_input(tmp_path, ids, format)
    monkeypatch.chdir(tmp_path)
    ran = command("run", "edges", "out", *flags.split(), on_spark=on_spark)
    assert ran.exit_code == 0, ran.stderr
    stored = Stored(tmp_path / "out")
    stored.tables.pop("waiting_pins", None)  # a later table
    assert (digest(stored), stored.manifest["fingerprint"]) == OF_RELEASE_0_2[case]
