"""Whole commands, from a file to a result: beside a script on NetworKit, and beside release 0.2."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from time import perf_counter

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks import quality
from benchmarks.graphs import TEXT, Edges
from benchmarks.runner import Runner

_REPEATS = 3
ROOT, _RELEASE_0_2 = Path(__file__).parent.parent, "e9acfc1"
VARIABLES = os.environ | {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
_IN_A_SESSION = """
import sys, time
from pyspark.sql import SparkSession
import hlp_spark

spark = SparkSession.builder.config("spark.driver.memory", "8g").getOrCreate()
for edges in sys.argv[1:3]:
    started = time.perf_counter()
    with hlp_spark.detect(spark.read.parquet(edges)) as hierarchy:
        hierarchy.write(sys.argv[3], overwrite=True)
print(time.perf_counter() - started)
"""


def beside_networkit(runner: Runner, names: list[str]) -> Iterator[str]:
    yield "| Graph | Input | Score | Seconds | Modularity | Peer | Seconds | Modularity | Times |"
    yield "|---|---|---|---|---|---|---|---|---|"
    ours, theirs = runner.work / "ours", runner.work / "theirs.parquet"
    for name in (name for name in ("Epinions-10M", "LFR-10M") if name in names):
        plain = runner.graph(name)
        pyarrow.csv.write_csv(pq.read_table(plain), csv := runner.work / "edges.csv")
        for form, edges, score, peer, weight in [
            ("Parquet", plain, "count", "PLP", []),
            ("Parquet", plain, "modularity", "ParallelLeiden", []),
            ("CSV", csv, "count", "PLP", []),
            ("Text ids, weights", _weighted(runner, name + TEXT), "weight", "PLP", ["weight"]),
        ]:
            flags = ["--score", score, *(f"--weight={column}" for column in weight)]
            script = ["benchmarks/networkit_script.py", peer, str(edges), str(theirs), *weight]
            turns = [
                (timed_run(ROOT, edges, ours, *flags), _timed(script)) for _ in range(_REPEATS)
            ]
            mine, its = map(median, zip(*turns, strict=True))
            cells = f"{mine:.1f} | {_modularity(ours, quality.level_folder(ours)):.4f} | {peer}"
            cells += f" | {its:.1f} | {_modularity(ours, theirs):.4f} | {its / mine:.1f}"
            yield f"| {name} | {form} | `{score}` | {cells} |"


def beside_release(runner: Runner) -> Iterator[str]:
    yield "| Run | Seconds | Release 0.2 | Times as fast |"
    yield "|---|---|---|---|"
    release = release_0_2(runner)
    (tiny := runner.work / "tiny.csv").write_text("1,2\n2,3\n1,3\n")
    output, session = runner.work / "output", [runner.graph("LFR-1M"), runner.graph("LFR-10M")]

    def seconds(code: Path, edges: Path | None) -> float:
        if edges is not None:
            return timed_run(code, edges, output)
        return float(python(["-c", _IN_A_SESSION, *session, output], code).split()[-1])

    for code in (ROOT, release):  # each compiles its kernel
        seconds(code, runner.graph("LFR-1M"))
    for name, edges in [
        ("`run` on 3 edges", tiny),
        ("`run` on LFR-1M", runner.graph("LFR-1M")),
        ("`detect` and `write` on LFR-10M, in a warm session", None),
    ]:
        turns = [(seconds(ROOT, edges), seconds(release, edges)) for _ in range(_REPEATS)]
        now, before = map(median, zip(*turns, strict=True))
        yield f"| {name} | {now:.1f} | {before:.1f} | {before / now:.1f} |"


def release_0_2(runner: Runner) -> Path:
    """Return a folder that has that release's package and benchmarks."""
    command = ["git", "archive", _RELEASE_0_2, "hlp_spark", "benchmarks"]
    archive = subprocess.check_output(command, cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release := runner.work / "release")
    return release


def _weighted(runner: Runner, name: str) -> Path:
    table = pq.read_table(runner.graph(name))
    weights = pa.array(1 + row % 7 / 4 for row in range(len(table)))
    pq.write_table(table.append_column("weight", weights), file := runner.work / "weighted.parquet")
    return file


def _modularity(result: Path, members: Path) -> float:
    """Return the modularity of a table of (id, community) on a result's edges, weights aside."""
    edges, labels = pq.read_table(result / "edges"), pq.read_table(members, partitioning=None)
    ends = (pc.index_in(edges[end], labels["id"].cast(edges[end].type)) for end in ("src", "dst"))
    graph = Edges(next(ends).to_numpy(), next(ends).to_numpy())
    return quality.modularity(graph, labels["community"].to_numpy())


def timed_run(code: Path, edges: Path, output: Path, *flags: str) -> float:
    shutil.rmtree(output, ignore_errors=True)
    return _timed(["-m", "hlp_spark", "run", edges, output, *flags], code)


def _timed(arguments: Sequence[str | Path], code: Path = ROOT) -> float:
    started = perf_counter()
    python(arguments, code)
    return perf_counter() - started


def python(arguments: Sequence[str | Path], code: Path) -> str:
    """Run Python in the folder whose hlp_spark it is to import, and return what it prints."""
    command, variables = [sys.executable, *arguments], VARIABLES | {"PYTHONPATH": str(code)}
    return subprocess.check_output(
        command, cwd=code, env=variables, stderr=subprocess.DEVNULL, text=True
    )
