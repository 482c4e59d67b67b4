"""Whole commands on random input give the same rows, warnings and errors on either back end."""

import csv
import json
import random
import re
from decimal import Decimal

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import orc

from tests.support import Stored

IDS = {
    "long": (pa.int64(), lambda node: (node - 20) * 10**17 // 3),
    "short": (pa.int16(), int),
    "unsigned": (pa.uint64(), lambda node: 2**64 - 1 - node),
    "double": (pa.float64(), float),
    "decimal": (pa.decimal128(25, 3), lambda node: Decimal(node - 9) ** 9 / 8),
    "binary": (pa.binary(), lambda node: bytes([node, 0, 255])),
    "text": (pa.string(), lambda node: ["é", "a b", 'say "', "x,y", "0", ""][node % 6] + str(node)),
    "twins": (pa.string(), lambda node: ["{}", "0{}", "{}.0", "n{} "][node % 4].format(node // 4)),
}
WEIGHTS = {
    "integer": (pa.int32(), lambda draw: draw.randint(0, 5)),
    "float": (pa.float32(), lambda draw: draw.random()),
    "wide": (pa.float64(), lambda draw: draw.random() * 10.0 ** draw.randint(-12, 12)),
    "decimal": (pa.decimal128(9, 3), lambda draw: Decimal(draw.randrange(5000)) / 1000),
    "text": (pa.string(), lambda draw: draw.choice(["1", "2.5", "1,250.5", "1e-3", " 4"])),
}
OPTIONS = [
    *["--directed", "--connected", "--compact", "--min-size 3", "--max-size 12", "--ties redraw"],
    *["--score modularity", "--seed 5", "--max-levels 2", "--skip-bad-rows"],
]
SEEDS = [
    *range(2),
    *(pytest.param(seed, marks=pytest.mark.integration) for seed in range(2, 20)),
    *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(20, 200)),
]


class Files:
    """Writes random tables, all of one format and with one kind of id and of weight."""

    def __init__(self, draw, folder):
        self.draw, self.folder = draw, folder
        self.ids, self.weights = (draw.choice(list(kinds)) for kinds in (IDS, WEIGHTS))
        formats = ["parquet", "csv", "csv", "json", *["orc"] * (self.ids != "unsigned")]
        self.format = "parquet" if self.ids == "binary" else draw.choice(formats)

    def edges(self, name, pairs):
        kind, weight = WEIGHTS[self.weights]
        rows = [[*pair, weight(self.draw)] for pair in pairs]
        if self.draw.random() < 0.3:
            self.draw.choice(rows)[self.draw.randrange(3)] = None
        src, dst, weights = zip(*rows, strict=True)
        return self._save(name, src=self._ids(src), dst=self._ids(dst), w=pa.array(weights, kind))

    def nodes(self, name, labels=False):
        ids = self._ids(self.draw.sample(range(45), 6))
        return self._save(name, id=ids, **{"label": pa.array([*"aabbcc"])} if labels else {})

    def _ids(self, nodes):
        kind, id_of = IDS[self.ids]
        return pa.array([None if node is None else id_of(node) for node in nodes], kind)

    def _save(self, name, **columns):
        table, path = pa.table(columns), self.folder / name
        if self.format in ("parquet", "orc"):
            (pq if self.format == "parquet" else orc).write_table(table, path)
        elif self.format == "json":
            path.write_text("\n".join(json.dumps(row, default=str) for row in table.to_pylist()))
        else:
            with path.open("w", encoding="utf-8", newline="") as file:
                writer = csv.writer(file, delimiter=self.draw.choice(",\t"))
                writer.writerows([columns, *(row.values() for row in table.to_pylist())])
        return path


def outcome(ran, folder):
    """Return all that a user can see of a command, apart from its times and its place."""
    assert ran.exit_code in (0, 2), ran.stderr
    if ran.exit_code:
        return ran.stderr.partition("Error: ")[2]
    stored = Stored(folder)
    warnings = re.findall("Warning: .*", ran.stderr)
    return stored.content(), stored.manifest | {"levels": None}, warnings


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_and_its_update(command, tmp_path, seed):
    files = Files(draw := random.Random(seed), tmp_path)
    pairs = list(nx.relaxed_caveman_graph(8, 5, 0.2, seed).edges)
    pairs += [*(pair[::-1] for pair in draw.sample(pairs, 9)), (3, 3)]
    flags = " ".join(draw.sample(OPTIONS, 3)).split()
    flags += draw.choice([["--weight", "w"], ["--weight", "w"], ["--count-repeats"], []])
    more = draw.choice(["--bipartite", "--nodes", "--pinned", "--initial", None])
    if more is not None:
        flags += [more] if more == "--bipartite" else [more, files.nodes("more", more != "--nodes")]

    def on_both(name, *arguments):
        found = []
        for on_spark in (False, True):
            ran = command(*arguments, output := tmp_path / f"{name}{on_spark}", on_spark=on_spark)
            assert ("Using Spark" in ran.stderr) == on_spark or ran.exit_code
            found.append(outcome(ran, output))
        assert found[0] == found[1]
        return ran.exit_code == 0

    if not on_both("run", "run", edges := files.edges("edges", pairs[6:]), *flags):
        assert on_both("run", "run", edges, *flags, "--skip-bad-rows")
    change = ["--snapshot", files.edges("now", [*pairs[:-20], (1, 44)])]
    if draw.random() < 0.5:
        change = [
            "--add",
            files.edges("add", pairs[:9]),
            "--remove",
            files.edges("gone", pairs[-20:]),
        ]
    if more != "--bipartite" and draw.random() < 0.5:
        change += ["--remove-nodes", files.nodes("leaving")]
    on_both("update", "update", tmp_path / f"run{seed % 2 == 0}", *change)
