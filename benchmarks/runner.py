"""Run contestants one at a time, and measure them from outside."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

from benchmarks import graphs
from benchmarks.peaks import Peaks

_SECONDS_PER_SAMPLE = 2


@dataclass(frozen=True)
class Run:
    seconds: float
    process_seconds: float
    python_bytes_at_start: int
    python_bytes: int
    peaks: Peaks
    output: Path


class Runner:
    def __init__(self, graph_folder: Path, jars: Path, work: Path) -> None:
        self._graph_folder, self._jars, self.work = graph_folder, jars, work
        self._runs: dict[tuple[str, str, bool, int], Run | None] = {}

    def graph(self, name: str) -> Path:
        return graphs.stored(name, self._graph_folder)

    def run(self, name: str, graph: str, *, warm: bool = True, turn: int = 0) -> Run:
        run = self.run_within(None, name, graph, warm=warm, turn=turn)
        assert run is not None
        return run

    def run_within(
        self, limit: float | None, name: str, graph: str, *, warm: bool, turn: int = 0
    ) -> Run | None:
        """Return None if the timed part takes over `limit` seconds. A `turn` is run only once."""
        key = name, graph, warm, turn
        if key not in self._runs:
            print(f"Running {name} on {graph}{'' if warm else ', cold'}", file=sys.stderr)
            output = self.work / f"run-{len(self._runs)}" / "output"
            output.parent.mkdir()
            inputs = [self.graph(graph), *([self.graph("warm-up")] if warm else [])]
            self._runs[key] = _timed(name, self._jars, output, inputs, limit)
            run = self._runs[key]
            print(f"  {run.seconds:.1f} s" if run else "  stopped", file=sys.stderr)
        return self._runs[key]


def _timed(
    name: str, jars: Path, output: Path, inputs: list[Path], limit: float | None
) -> Run | None:
    command = [sys.executable, "-m", "benchmarks.contestants", name, jars, output, *inputs]
    started = perf_counter()
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        assert process.stdout is not None
        try:
            process.stdout.readline()
            peaks = _watch(process, output.parent, limit)
            if process.returncode:
                sys.exit(f"{name} failed on {inputs[0].name}.")
            process_seconds = perf_counter() - started
        except subprocess.TimeoutExpired:
            shutil.rmtree(output.parent, ignore_errors=True)
            return None
        finally:
            with suppress(ProcessLookupError):  # the JVM too, so that it slows no later run
                os.killpg(process.pid, signal.SIGKILL)
        seconds, held, most = process.stdout.read().split()[-3:]
    return Run(float(seconds), process_seconds, int(held), int(most), peaks, output)


def _watch(process: "subprocess.Popen[str]", folder: Path, limit: float | None) -> Peaks:
    started, peaks = perf_counter(), Peaks()
    while True:
        try:
            process.wait(_SECONDS_PER_SAMPLE)
            return peaks
        except subprocess.TimeoutExpired:
            if limit is not None and perf_counter() - started > limit:
                raise
        peaks.sample(process.pid, folder)
