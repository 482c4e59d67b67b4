"""Measure hlp-spark beside its peers, and print the tables of docs/performance.md."""

import argparse
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pyspark

from benchmarks import (
    analysis,
    cluster,
    commands,
    graphs,
    in_memory,
    memory,
    peers,
    reading,
    scaling,
    scores,
    updates,
    views,
)
from benchmarks.contestants import HEAP
from benchmarks.runner import Runner
from hlp_spark.system import machine

_PARTS = (
    *("peers", "networkit", "release", "kernel", "scaling", "cluster", "connect", "memory"),
    *("modularity", "levels", "reading", "update", "calm", "stability", "analysis", "views"),
)
_ON_PUBLIC_GRAPHS = ("modularity", "calm", "stability", "views")
_SCALED = ("blocks", "joins")


def main() -> None:
    known = [name for name in graphs.GENERATED | graphs.PUBLIC if name != "warm-up"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jars", type=Path, required=True, help="folder of the GraphFrames jars")
    parser.add_argument("--folder", type=Path, default=Path("build"), help="keeps the graphs")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=_PARTS)
    parser.add_argument("--graphs", nargs="+", choices=known, default=known)
    parser.add_argument("--peers", nargs="+", choices=peers.ENGINES, default=peers.ENGINES)
    parser.add_argument("--engines", nargs="+", choices=_SCALED, default=_SCALED, help="to scale")
    parser.add_argument("--no-cold", action="store_true", help="leave out the cold processes")
    arguments = parser.parse_args()

    parts, names, folder = arguments.parts, arguments.graphs, arguments.folder.resolve()
    if "HLP_SPARK_GRAPHS" not in os.environ:
        print("HLP_SPARK_GRAPHS is unset, so the public graphs are left out.", file=sys.stderr)
        parts = [part for part in parts if part not in _ON_PUBLIC_GRAPHS]
        names = [name for name in names if name in graphs.GENERATED]

    print(f"Spark {pyspark.__version__}, {machine.cores()} cores, {HEAP} heap")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as work:
        runner = Runner(folder / "graphs", arguments.jars, Path(work))
        tables: dict[str, Iterator[str]] = {
            "peers": peers.compare(runner, names, arguments.peers, cold=not arguments.no_cold),
            "kernel": in_memory.compare(runner, names, folder / "modularity.png"),
            "networkit": commands.beside_networkit(runner, names),
            "release": commands.beside_release(runner),
            "scaling": scaling.measure(runner, names, arguments.engines),
            "cluster": cluster.beside_release(runner, names),
            "connect": cluster.over_connect(runner),
            "memory": memory.compare(runner, names),
            "reading": reading.compare(runner),
            "modularity": scores.compare(runner),
            "levels": scores.of_levels(runner, names),
            "update": updates.cost(runner, names),
            "calm": updates.calm(runner),
            "stability": updates.stability(runner),
            "analysis": analysis.compare(runner),
            "views": views.compare(runner),
        }
        for part in parts:
            print()
            for line in tables[part]:
                print(line, flush=True)


if __name__ == "__main__":
    main()
