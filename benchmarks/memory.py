"""What Python takes on the driver, beside the estimate that `auto` goes by."""

import json
import shutil
import sys
from collections.abc import Iterator
from typing import Any

import pyarrow.parquet as pq

from benchmarks.contestants import change_folder
from benchmarks.graphs import TEXT
from benchmarks.runner import Run, Runner
from hlp_spark.engines import footprint
from hlp_spark.options import Options
from hlp_spark.system import threads

_SPARSE, _MIDDLE, _DENSE = (f"random, degree {degree}" for degree in (1, 20, 400))
_WEIGHT = {"weight": "weight"}
_MODULARITY = _WEIGHT | {"score": "modularity"}
_RUNS: list[tuple[str, dict[str, Any]]] = [
    *(
        (graph + ids, settings)
        for graph in (_SPARSE, _DENSE)
        for ids in ("", TEXT)
        for settings in ({}, _WEIGHT, _MODULARITY)
    ),
    ("random-40M", {"max_size": 4, "connected": True}),
    ("random-40M", _WEIGHT | {"directed": True, "max_levels": 3}),
    (_MIDDLE, _MODULARITY),
    (_MIDDLE, _WEIGHT | {"score": "cpm", "resolution": 0.01, "passes": 2, "min_size": 5}),
    (_MIDDLE, _MODULARITY | {"leaf_size": 10}),
    (_SPARSE, {"min_size": 50}),
    ("isolated", {"score": "modularity"}),
    ("isolated", {"score": "cpm", "resolution": 0.1, "min_size": 3}),
    ("isolated" + TEXT, {"score": "modularity"}),
    ("isolated" + TEXT, {"score": "modularity", "engine": "blocks", "max_iterations": 2}),
    (_SPARSE, {"engine": "blocks", "max_levels": 2}),
    ("isolated", {"engine": "blocks", "max_levels": 3}),
    (_SPARSE, {"engine": "blocks", "max_levels": 2, "max_size": 4, "connected": True}),
    ("LFR-10M", {}),
    ("LFR-10M", {"score": "modularity", "resolution": "auto"}),
    ("LFR-1M", {"edge_communities": True}),
]
_UPDATED = [(_SPARSE + TEXT, _WEIGHT), (_MIDDLE, _MODULARITY)]
_ID_BYTES = 36 + 4


def compare(runner: Runner, names: list[str]) -> Iterator[str]:
    yield "| Graph | Settings | Peak, GB | Estimate, GB | Times the peak |"
    yield "|---|---|---|---|---|"
    least = float("inf")
    for graph, settings, run, updating in _runs(runner, names):
        peak, estimate = (
            run.python_bytes - run.python_bytes_at_start,
            _estimate(graph, run, updating),
        )
        least, shown = min(least, estimate / peak), f"{'update, ' * updating}{json.dumps(settings)}"
        figures = (f"{figure:.2f}" for figure in (peak / 1e9, estimate / 1e9, estimate / peak))
        yield f"| {graph} | {shown} | {' | '.join(figures)} |"
    if least < 1:
        sys.exit("A peak is above its estimate: raise the figures in engines/footprint.py.")


def _runs(runner: Runner, names: list[str]) -> Iterator[tuple[str, dict[str, Any], Run, bool]]:
    for graph, settings in _RUNS:
        if graph.removesuffix(TEXT) not in names:
            continue
        run = runner.run(json.dumps({"engine": "driver"} | settings), graph, warm=False)
        yield graph, settings, run, False
        if (graph, settings) in _UPDATED:
            folder = change_folder(runner.graph(graph))
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(run.output, folder / "previous")
            edges = pq.read_table(runner.graph(graph))
            pq.write_table(edges[:100_000], folder / "add")
            pq.write_table(edges[-len(edges) // 4 :], folder / "remove")  # too many to correct
            yield graph, settings, runner.run("update, driver", graph, warm=False), True
            shutil.rmtree(folder)
        shutil.rmtree(run.output)


def _estimate(graph: str, run: Run, updating: bool) -> int:
    manifest = json.loads((run.output / "manifest.json").read_text())
    nodes, edges, options = manifest["nodes"], manifest["edges"], Options(**manifest["options"])
    id_bytes, isolated = _ID_BYTES * nodes * (TEXT in graph), nodes * graph.startswith("isolated")
    size = footprint.Size(nodes, edges, manifest["weighted"], id_bytes, isolated)
    if options.edge_communities:
        return footprint.of_links(edges)
    if options.engine == "blocks":
        return footprint.on_blocks(size, options)
    return footprint.on_driver(size, options, threads.count(), updating=updating)
