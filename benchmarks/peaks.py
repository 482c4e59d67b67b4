"""The memory and disk that a run takes."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Peaks:
    """The most bytes that were seen: in the JVM, in any one Python worker, and on disk."""

    jvm: int = 0
    worker: int = 0
    disk: int = 0

    def sample(self, session: int, folder: Path) -> None:
        self.disk = max(self.disk, _bytes_in(folder))
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError, LookupError):  # it has ended
                if os.getsid(int(process.name)) != session:
                    continue
                command = (process / "cmdline").read_text()
                if "SparkSubmit" in command:
                    self.jvm = max(self.jvm, of_process(process.name))
                elif "pyspark.daemon" in command:
                    self.worker = max(self.worker, of_process(process.name))


def of_process(process: str, figure: str = "VmHWM") -> int:
    """getrusage would count the memory of the process that started this one."""
    status = Path("/proc", process, "status").read_text()
    return int(re.findall(rf"{figure}:\s*(\d+)", status)[0]) * 1024


def _bytes_in(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                total += Path(parent, name).stat().st_size
    return total
